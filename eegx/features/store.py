"""Features computed once for each recording, and kept by content and settings."""

import functools
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import MachineError
from eegx.base.machine import Cost, check_free_space
from eegx.base.parallel import batches, distribute, on_cluster
from eegx.base.progress import Progress, silent
from eegx.data.windows import Shard, Windows
from eegx.features.sets import FeatureSet
from eegx.features.table_files import map_table, seems_whole, write_table

# Bounds the memory that a long recording takes, and the work that an interruption loses.
_SERIES_PER_PIECE = 32_768
_SAMPLES_PER_STEP = 2**22


class _Piece(NamedTuple):
    """Consecutive windows of one shard, whose features are kept together."""

    shard: Shard
    number: int
    most: int

    @property
    def name(self) -> str:
        return f"{self.shard.key}-{self.number}" if self.number else self.shard.key

    @property
    def samples(self) -> Array:
        return self.shard.samples[self.number * self.most : (self.number + 1) * self.most]


class FeatureStore:
    """A cache of features to hand to models. Clones of a model share it.

    A window's features depend on that window alone, so sharing them across folds leaks nothing.
    Tables are float32 (column, window), so a column can be read without the others.

    Parameters
    ----------
    folder : path-like, optional
        Where to keep them. By default, they stay in memory.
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
        pieces = {piece.name: piece for piece, _, _ in _pieces(windows)}.values()
        missing = [p for p in pieces if any(self._table(p, key) is None for key in keys)]
        if not missing:
            return
        sizes = [len(piece.samples) for piece in missing]
        done, total = 0, sum(sizes)
        if self.folder:
            needed = features.cost(*windows.shape[1:]).disk * total
            check_free_space(self.folder, needed, f"Keeping the features of {total:,} windows")
        features.prepare(progress)
        step = _step(windows, features)
        groups = list(_groups(missing, sizes, step))
        progress(features.stage, done, total)
        if self.folder and on_cluster():
            work = functools.partial(_compute_all, self, features, windows.sfreq, step)
            steps: Iterator[int] = (n_windows for _, n_windows in distribute(work, groups))
        else:
            steps = itertools.chain.from_iterable(
                self.compute_group(features, windows.sfreq, step, group) for group in groups
            )
        for done in itertools.accumulate(steps):
            progress(features.stage, done, total)

    def load(
        self, windows: Windows, features: FeatureSet, columns: Array | slice | None = None
    ) -> Array:
        """(column, window) values of a set with one table; NaN where undefined."""
        (key,) = features.keys
        out = np.empty((0, len(windows)), np.float32)
        for number, (piece, places, rows) in enumerate(_pieces(windows)):
            if (table := self._table(piece, key)) is None:
                self.fill(windows, features)
                if (table := self._table(piece, key)) is None:
                    raise MachineError(
                        f"What was just written to '{self.folder}' does not read back. Check the "
                        "disk, and that nothing else is clearing that folder."
                    )
            chosen = table if columns is None else table[columns]
            if number == 0:
                out = np.empty((len(chosen), len(windows)), np.float32)
            out[:, _as_slice(places)] = chosen[:, _as_slice(rows)]
        return out

    def cost_of_filling(self, windows: Windows, features: FeatureSet) -> Cost:
        """By the files that are there, without reading them."""
        keys, each = features.keys, features.cost(*windows.shape[1:])
        sizes = [
            len(rows)
            for piece, _, rows in _pieces(windows)
            if not (self.folder and all(seems_whole(self._path(piece, key)) for key in keys))
        ]
        step = _step(windows, features)
        memory = 2 * each.disk * max(sizes, default=0) + each.memory * min(step, sum(sizes))
        return Cost(each.seconds * sum(sizes), memory, each.disk * sum(sizes))

    def compute_group(
        self, features: FeatureSet, sfreq: float, step: int, group: Sequence[_Piece]
    ) -> Iterator[int]:
        """Yields how many windows each step took."""
        parts = [piece.samples for piece in group]
        samples = parts[0] if len(parts) == 1 else np.vstack(parts)
        tables: list[Array] = []
        for rows in batches(len(samples), step):
            computed = features.compute(samples[rows], sfreq)
            tables = tables or [np.empty((c.shape[1], len(samples)), np.float32) for c in computed]
            for table, values in zip(tables, computed, strict=True):
                table[:, rows] = to_float32(values).T
            if rows.stop == len(samples):
                cuts = np.cumsum(list(map(len, parts)))[:-1]
                for key, table in zip(features.keys, tables, strict=True):
                    for piece, own in zip(group, np.split(table, cuts, axis=1), strict=True):
                        self._keep(piece, key, np.ascontiguousarray(own))
            yield rows.stop - rows.start

    def _path(self, piece: _Piece, key: str) -> Path:
        return Path(self.folder or "", key, f"{piece.name}.npy")

    def _table(self, piece: _Piece, key: str) -> Array | None:
        if self.folder is None:
            return self._memory.get((key, piece.name))
        return map_table(self._path(piece, key))

    def _keep(self, piece: _Piece, key: str, table: Array) -> None:
        if self.folder is None:
            self._memory[key, piece.name] = table
        else:
            write_table(self._path(piece, key), table)


def _compute_all(
    store: FeatureStore, features: FeatureSet, sfreq: float, step: int, group: Sequence[_Piece]
) -> int:
    return sum(store.compute_group(features, sfreq, step, group))


def _step(windows: Windows, features: FeatureSet) -> int:
    """How many windows to compute at once."""
    series = min(features.series_per_step, _SAMPLES_PER_STEP // windows.n_times)
    return max(1, series // len(windows.ch_names))


def _pieces(windows: Windows) -> Iterator[tuple[_Piece, Array, Array]]:
    """Each piece in use, the places of its windows here, and their rows in the piece."""
    most = max(1, _SERIES_PER_PIECE // len(windows.ch_names))
    for shard, places, rows in windows.by_shard():
        numbers = rows // most
        for number in np.flatnonzero(np.bincount(numbers)).tolist():
            own = numbers == number
            yield _Piece(shard, number, most), places[own], rows[own] % most


def _groups(pieces: Sequence[_Piece], sizes: Sequence[int], most: int) -> Iterator[list[_Piece]]:
    """Short recordings are computed together, so that every core has work."""
    group: list[_Piece] = []
    held = 0
    for piece, size in zip(pieces, sizes, strict=True):
        if group and held + size > most:
            yield group
            group, held = [], 0
        group.append(piece)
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
