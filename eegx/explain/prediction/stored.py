"""What a run keeps of its data, so that it can judge a new recording without them."""

from eegx.base.errors import EegxError
from eegx.explain.analysis import Analysis
from eegx.inspection.norms import OLDEST_YEARS, Norms, make_norms
from eegx.inspection.profile import TrainingProfile, make_profile
from eegx.inspection.views import Inputs, RunView


def _profile(given: Inputs) -> TrainingProfile:
    invariant = given.run.model.is_stored and given.model_of(None).ignores_equipment
    return make_profile(given.windows, given.dataset.fingerprints, given.run.recipe, invariant)


PROFILE = Analysis(
    name="profile",
    result=TrainingProfile,
    compute=_profile,
    needs="dataset",
)
NORMS = Analysis(
    name="norms", result=Norms, compute=lambda given: make_norms(given.dataset), needs="dataset"
)


def check_age(run: RunView, age: float | None) -> None:
    """Of an age that someone typed."""
    oldest = run.result(NORMS).oldest if NORMS.is_ready(run) else OLDEST_YEARS
    if age is not None and not 0 <= age <= oldest:
        raise EegxError(
            f"An age of {age:g} cannot be right. Give one from 0 to {oldest:g}, in the unit of the "
            "ages that the model was trained with."
        )
