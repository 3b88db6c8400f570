"""The range of each class's people, as summary statistics that a model file can carry."""

import functools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from eegx.analyses.base import Analysis, Offer
from eegx.analyses.subjects import DatasetView
from eegx.base.arrays import Array
from eegx.base.parallel import batches, thread_map
from eegx.data.windows import Windows
from eegx.features.measures.grid import SAMPLES_PER_READ, Grid, at_channels, evenly
from eegx.features.measures.pooled import hann_spectra
from eegx.io.tables import simplify
from eegx.stats.single_case import rarely_passed, sums_of, z_scores

FEWEST_CONTROLS, LEVEL = 10, 0.05
FOCAL = "focal"
"""Slow power against the same person's median electrode, in their median window.

That cancels their overall level and passing artefacts. In faster bands it would mostly find muscle.
"""
_FOCAL_BANDS, _FEWEST_FOR_FOCAL, _MOST_WINDOWS = ("delta", "theta"), 6, 200
_AGE_COLUMNS = ("age", "ageyears", "ageinyears", "ageyrs", "agey")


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
    """None unless the comparison is adjusted for it."""
    cells: pd.DataFrame
    """With the columns value, usual, z and flagged."""
    limit: float
    spectrum: Array
    """(1 + channel, frequency) in decibels. The first is the mean over the head."""
    usual_spectra: Array
    """(3, 1 + channel, frequency): the class's 5th, 50th and 95th percentiles."""


@dataclass(frozen=True)
class Norms:
    classes: list[str]
    layout: dict[str, Any]
    sums: Array
    """(class, 2, 6, cell): of everyone, and of those whose age is known."""
    sizes: Array
    limits: Array
    """(class, 2): the size of z that about 5% of further such people pass somewhere."""
    medians: Array
    """(class, cell)."""
    spectra: Array

    def compare(self, windows: Windows, label: str, age: float | None = None) -> Compared:
        grid, k = Grid(**self.layout), self.classes.index(label)
        values, densities = _measure(grid, windows, [np.arange(len(windows))])
        by_age = int(age is not None and np.isfinite(self.limits[k, 1]))
        age, limit = age if by_age else None, float(self.limits[k, by_age])
        z = z_scores(self.sums[k, by_age], on_testing_scale(grid, values)[0], age)
        cells = norm_cells(grid).assign(
            value=pd.Series(values[0]),
            usual=pd.Series(self.medians[k]),
            z=z,
            flagged=np.abs(z) > limit,
        )
        n = int(self.sizes[k, by_age])
        return Compared(label, n, age, cells, limit, _decibels(densities)[0], self.spectra[k])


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


def _sample(values: Array, ages: Array | None) -> tuple[Array, float]:
    """Real controls have heavy tails, so the limit comes from each one against the others."""
    terms = sums_of(values, np.zeros(len(values)) if ages is None else ages)
    if len(values) < FEWEST_CONTROLS or (ages is not None and len(set(ages)) < 3):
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
                )
            )
    return Norms(classes, grid.stored(), *map(np.array, zip(*rows, strict=True)))


NORMS = Analysis(
    name="norms",
    result=Norms,
    compute=lambda inputs: make_norms(inputs.dataset),
    offer=Offer(needs_model=False),
)
