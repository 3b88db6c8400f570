"""A column of a subject table as people type it, turned into numbers or tidy categories."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegx.base.text import listing
from eegx.data.io.labels.names import folded, unify
from eegx.data.io.metadata_tables import MetadataTable
from eegx.data.io.tables import MISSING

_UNKNOWN = (MISSING - {"none"}) | {"–", "—", "n.a", "unknown", "missing", "not known", "n/k", "nd"}
_AROUND_A_NUMBER = re.compile(
    r"^(?:[<>≤≥~]=?|ca\b\.?)\s*(?=\d)"
    r"|(?<=\d)\s*(?:\+|y|yo|y/o|yrs?|years?(?: old)?|jahre|ans|años)\.?$",
    re.IGNORECASE,
)
_SEX = re.compile(r"sex|gender|geschlecht", re.IGNORECASE)
_SEXES = {
    **dict.fromkeys(("m", "male", "man", "boy", "männlich", "masculin", "masculino"), "M"),
    **dict.fromkeys(("f", "female", "woman", "w", "girl", "weiblich", "féminin", "femenino"), "F"),
}
_MOST_CODES = 5


def read_covariate(
    table: MetadataTable, heading: str, used: Sequence[int], notes: list[str]
) -> list[str | float]:
    """Only the rows in ``used`` decide what kind of column it is."""
    cells = ["" if not folded(c) or folded(c) in _UNKNOWN else c for c in table.values(heading)]
    bare = [_AROUND_A_NUMBER.sub("", cell) for cell in cells]
    place = table.headings.index(heading)
    rows = [
        [*row[:place], cell, *row[place + 1 :]] for row, cell in zip(table.rows, bare, strict=True)
    ]
    numbers = replace(table, rows=rows).numbers_or_nan(heading)
    given = [row for row in used if cells[row]]
    words = [row for row in given if not np.isfinite(numbers[row])]
    # Among a few numbers, such as stages, a word is one more category.
    n_values = len({numbers[row] for row in set(given) - set(words)})
    is_code = n_values <= min(_MOST_CODES, (len(given) - len(words)) / 2)
    if words and (2 * len(words) >= len(given) or is_code):
        return list(_categories(heading, cells, used, notes))
    if words:
        said = (f"'{cells[row][:40]}' (line {table.lines[row]})" for row in words)
        notes.append(
            f"Under {heading}, taken as missing for being no clear number: {listing(said, 5)}."
        )
    if loose := {
        cells[row]: numbers[row] for row in given if cells[row] != bare[row] and row not in words
    }:
        said = (f"'{cell}' as {number:g}" for cell, number in loose.items())
        notes.append(f"Under {heading}, eegx read {listing(said, 3)}.")
    return list(np.where(np.isfinite(numbers), numbers, np.nan).tolist())


def _categories(heading: str, cells: list[str], used: Sequence[int], notes: list[str]) -> list[str]:
    """One spelling for each."""
    held = Counter(cells[row] for row in used if cells[row])
    if _SEX.search(heading):
        sexes = {cell: _SEXES[folded(cell)] for cell in held if folded(cell) in _SEXES}
        if len(sexes) > len(set(sexes.values())):
            notes.append(
                f"Under {heading}, {listing(map(repr, sorted(sexes)), 12)} were read as M or F."
            )
            return [sexes.get(cell, cell) for cell in cells]
    spellings = unify(f"values of {heading}", held.elements(), notes)
    return [spellings.get(cell, cell) for cell in cells]
