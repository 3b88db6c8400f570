"""Whether a recording has the layout over the head that the training recordings had.

Noise can have the amplitude, the 1/f spectrum and the overall correlation of EEG. It lacks two
things: neighbours that resemble each other as they do on a head, and spectra that differ by place.
"""

from collections.abc import Sequence

import numpy as np

from eegx.base.arrays import Array
from eegx.data.preprocessing.montages import FEWEST_AVERAGED
from eegx.features.bivariate.correlation import pearson
from eegx.features.bivariate.pairs import all_pairs

STRUCTURES = ("pattern of correlation over the head", "differences in spectrum over the head")
_FEWEST_CHANNELS = 4
_NEARLY_LEAST, _SHARE_OF_IT = 0.1, 0.5
_SURELY_THERE, _UNRELATED = 0.3, 0.2


def correlation_pattern(samples: Array, reference: Array | None) -> Array:
    """Each pair's correlation, less what a common signal and the reference alone would give."""
    n = samples.shape[1]
    if n < _FEWEST_CHANNELS:
        return np.zeros(0)
    pairs, centring = all_pairs(n), np.eye(n) - 1 / n
    correlations = np.nan_to_num(pearson(centring @ samples, pairs)).mean(axis=0)
    mixing = centring @ (np.eye(n) if reference is None else reference)
    mixing /= np.linalg.norm(mixing, axis=1, keepdims=True)
    of_noise = np.column_stack([np.ones(len(pairs)), (mixing @ mixing.T)[tuple(pairs.T)]])
    return np.asarray(correlations - of_noise @ np.linalg.lstsq(of_noise, correlations, 1e-6)[0])


def spectral_contrast(powers: Array) -> float:
    """How far (channel, band) log powers are from one spectrum with a gain for each channel."""
    rest = powers - powers.mean(axis=0)
    return float(np.sqrt(np.mean(np.square(rest - rest.mean(axis=1, keepdims=True)))))


def likeness(pattern: Array, usual: Array) -> float:
    """1 with as much of the usual pattern as is usual, and about 0 with none of it."""
    return float(pattern @ usual / (usual @ usual)) if usual.any() else 0.0


def least_structure(patterns: Array, contrasts: Sequence[float], units: Array) -> Array:
    """For each of ``STRUCTURES``, what a recording must reach; nothing where the data lack it."""
    held_out = [
        likeness(own, patterns[units != unit].mean(axis=0))
        for own, unit in zip(patterns, units, strict=True)
    ]
    lows = np.quantile([held_out, contrasts], _NEARLY_LEAST, axis=1)
    if lows[0] < _SURELY_THERE:
        lows[0] = -np.inf
    return np.asarray(_SHARE_OF_IT * lows)


def relatedness(samples: Array) -> Array:
    """Each channel's highest correlation with another, against the average. Noise has none."""
    n = samples.shape[1]
    if n < FEWEST_AVERAGED:
        return np.ones(n)
    pairs, matrix = all_pairs(n), np.zeros((n, n))
    centred = samples - samples.mean(axis=1, keepdims=True)
    matrix[tuple(pairs.T)] = np.median(np.nan_to_num(pearson(centred, pairs)), axis=0)
    return np.asarray((matrix + matrix.T).max(axis=1))


def least_relatedness(found: Array) -> Array:
    """From (recording, channel) values to what each channel must reach."""
    lows = np.quantile(found, _NEARLY_LEAST, axis=0)
    return np.where(lows < _SURELY_THERE, -np.inf, np.minimum(_SHARE_OF_IT * lows, _UNRELATED))
