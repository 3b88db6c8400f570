"""The range of each class's people, as summary statistics that a model file can carry."""

import functools
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from eegx.base.arrays import Array
from eegx.base.parallel import batches, thread_map
from eegx.data.io.tables import simplify
from eegx.data.windows import Windows
from eegx.features.measures.grid import SAMPLES_PER_READ, Grid, at_channels, evenly
from eegx.features.measures.pooled import hann_spectra
from eegx.inspection.indices import INDICES, measure_indices
from eegx.inspection.views import DatasetView
from eegx.stats.single_case import (
    age_range,
    expected_values,
    rarely_passed,
    sums_of,
    winsorised,
    z_scores,
)

SMALLEST_GROUP, LEVEL = 10, 0.03
FOCAL = "focal"
"""Slow power against the same person's median electrode, in their median window.

That cancels their overall level and passing artefacts. In faster bands it would mostly find muscle.
"""
_FOCAL_BANDS, _FEWEST_FOR_FOCAL, _MOST_WINDOWS = ("delta", "theta"), 6, 200
_AGE_COLUMNS = ("age", "ageyears", "ageinyears", "ageyrs", "agey")
OLDEST_YEARS, _OLDEST_MEAN_YEARS = 120.0, 100.0


_HEALTHY = re.compile(
    r"(healthy[ _-]?)?(controls?|ctrl|ctl|hc)|healthy|normal|typical|h", re.IGNORECASE
)


def healthy_class(classes: Sequence[str]) -> str | None:
    """The one whose name says that it holds the healthy people, if there is just one."""
    named = [label for label in classes if _HEALTHY.fullmatch(label.strip())]
    return named[0] if len(named) == 1 else None


def _focal_bands(grid: Grid) -> list[str]:
    held = [band for name, band in grid.blocks if name == "power" and band in _FOCAL_BANDS]
    return held if grid.n_channels >= _FEWEST_FOR_FOCAL else []


def norm_cells(grid: Grid) -> pd.DataFrame:
    focal = grid.cells[(grid.cells.measure == "power") & grid.cells.band.isin(_focal_bands(grid))]
    return pd.concat([grid.cells, focal.assign(measure=FOCAL)], ignore_index=True)


def _measure(grid: Grid, windows: Windows, groups: Sequence[Array]) -> tuple[Array, Array]:
    """As ``Grid.measure``, for the cells of ``norm_cells``."""

    def powers(own: Windows) -> Array:
        freqs, spectra = hann_spectra(own.to_array(), own.sfreq)
        densities = spectra.real**2 + spectra.imag**2
        return np.array(
            [at_channels("power", band, freqs, densities) for band in _focal_bands(grid)]
        )

    def focal(rows: Array) -> Array:
        own = windows[evenly(rows, _MOST_WINDOWS)]
        parts = batches(len(own), SAMPLES_PER_READ // (own.shape[1] * own.n_times))
        power = np.hstack([powers(own[part]) for part in parts])
        with np.errstate(invalid="ignore"):
            return np.ravel(np.median(power - np.median(power, axis=2, keepdims=True), axis=1))

    values, densities = grid.measure(windows, groups)
    return np.hstack([values, thread_map(focal, groups)]) if _focal_bands(
        grid
    ) else values, densities


def on_testing_scale(grid: Grid, values: Array) -> Array:
    """Shares are skewed, so they are taken as log-odds."""
    is_share, scaled = (norm_cells(grid).measure == "relpower").to_numpy(), values.copy()
    scaled[:, is_share] = special.logit((values[:, is_share] / 100).clip(1e-8, 1 - 1e-8))
    return scaled


class Compared(NamedTuple):
    """One person against one class."""

    label: str
    n: int
    age: float | None
    """None unless the comparison is adjusted for it. It lies within the class's range."""
    cells: pd.DataFrame
    """With the columns value, usual, z and flagged."""
    indices: pd.DataFrame
    """With the columns name, value, usual, z, percentile and flagged."""
    limit: float
    spectrum: Array
    """(1 + channel, frequency) in decibels. The first is the mean over the head."""
    usual_spectra: Array
    """(3, 1 + channel, frequency): the class's 5th, 50th and 95th percentiles."""

    @property
    def n_flagged(self) -> int:
        return int(self.cells.flagged.sum() + self.indices.flagged.sum())


@dataclass(frozen=True)
class Norms:
    classes: list[str]
    layout: dict[str, Any]
    sums: Array
    """(class, 2, 6, cell): of everyone, and of those whose age is known."""
    sizes: Array
    limits: Array
    """(class, 2): the size of z that few further such people pass somewhere."""
    medians: Array
    """(class, cell)."""
    spectra: Array
    index_sums: Array
    """As ``sums``, for the indices."""

    @property
    def oldest(self) -> float:
        """The highest age that is believed. A table may give ages in months or days."""
        n, total, squares = self.sums[:, 1, :3].sum(axis=0).max(axis=1)
        mean = total / max(n, 1)
        reach = mean + 4 * np.sqrt(max(squares / max(n, 1) - mean**2, 0))
        return float(np.ceil(reach)) if mean > _OLDEST_MEAN_YEARS else OLDEST_YEARS

    def usual(self, label: str, measure: str) -> Array:
        """(band, channel) medians."""
        grid = Grid(**self.layout)
        own = self.medians[self.classes.index(label), norm_cells(grid).measure == measure]
        return np.asarray(own.reshape(-1, grid.n_channels))

    def compare(self, windows: Windows, label: str, age: float | None = None) -> Compared:
        grid, k = Grid(**self.layout), self.classes.index(label)
        values, densities = _measure(grid, windows, [np.arange(len(windows))])
        by_age = int(age is not None and np.isfinite(self.limits[k, 1]))
        limit = float(self.limits[k, by_age])
        age = float(np.clip(age or 0, *age_range(self.sums[k, 1]))) if by_age else None
        z = z_scores(self.sums[k, by_age], on_testing_scale(grid, values)[0], age)
        cells = norm_cells(grid).assign(
            value=pd.Series(values[0]),
            usual=pd.Series(self.medians[k]),
            z=z,
            flagged=np.abs(z) > limit,
        )
        n = int(self.sizes[k, by_age])
        (own,) = measure_indices(cells, values, windows.ch_names, windows.positions)
        indices = _tested_indices(self.index_sums[k, by_age], own, age)
        return Compared(
            label, n, age, cells, indices, limit, _decibels(densities)[0], self.spectra[k]
        )


def _tested_indices(sums: Array, values: Array, age: float | None) -> pd.DataFrame:
    z, (low, high) = z_scores(sums, values, age), np.array([one.levels for one in INDICES]).T
    return pd.DataFrame(
        {
            "name": [one.name for one in INDICES],
            "value": values,
            "usual": expected_values(sums, age),
            "z": z,
            "percentile": 100 * special.ndtr(z),
            "flagged": ((special.ndtr(z) < low) | (special.ndtr(-z) < high))
            & (sums[0] >= SMALLEST_GROUP),
        }
    )


def _decibels(densities: Array) -> Array:
    levels = 10 * np.log10(densities)
    return np.concatenate([np.nanmean(levels, axis=1, keepdims=True), levels], axis=1)


def ages_of(dataset: DatasetView) -> pd.Series:
    """By subject, if the dataset's table has a column of them."""
    for name, values in dataset.covariates.items():
        if simplify(str(name)) in _AGE_COLUMNS and values.dtype.kind in "fi":
            recordings = dataset.recordings
            return recordings.recording.map(values).groupby(recordings.subject).mean().dropna()
    return pd.Series(dtype=float)


@functools.lru_cache(maxsize=2)
def _measured(dataset: DatasetView) -> tuple[Grid, pd.DataFrame, Array, Array]:
    groups = dataset.windows.table.groupby(["subject", "label"]).indices
    grid, people = (
        Grid.of(dataset.recipe, dataset.positions),
        pd.DataFrame(list(groups), columns=["subject", "label"]),
    )
    values, densities = _measure(grid, dataset.windows, list(groups.values()))
    return grid, people.assign(age=people.subject.map(ages_of(dataset))), values, densities


def _terms(values: Array, ages: Array | None) -> Array:
    """A few noisy people must not widen the range, so their values are pulled in."""
    return sums_of(winsorised(values), np.zeros(len(values)) if ages is None else ages)


def _sample(values: Array, ages: Array | None) -> tuple[Array, float]:
    """Real people have heavy tails, so the limit comes from each one against the others."""
    terms = _terms(values, ages)
    if len(values) < SMALLEST_GROUP or (ages is not None and len(set(ages)) < 3):
        return terms.sum(axis=0), np.inf
    total, each = terms.sum(axis=0), [None] * len(values) if ages is None else ages
    alone = (z_scores(total - own, x, age) for own, x, age in zip(terms, values, each, strict=True))
    return total, rarely_passed(np.array([np.abs(np.nan_to_num(z)).max() for z in alone]), LEVEL)


def make_norms(dataset: DatasetView, without: str | None = None) -> Norms:
    """``without`` is a subject who is to be compared with the others."""
    grid, people, values, densities = _measured(dataset)
    classes, ages, rows = sorted(dataset.classes), people.age.to_numpy(float), []
    # A channel can be flat, and a peak missing, in everyone; and a class can be one person.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        scaled, levels = on_testing_scale(grid, values), _decibels(densities)
        indices = measure_indices(
            norm_cells(grid), values, dataset.recipe.ch_names, dataset.positions
        )
        for label in classes:
            own = ((people.label == label) & (people.subject != without)).to_numpy()
            aged = own & np.isfinite(ages)
            sums, limits = zip(
                _sample(scaled[own], None), _sample(scaled[aged], ages[aged]), strict=True
            )
            spectra = np.quantile(
                levels[own] if own.any() else np.nan * levels, [0.05, 0.5, 0.95], axis=0
            )
            rows.append(
                (
                    sums,
                    (own.sum(), aged.sum()),
                    limits,
                    np.nanmedian(values[own], axis=0),
                    spectra.astype(np.float32),
                    [_terms(indices[own], None).sum(0), _terms(indices[aged], ages[aged]).sum(0)],
                )
            )
    return Norms(classes, grid.stored(), *map(np.array, zip(*rows, strict=True)))
