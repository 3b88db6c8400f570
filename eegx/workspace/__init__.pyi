from .home import Workspace as Workspace
