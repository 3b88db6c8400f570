"""BrainVision recordings: a header, a data file and a marker file."""

import re
from pathlib import Path, PureWindowsPath
from typing import Any

import mne
import numpy as np

from eegx.base.errors import EegxError
from eegx.data.io.confinement import check_companion
from eegx.data.io.decoding import decode
from eegx.data.io.limits import check_read_whole
from eegx.data.io.readers.assembly import faults_named
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.readers.through_mne import convert
from eegx.data.io.units import MICROVOLTS_PER_UNIT, known_unit
from eegx.data.recording import Recording

_BYTES_PER_VALUE = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def read(path: Path, options: ReadOptions) -> list[Recording]:
    with path.open("rb") as file:
        # MNE decodes the header again by the code page that it names; this finds its other parts.
        lines = re.findall(rb"(?m)^[a-zA-Z]+\d*=.*$", file.read(1_000_000))
    text = decode(b"\n".join(lines), path.name, options.encoding)
    # Later sections repeat the channels' keys, so the first of each counts.
    pairs = re.findall(r"(?m)^(\w+)=(.*)$", text)
    header = {key.lower(): value.strip() for key, value in reversed(pairs)}
    if "datafile" not in header:
        raise EegxError(
            f"{path.name} is not a BrainVision header: it names no data file. Export it again."
        )
    notes: list[str] = []
    data = _companion(path, header["datafile"], (".eeg", ".dat", ".seg"), notes)
    if data is None:
        raise EegxError(
            f"{path.name} needs its data file, {header['datafile']}, in the same folder. Copy the "
            ".vhdr, .eeg and .vmrk files together."
        )
    check_companion(path, data)
    _check_length(data, header, notes)
    markers = _companion(path, header.get("markerfile", ""), (".vmrk",), notes)
    if markers:
        check_companion(path, markers)
    elif header.get("markerfile"):
        notes.append(
            "The marker file is missing, so events and pauses in the recording are unknown."
        )
    overrides = {"data_fname": data.name, "marker_fname": markers.name if markers else False}
    with faults_named(path.name, "BrainVision"):
        if (header.get("dataformat"), header.get("dataorientation")) == ("ASCII", "VECTORIZED"):
            raw = _from_rows_of_text(data, markers, header)
        else:
            raw = mne.io.read_raw_brainvision(path, overrides=overrides, verbose="error")
    return convert(raw, path.name, options, "uV", notes)


def _from_rows_of_text(data: Path, markers: Path | None, header: dict[str, str]) -> Any:
    """Analyzer's text export, with a row for each channel. MNE does not read it."""
    check_read_whole(data.name, data.stat().st_size)
    text = decode(data.read_bytes(), data.name, None)
    lines = text.replace(header.get("decimalsymbol") or ".", ".").splitlines()
    rows = [
        line.split()[int(header.get("skipcolumns") or 0) :]
        for line in lines[int(header.get("skiplines") or 0) :]
    ]
    fields = [
        [*header[f"ch{n + 1}"].split(","), "", "", ""]
        for n in range(int(header["numberofchannels"]))
    ]
    gains = [float(own[2] or 1) * MICROVOLTS_PER_UNIT[known_unit(own[3]) or "uV"] for own in fields]
    sfreq = 1e6 / float(header["samplinginterval"])
    volts = np.array(list(filter(None, rows)), float) * np.array(gains)[:, None] * 1e-6
    raw = mne.io.RawArray(
        volts, mne.create_info([own[0] for own in fields], sfreq, "eeg"), verbose="error"
    )
    if markers:
        found = mne.read_annotations(markers, sfreq)
        raw.set_annotations(
            mne.Annotations(found.onset, found.duration, found.description), verbose="error"
        )
    return raw


def _companion(
    header: Path, named: str, suffixes: tuple[str, ...], notes: list[str]
) -> Path | None:
    """Looked for in the header's own folder only.

    A file with the header's name comes first: after renaming, the old name may be another person's.
    """
    beside = {path.name.lower(): path for path in header.parent.iterdir()}
    own = next(
        filter(None, (beside.get(header.stem.lower() + suffix) for suffix in suffixes)), None
    )
    written = PureWindowsPath(named).name.lower()
    if own and written and Path(written).stem not in (header.stem.lower(), "$b"):
        notes.append(f"The header names another {own.suffix} file; the one named like it was read.")
        return own
    return beside.get(written) or own


def _check_length(data: Path, header: dict[str, str], notes: list[str]) -> None:
    size, channels, points = (
        _BYTES_PER_VALUE.get(header.get("binaryformat", "")),
        header.get("numberofchannels", ""),
        header.get("datapoints", ""),
    )
    if size is None or not channels.isdecimal() or int(channels) == 0:
        return
    held, odd_bytes = divmod(data.stat().st_size, size * int(channels))
    if not odd_bytes and not (points.isdecimal() and held < int(points)):
        return
    # Channel after channel: without the true length, every channel but the first is shifted.
    if header.get("dataorientation") == "VECTORIZED":
        raise EegxError(
            f"{data.name} is cut short, so its channels cannot be told apart. Copy it again."
        )
    notes.append("The data file is cut short; what it holds was read.")
