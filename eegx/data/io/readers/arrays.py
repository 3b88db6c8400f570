"""Recordings among the named arrays of a NumPy or MATLAB file."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.io.readers.assembly import (
    assemble,
    choose_signals,
    code_text,
    epoch_fields,
    looks_of,
)
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.tables import simplify
from eegx.data.recording import Event, Recording
from eegx.data.signals import EXCERPT

_SAMPLES = ("x", "data", "eeg", "eegdata", "signal", "signals", "windows", "epochs", "val")
_RATE = (
    "sfreq",
    "fs",
    "sf",
    "srate",
    "fsample",
    "samplingrate",
    "samplerate",
    "samplingfrequency",
    "rate",
)
_NAMES = (
    "chnames",
    "channelnames",
    "channels",
    "chan",
    "chans",
    "electrodes",
    "channellabels",
    "clab",
)
_LABELS = ("y", "labels", "label", "target", "targets", "classes")
_GROUPS = ("groups", "group", "subjects", "subject", "subjectid", "subjectids")
_FEWEST_VALUES = 64


def find_column(name: str, available: Iterable[Any], wanted: str) -> Any:
    """The key that is ``wanted`` in any spelling."""
    keys = list(available)
    for key in keys:
        if simplify(str(key)) == simplify(wanted):
            return key
    raise EegxError(
        f"{name} has nothing called '{wanted}'. It has: {listing(keys, 20) or 'nothing'}."
    )


def _first(variables: Mapping[str, Any], keys: Iterable[str]) -> Array | None:
    by_key = {simplify(key.rpartition(".")[2]): value for key, value in variables.items()}
    return next((np.asarray(by_key[key]).squeeze() for key in keys if key in by_key), None)


def _samples(name: str, variables: Mapping[str, Any], wanted: str | None) -> Array:
    large = {
        key: value
        for key, value in variables.items()
        if isinstance(value, np.ndarray)
        and value.dtype.kind in "iuf"
        and value.size >= _FEWEST_VALUES
    }
    if wanted:
        return np.asarray(large[find_column(name, large, wanted)])
    known = [key for key in large if simplify(key.rpartition(".")[2]) in _SAMPLES]
    found = known or [key for key in large if large[key].squeeze().ndim > 1] or list(large)
    if not found:
        raise EegxError(
            f"{name} holds no array of samples. Save the EEG as real numbers, under 'data'."
        )
    if len(found) > 1:
        raise EegxError(
            f"{name} holds several arrays: {listing(found)}. Say which is the EEG (--variable)."
        )
    return np.asarray(large[found[0]])


def _channels_first(name: str, data: Array, n_names: int | None, notes: list[str]) -> Array:
    """Put channels before time on the last two axes."""
    rows, columns = data.shape[-2:]
    if rows == columns:
        raise EegxError(
            f"{name} is {rows} by {columns}, so channels cannot be told from time. Save it with "
            "more samples than channels."
        )
    if n_names in (rows, columns):
        return data if n_names == rows else data.swapaxes(-1, -2)
    notes.append("The shorter side of the array was taken as the channels.")
    return data if rows < columns else data.swapaxes(-1, -2)


def from_variables(
    name: str, variables: Mapping[str, Any], options: ReadOptions
) -> list[Recording]:
    """One recording as a matrix, or windows as three axes with their labels and groups."""
    data = np.atleast_2d(_samples(name, variables, options.variable))
    if data.ndim > 3:
        raise EegxError(
            f"{name} has the shape {data.shape}. Save (channel, time) or (window, channel, time)."
        )
    rate, names = _first(variables, _RATE), _first(variables, _NAMES)
    sfreq = (
        float(rate) if rate is not None and rate.ndim == 0 and rate.dtype.kind in "iuf" else None
    )
    labels = (
        [code_text(n) for n in names.ravel()]
        if names is not None and names.dtype.kind in "USO"
        else None
    )
    y = _first(variables, [simplify(options.label_column)] if options.label_column else _LABELS)
    groups = _first(variables, _GROUPS)
    notes: list[str] = []
    if (
        data.ndim == 3
        and y is not None
        and y.ndim == 1
        and len(y) != len(data)
        and len(y) == data.shape[2]
    ):
        data = np.moveaxis(data, 2, 0)
    data = _channels_first(name, data, len(options.channel_names or labels or ()), notes)
    if labels is not None and len(labels) != data.shape[-2]:
        raise EegxError(
            f"{name} has {len(labels)} channel names for {data.shape[-2]} channels. Save one each."
        )
    looks = looks_of(np.hstack([*data[: 1 + EXCERPT // data.shape[2]]]) if data.ndim == 3 else data)
    choice = choose_signals(name, labels or data.shape[-2], options, looks=looks)
    build = functools.partial(assemble, name, choice, options, units=None, sfreq=sfreq, notes=notes)
    pace = sfreq or options.sfreq or 1.0
    if data.ndim == 2:
        events = _label_runs(y, data.shape[1], pace)
        subject = code_text(groups[()]) if groups is not None and groups.ndim == 0 else ""
        more: dict[str, Any] = {
            "read_events": lambda: events,
            "events_are_labels": bool(events),
            "subject": subject,
        }
        return [build(read_signal=data.__getitem__, n_samples=data.shape[1], **more)]

    texts, subjects = (
        _one_each(name, what, v, len(data)) for what, v in (("label", y), ("group", groups))
    )
    if y is None:
        notes.append("The array's first axis was taken as the windows.")
    rows_of = defaultdict(list)
    for row, subject in enumerate(subjects):
        rows_of[subject].append(row)
    return [
        build(
            read_signal=functools.partial(_join_windows, data, rows),
            n_samples=len(rows) * data.shape[2],
            part=subject,
            subject=subject,
            **epoch_fields([data.shape[2]] * len(rows), pace, [texts[row] for row in rows]),
        )
        for subject, rows in rows_of.items()
    ]


def _join_windows(data: Array, rows: list[int], channel: int) -> Array:
    return np.asarray(data[rows, channel].ravel())


def _one_each(name: str, what: str, values: Array | None, n: int) -> list[str]:
    if values is None or values.ndim == 0:
        return ["" if values is None else code_text(values[()])] * n
    if values.shape != (n,):
        raise EegxError(
            f"{name} has {n} windows, but its {what}s have the shape {values.shape}. Save one "
            f"{what} a window."
        )
    return [code_text(value) for value in values]


def _label_runs(y: Array | None, n_samples: int, sfreq: float) -> list[Event]:
    """From one label for the whole recording, or one for each sample."""
    if y is None or y.shape not in ((), (n_samples,)):
        return []
    starts, stops = runs_of(np.broadcast_to(y, n_samples))
    texts = [code_text(value) for value in np.broadcast_to(y, n_samples)[starts]]
    return [
        Event(a / sfreq, (b - a) / sfreq, text)
        for a, b, text in zip(starts, stops, texts, strict=True)
        if text
    ]


def runs_of(values: Array) -> tuple[list[int], list[int]]:
    """Where each run of equal values starts and stops."""
    changes = (np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()
    return [0, *changes], [*changes, len(values)]
