"""The compiled engine: every family over batches of series, on all cores."""

import functools

import numpy as np

from eegx.base.arrays import Array
from eegx.base.compiling import compile_once
from eegx.base.parallel import batches, thread_map
from eegx.base.progress import Progress
from eegx.features.univariate import (
    autocorrelation,
    autoregression,
    changes,
    complexity,
    counts,
    langevin,
    moments,
    permutations,
    ridges,
    spectrum,
    timing,
    trends,
    wavelets,
)
from eegx.features.univariate.batch import Batch
from eegx.features.univariate.catalog import CATALOG, columns

FAMILIES = (
    *(moments, counts, changes, timing, trends, autocorrelation, autoregression),
    *(langevin, complexity, spectrum, permutations, wavelets, ridges),
)
# Small enough to stay in the processor's cache, large enough to hide Python's share.
_SAMPLES_PER_BATCH = 48_000


def statistics(x: Array) -> Array:
    """(series, time) float64 in, (series, 777) out."""
    out = np.empty((len(x), len(columns(CATALOG))))

    def fill(rows: slice) -> None:
        batch = Batch(x[rows].copy())
        values = {}
        with np.errstate(all="ignore"):
            for family in FAMILIES:
                values.update(family.compute(batch))
        out[rows] = np.column_stack([values[name] for name in CATALOG])

    thread_map(fill, batches(len(x), max(32, _SAMPLES_PER_BATCH // x.shape[1])))
    return out


def compile_kernels(progress: Progress) -> None:
    batch = Batch(np.random.default_rng(0).normal(size=(2, 64)))
    compile_once(
        "feature engine", [functools.partial(f.compute, batch) for f in FAMILIES], progress
    )
