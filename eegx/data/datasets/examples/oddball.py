"""Simulated people who wait for a rare target among standard stimuli."""

from pathlib import Path
from typing import Any

from eegx.base.progress import Progress
from eegx.data.cohort import Cohort
from eegx.data.datasets.simulation import Evoked, simulate_cohort

DEFAULT_SUBJECTS = 12
PREPROCESSING: dict[str, Any] = {}
_SITES = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"


def fetch(n_subjects: int | None, downloads: Path, progress: Progress) -> Cohort:
    classes = "standard", "target"
    # Every stimulus is heard, and only a target brings the P300.
    heard = [Evoked(label, "Cz", 0.11, 0.025, -12) for label in classes]
    return simulate_cohort(
        [*heard, Evoked("target", "Pz")],
        classes=classes,
        design="trials",
        n_subjects=n_subjects or DEFAULT_SUBJECTS,
        duration_s=130,
        ch_names=_SITES.split(),
    )
