"""Guessing a path pattern from the paths."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

from eegx.data.io.labels.channel_files import with_channel_field
from eegx.data.io.labels.patterns import match_paths

_PIECE = re.compile(r"([/_ .-]+)")
_FINE_PIECE = re.compile(r"([/_ .-]+|(?<=\d)(?=[A-Za-z]))")
_SUBJECT_WORD = re.compile(
    r"(?:sub|subj|subject|s|p|pt|pat|patient|participant|chb|id)[-_ ]?\d+\w?$", re.I
)


def suggest_pattern(paths: Sequence[str]) -> str:
    """A guess for the user to check: the part with most values is the subject, the next the label.

    Empty when the paths have no common shape. A stray file of another kind does not count.
    """
    return _suggest(paths) or _suggest(usual_ending(paths))


def suggest_subjects(files: Sequence[tuple[str, str]]) -> str:
    """For paths with their classes: the part with most values is the subject."""
    paths, labels = zip(*files, strict=True)
    for cut in (_FINE_PIECE.split, _PIECE.split, _cut_at_folders):
        if len({len(parts) for parts in map(cut, paths)}) > 1:
            continue
        columns = list(zip(*map(cut, paths), strict=True))
        pieces = [column[0] if len(set(column)) == 1 else "*" for column in columns]
        free = [place for place, piece in enumerate(pieces[:-1]) if piece == "*"]
        for place in free:
            pairs = set(zip(columns[place], labels, strict=True))
            if len(pairs) == len(set(columns[place])) == len(set(labels)):
                pieces[place] = "{label}"
                free.remove(place)
                break
        if not free:
            continue
        subject = max(free, key=lambda place: len(set(columns[place])))
        pieces[subject] = "{subject}"
        pattern = "".join(pieces)
        if [match.subject for match in match_paths(pattern, paths)] == list(columns[subject]):
            return pattern
    return ""


def usual_ending(paths: Sequence[str]) -> list[str]:
    """Those with the commonest ending."""
    endings = [PurePosixPath(path).suffix.lower() for path in paths]
    commonest = max(dict.fromkeys(endings), key=endings.count, default="")
    return [path for path, ending in zip(paths, endings, strict=True) if ending == commonest]


def _suggest(paths: Sequence[str]) -> str:
    shapes = list(dict.fromkeys(with_channel_field(paths) or paths))
    candidates = [
        candidate
        for cut in (_cut_at_folders, _PIECE.split, _FINE_PIECE.split)
        for candidate in _candidates([cut(path) for path in shapes])
    ]
    for _, pattern in sorted(candidates, key=lambda candidate: candidate[0], reverse=True):
        if len(match_paths(pattern, paths)) == len(paths):
            return pattern
    return ""


def _cut_at_folders(path: str) -> list[str]:
    return re.split(r"(/|\.(?=[^./]*$))", path)


def _candidates(cut_paths: list[list[str]]) -> Iterator[tuple[tuple[bool, ...], str]]:
    """Each way to take one varying part as the subject and one as the label, with its merits."""
    if len({len(parts) for parts in cut_paths}) != 1:
        return
    columns = list(zip(*cut_paths, strict=True))
    varying = [i for i, column in enumerate(columns) if len({part.lower() for part in column}) > 1]
    if len(varying) > 8:
        return
    # The last part is the ending, which says nothing of whose a file is or what it shows.
    for subject, label in itertools.permutations([i for i in varying if i < len(columns) - 1], 2):
        subjects, labels = set(columns[subject]), set(columns[label])
        pairs = set(zip(columns[subject], columns[label], strict=True))
        # A label that one subject has alone is more likely a date or a serial number.
        if len(pairs) < 2 * len(labels):
            continue
        context = ["".join(parts[max(0, subject - 2) : subject + 1]) for parts in cut_paths]
        merits = (
            all(_SUBJECT_WORD.search(text) for text in context),
            not any(re.search(r"\d\d", value) for value in labels),
            len(subjects) >= len(labels),
            len(varying) == 2,
        )
        fields = {subject: "{subject}", label: "{label}"}
        pieces = [
            fields.get(i, "*" if i in varying else column[0]) for i, column in enumerate(columns)
        ]
        for i in (subject, label):
            # With no separator before it, as in S001R02, a part needs its letters to be found.
            if i and not columns[i - 1][0]:
                pieces[i] = re.sub(r"\d.*", "", columns[i][0]) + pieces[i]
        yield merits, "".join(pieces)
