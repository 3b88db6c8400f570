"""Relating a model's held-out output to the familiar measures, after Haufe and colleagues."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegx.analyses.base import Inputs
from eegx.analyses.patterns.confirming import Trial
from eegx.analyses.patterns.result import Pattern, Patterns
from eegx.analyses.performance.sentences import at_chance
from eegx.base.arrays import Array
from eegx.evaluation.metrics import log_odds
from eegx.features.measures.grid import COUPLINGS, Grid
from eegx.features.measures.registry import MEASURES
from eegx.stats.correlations import largest_by_chance, unit_scores

LEVEL, MOST_PATTERNS, N_TOP = 0.05, 5, 100
FEWEST_PEOPLE = 20
"""With fewer, chance alone gives some cell an r near 1, so their recordings are cut up."""
PERSON, STRETCH = "person", "stretch of recording"
_ENOUGH_STRETCHES, _SHORTEST_STRETCH = 80, 4
_JOINED_FROM = 0.85
# A change in one rhythm also moves shares, ratios and coherence. The plainest account is preferred.
_PLAINNESS, _OF_THE_REST = {"power": 1.0, "relpower": 0.95}, 0.9


def _observations(table: pd.DataFrame) -> tuple[list[Array], str]:
    groups = list(table.groupby(["subject", "label"]).indices.values())
    if table.subject.nunique() >= FEWEST_PEOPLE:
        return groups, PERSON
    n = math.ceil(_ENOUGH_STRETCHES / len(groups))
    parts = (
        np.array_split(rows, max(1, min(n, len(rows) // _SHORTEST_STRETCH))) for rows in groups
    )
    return [rows for part in parts for rows in part], STRETCH


def _blocks(owners: pd.DataFrame) -> list[Array]:
    """Someone who has several classes is compared with themselves, and the rest with each other."""
    alone = owners.groupby("subject").label.transform("nunique") == 1
    return list(
        owners.groupby(np.where(alone, -1, pd.factorize(owners.subject)[0])).indices.values()
    )


class _Joining:
    """Turns the cells that pass the test into patterns, the strongest and plainest first."""

    def __init__(self, cells: pd.DataFrame, r: Array, limit: float) -> None:
        self.cells, self.r, sizes = cells, r, np.abs(r).max(axis=0)
        self.merits = sizes * cells.measure.map(_PLAINNESS).fillna(_OF_THE_REST).to_numpy()
        self.free = sizes > limit

    def take(self) -> tuple[int, Array]:
        """The next pattern's class, and its cells with the strongest first."""
        top = int(np.argmax(self.merits * self.free))
        column = self.r[:, top]
        says = int(column.argmax() if len(column) == 2 else np.abs(column).argmax())
        return says, self._members(top, self.r[says] * np.sign(column[says]), self.free)

    def _members(self, top: int, r: Array, free: Array) -> Array:
        cells, own = self.cells, self.cells.iloc[top]
        alike = free & (r >= _JOINED_FROM * r[top]) & (cells.measure == own.measure).to_numpy()
        bands = list(cells.band[cells.measure == own.measure].unique())
        in_band = [np.flatnonzero(alike & (cells.band == band).to_numpy()) for band in bands]
        members = [in_band[first := bands.index(own.band)]]
        for step in (-1, 1):
            place = first + step
            while 0 <= place < len(bands) and 2 * len(in_band[place]) > len(members[0]):
                members.append(in_band[place])
                place += step
        joined = np.concatenate(members)
        return joined[np.argsort(-r[joined], kind="stable")]

    def strike_out(self, says: int, members: Array, used: bool) -> None:
        """Its weaker fringe goes. If it is used, so do the cells that it would move by itself."""
        cells, own = self.cells, self.cells.iloc[members]
        measure, channels = own.measure.iat[0], own[["first", "second"]].to_numpy()
        touches = cells["first"].isin(channels.ravel()) | cells.second.isin(channels.ravel())
        spans = [span for band in own.band.unique() for span in MEASURES[measure].spans(band)]
        near = {
            band: any(
                a <= high and b >= low for a, b in MEASURES[name].spans(band) for low, high in spans
            )
            for name, band in cells[["measure", "band"]].drop_duplicates().to_numpy()
        }
        is_near, is_pair = cells.band.map(near), cells.measure.isin(COUPLINGS)
        same_way = np.sign(self.r[says]) == np.sign(self.r[says, members[0]])
        weaker = cells.band.isin(own.band) & same_way & (is_pair == (measure in COUPLINGS))
        is_relative = ~is_pair & (cells.measure != "power")
        moved = touches & (is_near & is_pair if measure in COUPLINGS else is_near | is_relative)
        self.free &= ~np.asarray(weaker | (moved & (used | is_relative)))


def _described(
    says: int, members: Array, found: "_Measured", classes: Sequence[str], names: Sequence[str]
) -> Pattern:
    own, r = found.grid.cells.iloc[members], float(found.r[says, members[0]])
    ends = own[["first", "second"]].drop_duplicates().to_numpy()
    usual = pd.DataFrame(found.values[:, members]).mean(axis=1).groupby(found.y).median()
    measure = str(own.measure.iat[0])
    return {
        "measure": measure,
        "band": own.band.iat[0],
        "bands": list(own.sort_index().band.unique()),
        "channels": [names[channel] for channel in pd.unique(ends.ravel())],
        "pairs": [[names[a], names[b]] for a, b in ends] if measure in COUPLINGS else [],
        "says": classes[says],
        "rises": r > 0,
        "higher_in": classes[int(found.r[:, members[0]].argmax())],
        "r": r,
        "p": float((1 + np.sum(found.by_chance >= abs(r) - 1e-6)) / (1 + len(found.by_chance))),
        "used": False,
        "share": None,
        "cells": members.tolist(),
        "usual": dict(zip(classes, usual.tolist(), strict=True)),
    }


@dataclass(frozen=True)
class _Measured:
    grid: Grid
    values: Array
    y: Array
    r: Array
    by_chance: Array


def find_patterns(inputs: Inputs) -> Patterns:
    run, windows = inputs.run, inputs.windows
    groups, unit = _observations(windows.table)
    owners = windows.table.iloc[[rows[0] for rows in groups]].reset_index(drop=True)
    grid = Grid.of(run.recipe, run.positions, int(np.quantile(list(map(len, groups)), 0.1)))
    values, densities = grid.measure(windows, groups)
    by_window, blocks = log_odds(run.probabilities), _blocks(owners)
    outputs = unit_scores(np.array([by_window[rows].mean(axis=0) for rows in groups]), blocks)
    scores, y = unit_scores(values, blocks), np.searchsorted(run.classes, owners.label)
    distinct = outputs[:, 1:] if len(run.classes) == 2 else outputs
    by_chance = largest_by_chance(distinct, scores, blocks, run.seed)
    measured = _Measured(grid, values, y, outputs.T @ scores, by_chance)
    # Rounding must not let a cell through that only ties with chance.
    limit = float(np.quantile(by_chance, 1 - LEVEL)) + 1e-5
    joining, trial = _Joining(grid.cells, measured.r, limit), Trial.of(inputs, densities, y)
    found: list[Pattern] = []
    while not at_chance(run.scores) and joining.free.any() and len(found) < MOST_PATTERNS:
        says, members = joining.take()
        found.append(trial.confirm(_described(says, members, measured, run.classes, run.ch_names)))
        joining.strike_out(says, members, found[-1]["used"])
    order = np.argsort(-np.abs(measured.r).max(axis=0), kind="stable")
    is_pair = grid.cells.measure.isin(COUPLINGS).to_numpy()[order]
    top = np.concatenate([order[~is_pair][:N_TOP], order[is_pair][:N_TOP]])
    return Patterns(
        sorted(found, key=lambda one: (not one["used"], -abs(one["r"]))),
        grid.stored(),
        measured.r.astype(np.float32),
        limit,
        unit,
        y,
        pd.DataFrame(values).groupby(y).mean().to_numpy(np.float32),
        top,
        values[:, top].astype(np.float32),
        len(trial.rows) if found else 0,
    )
