"""Windows: the X of every estimator."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import DamagedError, EegxError, unknown_choice
from eegx.base.files import content_key
from eegx.base.identifiers import NAMED_ROWS
from eegx.data.sites import positions_of

TABLE_COLUMNS = ["subject", "session", "recording", "start_s", "label"]


@dataclass(frozen=True, eq=False)
class Shard:
    """One recording's (window, channel, time) samples, in memory or in a .npy file."""

    key: str
    """A hash of the samples and their rate."""
    source: Array | Path
    sfreq: float
    has_common: bool = False
    """Whether a last row holds what the average reference took from every channel."""

    @classmethod
    def of(cls, samples: Array, sfreq: float, has_common: bool = False) -> Self:
        return cls(content_key(samples, float(sfreq)), samples, float(sfreq), has_common)

    @property
    def samples(self) -> Array:
        return self.stored[:, :-1] if self.has_common else self.stored

    @property
    def stored(self) -> Array:
        if not isinstance(self.source, Path):
            return self.source
        self.verify()
        # Mapped anew each time: a cohort has more shards than a process may hold files open.
        return np.asarray(np.load(self.source, mmap_mode="r"))

    def verify(self) -> None:
        """A file is read in full once in a process, and again if it has changed since."""
        if not isinstance(path := self.source, Path):
            return
        try:
            status = path.stat()
            stamp = status.st_ino, status.st_mtime_ns, status.st_ctime_ns, status.st_size
            found = _key_of_file(path, self.sfreq, stamp)
        except (FileNotFoundError, ValueError, EOFError):
            found = None
        if found != self.key:
            fault = f"the samples in {path.parent.name}/{path.name} are not those that were stored"
            raise DamagedError(path.parents[1], fault)


@functools.lru_cache(maxsize=100_000)
def _key_of_file(path: Path, sfreq: float, stamp: tuple[int, ...]) -> str:
    return Shard.of(np.load(path, mmap_mode="r"), sfreq).key


@dataclass(frozen=True, eq=False, repr=False)
class Windows:
    """Equal-length pieces of EEG in microvolts, each with its subject, recording and class.

    Indexing by row gives another Windows and reads no samples, so scikit-learn can split it.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each window: subject, session, recording, start_s, label, and the shard and row
        that hold its samples.
    labels, subjects : ndarray of shape (n_windows,)
        Those two columns, as text.
    ch_names : tuple of str
    positions : ndarray of shape (n_channels, 3)
        In metres; NaN for a channel with no known site.
    sfreq : float
    shape : (n_windows, n_channels, n_times)
    tmin : float or None
        For trials, the time of their first sample from the event, in seconds.
    """

    shards: tuple[Shard, ...]
    table: Annotated[pd.DataFrame, NAMED_ROWS]
    ch_names: tuple[str, ...]
    positions: Array
    sfreq: float
    n_times: int
    tmin: float | None = None

    @classmethod
    def from_array(
        cls,
        microvolts: Array,
        sfreq: float,
        ch_names: Sequence[str],
        labels: Sequence[Any] | Array,
        subjects: Sequence[Any] | Array,
        recordings: Sequence[Any] | Array | None = None,
        tmin: float | None = None,
    ) -> Self:
        """Wrap an array whose windows follow each other in time.

        Parameters
        ----------
        microvolts : ndarray of shape (n_windows, n_channels, n_times)
            The samples.
        sfreq : float
            The sampling rate in Hz.
        ch_names : sequence of str
            Names of the 10-05 system give the channels their positions.
        labels, subjects : array-like of shape (n_windows,)
            Each window's class and subject.
        recordings : array-like of shape (n_windows,), optional
            By default, a subject's windows of one class count as one recording.
        tmin : float, optional
            For trials, the time of their first sample from the event, in seconds.

        Returns
        -------
        Windows
        """
        samples = np.asarray(microvolts, dtype=np.float32)
        if samples.ndim != 3 or samples.shape[1] != len(ch_names):
            raise EegxError(
                f"Expected an array of (window, {len(ch_names)} channels, time), but its shape is "
                f"{samples.shape}. Reorder the axes or correct the channel names."
            )
        if not np.isfinite(samples).all():
            raise EegxError("The array holds NaN or infinite samples. Leave those windows out.")
        columns = {"subject": subjects, "label": labels, "recording": recordings}
        given = {name: values for name, values in columns.items() if values is not None}
        if wrong := [name for name, values in given.items() if len(values) != len(samples)]:
            raise EegxError(f"Give one {wrong[0]} for each of the {len(samples)} windows.")
        check_discrete(labels)
        table = pd.DataFrame(
            {name: np.asarray(values).astype(str) for name, values in given.items()}
        )
        table["recording"] = table.subject + "/" + table.get("recording", table.label)
        table["session"] = ""
        table["shard"] = pd.factorize(table.recording)[0]
        table["row"] = table.groupby("shard").cumcount()
        table["start_s"] = table.row * samples.shape[2] / sfreq
        shards = [Shard.of(samples[rows.index], sfreq) for _, rows in table.groupby("shard")]
        return cls(
            tuple(shards),
            table[[*TABLE_COLUMNS, "shard", "row"]],
            tuple(ch_names),
            positions_of(ch_names),
            float(sfreq),
            samples.shape[2],
            tmin,
        )

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, rows: Any) -> Self:
        if isinstance(rows, tuple):
            # Scikit-learn asks for X[rows, ...].
            if any(axis is not Ellipsis for axis in rows[1:]):
                raise IndexError("Windows are indexed by row only; use to_array() for the rest.")
            rows = rows[0]
        chosen = np.atleast_1d(np.arange(len(self))[rows])
        return replace(self, table=self.table.iloc[chosen].reset_index(drop=True))

    def __repr__(self) -> str:
        n, channels, _ = self.shape
        return f"<Windows: {n} of {self.window_s:g} s, {channels} channels at {self.sfreq:g} Hz>"

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self), len(self.ch_names), self.n_times

    @property
    def window_s(self) -> float:
        return self.n_times / self.sfreq

    @property
    def times(self) -> Array:
        """Of the samples, from the event or else from the window's start."""
        return (self.tmin or 0.0) + np.arange(self.n_times) / self.sfreq

    @property
    def labels(self) -> Array:
        return np.asarray(self.table.label, dtype=str)

    @property
    def subjects(self) -> Array:
        return np.asarray(self.table.subject, dtype=str)

    @property
    def key(self) -> str:
        """A hash of the samples, the channel names and the table."""
        return content_key(
            [shard.key for shard in self.shards], self.ch_names, self.table.to_dict("list")
        )

    def kept(self) -> Self:
        """Without the windows that the table's column ``rejected`` gives a reason against."""
        kept = self[(self.table.rejected == "").to_numpy()]
        return replace(kept, table=kept.table[[*TABLE_COLUMNS, "shard", "row"]])

    def of_subject(self, subject: str | None) -> Self:
        """Everyone's, for None."""
        if subject is None:
            return self
        if subject not in set(self.table.subject):
            raise unknown_choice("subject", subject, self.table.subject.unique())
        return self[self.subjects == subject]

    def with_samples(self, samples: Array) -> Self:
        """The same windows, holding these samples instead."""
        shard = Shard.of(samples.astype(np.float32), self.sfreq)
        table = self.table.assign(shard=0, row=np.arange(len(self)))
        return replace(self, shards=(shard,), table=table)

    def by_shard(self) -> Iterator[tuple[Shard, Array, Array]]:
        """Each shard in use, the places of its windows here, and their rows in the shard."""
        rows = self.table.row.to_numpy()
        for number, places in self.table.groupby("shard").indices.items():
            yield self.shards[number], places, rows[places]

    def to_array(self) -> Array:
        """Read the samples: (window, channel, time) in microvolts."""
        samples = np.empty(self.shape, dtype=np.float32)
        for shard, places, rows in self.by_shard():
            samples[places] = shard.samples[rows]
        return samples

    @property
    def has_common(self) -> bool:
        return all(shard.has_common for shard in self.shards)

    def with_common(self) -> Array:
        """The samples with a last row that, added to the others, gives the recorded reference."""
        samples = np.zeros((len(self), len(self.ch_names) + 1, self.n_times), np.float32)
        for shard, places, rows in self.by_shard():
            samples[places, : len(self.ch_names) + shard.has_common] = shard.stored[rows]
        return samples


def check_discrete(labels: Any) -> None:
    """Refuse scores or times, each value of which would otherwise become a class."""
    values = np.asarray(labels)
    if values.dtype == object:
        values = np.array([value for value in values.flat if isinstance(value, float)])
    if values.dtype.kind == "f" and len(odd := values[values != values.round()]):
        raise EegxError(
            f"The labels are continuous or missing, such as {odd[0]:g}, and eegx only classifies. "
            "Cut them into classes first or, if they are classes, give them as text."
        )
