"""MATLAB files: bare matrices, FieldTrip and EEGLAB structures, and the DREAMER dataset."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pymatreader import read_mat

from eegx.base.errors import EegxError
from eegx.data.io.confinement import check_self_contained
from eegx.data.io.limits import check_read_whole, check_unpacked
from eegx.data.io.readers.arrays import find_column, from_variables
from eegx.data.io.readers.assembly import (
    assemble,
    choose_signals,
    code_text,
    epoch_fields,
    faults_named,
    flagged_trials,
    looks_of,
)
from eegx.data.io.readers.options import ReadOptions
from eegx.data.recording import Event, Recording

_RATINGS = ("valence", "arousal", "dominance")
_HIGHEST_LOW_RATING, _MOST_BESIDE_RUNS = 3, 64
_BYTES_EACH = {"single": 4, "int32": 4, "int16": 2, "logical": 1, "sparse": 0}


def read(path: Path, options: ReadOptions) -> list[Recording]:
    check_read_whole(path.name, path.stat().st_size)
    with faults_named(path.name, "MATLAB"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check_self_contained(path)
        check_unpacked(path, _unpacked_bytes(path), "Save it with '-v6', or export it as EDF.")
        variables = {
            key: value for key, value in read_mat(path).items() if not key.startswith("__")
        }
        if "DREAMER" in variables:
            return _dreamer(path.name, variables["DREAMER"], options)
        structures = {key: value for key, value in variables.items() if isinstance(value, dict)}
        fieldtrip = [key for key, value in structures.items() if {"trial", "label"} <= set(value)]
        if len(fieldtrip) > 1 and not options.variable:
            raise EegxError(
                f"{path.name} holds several datasets. Say which of {', '.join(fieldtrip)} to "
                "read (--variable)."
            )
        if fieldtrip:
            chosen = find_column(path.name, fieldtrip, options.variable or fieldtrip[0])
            return [_fieldtrip(path.name, structures[chosen], options)]
        cells = [value for value in variables.values() if isinstance(value, list) and value]
        runs = [value for value in cells if all(isinstance(item, dict) for item in value)]
        if len(runs) == 1 and not any(
            np.size(v) > _MOST_BESIDE_RUNS for v in variables.values() if isinstance(v, np.ndarray)
        ):
            return [_run(path.name, n, one, options) for n, one in enumerate(runs[0], start=1)]
        for outer, fields in structures.items():
            if isinstance(places := fields.get("chanlocs"), dict) and "labels" in places:
                variables["ch_names"] = places["labels"]
            variables |= {f"{outer}.{key}": value for key, value in fields.items()}
        # The Berlin toolbox's competition files hold tenths of a microvolt.
        is_in_counts = "mrk" in structures and getattr(variables.get("cnt"), "dtype", "") == "int16"
        if is_in_counts and not (options.scale or options.unit):
            options = replace(options, scale=0.1)
        return [
            _with_markers(one, structures) for one in from_variables(path.name, variables, options)
        ]


def _run(name: str, number: int, fields: Mapping[str, Any], options: ReadOptions) -> Recording:
    """One of a cell of runs. In BNCI Horizon's, ``trial`` has each start and ``y`` its class."""
    starts, classes = (np.ravel(fields.get(key, [])) for key in ("trial", "y"))
    if len(starts) == len(classes) or "y" not in fields:
        fields = {key: value for key, value in fields.items() if key not in ("y", "classes")}
    recording = replace(from_variables(name, fields, options)[0], part=f"run {number}")
    if not len(starts) or len(starts) != len(classes):
        return recording
    marks = zip((starts - 1) / recording.sfreq, map(code_text, classes), strict=True)
    events = [Event(float(onset), 0.0, text) for onset, text in marks]
    if np.size(flags := fields.get("artifacts", [])) == len(starts):
        events += flagged_trials(
            [one.onset_s for one in events], np.ravel(flags), recording.duration_s
        )
    return replace(recording, read_events=events.copy, events_are_labels=True)


def _with_markers(recording: Recording, structures: Mapping[str, Any]) -> Recording:
    """The Berlin toolbox keeps its trials in ``mrk``: their first samples, and their classes."""
    marks = next((one for one in structures.values() if {"pos", "y"} <= set(one)), None)
    if marks is None:
        return recording
    starts, y = np.ravel(marks["pos"]), np.squeeze(marks["y"])
    y = y.argmax(axis=int(y.shape[0] == len(starts))) if y.ndim == 2 else y
    levels = np.unique(y[np.isfinite(y)]).tolist()
    given = (one.get(key) for one in structures.values() for key in ("className", "classes"))
    names = next(
        (one for one in given if isinstance(one, list) and len(one) == len(levels)), levels
    )
    events = [
        Event(float(start - 1) / recording.sfreq, 0.0, code_text(names[levels.index(code)]))
        for start, code in zip(starts, y.tolist(), strict=True)
        if code in levels
    ]
    return replace(recording, read_events=events.copy, events_are_labels=True)


def _unpacked_bytes(path: Path) -> int:
    """From the headers. Before version 7.3 they tell only the variables' outer shapes."""
    import h5py
    from scipy.io import whosmat

    if not h5py.is_hdf5(path):
        return sum(_BYTES_EACH.get(kind, 8) * math.prod(shape) for _, shape, kind in whosmat(path))
    sizes: list[int] = []
    with h5py.File(path) as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sum(sizes)


def _cells(value: Any) -> list[Any]:
    """A cell array's items. The reader unwraps a single one, and may stack equal ones."""
    stacked = isinstance(value, np.ndarray) and (value.ndim == 3 or value.dtype == object)
    return list(value) if isinstance(value, list) or stacked else [value]


def _fieldtrip(name: str, data: Mapping[str, Any], options: ReadOptions) -> Recording:
    labels = [str(label) for label in _cells(data["label"])]
    trials = [np.atleast_2d(trial) for trial in _cells(data["trial"])]
    if any(len(trial) != len(labels) for trial in trials):
        raise EegxError(
            f"{name} has trials that do not match its {len(labels)} channel names. Save it again."
        )
    sfreq = float(
        data["fsample"] if "fsample" in data else 1 / np.diff(_cells(data["time"])[0]).mean()
    )
    lengths = [trial.shape[1] for trial in trials]
    more, notes = {}, []
    if len(trials) > 1:
        info = np.reshape(data.get("trialinfo", []), (len(trials), -1))
        starts = {float(np.ravel(times)[0]) for times in _cells(data.get("time", [[0.0]]))}
        tmin = min(starts) if max(starts) - min(starts) < 1 / sfreq else 0.0
        more = epoch_fields(lengths, sfreq, [code_text(row[0]) for row in info if len(row)], tmin)
        if info.shape[1] > 1:
            notes.append("The trials are labelled by the first column of trialinfo.")
    return assemble(
        name,
        choose_signals(name, labels, options, looks=looks_of(trials[0])),
        options,
        read_signal=lambda row: np.concatenate([trial[row] for trial in trials]),
        units=None,
        sfreq=sfreq,
        n_samples=sum(lengths),
        notes=notes,
        **more,
    )


def _dreamer(name: str, data: Mapping[str, Any], options: ReadOptions) -> list[Recording]:
    """A recording for each subject and film, labelled by one of the ratings."""
    choice = choose_signals(name, [str(label) for label in data["EEG_Electrodes"]], options)
    sfreq = float(data["EEG_SamplingRate"])
    rating = options.label_column and find_column(name, _RATINGS, options.label_column)
    note = (
        f"Films rated 1 to {_HIGHEST_LOW_RATING} count as low {rating}, and the rest as high."
        if rating
        else f"To label the films, choose a rating (--label-column): {', '.join(_RATINGS)}."
    )
    recordings = []
    for subject, person in enumerate(_cells(data["Data"]), start=1):
        for film, samples in enumerate(_cells(person["EEG"]["stimuli"])):
            events = []
            if rating:
                high = np.ravel(person[f"Score{rating.title()}"])[film] > _HIGHEST_LOW_RATING
                events = [Event(0.0, len(samples) / sfreq, f"{'high' if high else 'low'} {rating}")]
            recording = assemble(
                name,
                choice,
                options,
                read_signal=samples.T.__getitem__,
                units=None,
                sfreq=sfreq,
                n_samples=len(samples),
                notes=[note],
                read_events=events.copy,
                events_are_labels=True,
                part=f"subject {subject:02d}, film {film + 1:02d}",
                subject=f"{subject:02d}",
            )
            recordings.append(recording)
    return recordings
