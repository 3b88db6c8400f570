"""How a dataset is changed so that a model can no longer read a flagged control."""

from dataclasses import dataclass
from typing import Any

from eegx.analyses.controls.sources import EYES, FAST_FROM_HZ, MAINS, MUSCLE, all_sources
from eegx.analyses.subjects import DatasetView, RunView
from eegx.evaluation.results import Control
from eegx.features.measures.grid import passband

# A filter only weakens what lies above its edge, and a model can scale that up again. This rate
# leaves no room for it.
_SLOW_RATE_HZ = 64.0


@dataclass(frozen=True)
class Remedy:
    words: str
    """They follow 'trained again'."""
    changes: dict[str, Any]
    """The keywords of ``Workspace.derive``. With none, a matched subset is taken."""


def remedy_for(control: Control, run: RunView) -> Remedy | None:
    recipe, (low, high) = run.recipe, passband(run.recipe)
    if control["source"] in (MUSCLE, MAINS):
        if high <= FAST_FROM_HZ or low >= FAST_FROM_HZ:
            return None
        changes = {
            "bandpass_hz": (low, FAST_FROM_HZ),
            "resample_hz": min(recipe.sfreq, _SLOW_RATE_HZ),
        }
        return Remedy(f"below {FAST_FROM_HZ:g} Hz", changes)
    if control["source"] == EYES:
        if not recipe.cleaning or "ica" not in recipe.cleaning.steps:
            return Remedy("on cleaned recordings", {"clean": True, "clean_without": ()})
        return Remedy("above 4 Hz", {"bandpass_hz": (4.0, high)}) if low < 4 < high else None
    return Remedy(f"on {control['n_matched']} matched people", {}) if control["n_matched"] else None


def unmatched(control: Control, run: RunView, dataset: DatasetView) -> list[str]:
    from eegx.analyses.controls.fitting import Bench

    bench = Bench.of(run)
    (source,) = (one for one in all_sources(dataset, bench.rows) if one.name == control["source"])
    return sorted(set(run.table.subject) - set(bench.matched(source)))
