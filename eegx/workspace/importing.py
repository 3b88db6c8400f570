"""An import as the command line and the dashboard's jobs both ask for it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eegx.base.progress import Progress
from eegx.data.io.labels.rows import Labelling
from eegx.data.io.opening import gather
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.source import open_source
from eegx.data.preprocessing.recipe import Preprocessing
from eegx.workspace.home import Workspace
from eegx.workspace.items import StoredDataset
from eegx.workspace.store.folders import draft_folder


def import_files(
    workspace: Workspace,
    path: Path | str,
    name: str,
    reading: Mapping[str, Any],
    labelling: Mapping[str, Any],
    preprocessing: Mapping[str, Any],
    progress: Progress,
    replace: bool = False,
    roles: Mapping[str, str] | None = None,
    scheduler: str | None = None,
) -> StoredDataset:
    """The three mappings hold the fields of ReadOptions, Labelling and Preprocessing."""
    workspace.check_new_name(name, replace)
    settings = Labelling(**labelling), ReadOptions(**reading)
    steps = Preprocessing.of(preprocessing)
    # Zips are unpacked inside the workspace, where patient data belongs.
    with draft_folder(workspace.root) as scratch:
        cohort = gather(open_source(path, scratch), *settings)
        return workspace.add_dataset(
            name,
            cohort,
            steps,
            roles=roles,
            replace=replace,
            scheduler=scheduler,
            progress=progress,
        )
