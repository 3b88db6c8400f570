"""When the classes can be told apart: a linear classifier for each moment, on the run's folds."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.evaluation.metrics import aurocs
from eegx.features.measures.grid import SAMPLES_PER_READ
from eegx.inspection.views import Inputs
from eegx.stats.intervals import resample

_STEP_S, _MOST_STEPS, _SHRINKAGE, _OUTLYING, _N_RESAMPLES = 0.04, 40, 0.1, 4, 300


@dataclass(frozen=True)
class Moments:
    times: Array
    scores: Array
    """(3, moment): the held-out AUROC, and its 95% interval."""

    @property
    def passes(self) -> Array:
        """Whether each moment beats guessing, after Bonferroni's correction for all of them."""
        (score, low, _), normal = self.scores, NormalDist()
        widening = normal.inv_cdf(1 - 0.05 / len(score)) / normal.inv_cdf(0.975)
        return np.asarray(score - widening * (score - low) > 0.5)


def _least_reach(y: Array) -> float:
    """Half of a 95% interval where nothing differs, which a few subjects' resamples fall short of.

    Each trial is both tested and trained on, which doubles Mann and Whitney's variance.
    """
    sizes = np.bincount(y)
    return float(1.96 * np.sqrt(np.mean(2 * (len(y) + 1) / (12 * sizes * (len(y) - sizes)))))


def _discriminants(values: Array, y: Array, new: Array) -> Array:
    """Shrunk linear discriminants of (trial, channel) values, with classes equally common."""
    low, centre, high = np.quantile(values, [0.16, 0.5, 0.84], axis=0)
    spread = (high - low) / 2 + 1e-9
    values, new = (((one - centre) / spread).clip(-_OUTLYING, _OUTLYING) for one in (values, new))
    means = np.array([values[y == k].mean(axis=0) for k in range(y.max() + 1)])
    within = (values - means[y]).T @ (values - means[y]) / len(y)
    weights = np.linalg.solve(within + _SHRINKAGE * np.eye(len(within)), means.T)
    margins = new @ weights - np.einsum("kc,ck->k", means, weights) / 2
    return np.asarray(margins - margins.mean(axis=1, keepdims=True))


def score_moments(inputs: Inputs) -> Moments:
    run, windows = inputs.run, inputs.windows
    step = max(round(_STEP_S * windows.sfreq), -(-windows.n_times // _MOST_STEPS))
    starts = np.arange(0, windows.n_times, step)
    parts = batches(len(windows), SAMPLES_PER_READ // (windows.shape[1] * windows.n_times))
    sums = np.vstack([np.add.reduceat(windows[part].to_array(), starts, 2) for part in parts])
    y, units = (
        np.searchsorted(run.classes, windows.labels),
        resample(run.table, run.seed, _N_RESAMPLES),
    )
    scores = []
    for values in np.moveaxis(sums, 2, 0).astype(float):
        margins = np.zeros((len(y), len(run.classes)))
        for train, test in run.split.folds:
            margins[test] = _discriminants(values[train], y[train], values[test])
        areas = aurocs(y, margins, units.groups, units.weights).mean(axis=1)
        scores.append([areas[0], *np.nanquantile(areas[1:], [0.025, 0.975])])
    middles = np.add.reduceat(windows.times, starts) / np.diff(starts, append=windows.n_times)
    (score, low, high), reach = np.array(scores).T, _least_reach(y)
    ends = np.minimum(low, score - reach).clip(0), np.maximum(high, score + reach).clip(max=1)
    return Moments(middles, np.array([score, *ends]))
