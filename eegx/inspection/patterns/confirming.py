"""Changing a pattern in held-out windows, to see whether the model's output follows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from eegx.base.arrays import Array
from eegx.data.windows import Windows
from eegx.evaluation.metrics import log_odds
from eegx.features.measures import timed
from eegx.features.measures.grid import COUPLINGS
from eegx.features.measures.registry import MEASURES
from eegx.features.measures.spectral import TOTAL_HZ, aperiodic_slope
from eegx.inspection.held_out import HeldOut
from eegx.inspection.patterns.result import Pattern
from eegx.inspection.perturbation import Add, Filter, Perturbation, frequencies, within
from eegx.inspection.views import Inputs
from eegx.stats.class_tests import ClassTest
from eegx.stats.intervals import resample

LEAST_SHARE, LEVEL = 0.1, 0.05
_N_WINDOWS = 96


@dataclass(frozen=True)
class Trial:
    sample: HeldOut
    levels: Array
    """(class, channel, frequency): the mean log density."""

    @classmethod
    def of(cls, inputs: Inputs, densities: Array, y: Array) -> Self:
        flat = pd.DataFrame(np.log(densities).reshape(len(y), -1)).groupby(y).mean().fillna(0)
        return cls(
            HeldOut.of(inputs, _N_WINDOWS), flat.to_numpy().reshape(-1, *densities.shape[1:])
        )

    def _outputs(self, change_for: Callable[[Windows], Perturbation]) -> Array:
        return log_odds(self.sample.probabilities(change_for))

    @cached_property
    def _waves(self) -> Array:
        """(class, channel, time)."""
        windows = self.sample.inputs.windows
        return timed.waveforms(windows, list(windows.table.groupby("label").indices.values()))

    def confirm(self, pattern: Pattern) -> Pattern:
        run = self.sample.inputs.run
        says, table = run.classes.index(pattern["says"]), run.table.iloc[self.sample.rows]
        inside = (table.label == pattern["says"]).to_numpy()
        if pattern["pairs"]:
            # New phases also alter the waves' shapes, so a broken coupling is set against the same
            # new phases at every channel, which keep it whole.
            before = self._outputs(partial(_new_phases, pattern, run.seed, []))
            after = self._outputs(partial(_new_phases, pattern, run.seed, _cover(pattern["pairs"])))
        elif pattern["measure"] == timed.ERP:
            step = np.delete(self._waves, says, 0).mean(axis=0) - self._waves[says]
            before = log_odds(self.sample.unchanged)
            after = self._outputs(partial(_other_response, pattern, step))
        else:
            levels = np.array([self.levels[says], np.delete(self.levels, says, 0).mean(axis=0)])
            before, after = (
                log_odds(self.sample.unchanged),
                self._outputs(partial(_other_level, pattern, levels)),
            )
        moved = (after - before)[:, says]
        everywhere, is_class = (
            log_odds(run.probabilities)[:, says],
            run.table.label == pattern["says"],
        )
        gap = everywhere[is_class].mean() - everywhere[~is_class].mean()
        # What the change does to both sides alike is a disturbance, and cancels here.
        units = resample(run.table, run.seed, n_resamples=0).groups[self.sample.rows]
        means = pd.Series(moved).groupby([inside, units]).mean()
        closed, p = _excess(means[False], means[True])
        # Swapping levels closes the gap from both sides; removing a coupling closes it once.
        share = closed / max(gap, 1e-9) / (1 if pattern["measure"] in COUPLINGS else 2)
        return pattern | {"share": float(share), "used": bool(p <= LEVEL and share >= LEAST_SHARE)}


def _in_bands(pattern: Pattern, freqs: Array) -> Array:
    spans = (span for band in pattern["bands"] for span in MEASURES[pattern["measure"]].spans(band))
    return np.asarray(np.any([within(freqs, span) for span in spans], axis=0) & (freqs > 0))


def _new_phases(pattern: Pattern, seed: int, apart: list[str], windows: Windows) -> Filter:
    """The same at every channel, but for those that are ``apart``."""
    in_band, (n, n_channels, _) = _in_bands(pattern, frequencies(windows)), windows.shape
    turns = np.random.default_rng(seed).random((n, n_channels + 1, in_band.sum()))
    turns = np.where(np.isin(windows.ch_names, apart)[:, None], turns[:, 1:], turns[:, :1])
    response = np.ones((n, n_channels, len(in_band)), complex)
    response[..., in_band] = np.exp(2j * np.pi * turns)
    return Filter("new phases", response, keeps_trend=True)


def _other_level(pattern: Pattern, levels: Array, windows: Windows) -> Filter:
    """Each window takes the other side's. ``levels`` are those of its class and of the rest."""
    channels = [windows.ch_names.index(name) for name in pattern["channels"]]
    in_band = _in_bands(pattern, freqs := frequencies(windows))
    step = _log_step(pattern["measure"], freqs, levels[0, channels], levels[1, channels], in_band)
    halves = np.where(windows.labels == pattern["says"], 0.5, -0.5)[:, None, None]
    response = np.ones((len(windows), len(channels), len(freqs)))
    response[..., in_band] = np.exp(halves * step)
    return Filter("the other class's level", response, channels, keeps_trend=True)


def _other_response(pattern: Pattern, step: Array, windows: Windows) -> Add:
    """``step`` leads from the waveform of the pattern's class to the others'."""
    where = np.isin(windows.ch_names, pattern["channels"])[:, None]
    when = timed.during(windows.times, timed.span_of(pattern["bands"]))
    signs = np.where(windows.labels == pattern["says"], 1, -1)[:, None, None]
    return Add("the other class's response", signs * step * where * when)


def _log_step(measure: str, freqs: Array, start: Array, end: Array, in_band: Array) -> Array:
    """(channel, frequency in the band): what takes the measure between two log spectra."""
    step = (end - start)[:, in_band]
    if measure == "power":
        return step
    if measure == "relpower":
        total = in_band | ((freqs >= TOTAL_HZ[0]) & (freqs < TOTAL_HZ[1]))
        rest = total & ~in_band if (total & ~in_band).any() else total
        before, after = (special.logsumexp(one[:, rest], axis=1) for one in (start, end))
        return np.asarray(step - (after - before)[:, None])
    if measure == "slope":
        span = freqs[in_band][0], freqs[in_band][-1]
        before, after = (aperiodic_slope(freqs, np.exp(one), span) for one in (start, end))
        step = np.outer(after - before, np.log(freqs[in_band]))
    return np.asarray(step - step.mean(axis=1, keepdims=True))


def _cover(pairs: Sequence[Sequence[str]]) -> list[str]:
    """Few channels that hold an end of every pair, so that little else is disturbed."""
    chosen: list[str] = []
    while left := [pair for pair in pairs if not set(pair) & set(chosen)]:
        chosen.append(pd.Series(np.ravel(left)).value_counts().index[0])
    return chosen


def _excess(first: pd.Series, second: pd.Series) -> tuple[float, float]:
    """The difference of the means, and its one-sided p."""
    sides = np.repeat([0, 1], [len(first), len(second)])
    test = ClassTest(np.concatenate([first, second])[:, None], sides, paired=False).contrast(0, 1)
    difference = float(test.estimate[0])
    return difference, float(np.nan_to_num(test.p[0] / 2, nan=1)) if difference > 0 else 1.0
