"""The annotation files that the Temple University Hospital corpus keeps beside each recording."""

import re
from pathlib import Path

from eegx.base.errors import EegxError
from eegx.data.io.confinement import check_companion
from eegx.data.io.decoding import decode
from eegx.data.io.readers.formats import beside, is_tuh_annotation
from eegx.data.recording import Event

_BACKGROUND = "bckg"
_SPAN = re.compile(r"(?:[^,]*,)?\s*([\d.]+)[,\s]+([\d.]+)[,\s]+(\w+)[,\s]+[\d.]+")


def annotation_file(path: Path) -> Path | None:
    """Those for the whole head come before those by channel."""
    found = (beside(path).get(ending) for ending in (".csv_bi", ".tse_bi", ".tse", ".csv"))
    return next((one for one in found if one and one != path and is_tuh_annotation(one)), None)


def read_annotations(recording: Path, path: Path, encoding: str | None) -> list[Event]:
    """Background holds only where no channel shows anything else."""
    check_companion(recording, path)
    spans = set()
    for number, line in enumerate(decode(path.read_bytes(), path.name, encoding).splitlines(), 1):
        if not line.strip(" ,\t") or re.match(r"\s*(?:#|version|channel\s*,)", line):
            continue
        found = _SPAN.fullmatch(line.strip())
        if not found or any(time.count(".") > 1 or time == "." for time in found.groups()[:2]):
            raise EegxError(
                f"{path.name}, line {number}: that is no TUH annotation. Copy it again."
            )
        spans.add((float(found[1]), float(found[2]), found[3]))
    others = sorted(one for one in spans if one[2] != _BACKGROUND)
    events = [Event(start, stop - start, text) for start, stop, text in others]
    for start, stop, _ in spans - set(others):
        for begin, end, _ in [*others, (stop, stop, "")]:
            if min(begin, stop) > start:
                events.append(Event(start, min(begin, stop) - start, _BACKGROUND))
            start = max(start, end)
    return sorted(set(events))
