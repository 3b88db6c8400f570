"""Recordings that are in a cohort twice, and would leak between folds."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from eegx.base.arrays import Array
from eegx.data.signatures import matches

_WHY = "It is a duplicate of {}, and would leak between folds."
_MOST_OF_IT = 0.5


class Candidate(NamedTuple):
    name: str
    subject: str
    labels: frozenset[str]
    key: str
    """A hash of the raw samples."""
    signature: Array


def find_duplicates(found: Sequence[Candidate]) -> dict[str, str]:
    """Each duplicate's original, which is the longer of the two or else the first."""
    first_with_key: dict[str, str] = {}
    twins = {one.name: first_with_key.setdefault(one.key, one.name) for one in found}
    twins = {name: first for name, first in twins.items() if name != first}
    distinct = sorted(
        (one for one in found if one.name not in twins),
        key=lambda one: -round(len(one.signature), -1),
    )
    peaks = [one.signature for one in distinct]
    for a, b, overlap in sorted(matches(peaks, peaks)):
        first, second = distinct[a], distinct[b]
        # One person's slices may overlap, and their classes may be made from one recording.
        is_again = first.labels == second.labels and overlap > _MOST_OF_IT
        if a < b and first.name not in twins and (first.subject != second.subject or is_again):
            twins.setdefault(second.name, first.name)
    return {name: twins.get(first, first) for name, first in twins.items()}


def why_skipped(original: str) -> str:
    return _WHY.format(original)


def duplicates_in(notes: Iterable[str]) -> dict[str, str]:
    """Each skipped duplicate's original, from a dataset's notes."""
    pattern = "Skipped: (.*): " + re.escape(_WHY).replace(re.escape("{}"), "(.*)")
    return {found[1]: found[2] for note in notes if (found := re.fullmatch(pattern, note))}
