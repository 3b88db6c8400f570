"""How a dataset is changed so that a model can no longer read a nuisance source."""

from dataclasses import dataclass
from typing import Any

from eegx.evaluation.results import NuisanceModel
from eegx.features.measures.grid import passband
from eegx.inspection.nuisance.sources import EYES, FAST_FROM_HZ, LOW_EDGE, MAINS, MUSCLE
from eegx.inspection.views import RunView

# A filter only weakens what lies above its edge, and a model can scale that up again. This rate
# leaves no room for it.
_SLOW_RATE_HZ = 64.0


@dataclass(frozen=True)
class Remedy:
    words: str
    """They follow 'trained again'."""
    changes: dict[str, Any]
    """The keywords of ``Workspace.derive``. With none, a matched subset is taken."""


def remedy_for(nuisance: NuisanceModel, run: RunView) -> Remedy | None:
    recipe, (low, high) = run.recipe, passband(run.recipe)
    if nuisance["source"] in (MUSCLE, MAINS):
        if high <= FAST_FROM_HZ or low >= FAST_FROM_HZ:
            return None
        changes = {
            "bandpass_hz": (low, FAST_FROM_HZ),
            "resample_hz": min(recipe.sfreq, _SLOW_RATE_HZ),
        }
        return Remedy(f"below {FAST_FROM_HZ:g} Hz", changes)
    if nuisance["source"] == LOW_EDGE:
        return Remedy("above 2 Hz", {"bandpass_hz": (2.0, high)})
    if nuisance["source"] == EYES:
        if not recipe.cleaning or "ica" not in recipe.cleaning.steps:
            return Remedy("on cleaned recordings", {"clean": True, "clean_without": ()})
        return Remedy("above 4 Hz", {"bandpass_hz": (4.0, high)}) if low < 4 < high else None
    return (
        Remedy(f"on {nuisance['n_matched']} matched people", {}) if nuisance["n_matched"] else None
    )
