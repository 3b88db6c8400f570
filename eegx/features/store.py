"""Features computed once for each recording, and kept by content and settings."""

import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Self

import numpy as np

from eegx.base.arrays import Array
from eegx.base.files import replacing
from eegx.base.progress import Progress, silent
from eegx.base.threads import batches
from eegx.data.windows import Shard, Windows
from eegx.features.sets import FeatureSet


class FeatureStore:
    """A cache in ``folder``, or in memory without one. Clones of an estimator share it.

    A window's features depend on that window alone, so sharing them across folds leaks nothing.
    Tables are float32 (column, window), so a column can be read without the others.
    """

    def __init__(self, folder: Path | str | None = None) -> None:
        self.folder = None if folder is None else Path(folder)
        self._memory: dict[tuple[str, str], Array] = {}

    def __repr__(self) -> str:
        return f"FeatureStore({'' if self.folder is None else repr(str(self.folder))})"

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def fill(self, windows: Windows, features: FeatureSet, progress: Progress = silent) -> None:
        """Compute what is missing or damaged."""
        keys = features.keys
        shards = {shard.key: shard for shard, _, _ in windows.by_shard()}.values()
        missing = [s for s in shards if any(self._table(s, key) is None for key in keys)]
        if not missing:
            return
        features.prepare(progress)
        step = max(1, features.series_per_step // len(windows.ch_names))
        done, total = 0, sum(len(shard.samples) for shard in missing)
        progress(features.stage, done, total)
        for group in _groups(missing, step):
            samples = group[0].samples if len(group) == 1 else np.vstack([s.samples for s in group])
            tables: list[Array] = []
            for rows in batches(len(samples), step):
                computed = features.compute(samples[rows], windows.sfreq)
                tables = tables or [
                    np.empty((c.shape[1], len(samples)), np.float32) for c in computed
                ]
                for table, values in zip(tables, computed, strict=True):
                    table[:, rows] = to_float32(values).T
                done += rows.stop - rows.start
                progress(features.stage, done, total)
            cuts = np.cumsum([len(shard.samples) for shard in group])[:-1]
            for key, table in zip(keys, tables, strict=True):
                for shard, part in zip(group, np.split(table, cuts, axis=1), strict=True):
                    self._keep(shard, key, np.ascontiguousarray(part))

    def load(
        self, windows: Windows, features: FeatureSet, columns: Array | slice | None = None
    ) -> Array:
        """(column, window) values of a set with one table; NaN where undefined."""
        (key,) = features.keys
        out = np.empty((0, len(windows)), np.float32)
        for number, (shard, places, rows) in enumerate(windows.by_shard()):
            table = self._table(shard, key)
            if table is None:
                self.fill(windows, features)
                return self.load(windows, features, columns)
            chosen = table if columns is None else table[columns]
            if number == 0:
                out = np.empty((len(chosen), len(windows)), np.float32)
            out[:, _as_slice(places)] = chosen[:, _as_slice(rows)]
        return out

    def _table(self, shard: Shard, key: str) -> Array | None:
        if self.folder is None:
            return self._memory.get((key, shard.key))
        try:
            path = self.folder / key / f"{shard.key}.npy"
            status = path.stat()
            return _mapped(path, status.st_mtime_ns, status.st_size)
        except (FileNotFoundError, ValueError, EOFError):
            return None

    def _keep(self, shard: Shard, key: str, table: Array) -> None:
        if self.folder is None:
            self._memory[key, shard.key] = table
            return
        with replacing(self.folder / key / f"{shard.key}.npy") as draft:
            np.save(draft, table)


@functools.lru_cache(maxsize=128)
def _mapped(path: Path, *stamp: int) -> Array:
    """Opening costs more than reading a few columns. Bounded, as each holds a file open."""
    return np.asarray(np.load(path, mmap_mode="r"))


def _groups(shards: Sequence[Shard], n_windows: int) -> Iterator[list[Shard]]:
    """Short recordings are computed together, so that every core has work."""
    group: list[Shard] = []
    held = 0
    for shard in shards:
        size = len(shard.samples)
        if group and held + size > n_windows:
            yield group
            group, held = [], 0
        group.append(shard)
        held += size
    yield group


def to_float32(values: Array) -> Array:
    with np.errstate(over="ignore"):
        narrow = values.astype(np.float32)
    narrow[np.isinf(narrow)] = np.nan
    return narrow


def _as_slice(indices: Array) -> Array | slice:
    """Copying a run is several times faster than gathering it."""
    is_run = bool((np.diff(indices) == 1).all())
    return slice(indices[0], indices[-1] + 1) if is_run else indices
