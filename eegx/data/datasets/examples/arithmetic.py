"""PhysioNet's recordings at rest and during mental arithmetic."""

from dataclasses import replace
from pathlib import Path

from eegx.base.errors import EegxError
from eegx.base.progress import Progress
from eegx.data.cohort import Cohort
from eegx.data.datasets.examples.physionet import fetch_files
from eegx.data.io.labels.rows import Labelling
from eegx.data.io.opening import gather
from eegx.data.io.readers.options import ReadOptions

N_SUBJECTS = 36
MEGABYTES_PER_SUBJECT = 5.2
CREDIT = (
    "EEG During Mental Arithmetic Tasks 1.0.0 (Zyma et al. 2019), from PhysioNet, under the Open "
    "Data Commons Attribution License."
)
# Rest lasts three minutes and the task one; the first minute of each keeps the classes even.
PREPROCESSING = {"crop_s": (0, 60)}
_SUBJECT_TABLE = "subject-info.csv"


def fetch(n_subjects: int | None, downloads: Path, progress: Progress) -> Cohort:
    if n_subjects is not None and not 1 <= n_subjects <= N_SUBJECTS:
        raise EegxError(f"This example has {N_SUBJECTS} subjects. Ask for 1 to {N_SUBJECTS}.")
    names = [f"Subject{n:02d}_{run}.edf" for n in range(n_subjects or N_SUBJECTS) for run in (1, 2)]
    source = fetch_files("eegmat", [_SUBJECT_TABLE, *names], downloads, progress)
    labelling = Labelling(
        "{subject}_{label}.edf",
        str(source.files[_SUBJECT_TABLE]),
        labels={"1": "rest", "2": "arithmetic"},
    )
    return replace(gather(source, labelling, ReadOptions()), credit=CREDIT)
