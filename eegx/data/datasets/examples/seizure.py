"""One CHB-MIT patient's three seizures, against the minute before each."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from eegx.base.errors import EegxError
from eegx.base.progress import Progress
from eegx.data.cohort import Cohort
from eegx.data.datasets.examples.physionet import fetch_files
from eegx.data.io.labels.rows import Labelling
from eegx.data.io.opening import gather
from eegx.data.io.readers.options import ReadOptions

MEGABYTES = 100
CREDIT = (
    "CHB-MIT Scalp EEG Database 1.0.0 (Shoeb 2009), patient chb02, from PhysioNet, under the Open "
    "Data Commons Attribution License."
)
PREPROCESSING: dict[str, Any] = {}
_FILES = ("chb02-summary.txt", "chb02_16.edf", "chb02_16+.edf", "chb02_19.edf")


def fetch(n_subjects: int | None, downloads: Path, progress: Progress) -> Cohort:
    if n_subjects not in (None, 1):
        raise EegxError("This example is one patient. Leave out the number of subjects.")
    source = fetch_files("chbmit", [f"chb02/{name}" for name in _FILES], downloads, progress)
    labelling = Labelling(labels={"ictal": "ictal", "preictal": "preictal"}, horizon_min=1)
    return replace(gather(source, labelling, ReadOptions()), credit=CREDIT)
