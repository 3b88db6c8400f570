"""What a run must remember of its data to judge a new recording. It holds no name and no trace."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from eegx.analyses.base import Analysis, Offer
from eegx.analyses.perturbation import band_gains
from eegx.analyses.prediction import structure
from eegx.base.arrays import Array
from eegx.base.parallel import thread_map
from eegx.data.windows import Windows
from eegx.features.bands import BANDS
from eegx.features.bivariate.correlation import pearson
from eegx.features.bivariate.pairs import all_pairs
from eegx.features.spectra import band_variances
from eegx.preprocessing.recipe import Recipe
from eegx.preprocessing.references import reference_matrix

ASPECTS = (
    "overall amplitude",
    "correlation between channels",
    "fall-off with frequency",
    "spectrum",
)
# In natural logarithms. A few similar subjects must not make every new recording an outlier.
_LEAST_SPREAD = (0.6, 0.3, 0.5, 0.35)
_LEAST_LIMIT, _MARGIN = (4.0, 4.0, 3.5, 2.5), 1.5
_WINDOWS_PROFILED, _SAMPLES_PROFILED = 60, 2_000_000
_SUREST = 0.01
_N_CALIBRATIONS = 40


class _Description(NamedTuple):
    aspects: Array
    """In logarithms: a number for each of ``ASPECTS`` but the last, which takes all the rest."""
    pattern: Array
    contrast: float


def _describe(windows: Windows, recipe: Recipe | None) -> _Description:
    most = int(
        np.clip(_SAMPLES_PROFILED // (windows.shape[1] * windows.n_times), 2, _WINDOWS_PROFILED)
    )
    samples = windows[:: 1 + (len(windows) - 1) // most].to_array().astype(float)
    variances = band_variances(samples.reshape(-1, windows.n_times), windows.sfreq, BANDS)
    powers = np.log(np.median(variances.reshape(len(samples), -1), axis=0) + 1e-6)
    pairs = np.nan_to_num(pearson(samples, all_pairs(samples.shape[1]))).mean(axis=0)
    coupling = np.log(np.abs(pairs).mean() + 0.01) if len(pairs) else 0.0
    by_channel = powers.reshape(-1, len(BANDS))
    by_band = by_channel.mean(axis=0)
    fall_off = by_band[:2].mean() - by_band[-2:].mean()
    reference = None
    if recipe:
        reference = reference_matrix(recipe.reference, recipe.source_channels, recipe.ch_names)
    return _Description(
        np.concatenate([[np.median(powers), coupling, fall_off], powers - np.median(powers)]),
        structure.correlation_pattern(samples, reference),
        structure.spectral_contrast(by_channel),
    )


def _distances(own: Array, centre: Array, spread: Array) -> Array:
    """In standard deviations, for each of ``ASPECTS``."""
    n = len(ASPECTS) - 1
    scores = (own - centre) / np.maximum(
        spread, np.pad(_LEAST_SPREAD, (0, len(own) - n - 1), "edge")
    )
    return np.append(np.abs(scores[:n]), np.sqrt(np.mean(scores[n:] ** 2)))


@dataclass(frozen=True)
class TrainingProfile:
    scores: Array
    """(recording, class): the held-out mean probabilities, by class of recording."""
    y: Array
    calibration: Array
    """The slope, and then each class's offset."""
    centre: Array
    spread: Array
    limits: Array
    band_gains: Array
    fingerprints: list[str]
    """Hashes that tell a training recording when it is seen again."""
    pattern: Array | None = None
    """The mean pattern of correlation. Older runs lack this and the next."""
    least_structure: Array | None = None

    def calibrated(self, scores: Array) -> Array:
        """As if the classes were equally common. No surer than the surest held-out recording."""
        return _calibrated(self.calibration, self._within_seen(scores))

    def plausibly_calibrated(self, scores: Array) -> Array:
        """(variant, class) under the calibrations that other recordings might have given."""
        return np.vstack([_calibrated(one, self._within_seen(scores)) for one in self._plausible])

    def is_beyond_seen(self, scores: Array) -> bool:
        return bool(scores.max() > self._within_seen(scores)[scores.argmax()])

    def _within_seen(self, scores: Array) -> Array:
        return np.asarray(scores.clip(self.scores.min(axis=0), self.scores.max(axis=0)))

    @cached_property
    def _plausible(self) -> list[Array]:
        rng = np.random.default_rng(0)
        return [fit_calibration(self.scores, self.y, rng) for _ in range(_N_CALIBRATIONS)]

    def outlying_aspects(self, windows: Windows, recipe: Recipe | None = None) -> list[str]:
        """Those in which a recording is out of the training recordings' distribution."""
        own = _describe(windows, recipe)
        far = _distances(own.aspects, self.centre, self.spread) > self.limits
        found = list(itertools.compress(ASPECTS, far))
        if self.pattern is not None and self.least_structure is not None and not found:
            held = structure.likeness(own.pattern, self.pattern), own.contrast
            found += itertools.compress(structure.STRUCTURES, np.less(held, self.least_structure))
        return found


def _calibrated(parameters: Array, scores: Array) -> Array:
    logs = parameters[0] * np.log(scores.clip(min=_SUREST)) + parameters[1:]
    return np.asarray(special.softmax(logs, axis=-1))


def fit_calibration(scores: Array, y: Array, rng: np.random.Generator | None = None) -> Array:
    """Platt's sigmoid, with classes weighing alike. It may flatten scores, never turn them.

    Platt's targets add one right and one wrong recording to each class. With ``rng``, those and
    the real ones get the random weights of a Bayesian bootstrap.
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
        fit = (targets * np.log(_calibrated(parameters, scores) + 1e-300)).sum() / n_classes
        # A few recordings must not earn a steep slope by luck.
        return float(np.log(max(parameters[0], 1)) ** 2 / len(y) / 2 - fit)

    bounds = [(0.02, 50), (0, 0), *[(-50, 50)] * (n_classes - 1)]
    return np.asarray(optimize.minimize(loss, np.eye(n_classes + 1)[0], bounds=bounds).x)


def make_profile(
    windows: Windows,
    probabilities: Array,
    fingerprints: Sequence[str],
    recipe: Recipe | None = None,
) -> TrainingProfile:
    groups = windows.table.groupby(["label", "subject", "recording"]).indices
    labels, subjects, _ = (
        pd.factorize(np.array(part), sort=True)[0] for part in zip(*groups, strict=True)
    )
    scores = np.array([probabilities[rows].mean(axis=0) for rows in groups.values()])
    described = thread_map(lambda rows: _describe(windows[rows], recipe), groups.values())
    profiles, patterns, contrasts = map(np.array, zip(*described, strict=True))
    units = subjects if subjects.max() > 0 else np.arange(len(subjects))
    held_out = [
        _distances(own, others.mean(axis=0), others.std(axis=0))
        for own, unit in zip(profiles, units, strict=True)
        for others in [profiles[units != unit]]
    ]
    # As in a prediction interval, the centre of a few people is itself uncertain.
    least = np.multiply(_LEAST_LIMIT, np.sqrt(1 + 1 / (subjects.max() + 1)))
    # Nearly the largest: one bad training recording must not let anything through.
    limits = np.maximum(least, _MARGIN * np.quantile(held_out, 0.9, axis=0))
    known = sorted({*fingerprints, *(shard.key for shard in windows.shards)})
    return TrainingProfile(
        scores,
        labels,
        fit_calibration(scores, labels),
        profiles.mean(axis=0),
        profiles.std(axis=0),
        limits,
        band_gains(windows),
        known,
        patterns.mean(axis=0),
        structure.least_structure(patterns, contrasts.tolist(), units),
    )


TRAINING_PROFILE = Analysis(
    name="reference",
    result=TrainingProfile,
    compute=lambda inputs: make_profile(
        inputs.windows, inputs.run.probabilities, inputs.dataset.fingerprints, inputs.run.recipe
    ),
    offer=Offer(needs_model=False),
)
