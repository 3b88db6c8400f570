"""MNE's Raw and Epochs as recordings, for the formats that MNE reads and for Python users."""

import functools
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from eegx.base.arrays import Array
from eegx.data.channels import is_trigger, marked_bad, standard_name
from eegx.data.io.limits import check_read_whole
from eegx.data.io.readers.arrays import find_column
from eegx.data.io.readers.assembly import (
    assemble,
    choose_signals,
    code_text,
    epoch_fields,
    faults_named,
    looks_of,
    trigger_events,
)
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.readers.placing import with_places
from eegx.data.io.signal_choice import ChannelChoice
from eegx.data.io.units import MICROVOLTS_PER_UNIT
from eegx.data.recording import FLAGGED, Event, Recording
from eegx.data.signals import pieces

_SAMPLES_PER_READ = 30_000_000
_BREAKS = ("boundary", "bad boundary", "edge boundary", "new segment/", "bad_acq_skip", "-99")


def convert(
    instance: Any, name: str, options: ReadOptions, unit: str = "V", notes: Sequence[str] = ()
) -> list[Recording]:
    """``unit`` is the format's own, so that overruling it applies to the file's values."""
    kinds = instance.get_channel_types()
    other = [
        row
        for row, (kind, label) in enumerate(zip(kinds, instance.ch_names, strict=True))
        if kind != "eeg" and not (kind == "misc" and standard_name(label))
    ]
    with faults_named(name, "EEG"):
        if isinstance(instance, mne.BaseEpochs):
            excerpt = np.hstack(instance[:4].get_data(verbose="error"))
        else:
            parts = pieces(int(instance.n_times))
            excerpt = np.hstack(
                [
                    instance.get_data(start=one.start, stop=one.stop, verbose="error")
                    for one in parts
                ]
            )
    choice = choose_signals(name, instance.ch_names, options, other, looks_of(1e6 * excerpt))
    bad = [
        n
        for n, row in zip(choice.names, choice.rows, strict=True)
        if instance.ch_names[row] in instance.info["bads"]
    ]
    choice = choice.noting([*notes, *([marked_bad(bad)] if bad else [])])
    # MNE converts to volts only what it takes for EEG.
    scales = np.where(np.array(kinds) == "eeg", 1e6 / MICROVOLTS_PER_UNIT[unit], 1.0)
    units = [unit if kind == "eeg" else "" for kind in kinds]
    if isinstance(instance, mne.BaseEpochs):
        found = _from_epochs(instance, name, choice, options, scales, units)
    else:
        found = [_from_raw(instance, name, choice, options, scales, units)]
    points = {
        n: instance.info["chs"][row]["loc"][:3]
        for n, row in zip(choice.names, choice.rows, strict=True)
    }
    return [with_places(replace(one, bads=tuple(bad)), points, "the file") for one in found]


def _from_raw(
    raw: Any,
    name: str,
    choice: ChannelChoice,
    options: ReadOptions,
    scales: Array,
    units: list[str],
) -> Recording:
    sfreq, n_samples = float(raw.info["sfreq"]), int(raw.n_times)
    per_read = max(1, _SAMPLES_PER_READ // max(n_samples, 1))

    # These formats interleave the channels, so reading one costs as much as reading many.
    @functools.lru_cache(maxsize=1)
    def block(number: int) -> Array:
        rows = np.arange(len(units))[number * per_read : (number + 1) * per_read]
        with faults_named(name, "EEG"):
            return np.asarray(raw.get_data(picks=rows, verbose="error") * scales[rows, None])

    def read_signal(row: int) -> Array:
        return np.asarray(block(row // per_read)[row % per_read])

    marks = [
        Event(
            float(mark["onset"] - raw.first_time),
            float(mark["duration"]),
            re.sub(r"^(-?\d+)\.0$", r"\1", str(mark["description"])),
        )
        for mark in raw.annotations
    ]
    # EEGLAB puts a boundary midway between two samples, and the later one starts the next stretch.
    breaks = {int(mark.onset_s * sfreq + 0.52) for mark in marks if mark.text.lower() in _BREAKS}
    # BrainVision gives every marker the length of one sample.
    events = [
        mark._replace(duration_s=0.0) if mark.duration_s * sfreq < 1.5 else mark
        for mark in marks
        if mark.text.lower() not in _BREAKS
    ]
    recording = assemble(
        name,
        choice,
        options,
        read_signal=read_signal,
        units=units,
        sfreq=sfreq,
        n_samples=n_samples,
        gaps=tuple((at, at / sfreq) for at in sorted(breaks) if 1 < at < n_samples),
    )
    stim = [
        r
        for r, kind in enumerate(raw.get_channel_types())
        if kind == "stim" or is_trigger(raw.ch_names[r])
    ]
    # Neuromag files repeat their summed trigger line bit by bit.
    stim = [row for row in stim if raw.ch_names[row] in ("STI 014", "STI101")] or stim

    def read_events() -> list[Event]:
        triggers = (
            trigger_events(np.round(read_signal(row) / scales[row]), recording) for row in stim
        )
        return sorted([*events, *(event for found in triggers for event in found)])

    return replace(recording, read_events=read_events)


def subjects_of(epochs: Any) -> list[str]:
    """From the metadata; empty where it has no such column."""
    for heading, values in () if epochs.metadata is None else epochs.metadata.items():
        if str(heading).lower() in ("subject", "participant"):
            return [code_text(value) for value in values]
    return [""] * len(epochs.events)


def _from_epochs(
    epochs: Any,
    name: str,
    choice: ChannelChoice,
    options: ReadOptions,
    scales: Array,
    units: list[str],
) -> list[Recording]:
    check_read_whole(name, 8 * len(epochs.events) * len(units) * len(epochs.times))
    with faults_named(name, "EEG"):
        data = epochs.get_data(verbose="error")
    sfreq = float(epochs.info["sfreq"])
    text_of = {code: text for text, code in epochs.event_id.items()}
    labels = [text_of[code] for code in epochs.events[:, 2]]
    metadata = {} if epochs.metadata is None else dict(epochs.metadata.items())
    flagged = np.array(metadata.get(FLAGGED, [False] * len(labels)), bool)
    if options.label_column:
        labels = [code_text(v) for v in metadata[find_column(name, metadata, options.label_column)]]
    rows_of = defaultdict(list)
    for row, subject in enumerate(subjects_of(epochs)):
        rows_of[subject].append(row)

    def read_signal(rows: list[int], signal: int) -> Array:
        return np.asarray(data[rows, signal].ravel() * scales[signal])

    return [
        assemble(
            name,
            choice,
            options,
            read_signal=functools.partial(read_signal, rows),
            units=units,
            sfreq=sfreq,
            n_samples=len(rows) * data.shape[2],
            part=subject,
            subject=subject,
            **epoch_fields(
                [data.shape[2]] * len(rows),
                sfreq,
                [labels[row] for row in rows],
                float(epochs.tmin),
                flagged[rows],
            ),
        )
        for subject, rows in rows_of.items()
    ]
