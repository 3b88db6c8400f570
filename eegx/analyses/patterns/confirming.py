"""Changing a pattern in held-out windows, to see whether the model's output follows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
from scipy import special

from eegx.analyses.base import Inputs
from eegx.analyses.patterns.result import Pattern
from eegx.analyses.perturbation import balanced_sample
from eegx.base.arrays import Array
from eegx.base.parallel import distribute, on_cluster, thread_map
from eegx.data.windows import Windows
from eegx.evaluation.metrics import log_odds
from eegx.features.measures.grid import COUPLINGS, evenly
from eegx.features.measures.registry import MEASURES
from eegx.features.measures.spectral import TOTAL_HZ, aperiodic_slope

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier

LEAST_SHARE, LEVEL = 0.1, 0.05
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
    def _samples(self) -> Array:
        return self.inputs.windows[self.rows].to_array().astype(float)

    @cached_property
    def _models(self) -> "list[tuple[WindowClassifier, Array]]":
        """Each fold's, with the places of the windows that it held out."""
        folds = self.inputs.run.table.iloc[self.rows].groupby("fold").indices
        return [(self.inputs.model_of(int(fold)), places) for fold, places in folds.items()]

    def _outputs(self, samples: Array) -> Array:
        found = np.empty((len(samples), len(self.levels)))
        windows = self.inputs.windows
        tasks = [(model, windows[self.rows[own]], samples[own]) for model, own in self._models]
        # One fold's share is too small to fill the cores. A user's model may not bear threads.
        is_here = not on_cluster() and self.inputs.run.model.is_stored
        done = enumerate(thread_map(_predict, tasks)) if is_here else distribute(_predict, tasks)
        for place, probabilities in done:
            found[self._models[place][1]] = probabilities
        return log_odds(found)

    @cached_property
    def _before(self) -> Array:
        run = self.inputs.run
        return (
            self._outputs(self._samples)
            if run.calibrated
            else log_odds(run.probabilities[self.rows])
        )

    def confirm(self, pattern: Pattern) -> Pattern:
        run = self.inputs.run
        says, table = run.classes.index(pattern["says"]), run.table.iloc[self.rows]
        inside = (table.label == pattern["says"]).to_numpy()
        # New phases also alter the waves' shapes, so a coupling is set against the same new phases
        # at every channel, which keep it whole.
        before = (
            self._outputs(self._changed(pattern, says, inside, True))
            if pattern["pairs"]
            else self._before
        )
        moved = (self._outputs(self._changed(pattern, says, inside)) - before)[:, says]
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

    def _changed(self, pattern: Pattern, says: int, inside: Array, sham: bool = False) -> Array:
        run, samples = self.inputs.run, self._samples.copy()
        freqs = np.fft.rfftfreq(run.recipe.n_times, 1 / run.recipe.sfreq)
        spans = [
            span for band in pattern["bands"] for span in MEASURES[pattern["measure"]].spans(band)
        ]
        in_band = np.any([(freqs >= low) & (freqs < high) for low, high in spans], axis=0) & (
            freqs > 0
        )
        names = run.ch_names if pattern["pairs"] else pattern["channels"]
        channels = [run.ch_names.index(name) for name in names]
        own = samples[:, channels]
        # The step between a window's two ends would spread over every frequency.
        trend = np.linspace(own[..., 0], own[..., -1], own.shape[2], axis=2)
        spectra = np.fft.rfft(own - trend)
        if pattern["pairs"]:
            turns = np.random.default_rng(run.seed).random(spectra[..., in_band].shape)
            apart = np.isin(names, [] if sham else _cover(pattern["pairs"]))
            shared = np.random.default_rng(run.seed + 1).random(turns[:, :1].shape)
            turns = np.where(apart[:, None], turns, shared)
            spectra[..., in_band] *= np.exp(2j * np.pi * turns)
        else:
            mine, others = self.levels[says], np.delete(self.levels, says, 0).mean(axis=0)
            step = _log_step(pattern["measure"], freqs, mine[channels], others[channels], in_band)
            spectra[..., in_band] *= np.exp(np.where(inside, 0.5, -0.5)[:, None, None] * step)
        samples[:, channels] = np.fft.irfft(spectra, own.shape[2]) + trend
        return samples


def _predict(task: "tuple[WindowClassifier, Windows, Array]") -> Array:
    model, windows, samples = task
    return model.predict_samples(windows, samples)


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
