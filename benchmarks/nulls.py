"""How often the comparison and the chance test fire, on null cohorts and on planted ones."""

import itertools
import shutil
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, cast

import numpy as np
from joblib import Parallel, delayed

from benchmarks.timing import RateRow
from eegx.data import BandPower, Windows, simulate_cohort, split_windows
from eegx.data.sites import EMOTIV_SITES
from eegx.evaluation import chance
from eegx.evaluation.retraining import held_out_calls
from eegx.evaluation.scores import summarise
from eegx.explain import compare_classes
from eegx.explain.description import Description
from eegx.features import FeatureStore
from eegx.models import BandPowerForest
from eegx.workspace import Workspace

Design = Literal["within", "between"]
_DESIGNS: dict[Design, str] = {"within": "Paired", "between": "Unpaired"}
_SITES = ("F3", "F4", "O1", "O2")
_TESTS = (
    "whole-head alpha coherence",
    "any pair, by permutation",
    "any pair, by FDR",
    "“above chance”",
)
_SPREAD_TESTS = (
    "whole head",
    "any electrode, by permutation",
    "any electrode, by FDR",
    "any electrode and two classes, by FDR",
)
_N_NULL, _N_PLANTED, _N_SPREAD, _N_DESCRIBED = 500, 50, 500, 200


def cohort(design: Design, planted: bool, seed: int) -> Windows:
    """Subjects differ in gain, slope and alpha; 'a' has 10 to 20 windows, and 'b' 5 to 12."""
    effects = [BandPower("b", _SITES, (8, 12), rms_uv=15)] if planted else []
    n_subjects, rng = 10 if design == "within" else 20, np.random.default_rng(seed)
    entries = simulate_cohort(
        effects, design=design, n_subjects=n_subjects, ch_names=_SITES, seed=seed
    ).entries
    sizes = [
        rng.integers(10, 21) if entry.label == "a" else rng.integers(5, 13) for entry in entries
    ]
    cut = [
        entry.open()[0].to_array().reshape(4, -1, 256).swapaxes(0, 1)[:n]
        for entry, n in zip(entries, sizes, strict=True)
    ]
    labels, subjects = (
        np.repeat([getattr(entry, name) for entry in entries], sizes)
        for name in ("label", "subject")
    )
    return Windows.from_array(np.vstack(cut), 128, _SITES, labels, subjects)


def fires(design: Design, planted: bool, seed: int) -> list[bool]:
    windows = cohort(design, planted, seed)
    found, y = compare_classes(windows), (windows.labels == "b").astype(int)
    model = BandPowerForest(n_trees=30, store=FeatureStore(), random_state=seed)
    calls = held_out_calls(model, windows, y, split_windows(windows, seed=seed))
    verdict = summarise(windows.table, ["a", "b"], np.eye(2)[calls], "subject", seed)["chance"][
        "verdict"
    ]
    smallest = (found.overall.p[0], found.cells.p_max.min(), found.cells.q.min())
    return [*(bool(p <= 0.05) for p in smallest), verdict == chance.ABOVE]


def unequal_spread_fires(paired: bool, n_classes: int, seed: int) -> list[bool]:
    """Every class has the same mean power in dB, but the last varies four times as much.

    Unpaired, it is also the smallest class.
    """
    rng = np.random.default_rng(seed)
    sizes = [12] * n_classes if paired else [16] * (n_classes - 1) + [10]
    y = np.repeat(np.arange(n_classes), sizes)
    subjects = np.tile(np.arange(12), n_classes) if paired else np.arange(len(y))
    own = rng.normal(size=(len(y), 1)) + rng.normal(size=(len(y), len(EMOTIV_SITES)))
    decibels = (
        2 * rng.normal(size=len(y))[subjects, None] + own * np.where(y == y[-1], 4, 1)[:, None]
    )
    samples = rng.normal(size=(len(y), 6, len(EMOTIV_SITES), 128))
    samples *= 10 ** (decibels[:, None, :, None] / 20)
    windows = Windows.from_array(
        np.concatenate(list(samples)), 128, EMOTIV_SITES, *np.repeat([y, subjects], 6, 1)
    )
    found = compare_classes(windows, "power", beside=False)
    pairs = [found.cells.of_pair(*pair) for pair in itertools.combinations(range(n_classes), 2)]
    smallest = (
        found.overall.p[0],
        found.cells.p_max.min(),
        found.cells.q.min(),
        min(pair.q.min() for pair in pairs),
    )
    return [bool(p <= 0.05) for p in smallest]


def unequal_spread(workspace: Workspace) -> Iterator[RateRow]:
    for (design, title), n_classes in itertools.product(_DESIGNS.items(), (2, 3, 4)):
        work = (
            delayed(unequal_spread_fires)(design == "within", n_classes, s)
            for s in range(_N_SPREAD)
        )
        for test, rate in zip(
            _SPREAD_TESTS, np.mean(Parallel(n_jobs=-1)(work), axis=0), strict=True
        ):
            what = (
                f"{title}, {n_classes} classes of unequal spread, {_N_SPREAD} null cohorts: {test}"
            )
            yield RateRow(what, float(rate), 0.07, at_least=False)


def describe_fires(workspace: Workspace, seed: int) -> bool:
    """Twenty people whose age, sex, site and date have nothing to do with their class."""
    rng = np.random.default_rng(seed)
    plain = simulate_cohort(
        design="between", n_subjects=20, duration_s=8, ch_names=_SITES, seed=seed
    )

    def facts() -> dict[str, Any]:
        day = f"{rng.integers(1, 29)}.{rng.integers(1, 13)}.2020"
        sex, site = str(rng.choice(["f", "m"])), str(rng.choice(list("ABC")))
        return {"age": float(rng.integers(18, 80)), "sex": sex, "site": site, "seen": day}

    entries = tuple(replace(entry, covariates=facts()) for entry in plain.entries)
    dataset = workspace.add_dataset(f"null {seed}", replace(plain, entries=entries))
    found = dataset.analysis("description").result
    shutil.rmtree(dataset.folder)
    return any(one["flagged"] for one in cast(Description, found).imbalances)


def descriptions(workspace: Workspace) -> Iterator[RateRow]:
    rate = np.mean([describe_fires(workspace, seed) for seed in range(_N_DESCRIBED)])
    yield RateRow(f"{_N_DESCRIBED} null cohorts: describe flags anything", float(rate), 0.1, False)


def run(workspace: Workspace) -> Iterator[RateRow]:
    for design, title in _DESIGNS.items():
        for planted, n in ((False, _N_NULL), (True, _N_PLANTED)):
            fired = Parallel(n_jobs=-1)(delayed(fires)(design, planted, seed) for seed in range(n))
            for test, rate in zip(_TESTS, np.mean(fired, axis=0), strict=True):
                what = f"{title}, {n} {'planted' if planted else 'null'} cohorts: {test}"
                yield RateRow(what, float(rate), 0.8 if planted else 0.07, at_least=planted)
    yield from unequal_spread(workspace)
    yield from descriptions(workspace)
