"""The bytes of an EDF or BDF file: header, samples and the times of its data records.

MNE and edfio both hide the record times, without which the gaps in EDF+D cannot be found.
"""

import functools
import math
import re
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.parallel import batches
from eegx.data.io.decoding import decode
from eegx.data.recording import Event

_BLOCK = 256
_BYTES_MAPPED = 64_000_000
_BYTES_HELD = 8_000_000
"""A short file is read once, and not mapped again for each signal."""
_SIGNAL_FIELD_WIDTHS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "prefilter": 80,
    "samples per record": 8,
}
_RECORD_TIME = re.compile(rb"[+-]\d{1,12}(?:\.\d*)?(?=[\x14\x15])")
_ANNOTATIONS = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?))?\x14([^\0]*)")


@dataclass(frozen=True)
class EdfLayout:
    path: Path
    fields: dict[str, list[str]]
    samples_per_record: list[int]
    bytes_per_sample: int
    record_s: float
    n_records: int
    n_records_declared: int
    discontinuous: bool
    start: str
    """Date and time, as written."""
    encoding: str | None

    @property
    def labels(self) -> list[str]:
        return self.fields["label"]

    def seconds_after(self, other: "EdfLayout") -> float | None:
        """How much later this one starts; None if a date cannot be read."""
        if self.start == other.start:
            return 0.0
        try:
            own, theirs = (
                datetime.strptime(re.sub(r"\D", "", one.start), "%d%m%y%H%M%S")
                for one in (self, other)
            )
        except ValueError:
            return None
        return (own - theirs).total_seconds()

    @property
    def annotation_rows(self) -> list[int]:
        names = ("EDF Annotations", "BDF Annotations")
        return [row for row, label in enumerate(self.labels) if label in names]

    @property
    def signal_rows(self) -> list[int]:
        annotations = self.annotation_rows
        return [row for row in range(len(self.labels)) if row not in annotations]

    @cached_property
    def _records(self) -> Array:
        return np.fromfile(self.path, np.uint8, offset=_BLOCK * (len(self.labels) + 1))

    def signal_bytes(self, row: int) -> Array:
        """One signal's (record, byte) slice of the file."""
        edges = np.cumsum([0, *self.samples_per_record]) * self.bytes_per_sample
        offset = _BLOCK * (len(self.labels) + 1)
        width, own = int(edges[-1]), slice(edges[row], edges[row + 1])
        if self.n_records * width <= _BYTES_HELD:
            return self._records[: self.n_records * width].reshape(-1, width)[:, own].copy()
        out = np.empty((self.n_records, own.stop - own.start), np.uint8)
        for part in batches(self.n_records, _BYTES_MAPPED // width):
            shape = part.stop - part.start, width
            out[part] = np.memmap(self.path, np.uint8, "r", offset + part.start * width, shape)[
                :, own
            ]
        return out

    def digital(self, row: int) -> Array:
        return self._as_numbers(self.signal_bytes(row))

    def excerpt(self, first: int, n_records: int) -> list[Array]:
        """Each signal's digital values in a few records, for which little of the file is read."""
        edges = np.cumsum([0, *self.samples_per_record]) * self.bytes_per_sample
        n, width = min(n_records, self.n_records - first), int(edges[-1])
        offset = _BLOCK * (len(self.labels) + 1) + first * width
        held = np.fromfile(self.path, np.uint8, n * width, offset=offset).reshape(n, width)
        return [self._as_numbers(held[:, edges[r] : edges[r + 1]].copy()) for r in self.signal_rows]

    def _as_numbers(self, raw: Array) -> Array:
        raw = raw.reshape(-1, self.bytes_per_sample)
        if self.bytes_per_sample == 2:
            return raw.view("<i2").ravel()
        widened = np.zeros((len(raw), 4), np.uint8)
        widened[:, 1:] = raw
        return widened.view("<i4").ravel() >> 8

    def calibration(self, row: int) -> tuple[float, float]:
        """Gain and offset from digital values to the signal's physical unit."""
        low, high, digital_low, digital_high = (
            _number(self.path, self.fields[name][row], f"{name} of {self.labels[row]}")
            for name in list(_SIGNAL_FIELD_WIDTHS)[3:7]
        )
        if low == high or digital_low == digital_high:
            raise _damaged(self.path, f"the range of {self.labels[row]} is empty")
        gain = (high - low) / (digital_high - digital_low)
        return gain, low - gain * digital_low

    def record_times(self) -> Array:
        """When each data record starts, in seconds on the file's own clock."""
        if not self.annotation_rows:
            raise _damaged(self.path, "it is marked as having gaps but does not say where")
        times: list[float] = []
        for record in self.signal_bytes(self.annotation_rows[0]):
            if not (found := _RECORD_TIME.match(record.tobytes())):
                raise _damaged(self.path, f"data record {len(times) + 1} has no time stamp")
            times.append(float(found[0]))
        return np.array(times)

    def annotations(self, notes: list[str]) -> list[Event]:
        """Timed from the first sample."""
        spans, words, origin = [], [], None
        for row in self.annotation_rows:
            for onset, duration, texts in _ANNOTATIONS.findall(self.signal_bytes(row).tobytes()):
                if origin is None:
                    origin = float(onset) if texts.startswith(b"\x14") else 0.0
                for raw in texts.split(b"\x14"):
                    # Some recorders leave out the separator, so that a time stamp reads as text.
                    if raw.strip() and not re.fullmatch(rb"[+-]\d+\.\d+", raw):
                        spans.append((float(onset) - origin, float(duration or 0)))
                        words.append(raw.replace(b"\n", b" "))
        # The standard says UTF-8, and many recorders write a Windows code page.
        name = f"The annotation signal of {self.path.name}"
        text = decode(b"\n".join(words), name, self.encoding, notes)
        return [
            Event(*span, line.strip()) for span, line in zip(spans, text.split("\n"), strict=False)
        ]


def _damaged(path: Path, reason: str) -> EegxError:
    return EegxError(f"{path.name} is not a readable EDF file: {reason}. Export or copy it again.")


@functools.lru_cache(maxsize=4096)
def _text(raw: bytes, encoding: str | None = None) -> str:
    return decode(raw, "An EDF header", encoding).strip(" \0")


def _number(path: Path, text: str, what: str) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise _damaged(path, f"its {what} is {text!r}, not a number")
    return value


def read_layout(path: Path, encoding: str | None = None) -> EdfLayout:
    # An encoding that widens ASCII, as UTF-16 does, is meant for the tables beside the file.
    encoding = encoding if "0".encode(encoding or "ascii") == b"0" else None
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(_BLOCK)
        if len(head) < _BLOCK:
            raise _damaged(path, "it ends inside its header" if size else "it is empty")
        is_bdf = head.startswith(b"\xffBIOSEMI")
        if not is_bdf and _text(head[:8]) != "0":
            raise _damaged(path, "it does not start as an EDF or BDF file does")
        n_signals = int(_number(path, _text(head[252:256]), "number of signals"))
        if n_signals < 1:
            raise _damaged(path, "it holds no signal")
        if size < _BLOCK * (n_signals + 1):
            raise _damaged(path, "it ends inside its header")
        fields = {
            name: [_text(file.read(width), encoding) for _ in range(n_signals)]
            for name, width in _SIGNAL_FIELD_WIDTHS.items()
        }
    lengths = [int(_number(path, n, "samples per record")) for n in fields["samples per record"]]
    if min(lengths) < 0 or sum(lengths) == 0:
        raise _damaged(path, "its data records have no samples")
    bytes_per_sample = 3 if is_bdf else 2
    held = (size - _BLOCK * (n_signals + 1)) // (sum(lengths) * bytes_per_sample)
    if held == 0:
        raise _damaged(path, "it ends before its first data record does")
    declared = int(_number(path, _text(head[236:244]), "number of data records"))
    return EdfLayout(
        path=path,
        fields=fields,
        samples_per_record=lengths,
        bytes_per_sample=bytes_per_sample,
        record_s=_number(path, _text(head[244:252]), "record duration"),
        # A recorder that was cut off leaves the count at -1 or 0.
        n_records=min(held, declared) if declared > 0 else held,
        n_records_declared=declared,
        start=_text(head[168:184]),
        discontinuous=head[192:197] in (b"EDF+D", b"BDF+D"),
        encoding=encoding,
    )
