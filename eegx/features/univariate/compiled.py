"""The compiled engine: every family over batches of series, on all cores."""

import functools
from collections.abc import Collection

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


@functools.cache
def _names() -> list[set[str]]:
    """What each of ``FAMILIES`` computes."""
    with np.errstate(all="ignore"):
        return [set(family.compute(_trial())) for family in FAMILIES]


def _trial() -> Batch:
    return Batch(np.random.default_rng(0).normal(size=(2, 64)))


def statistics(x: Array, wanted: Collection[str] = CATALOG) -> Array:
    """(series, time) float64 in, (series, 777) out. What is not ``wanted`` may be left NaN."""
    out, families = np.empty((len(x), len(columns(CATALOG)))), list(FAMILIES)
    if wanted is not CATALOG:
        families = [
            one for one, names in zip(FAMILIES, _names(), strict=True) if names & set(wanted)
        ]

    def fill(rows: slice) -> None:
        batch = Batch(x[rows].copy())
        values = {}
        with np.errstate(all="ignore"):
            for family in families:
                values.update(family.compute(batch))
        out[rows] = np.column_stack(
            [
                values[name] if name in values else batch.blank(len(own or [0]))
                for name, own in CATALOG.items()
            ]
        )

    thread_map(fill, batches(len(x), max(32, _SAMPLES_PER_BATCH // x.shape[1])))
    return out


def compile_kernels(progress: Progress) -> None:
    batch = _trial()
    compile_once(
        "feature engine", [functools.partial(f.compute, batch) for f in FAMILIES], progress
    )
