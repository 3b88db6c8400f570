"""What can be changed in a recording, as it is measured: levels, the alpha peak and coupling."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.sites import REGIONS, UNKNOWN_REGION, regions_of
from eegx.data.windows import Windows
from eegx.features.bands import BANDS
from eegx.features.measures import timed
from eegx.features.measures.grid import Grid, at_channels, evenly
from eegx.features.measures.pooled import hann_spectra
from eegx.inspection.perturbation import within

STEP_HZ, N_STEPS, MOST_COUPLED = 2, 20, 64
"""Coupling is measured in such steps from 0 Hz, among at most so many channels."""
WHOLE_HEAD, POSTERIOR = "all", "posterior"
_MOST_WINDOWS, _MOST_ALONE = 100, 8


def bands_of(recipe: Recipe, positions: Array) -> list[str]:
    blocks = Grid.of(recipe, positions).blocks
    return [band for measure, band in blocks if measure == "power" and band in BANDS]


def regions(ch_names: Sequence[str], positions: Array) -> dict[str, Array]:
    """Each channel is in one. Without positions, a few channels stand alone and many together."""
    named = np.array(regions_of(ch_names, positions))
    if UNKNOWN_REGION not in named:
        return {name: named == name for name in REGIONS if name in named}
    if len(named) > _MOST_ALONE:
        return {WHOLE_HEAD: np.ones(len(named), bool)}
    return dict(zip(ch_names, np.eye(len(named), dtype=bool), strict=True))


def at_the_back(ch_names: Sequence[str], positions: Array) -> Array:
    return np.isin(regions_of(ch_names, positions), ("parietal", "occipital"))


class Traits(NamedTuple):
    densities: Array
    """(channel, frequency)."""
    levels: Array
    """(band, channel) in decibels."""
    peak: float
    """At the back of the head; NaN where there is none."""
    cross: Array
    """(step, channel, channel) cross-spectra; without steps on a dense cap."""
    amplitudes: Array
    """(moment, channel) of the mean trial; without moments for windows of rest."""


def measure_traits(windows: Windows, bands: Sequence[str], coupling: bool = True) -> Traits:
    samples = windows[evenly(np.arange(len(windows)), _MOST_WINDOWS)].to_array()
    freqs, spectra = hann_spectra(samples, windows.sfreq)
    densities = (spectra.real**2 + spectra.imag**2).mean(axis=0) + 1e-12
    levels = np.array([at_channels("power", band, freqs, densities) for band in bands])
    back, peak = at_the_back(windows.ch_names, windows.positions), np.nan
    with suppress(EegxError):
        mean = densities[back | ~back.any()].mean(axis=0)
        peak = float(at_channels("alpha-peak", "7-13", freqs, mean))
    n = len(windows.ch_names)
    cross = np.zeros((N_STEPS if coupling and n <= MOST_COUPLED else 0, n, n), complex)
    for step in range(len(cross)):
        own = spectra[..., within(freqs, (step * STEP_HZ, (step + 1) * STEP_HZ))]
        own = own.swapaxes(0, 1).reshape(n, -1)
        cross[step] = own @ own.conj().T + 1e-9 * np.eye(n)
    moments, amplitudes = timed.moments(windows.tmin, windows.window_s), np.zeros((0, n))
    if moments:
        (wave,) = timed.waveforms(windows, [np.arange(len(windows))])
        amplitudes = timed.amplitudes(wave, windows.times, moments)
    return Traits(densities, levels, peak, cross, amplitudes)


def coherency(cross: Array) -> Array:
    sizes = np.sqrt(np.diagonal(cross, axis1=-2, axis2=-1).real)
    return np.asarray(cross / (sizes[..., None] * sizes[..., None, :]))


def steps_of(band: str) -> slice:
    return slice(*(int(edge // STEP_HZ) for edge in BANDS[band]))


def without_gain(gaps: Array) -> Array:
    """(..., band, channel) decibels less their median, which is the amplifier's or the skull's."""
    return np.asarray(gaps - np.median(gaps, axis=(-2, -1), keepdims=True))
