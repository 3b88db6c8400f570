"""Changing a pattern in held-out windows, to see whether the model's output follows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from scipy import special

from eegx.analyses.base import Inputs
from eegx.analyses.patterns.result import Pattern
from eegx.analyses.perturbation import balanced_sample
from eegx.base.arrays import Array
from eegx.base.parallel import batches, distribute, on_cluster, thread_map
from eegx.data.windows import Windows
from eegx.evaluation.metrics import log_odds
from eegx.features.measures.grid import COUPLINGS, evenly
from eegx.features.measures.registry import MEASURES
from eegx.features.measures.spectral import TOTAL_HZ, aperiodic_slope

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier

LEAST_SHARE, LEVEL = 0.1, 0.05
_SAMPLES_PER_PART = 1_000_000
_N_WINDOWS, _PER_CALIBRATED_CLASS, _FEWEST_PEOPLE = 96, 12, 8


@dataclass(frozen=True)
class Trial:
    inputs: Inputs
    rows: Array
    levels: Array
    """(class, channel, frequency): the mean log density."""

    @classmethod
    def of(cls, inputs: Inputs, densities: Array, y: Array) -> Self:
        run, windows = inputs.run, inputs.windows
        flat = pd.DataFrame(np.log(densities).reshape(len(y), -1)).groupby(y).mean().fillna(0)
        levels = flat.to_numpy().reshape(-1, *densities.shape[1:])
        groups = windows.table.groupby(["subject", "label"]).indices
        keys = pd.DataFrame(list(groups), columns=["subject", "label"])
        # A model that scales by the person needs enough of each person's windows.
        each = _PER_CALIBRATED_CLASS if run.calibrated else 1
        if each == 1 and len(groups) <= _N_WINDOWS:
            return cls(inputs, balanced_sample(windows, _N_WINDOWS, run.seed), levels)
        turn = keys.groupby("label").cumcount()
        people = set(keys.subject[turn < max(2, _N_WINDOWS / each / len(run.classes))])
        own = (
            rows[len(rows) // 2 :] if each == 1 else rows
            for (who, _), rows in groups.items()
            if who in people
        )
        return cls(inputs, np.sort(np.concatenate([evenly(rows, each) for rows in own])), levels)

    @cached_property
    def _parts(self) -> "list[tuple[WindowClassifier, Array]]":
        """A fold's model with the places of some windows that it held out."""
        run, (_, n_channels, n_times), parts = self.inputs.run, self.inputs.windows.shape, []
        most = len(self.rows) if run.calibrated else _SAMPLES_PER_PART // (n_channels * n_times)
        for fold, places in run.table.iloc[self.rows].groupby("fold").indices.items():
            model = self.inputs.model_of(int(fold))
            parts += [(model, places[part]) for part in batches(len(places), most)]
        return parts

    def _outputs(self, change: "_Change | None") -> Array:
        found, windows = np.empty((len(self.rows), len(self.levels))), self.inputs.windows
        tasks = [(model, windows[self.rows[own]], change) for model, own in self._parts]
        # One part is too small to fill the cores. A user's model may not bear threads.
        is_here = not on_cluster() and self.inputs.run.model.is_stored
        done = enumerate(thread_map(_predict, tasks)) if is_here else distribute(_predict, tasks)
        for place, probabilities in done:
            found[self._parts[place][1]] = probabilities
        return log_odds(found)

    @cached_property
    def _before(self) -> Array:
        run = self.inputs.run
        return self._outputs(None) if run.calibrated else log_odds(run.probabilities[self.rows])

    def confirm(self, pattern: Pattern) -> Pattern:
        run = self.inputs.run
        says, table = run.classes.index(pattern["says"]), run.table.iloc[self.rows]
        inside = (table.label == pattern["says"]).to_numpy()
        change = _Change(
            pattern, self.levels[says], np.delete(self.levels, says, 0).mean(axis=0), run.seed
        )
        # New phases also alter the waves' shapes, so a coupling is set against the same new phases
        # at every channel, which keep it whole.
        before = self._outputs(replace(change, is_sham=True)) if pattern["pairs"] else self._before
        moved = (self._outputs(change) - before)[:, says]
        everywhere, is_class = (
            log_odds(run.probabilities)[:, says],
            run.table.label == pattern["says"],
        )
        gap = everywhere[is_class].mean() - everywhere[~is_class].mean()
        # What the change does to both sides alike is a disturbance, and cancels here.
        units = table.subject if table.subject.nunique() >= _FEWEST_PEOPLE else table.index
        means = pd.Series(moved).groupby([inside, np.asarray(units)]).mean()
        closed, p = _excess(means[False], means[True])
        # Swapping levels closes the gap from both sides; removing a coupling closes it once.
        share = closed / max(gap, 1e-9) / (1 if pattern["measure"] in COUPLINGS else 2)
        return pattern | {"share": float(share), "used": bool(p <= LEVEL and share >= LEAST_SHARE)}


@dataclass(frozen=True)
class _Change:
    pattern: Pattern
    own_level: Array
    other_level: Array
    seed: int
    is_sham: bool = False

    def __call__(self, windows: Windows) -> Array:
        pattern, samples = self.pattern, windows.to_array()
        freqs, measure = np.fft.rfftfreq(windows.n_times, 1 / windows.sfreq), pattern["measure"]
        spans = [span for band in pattern["bands"] for span in MEASURES[measure].spans(band)]
        in_band = np.any([(freqs >= low) & (freqs < high) for low, high in spans], axis=0)
        in_band[0], names = False, windows.ch_names if pattern["pairs"] else pattern["channels"]
        channels = [windows.ch_names.index(name) for name in names]
        own = samples[:, channels].astype(float)
        # The step between a window's two ends would spread over every frequency.
        trend = np.linspace(own[..., 0], own[..., -1], own.shape[2], axis=2)
        spectra = np.fft.rfft(own - trend)
        if pattern["pairs"]:
            turns = np.random.default_rng(self.seed).random(
                (len(own), len(names) + 1, in_band.sum())
            )
            apart = np.isin(names, [] if self.is_sham else _cover(pattern["pairs"]))
            spectra[..., in_band] *= np.exp(
                2j * np.pi * np.where(apart[:, None], turns[:, 1:], turns[:, :1])
            )
        else:
            levels = self.own_level[channels], self.other_level[channels]
            halves = np.where(windows.labels == pattern["says"], 0.5, -0.5)[:, None, None]
            spectra[..., in_band] *= np.exp(halves * _log_step(measure, freqs, *levels, in_band))
        samples[:, channels] = np.fft.irfft(spectra, own.shape[2]) + trend
        return samples


def _predict(task: "tuple[WindowClassifier, Windows, _Change | None]") -> Array:
    model, windows, change = task
    return model.predict_samples(windows, change(windows) if change else windows.to_array())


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
    """The difference of the means, and Welch's one-sided p."""
    difference, errors = first.mean() - second.mean(), np.array([first.sem(), second.sem()]) ** 2
    if not errors.sum() > 0:
        return difference, 1.0
    degrees = errors.sum() ** 2 / (errors**2 / [len(first) - 1, len(second) - 1]).sum()
    return difference, float(special.stdtr(degrees, -difference / np.sqrt(errors.sum())))
