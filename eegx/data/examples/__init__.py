"""Ready-made cohorts."""

from collections.abc import Callable
from dataclasses import dataclass

from eegx.base.errors import unknown_choice
from eegx.base.progress import Progress
from eegx.data.cohort import Cohort
from eegx.data.examples import eyes
from eegx.data.preprocessing import Preprocessing
from eegx.data.simulation import EyesClosed, simulate_cohort
from eegx.data.sites import EMOTIV_SITES


@dataclass(frozen=True)
class Example:
    fetch: Callable[[int | None, Progress], Cohort]
    """Takes the number of subjects, or None for the example's own."""
    preprocessing: Preprocessing


def _simulated(n_subjects: int | None, progress: Progress) -> Cohort:
    return simulate_cohort(
        [EyesClosed(eyes.CLOSED)], classes=(eyes.OPEN, eyes.CLOSED), n_subjects=n_subjects or 12
    )


EXAMPLES = {
    "simulated": Example(_simulated, Preprocessing()),
    "eyes": Example(eyes.fetch, Preprocessing(channels=EMOTIV_SITES)),
}


def get_example(name: str) -> Example:
    if name not in EXAMPLES:
        raise unknown_choice("example", name, EXAMPLES)
    return EXAMPLES[name]
