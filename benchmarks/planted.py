"""How often each model's maps find what was planted in simulated cohorts."""

from collections.abc import Iterator, Sequence

import numpy as np

from benchmarks.timing import CountRow
from eegx.data import BandPower, Coupling, make_dataset, simulate_cohort, split_windows
from eegx.data.datasets.simulation import Effect
from eegx.evaluation import cross_validate
from eegx.inspection.relevance import maps
from eegx.inspection.relevance.ablation import measure_ablations
from eegx.inspection.relevance.shares import measure_relevance
from eegx.models.registry import MODELS, make_model
from eegx.workspace import Workspace

SITES = ("F3", "F4", "C3", "Cz", "C4", "Pz", "O1", "O2")
FULL_CAP = (*SITES, "Fp1", "Fp2", "F7", "Fz", "F8", "T7", "T8", "P7", "P3", "P4", "P8")
"""The average of only eight channels puts a good part of a planted pair into every other pair."""
PAIR = ("F3", "O2")
RHYTHM = [BandPower("b", ("C3",), (18, 22))]
COUPLING = [Coupling("b", PAIR, (18, 22))]
INDEPENDENT = [BandPower("b", PAIR, (18, 22))]
_SEEDS, _BETA = range(10), "beta (16–30 Hz)"


def planted_maps(
    model: str, effects: Sequence[Effect], seed: int, sites: Sequence[str] = SITES
) -> list[maps.Tested]:
    """The channels, the bands and the channel interactions, for eight subjects in four folds."""
    cohort = simulate_cohort(effects, n_subjects=8, ch_names=sites, seed=seed)
    windows = make_dataset(cohort).windows
    split = split_windows(windows, n_folds=4, seed=seed)
    result = cross_validate(make_model(model, {}, None, seed), windows, split)
    removals = measure_ablations(result.models.__getitem__, windows, split, seed)
    return [
        maps.spatial_importance(
            measure_relevance(result.models, windows, result.split), windows.table, sites
        ).test(),
        maps.band_importance(removals, sites).test(),
        maps.spatial_interaction(removals, sites).test(),
    ]


def top_cell(tested: maps.Tested) -> tuple[str, str]:
    row, column = tested.strongest()[0]
    return tested.mean.index[row], tested.mean.columns[column]


def finds_rhythm(model: str, seed: int) -> bool:
    channels, bands, _ = planted_maps(model, RHYTHM, seed)
    return bool(channels.mean.iloc[0].idxmax() == "C3") and top_cell(bands) == (_BETA, "C3")


def pair_strength(interactions: maps.Tested) -> float:
    return float(np.nanmax(np.abs(interactions.mean.loc[list(PAIR), list(PAIR)])))


def run(workspace: Workspace) -> Iterator[CountRow]:
    for model in ("fusion-forest", "cnn"):
        title, goal = MODELS[model].title, 9 if model == "fusion-forest" else None
        found = [finds_rhythm(model, seed) for seed in _SEEDS]
        yield CountRow(f"{title}: 20 Hz at C3 is the top channel and the top cell", found, 9)
        coupled = [planted_maps(model, COUPLING, seed)[2] for seed in _SEEDS]
        found = [set(top_cell(tested)) == set(PAIR) for tested in coupled]
        yield CountRow(f"{title}: a coupled pair is the strongest interaction", found, goal)
        found = [
            pair_strength(planted_maps(model, INDEPENDENT, seed)[2]) < pair_strength(tested) / 2
            for seed, tested in zip(_SEEDS, coupled, strict=True)
        ]
        yield CountRow(f"{title}: an independent pair's is under half of that", found, goal)
    coupled = [planted_maps("fusion-forest", COUPLING, seed, FULL_CAP)[2] for seed in _SEEDS]
    found = [set(top_cell(tested)) == set(PAIR) for tested in coupled]
    yield CountRow("Fusion Forest, 19 channels: a coupled pair is the strongest", found, 9)
