"""Relating a model's held-out output to the familiar measures, after Haufe and colleagues."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.evaluation.chance import Units, is_guessing
from eegx.evaluation.metrics import log_odds
from eegx.features.measures.grid import COUPLINGS, Grid
from eegx.features.measures.registry import MEASURES
from eegx.features.measures.timed import ERP
from eegx.inspection.patterns.confirming import Trial
from eegx.inspection.patterns.result import Pattern, Patterns
from eegx.inspection.views import Inputs
from eegx.stats.correlations import largest_by_chance, unit_scores
from eegx.stats.permutations import count_arrangements

LEVEL, MOST_PATTERNS, N_TOP = 0.05, 5, 100
FEWEST_PEOPLE = 20
"""With fewer, chance alone gives some cell an r near 1, so their recordings are cut up."""
PERSON, STRETCH = "person", "stretch of recording"
_ENOUGH_STRETCHES, _SHORTEST_STRETCH = 80, 4
_JOINED_FROM, _OF_THE_WIDEST = 0.85, 0.7
# A change in one rhythm also moves shares, ratios and coherence, and an evoked response moves
# power. The plainest account is preferred.
_PLAINNESS, _OF_THE_REST = {ERP: 1.15, "power": 1.0, "relpower": 0.95}, 0.9
_WORTH_TRYING = 0.5
"""The share of the largest r from which a cell is tried, where no cell can be tested."""


@dataclass(frozen=True)
class Observations:
    """Each unit of the chance test, whole or as equally many stretches."""

    units: Units
    rows: list[Array]
    """Of the windows: the first unit's stretches, then the second's."""

    @classmethod
    def of(cls, table: pd.DataFrame, y: Array, split: str) -> Self:
        are_many = table.subject.nunique() >= FEWEST_PEOPLE
        units = Units.of(table, y, "subject" if are_many else split)
        groups = list(pd.Series(y).groupby(units.of_window).indices.values())
        sizes, n = np.bincount(units.of_window), math.ceil(_ENOUGH_STRETCHES / len(groups))
        n = min(n, int(np.quantile(sizes, 0.1)) // _SHORTEST_STRETCH, sizes.min())
        n = 1 if are_many else max(n, 1)
        return cls(units, [rows for group in groups for rows in np.array_split(group, n)])

    @property
    def per_unit(self) -> int:
        return len(self.rows) // len(self.units.labels)

    @property
    def testable(self) -> bool:
        """Swapping two classes throughout gives the same r."""
        n_alike = 2 if self.units.labels.max() == 1 else 1
        return n_alike / count_arrangements(self.units.labels, self.units.blocks) <= LEVEL

    def correlate(self, outputs: Array, values: Array, seed: int) -> tuple[Array, Array]:
        """(class, cell) r, and the largest in each shuffle of whole units.

        Someone who has several classes is compared with themselves, and the rest with each other.
        """
        places = np.arange(len(self.rows)).reshape(-1, self.per_unit)
        blocks = [places[block].ravel() for block in self.units.blocks]
        outputs, scores = unit_scores(outputs, blocks), unit_scores(values, blocks)
        distinct = outputs[:, 1:] if outputs.shape[1] == 2 else outputs
        by_chance = largest_by_chance(distinct, scores, self.units.blocks, seed, self.per_unit)
        return outputs.T @ scores, by_chance


class _Joining:
    """Turns the cells that pass the test into patterns, the strongest and plainest first."""

    def __init__(self, cells: pd.DataFrame, r: Array, limit: float, means: Array) -> None:
        self.means = means
        self.cells, self.r, sizes = cells, r, np.abs(r).max(axis=0)
        self.merits = sizes * cells.measure.map(_PLAINNESS).fillna(_OF_THE_REST).to_numpy()
        # Against the average, every response has a faint mirror image elsewhere.
        is_timed, gaps = (cells.measure == ERP).to_numpy(), np.ptp(means, axis=0)
        self.merits[is_timed] *= (gaps[is_timed] / gaps[is_timed].max(initial=1e-9)) ** 0.25
        self.free = sizes > limit

    def take(self) -> tuple[int, Array]:
        """The next pattern's class, and its cells with the strongest first."""
        top = int(np.argmax(self.merits * self.free))
        column = self.r[:, top]
        says = int(column.argmax() if len(column) == 2 else np.abs(column).argmax())
        r = self.r[says]
        if self.cells.measure.iat[top] == ERP:
            says = int(np.abs(self.means[:, top]).argmax()) if len(column) == 2 else says
            gaps = np.ptp(self.means, axis=0)
            r = self.r[says] * (gaps >= 0.4 * gaps[top])
        r = r * np.sign(column[says])
        members = self._members(top, r, self.free)
        if self.cells.measure.iat[top] in COUPLINGS:
            # The average puts a little of one coupled pair into all pairs that touch it. Those
            # follow the model just as closely, but differ less between the classes.
            gaps = np.ptp(self.means[:, members], axis=0)
            members = members[np.argsort(-gaps)[: np.sum(gaps >= _OF_THE_WIDEST * gaps.max())]]
        return says, members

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
        order = self.merits if own.measure == ERP else r
        return joined[np.argsort(-order[joined], kind="stable")]

    def strike_out(self, says: int, members: Array, used: bool) -> None:
        """Its weaker fringe goes. If it is used, so do the cells that it would move by itself."""
        cells, own = self.cells, self.cells.iloc[members]
        measure, channels = own.measure.iat[0], own[["first", "second"]].to_numpy()
        touches = cells["first"].isin(channels.ravel()) | cells.second.isin(channels.ravel())
        if measure == ERP:
            is_slow = cells.band.isin(("delta", "theta")) | (cells.measure != "power")
            moved = (cells.measure != ERP) & is_slow & touches & used
            self.free &= ~np.asarray(cells.band.isin(own.band) | moved)
            return
        spans = [span for band in own.band.unique() for span in MEASURES[measure].spans(band)]
        near = {
            band: name != ERP
            and any(
                a <= high and b >= low for a, b in MEASURES[name].spans(band) for low, high in spans
            )
            for name, band in cells[["measure", "band"]].drop_duplicates().to_numpy()
        }
        is_near, is_pair = cells.band.map(near), cells.measure.isin(COUPLINGS)
        same_way = np.sign(self.r[says]) == np.sign(self.r[says, members[0]])
        weaker = cells.band.isin(own.band) & same_way & (is_pair == (measure in COUPLINGS))
        is_relative = ~is_pair & ~cells.measure.isin(("power", ERP))
        moved = touches & (is_near & is_pair if measure in COUPLINGS else is_near | is_relative)
        # What is left of a widespread measure would be taken for a focus.
        moved |= is_relative & (moved.groupby([cells.measure, cells.band]).transform("mean") > 0.5)
        self.free &= ~np.asarray(weaker | (moved & (used | is_relative)))


def _described(
    says: int, members: Array, found: "_Measured", classes: Sequence[str], names: Sequence[str]
) -> Pattern:
    own, r = found.grid.cells.iloc[members], float(found.r[says, members[0]])
    ends = own[["first", "second"]].drop_duplicates().to_numpy()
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
    }


@dataclass(frozen=True)
class _Measured:
    grid: Grid
    r: Array
    by_chance: Array


def _standing(pattern: Pattern) -> tuple[bool, float]:
    favour = _PLAINNESS[ERP] if pattern["measure"] == ERP else 1
    return not pattern["used"], -favour * abs(pattern["r"])


def find_patterns(inputs: Inputs) -> Patterns:
    run, windows = inputs.run, inputs.windows
    of_window = np.searchsorted(run.classes, windows.table.label)
    observed = Observations.of(windows.table, of_window, run.split.kind)
    groups, y = observed.rows, observed.units.labels.repeat(observed.per_unit)
    grid = Grid.of(run.recipe, run.positions, int(np.quantile(list(map(len, groups)), 0.1)))
    grid = grid.with_moments(run.recipe)
    values, densities = grid.measure(windows, groups)
    means = pd.DataFrame(values).groupby(y).mean().to_numpy(np.float32)
    by_window = log_odds(run.probabilities)
    outputs = np.array([by_window[rows].mean(axis=0) for rows in groups])
    measured = _Measured(grid, *observed.correlate(outputs, values, run.seed))
    # Rounding must not let a cell through that only ties with chance.
    limit, largest = float(np.quantile(measured.by_chance, 1 - LEVEL)) + 1e-5, abs(measured.r).max()
    limit = limit if observed.testable else max(limit, float(largest) + 1e-5)
    tried_from = limit if observed.testable else _WORTH_TRYING * largest
    joining = _Joining(grid.cells, measured.r, tried_from, means)
    trial = Trial.of(inputs, densities, y)
    found: list[Pattern] = []
    while not is_guessing(run.scores) and joining.free.any() and len(found) < MOST_PATTERNS:
        says, members = joining.take()
        found.append(trial.confirm(_described(says, members, measured, run.classes, run.ch_names)))
        joining.strike_out(says, members, found[-1]["used"])
    # Without a test of r, only what the changed signal confirmed is more than noise.
    found = [one for one in found if one["used"] or observed.testable]
    is_person = len(groups) == len(windows.table.groupby(["subject", "label"]))
    order = np.argsort(-np.abs(measured.r).max(axis=0), kind="stable")
    is_pair = grid.cells.measure.isin(COUPLINGS).to_numpy()[order]
    top = np.concatenate([order[~is_pair][:N_TOP], order[is_pair][:N_TOP]])
    return Patterns(
        sorted(found, key=_standing),
        grid.stored(),
        measured.r.astype(np.float32),
        limit,
        PERSON if is_person else STRETCH,
        y,
        means,
        top,
        values[:, top].astype(np.float32),
        len(trial.sample.rows) if found else 0,
        observed.testable,
    )
