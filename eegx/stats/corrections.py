"""Corrections for testing many things at once."""

import numpy as np

from eegx.base.arrays import Array


def false_discovery_rates(p: Array) -> Array:
    """Benjamini and Hochberg's adjusted p-values. NaN is no test, and stays.

    It is spelled out because importing SciPy's would take a quarter of a short command.
    """
    order, q = np.argsort(p, axis=None)[: np.isfinite(p).sum()], np.full(p.shape, np.nan)
    scaled = p.flat[order] * (len(order) / np.arange(1, len(order) + 1))
    q.flat[order] = np.minimum.accumulate(scaled[::-1])[::-1].clip(max=1)
    return q


def holm(p: Array) -> Array:
    """Holm's adjusted p-values, which SciPy lacks. NaN is no test, and stays."""
    order, adjusted = np.argsort(p, kind="stable")[: np.isfinite(p).sum()], np.full(len(p), np.nan)
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)).clip(max=1)
    return adjusted
