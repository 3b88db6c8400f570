"""From the probabilities of a recording's windows to its own probability and verdict.

The class that is called has the highest mean probability. Calibration says how sure that is, and
never changes it, so that scores and single results count the same calls.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from eegx.base.arrays import Array

_SUREST, _N_CALIBRATIONS, _N_BLOCKS = 0.01, 40, 4


def has_events(table: pd.DataFrame) -> bool:
    """Whether the classes are stretches within recordings, and not whole ones."""
    return bool(table.groupby("recording").label.nunique().max() > 1)


def judged_as(table: pd.DataFrame, probabilities: Array) -> Array:
    """For each window, what its call rests on: its recording's mean, or itself among events."""
    if has_events(table):
        return probabilities
    by_recording = pd.DataFrame(probabilities).groupby(table.recording.to_numpy())
    return np.asarray(by_recording.transform("mean"))


@dataclass(frozen=True)
class Calibration:
    """Platt's sigmoid on the held-out recordings, as if the classes were equally common."""

    scores: Array
    """(recording, class): the held-out mean probabilities, by class of recording."""
    y: Array
    parameters: Array
    """The slope, and then each class's offset."""

    @classmethod
    def of(cls, table: pd.DataFrame, probabilities: Array, parameters: Array | None = None) -> Self:
        means = pd.DataFrame(probabilities).groupby([table.label, table.recording]).mean()
        scores, y = means.to_numpy(), pd.factorize(means.index.get_level_values(0), sort=True)[0]
        return cls(scores, y, fit_calibration(scores, y) if parameters is None else parameters)

    def __call__(self, scores: Array) -> Array:
        """No surer than the surest held-out recording."""
        return sigmoid(self.parameters, self._within_seen(scores))

    def plausibly(self, score: Array) -> Array:
        """(variant, class) under the slopes and thresholds that other recordings might give."""
        return sigmoid(self._plausible, self._within_seen(score))

    def is_beyond_seen(self, score: Array) -> bool:
        return bool(score.max() > self._within_seen(score).max())

    def _within_seen(self, scores: Array) -> Array:
        clipped = scores.clip(self.scores.min(axis=0), self.scores.max(axis=0))
        keeps_call = clipped.argmax(axis=-1, keepdims=True) == scores.argmax(axis=-1, keepdims=True)
        return np.where(keeps_call, clipped, scores)

    @cached_property
    def _plausible(self) -> Array:
        rng = np.random.default_rng(0)
        return np.array([fit_calibration(self.scores, self.y, rng) for _ in range(_N_CALIBRATIONS)])


def sigmoid(parameters: Array, scores: Array) -> Array:
    logs = parameters[..., :1] * np.log(scores.clip(min=_SUREST)) + parameters[..., 1:]
    return np.asarray(special.softmax(logs, axis=-1))


def fit_calibration(scores: Array, y: Array, rng: np.random.Generator | None = None) -> Array:
    """With classes weighing alike. It may flatten scores, and never turns them.

    Platt's targets add one right and one wrong recording to each class. With ``rng``, those and
    the real ones get the random weights of a Bayesian bootstrap, and the threshold may move.
    """
    from scipy import optimize

    n_classes, sizes = scores.shape[1], np.bincount(y)[y]
    own, (right, wrong) = np.ones(len(y)), np.ones((2, n_classes))
    if rng:
        own, (right, wrong) = rng.exponential(size=len(y)), rng.exponential(size=(2, n_classes))
    hits, misses = own + right[y] / sizes, wrong[y] / sizes
    targets = np.where(np.eye(n_classes)[y], hits[:, None], misses[:, None] / (n_classes - 1))
    targets /= np.bincount(y, hits + misses)[y, None]

    def loss(parameters: Array) -> float:
        fit = (targets * np.log(sigmoid(parameters, scores) + 1e-300)).sum() / n_classes
        # A few recordings must not earn a steep slope by luck.
        return float(np.log(max(parameters[0], 1)) ** 2 / len(y) / 2 - fit)

    bounds = [(0.02, 50), (0, 0), *[(-50, 50) if rng else (0, 0)] * (n_classes - 1)]
    return np.asarray(optimize.minimize(loss, np.eye(n_classes + 1)[0], bounds=bounds).x)


@dataclass(frozen=True)
class Call:
    score: Array
    """The mean over the windows, before calibration."""
    probabilities: Array
    ranges: Array
    """(2, class)."""
    n_blocks: int
    at_ceiling: bool
    """Whether it scored beyond every held-out recording."""

    @property
    def called(self) -> int:
        return int(self.probabilities.argmax())

    @property
    def is_decided(self) -> bool:
        """Whether its range excludes guessing."""
        return bool(self.ranges[0, self.called] > 1 / len(self.score))


def call(calibration: Calibration, by_window: Array, by_fold: Array | None = None) -> Call:
    """From (window, class) probabilities in order of time, and those of the folds' models."""
    score, by_fold = by_window.mean(axis=0), by_window[None] if by_fold is None else by_fold
    blocks = np.array_split(by_fold, min(_N_BLOCKS, len(by_window)), axis=1)
    variants = calibration(np.vstack([block.mean(axis=1) for block in blocks]))
    found, spreads = calibration(score), (variants, calibration.plausibly(score))
    ends = np.vstack([found, *(np.quantile(one, [0.05, 0.95], axis=0) for one in spreads)])
    ranges = np.array([ends.min(axis=0), ends.max(axis=0)])
    return Call(score, found, ranges, len(blocks), calibration.is_beyond_seen(score))
