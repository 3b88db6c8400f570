"""Persyst: a layout in text, and interleaved samples. Its patient's details are never parsed."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from eegx.base.errors import EegxError
from eegx.data.io.confinement import check_companion
from eegx.data.io.decoding import decode
from eegx.data.io.readers.assembly import assemble, choose_signals, faults_named, looks_of
from eegx.data.io.readers.formats import beside
from eegx.data.io.readers.options import ReadOptions
from eegx.data.recording import Event, Recording

_TYPES = {"0": "<i2", "7": "<i4"}
_DAY_S = 86_400


def _sections(text: str) -> dict[str, list[str]]:
    sections, title = defaultdict[str, list[str]](list), ""
    for line in filter(None, map(str.strip, text.splitlines())):
        if found := re.fullmatch(r"\[(\w+)\]", line):
            title = found[1].lower()
        else:
            sections[title].append(line)
    return sections


def _pairs(lines: list[str]) -> list[tuple[str, str]]:
    return [
        (key.strip(), value.strip()) for key, _, value in (one.rpartition("=") for one in lines)
    ]


def _data_file(path: Path, named: str) -> Path:
    """It is named with the folders of the machine that wrote it, and may be renamed since."""
    named_file = path.with_name(PureWindowsPath(named).name or "-")
    found = named_file if named_file.is_file() else beside(path).get(".dat")
    if not found:
        raise EegxError(
            f"{path.name} keeps its samples in a .dat file. Put that in the same folder."
        )
    check_companion(path, found)
    return found


def _gaps(lines: list[str], sfreq: float, n_samples: int) -> tuple[tuple[int, float], ...]:
    """From samples and their times of day."""
    if len(lines) < 2:
        return ()
    samples, times = np.array(sorted((int(at), float(time)) for at, time in _pairs(lines))).T
    lost = (np.diff(times) - np.diff(samples) / sfreq + 1) % _DAY_S - 1
    onsets = samples[1:] / sfreq + np.cumsum(lost * (is_gap := lost > max(2 / sfreq, 0.05)))
    return tuple(
        (int(at), float(onset))
        for at, onset in zip(samples[1:][is_gap], onsets[is_gap], strict=True)
        if 0 < at < n_samples
    )


def read(path: Path, options: ReadOptions) -> list[Recording]:
    notes: list[str] = []
    with faults_named(path.name, "Persyst", quote=False):
        sections = _sections(decode(path.read_bytes(), path.name, options.encoding, notes))
        info = {key.lower(): value for key, value in _pairs(sections["fileinfo"])}
        sfreq, n, gain = (
            float(info["samplingrate"]),
            int(info["waveformcount"]),
            float(info["calibration"]),
        )
        data, dtype = _data_file(path, info.get("file", "")), np.dtype(_TYPES[info["datatype"]])
        skipped = int(info.get("headerlength", 0))
        n_samples, left = divmod(data.stat().st_size - skipped, n * dtype.itemsize)
        samples = np.memmap(data, dtype, "r", skipped, (n_samples, n)).T
        names = {int(place): name for name, place in _pairs(sections["channelmap"])}
        gaps = _gaps(sections["sampletimes"], sfreq, n_samples)
        comments = [line.split(",", 4) for line in sections["comments"]]
        marks = [(float(one[0]), float(one[1]), one[4].strip()) for one in comments if one[4:]]
    notes += ["The data file is cut short; what it holds was read."] if left else []
    labels = [names.get(row + 1, "") for row in range(n)] if names else n
    recording = assemble(
        path.name,
        choose_signals(path.name, labels, options, looks=looks_of(samples)),
        options,
        read_signal=lambda row: samples[row] * gain,
        units=["uV"] * n,
        sfreq=sfreq,
        n_samples=n_samples,
        gaps=gaps,
        notes=notes,
    )
    # A comment's time counts samples, and so stands still in a gap.
    events = [
        Event(float(recording.times_of(np.array(max(onset, 0) * sfreq))), length, text)
        for onset, length, text in marks
    ]
    return [replace(recording, read_events=sorted(events).copy)]
