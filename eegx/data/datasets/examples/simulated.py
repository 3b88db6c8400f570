"""Simulated people with eyes open and closed."""

from pathlib import Path
from typing import Any

from eegx.base.progress import Progress
from eegx.data.cohort import Cohort
from eegx.data.datasets.examples.eyes import CLOSED, OPEN
from eegx.data.datasets.simulation import EyesClosed, simulate_cohort

DEFAULT_SUBJECTS = 20
PREPROCESSING: dict[str, Any] = {}


def fetch(n_subjects: int | None, downloads: Path, progress: Progress) -> Cohort:
    # Nobody blinks, with open eyes either, so that alpha is the only difference.
    effects = [EyesClosed(CLOSED, alpha_gain=4), EyesClosed(OPEN, alpha_gain=1)]
    return simulate_cohort(
        effects, classes=(OPEN, CLOSED), n_subjects=n_subjects or DEFAULT_SUBJECTS
    )
