"""The familiar measures all at once: each in every band, at every channel or pair."""

import functools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.parallel import batches, single_threaded_blas, thread_map
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.sites import spread_over_head
from eegx.data.windows import Windows
from eegx.features.bands import BANDS, Span, band_span
from eegx.features.bivariate.pairs import all_pairs
from eegx.features.measures import pooled, timed
from eegx.features.measures.registry import MEASURES, SPECTRUM, TIMED

COUPLINGS = {
    "coh": lambda coherency: np.abs(coherency).mean(axis=0),
    "imcoh": lambda coherency: np.abs(coherency.imag.mean(axis=0)),
}
"""Coupling at any lag, and with a lag. The other pair measures repeat these two."""
_MOST_LINKED, _MOST_COUPLED, _MOST_AVERAGED = 32, 60, 300
_NARROWEST_EXTRA_HZ = 3
SAMPLES_PER_READ = 1_000_000


def passband(recipe: Recipe) -> Span:
    """The frequencies that the windows hold in full."""
    low, high = recipe.bandpass_hz or (0.0, np.inf)
    return low, min(high, 0.47 * recipe.sfreq)


@dataclass(frozen=True)
class Grid:
    """A cell is one measure in one band, at a channel or a pair. Results store their own grid."""

    blocks: Sequence[Sequence[str]]
    """Each is a measure and a band."""
    n_channels: int
    linked: Sequence[int]
    """The channels whose pairs are measured."""
    n_coupled: int
    """Coupling has a floor that depends on the number of windows, so all take this many."""
    margin: int = 0
    """Frequency steps that coupling keeps from a band's edges."""

    @classmethod
    def of(cls, recipe: Recipe, positions: Array, n_windows: int = 0) -> Self:
        """``n_windows`` is what nearly every observation has. With none, no pair is measured."""
        (low, high), last = passband(recipe), max(span[1] for span in BANDS.values())
        bands = [*BANDS, *([f"{last:g}-{high:.0f}"] if high >= last + _NARROWEST_EXTRA_HZ else [])]
        freqs, n = np.fft.rfftfreq(recipe.n_times, 1 / recipe.sfreq), len(recipe.ch_names)
        has_pairs, blocks = n > 1 and n_windows > 1, []
        for name, measure in MEASURES.items():
            if name in (SPECTRUM, *TIMED) or (
                measure.level == "pair" and not (name in COUPLINGS and has_pairs)
            ):
                continue
            for band in [measure.own_band] if measure.own_band else bands:
                spans = measure.spans(band)
                # Short windows hold no frequency of some bands, and too few for a slope.
                with suppress(EegxError), np.errstate(all="ignore"):
                    if measure.level == "channel":
                        measure.compute(freqs, np.ones(len(freqs)), *spans)
                    pooled.band_bins(freqs, spans[0])
                    if all(low <= np.mean(span) <= high for span in spans):
                        blocks.append([name, band])
        return cls(blocks, n, _spread(positions), min(n_windows, _MOST_COUPLED))

    def with_moments(self, recipe: Recipe) -> Self:
        """For trials, also the amplitude at each moment."""
        own = [[timed.ERP, one] for one in timed.moments(recipe.tmin, recipe.window_s)]
        return replace(self, blocks=[*self.blocks, *own])

    @cached_property
    def cells(self) -> pd.DataFrame:
        """measure, band, first and second. At a channel, the last two are the same."""
        pairs = np.array(self.linked)[all_pairs(len(self.linked))]
        alone = np.repeat(np.arange(self.n_channels), 2).reshape(-1, 2)
        parts = [
            pd.DataFrame(pairs if name in COUPLINGS else alone, columns=["first", "second"]).assign(
                measure=name, band=band
            )
            for name, band in self.blocks
        ]
        return pd.concat(parts, ignore_index=True)

    def measure(self, windows: Windows, groups: Sequence[Array]) -> tuple[Array, Array]:
        """For groups of rows: (group, cell) values, and (group, channel, frequency) densities."""
        freqs = np.fft.rfftfreq(windows.n_times, 1 / windows.sfreq)
        with single_threaded_blas():
            found = thread_map(functools.partial(self._spectra, windows, freqs), groups)
        densities = np.array([density for density, _ in found])
        values = [
            np.array([coupled[name, band] for _, coupled in found])
            if name in COUPLINGS
            else at_channels(name, band, freqs, densities)
            for name, band in self.blocks
            if name != timed.ERP
        ]
        if named := [band for name, band in self.blocks if name == timed.ERP]:
            waves = timed.waveforms(windows, groups)
            values.append(timed.amplitudes(waves, windows.times, named).reshape(len(groups), -1))
        return np.hstack(values), densities

    def _spectra(
        self, windows: Windows, freqs: Array, rows: Array
    ) -> tuple[Array, dict[tuple[str, str], Array]]:
        density = pooled.mean_density(windows[evenly(rows, _MOST_AVERAGED)])[0]
        if not (blocks := [(name, band) for name, band in self.blocks if name in COUPLINGS]):
            return density, {}
        chosen = windows[evenly(rows, self.n_coupled)]
        parts = batches(len(chosen), SAMPLES_PER_READ // (windows.shape[1] * windows.n_times))
        samples = np.vstack([chosen[part].to_array()[:, self.linked] for part in parts])
        coherency = pooled.coherency(pooled.hann_spectra(samples, windows.sfreq)[1])
        if len(rows) < self.n_coupled / 2:
            coherency *= np.nan
        return density, {
            (name, band): COUPLINGS[name](coherency[self._bins(freqs, band_span(band))])
            for name, band in blocks
        }

    def _bins(self, freqs: Array, span: Span) -> Array:
        """A band that is too narrow for the margin gets a smaller one."""
        bins = pooled.band_bins(freqs, span)
        steps = np.minimum(freqs[bins] - span[0], span[1] - freqs[bins]) / freqs[1] + 1e-6
        return np.asarray(bins[steps >= min(self.margin, int(steps.max()))])

    def stored(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


def at_channels(measure: str, band: str, freqs: Array, densities: Array) -> Array:
    with np.errstate(all="ignore"):
        return MEASURES[measure].compute(freqs, densities, *MEASURES[measure].spans(band))


def evenly(rows: Array, most: int) -> Array:
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), most)).round().astype(int)]


def _spread(positions: Array) -> list[int]:
    """Pairs grow with the square of the channels, so a dense cap is sampled far and wide."""
    n = len(positions)
    if n <= _MOST_LINKED or not np.isfinite(positions).all():
        return list(evenly(np.arange(n), _MOST_LINKED).tolist())
    return spread_over_head(positions, _MOST_LINKED)
