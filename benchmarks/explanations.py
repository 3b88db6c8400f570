"""Effects planted in real EEG: do the patterns, the controls and the z-maps name them?"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from benchmarks.cohorts import dataset
from benchmarks.timing import CountRow, RateRow
from eegx.data import Preprocessing
from eegx.explain.patterns.section import PATTERNS
from eegx.features.measures.grid import COUPLINGS
from eegx.inspection.norms import make_norms
from eegx.inspection.patterns.result import Pattern
from eegx.models.registry import MODELS
from eegx.workspace import Workspace
from eegx.workspace.items import Run
from tests import planting

_SEEDS = range(10)
_BANDS = {"theta": (5, 7), "sigma": (13, 15), "beta": (19, 23)}


def _trained(
    workspace: Workspace, model: str, seed: int, *effects: planting.Effect, paired: bool = False
) -> Run:
    cohort = planting.planted_cohort(effects, seed, paired)
    stored = workspace.add_dataset("planted", cohort, Preprocessing(), replace=True)
    return workspace.train(stored, model, seed=seed, n_folds=4)


def _drawn(seed: int) -> tuple[str, list[str]]:
    """Each seed has its own band and sites."""
    rng = np.random.default_rng(seed)
    return list(_BANDS)[seed % 3], rng.choice(planting.SITES, 3, replace=False).tolist()


def _names(pattern: Pattern, band: str, sites: list[str]) -> bool:
    is_right_kind = (pattern["measure"] in COUPLINGS) == (len(sites) == 2)
    place = set(pattern["channels"][: len(sites)]) == set(sites)
    return is_right_kind and place and pattern["band"] == band and pattern["higher_in"] == "b"


def finds(workspace: Workspace, model: str, n_sites: int, seed: int) -> bool:
    band, sites = _drawn(seed)
    plant = planting.rhythm if n_sites == 1 else planting.lagged_coupling
    effect = plant(sites[:n_sites], _BANDS[band])
    found = _trained(workspace, model, seed, effect, paired=True).result(PATTERNS).found
    return bool(found) and _names(found[0], band, sites[:n_sites])


def patterns(workspace: Workspace) -> Iterator[CountRow]:
    for n_sites, what in ((1, "rhythm"), (2, "lagged coupling")):
        for model in ("auto", "fusion-forest", "cnn", "gkke")[: 2 + n_sites]:
            found = [finds(workspace, model, n_sites, seed) for seed in _SEEDS]
            yield CountRow(
                f"{MODELS[model].title}: the first pattern is the planted {what}", found, 9
            )


def unseen(workspace: Workspace) -> Iterator[CountRow]:
    def spares(model: str, seed: int) -> bool:
        site, *pair = _drawn(seed)[1]
        effects = planting.rhythm([site], (5, 7)), planting.lagged_coupling(pair, (19, 23))
        found = _trained(workspace, model, seed, *effects).result(PATTERNS).found
        return not any(one["used"] and set(pair) == set(one["channels"][:2]) for one in found)

    title = "Band power: a coupling that it cannot see is not said to be used"
    yield CountRow(title, [spares("band-power", seed) for seed in _SEEDS], 10)
    runs = [_trained(workspace, "band-power", seed) for seed in _SEEDS]
    yield CountRow(
        "Nothing planted: no pattern", [not run.result(PATTERNS).found for run in runs], 9
    )
    found = [not any(one["flagged"] for one in run.nuisance_models) for run in runs]
    yield CountRow("Nothing planted: no control is flagged", found, 9)


def controls(workspace: Workspace) -> Iterator[CountRow]:
    artefacts = {"muscle": planting.muscle, "eyes": planting.blinks, "mains": planting.mains}

    def flagged(seed: int, effect: Callable[..., Any]) -> set[str]:
        run = _trained(workspace, "band-power", seed, effect)
        return {one["source"] for one in run.nuisance_models if one["flagged"]} & set(artefacts)

    for source, effect in artefacts.items():
        found = [flagged(seed, effect) for seed in _SEEDS]
        yield CountRow(f"Planted {source}: flagged by name", [source in one for one in found], 9)
        yield CountRow(
            f"Planted {source}: by no other name", [one <= {source} for one in found], None
        )
    found = [flagged(seed, planting.rhythm(["F3", "Fz", "F4"], (4.5, 7.5))) for seed in _SEEDS]
    yield CountRow("Planted frontal theta: flagged as none of them", [not one for one in found], 9)


def people(workspace: Workspace) -> Iterator[RateRow]:
    healthy = {"depression": "healthy", "epilepsy": "control", "arithmetic": "1", "adhd": "control"}
    for name, label in healthy.items():
        stored = dataset(workspace, name)
        label = next(one for one in stored.classes if one.lower() == label)
        controls_only = stored.windows[stored.windows.labels == label]
        any_flag, found = [], []
        for seed, subject in enumerate(np.unique(controls_only.subjects)):
            norms, own = make_norms(stored, subject), controls_only.of_subject(subject)
            any_flag.append(norms.compare(own, label).n_flagged > 0)
            site = seed % len(stored.ch_names)
            cells = norms.compare(planting.with_slowing(own, site, seed), label).cells
            slow = cells[cells.flagged & cells.band.isin(["delta", "theta"]) & (cells.z > 0)]
            found.append(len(slow) > 0 and slow["first"][slow.z.idxmax()] == site)
        yield RateRow(
            f"{name}: held-out controls with any flag, of {len(found)}",
            float(np.mean(any_flag)),
            0.1,
            False,
        )
        yield RateRow(
            f"{name}: planted focal slowing is flagged at its electrode",
            float(np.mean(found)),
            0.9,
            True,
        )


def run(workspace: Workspace) -> Iterator[CountRow | RateRow]:
    for part in (people, controls, unseen, patterns):
        yield from part(workspace)
