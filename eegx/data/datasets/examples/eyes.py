"""PhysioNet's one-minute runs with eyes open and closed, through MNE's downloader and cache."""

import functools
from pathlib import Path

from eegx.base.errors import EegxError
from eegx.base.progress import Progress, track
from eegx.data.cohort import Cohort, Entry
from eegx.data.datasets.examples import physionet
from eegx.data.io.readers import read_file
from eegx.data.io.readers.options import ReadOptions
from eegx.data.sites import EMOTIV_SITES

OPEN, CLOSED = "eyes open", "eyes closed"
N_SUBJECTS = 109
DEFAULT_SUBJECTS = 20
MEGABYTES_PER_SUBJECT = 2.6
CREDIT = (
    "EEG Motor Movement/Imagery Dataset 1.0.0 (Schalk et al. 2004), from PhysioNet, under the "
    "Open Data Commons Attribution License."
)
PREPROCESSING = {"channels": EMOTIV_SITES}
_LABEL_BY_RUN = {1: OPEN, 2: CLOSED}


def _cache_root() -> Path:
    from mne import get_config

    chosen = get_config("MNE_DATASETS_EEGBCI_PATH") or get_config("MNE_DATA")
    return Path(chosen or "~/mne_data").expanduser()


def _cached_file(root: Path, subject: int, run: int) -> Path:
    folder = root / "MNE-eegbci-data/files/eegmmidb/1.0.0"
    return folder / f"S{subject:03d}" / f"S{subject:03d}R{run:02d}.edf"


def cached_subjects() -> list[int]:
    """The subjects of whom MNE's cache holds both runs."""
    root = _cache_root()
    return [
        subject
        for subject in range(1, N_SUBJECTS + 1)
        if all(_cached_file(root, subject, run).is_file() for run in _LABEL_BY_RUN)
    ]


def fetch(n_subjects: int | None, downloads: Path, progress: Progress) -> Cohort:
    """Without a number, exactly the cached subjects, if any. Cached ones always come first."""
    if n_subjects is not None and not 1 <= n_subjects <= N_SUBJECTS:
        raise EegxError(f"This example has {N_SUBJECTS} subjects. Ask for 1 to {N_SUBJECTS}.")
    cached = cached_subjects()
    others = [subject for subject in range(1, N_SUBJECTS + 1) if subject not in cached]
    subjects = sorted((cached + others)[: n_subjects or len(cached) or DEFAULT_SUBJECTS])
    root = _cache_root()
    files = [(subject, run) for subject in subjects for run in _LABEL_BY_RUN]
    if missing := [file for file in files if not _cached_file(root, *file).is_file()]:
        for subject, run in track(missing, physionet.STAGE, progress):
            _download(root, subject, run)
    entries = tuple(
        Entry(
            name=(path := _cached_file(root, subject, run)).name,
            subject=path.parent.name,
            label=_LABEL_BY_RUN[run],
            open=functools.partial(read_file, path, ReadOptions()),
        )
        for subject, run in files
    )
    return Cohort(entries, credit=CREDIT)


def _download(root: Path, subject: int, run: int) -> None:
    from mne.datasets import eegbci

    try:
        eegbci.load_data(
            subject,
            run,
            path=root,
            update_path=False,
            base_url=physionet.address("eegmmidb"),
            verbose="error",
        )
    except (OSError, ValueError) as error:
        raise physionet.download_failed(f"Subject {subject}", root, error) from error
