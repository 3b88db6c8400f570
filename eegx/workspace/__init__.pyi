from eegx.workspace.home import Workspace as Workspace
