"""Ictal, preictal and interictal spans from CHB-MIT's summary files."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from eegx.base.errors import EegxError
from eegx.data.io.tables import read_text
from eegx.data.recording import Event

CLASSES = ("ictal", "preictal", "interictal")
_DAY_S = 86_400
_FOR_EVER_S = 1e9

Interval = tuple[float, float]


@dataclass(frozen=True)
class Summary:
    starts: dict[str, float]
    """When each file begins, on one clock for the patient."""
    seizures: list[Interval]
    has_clock: bool

    def spans(self, file: str, horizon_s: float, margin_s: float) -> list[Event]:
        """Timed from the file's start. Seizures in the files around it count too."""
        ictal = self.seizures
        # The time just after a seizure is no ordinary approach to the next.
        recovering = [(start, stop + horizon_s) for start, stop in ictal]
        near = [(start - max(margin_s, horizon_s), stop + margin_s) for start, stop in ictal]
        origin = self.starts[file]
        later = [start for start in self.starts.values() if start > origin]
        whole = (origin, min(later, default=origin + _FOR_EVER_S))
        by_class = (
            ictal,
            [
                part
                for start, _ in ictal
                for part in _without((start - horizon_s, start), recovering)
            ],
            _without(whole, near),
        )
        return [
            Event(max(start, origin) - origin, stop - max(start, origin), label)
            for label, intervals in zip(CLASSES, by_class, strict=True)
            for start, stop in intervals
            if stop > origin and start < whole[1]
        ]


def _without(interval: Interval, others: Iterable[Interval]) -> list[Interval]:
    parts = [interval]
    for low, high in others:
        cut = (piece for a, b in parts for piece in ((a, min(b, low)), (max(a, high), b)))
        parts = [(a, b) for a, b in cut if a < b]
    return parts


def is_summary(name: str) -> bool:
    return bool(re.search(r"[-_]summary\.txt$", name, re.IGNORECASE))


def patient_of(file: str) -> str:
    """CHB-MIT's case 21 is the patient of case 1, recorded later."""
    case = re.sub(r"(?<=\d)[a-z]$", "", file.split("_")[0].lower())
    return "chb01" if case == "chb21" else case


def _seizure_times(block: str, edge: str) -> list[float]:
    pattern = rf"(?i)Seizure\s*\d*\s*{edge} Time:\s*(\d{{1,9}}(?:\.\d+)?)\s*s"
    return [float(seconds) for seconds in re.findall(pattern, block)]


def read_summary(path: Path) -> Summary:
    blocks = re.split(r"(?i)File Name:", read_text(path, None, []).decode())[1:]
    if not blocks:
        raise EegxError(
            f"{path.name} has no 'File Name:' line, so it is no seizure summary. Copy it again."
        )
    clocks = [
        re.search(r"(?i)File Start Time:\s*(\d{1,2}):(\d\d?):(\d\d?)", block) for block in blocks
    ]
    starts: dict[str, float] = {}
    seizures, origin = [], -1.0
    for number, (block, clock) in enumerate(zip(blocks, clocks, strict=True)):
        file = block.strip().split("\n")[0].strip().lower()
        if clock and all(clocks):
            # Only times of day are given, so each file is taken to start within a day of the last.
            of_day = 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3])
            origin += (of_day - origin) % _DAY_S or _DAY_S
        else:
            origin = 10.0 * _DAY_S * number
        begins, ends = _seizure_times(block, "Start"), _seizure_times(block, "End")
        stated = re.search(r"(?i)Number of Seizures[^:\n]*:\s*(\d{1,4})", block)
        counted = stated and int(stated[1]) == len(begins) == len(ends)
        if not counted or any(map(float.__ge__, begins, ends)):
            raise EegxError(
                f"{path.name}: the seizures listed for {file[:60]} do not match their count, or "
                "end before they start. Correct that entry."
            )
        starts[file] = origin
        seizures += [
            (origin + begin, origin + end) for begin, end in zip(begins, ends, strict=True)
        ]
    return Summary(starts, seizures, all(clocks))
