"""Simulated people with eyes open and closed."""

from pathlib import Path
from typing import Any

from eegx.base.progress import Progress
from eegx.data.cohort import Cohort
from eegx.datasets.examples.eyes import CLOSED, OPEN
from eegx.datasets.simulation import EyesClosed, simulate_cohort

DEFAULT_SUBJECTS = 20
PREPROCESSING: dict[str, Any] = {}


def fetch(n_subjects: int | None, downloads: Path, progress: Progress) -> Cohort:
    return simulate_cohort(
        [EyesClosed(CLOSED)], classes=(OPEN, CLOSED), n_subjects=n_subjects or DEFAULT_SUBJECTS
    )
