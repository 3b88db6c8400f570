"""A cohort: recordings with whose they are and which class they show."""

import functools
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from eegx.base.errors import EegxError
from eegx.base.text import count, listing
from eegx.data.patterns import PathMatch, match_paths
from eegx.data.readers import READERS, read_recording
from eegx.data.recording import Recording


@dataclass(frozen=True)
class Entry:
    """One recording of a cohort, not yet opened."""

    name: str
    subject: str
    label: str
    open: Callable[[], Recording]
    session: str = ""


@dataclass(frozen=True)
class Cohort:
    entries: tuple[Entry, ...]
    notes: tuple[str, ...] = ()
    simulated: bool = False
    credit: str = ""


def find_recordings(folder: Path) -> list[str]:
    """Relative paths of the readable files below a folder, hidden ones aside."""
    if not folder.is_dir():
        fault = "is a file" if folder.exists() else "does not exist"
        raise EegxError(f"'{folder}' {fault}. Give the folder that holds the recordings.")
    paths = []
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith((".", "__MACOSX"))]
        paths += [
            (Path(parent) / name).relative_to(folder).as_posix()
            for name in files
            if Path(name).suffix.lower() in READERS and not name.startswith(".")
        ]
    if not paths:
        raise EegxError(
            f"There is no recording ({', '.join(READERS)}) in or below '{folder}'. "
            "Check the folder."
        )
    return sorted(paths)


def label_paths(
    paths: Sequence[str], pattern: str, labels: Mapping[str, str] | None = None
) -> tuple[list[PathMatch], list[str]]:
    """Apply a pattern and a renaming of labels; also say what they left out or made doubtful."""
    matches = match_paths(pattern, paths)
    if not matches:
        raise EegxError(
            f"The pattern '{pattern}' fits none of the {count(len(paths), 'file')}, "
            "which look like "
            f"{listing(paths, 3)}. Write one such path with {{subject}} and {{label}} in place of "
            "the parts that change."
        )
    notes = []
    if unmatched := sorted(set(paths) - {match.path for match in matches}):
        notes.append(
            f"Left out {count(len(unmatched), 'file')} that the pattern does not fit: "
            f"{listing(unmatched, 5)}."
        )
    if labels:
        matches = _rename_labels(matches, labels, notes)
    if matches[0].subject is None:
        notes.append(
            "The pattern has no {subject}, so each file counts as a different person. If anyone "
            "has several files, scores will be too high: add {subject}."
        )
    notes += _near_twins("subjects", {match.subject or "" for match in matches})
    notes += _near_twins("labels", {match.label for match in matches})
    return matches, notes


def _rename_labels(
    matches: list[PathMatch], labels: Mapping[str, str], notes: list[str]
) -> list[PathMatch]:
    found = sorted({match.label for match in matches})
    if missing := [label for label in labels if label not in found]:
        raise EegxError(
            f"No file has the label {listing(missing)}. The labels found are {listing(found, 20)}."
        )
    if dropped := [label for label in found if label not in labels]:
        notes.append(f"Left out the files labelled {listing(dropped)}, as asked.")
    return [
        PathMatch(match.path, match.subject, labels[match.label], match.session)
        for match in matches
        if match.label in labels
    ]


def _near_twins(what: str, names: Iterable[str]) -> list[str]:
    """One person under two spellings would be on both sides of a split."""
    spellings = defaultdict(list)
    for name in sorted(names):
        spellings[re.sub(r"(?<!\d)0+(?=\d)", "", name.strip().casefold())].append(name)
    return [
        f"The {what} {listing(twins)} count as different ones. If they are the same, "
        "rename the files."
        for twins in spellings.values()
        if len(twins) > 1
    ]


def find_cohort(
    folder: Path | str,
    pattern: str,
    labels: Mapping[str, str] | None = None,
    unit: str | None = None,
) -> Cohort:
    """The recordings below a folder, labelled by a path pattern.

    ``labels`` renames labels and keeps only those that it names.
    """
    folder = Path(folder).expanduser()
    matches, notes = label_paths(find_recordings(folder), pattern, labels)
    entries = tuple(
        Entry(
            name=match.path,
            subject=match.subject or match.path,
            label=match.label,
            session=match.session or "",
            open=functools.partial(read_recording, folder / match.path, unit),
        )
        for match in matches
    )
    return Cohort(entries, tuple(notes))
