"""A column of a subject table as people type it, turned into numbers or tidy categories."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from eegx.base.arrays import Array
from eegx.base.disclosure import names_a_measurement
from eegx.base.text import listing
from eegx.data.io.labels.names import folded, unify
from eegx.data.io.metadata_tables import MetadataTable
from eegx.data.io.tables import MISSING

_UNKNOWN = (MISSING - {"none"}) | {"–", "—", "n.a", "unknown", "missing", "not known", "n/k", "nd"}
_AROUND_A_NUMBER = re.compile(
    r"^(?:[<>≤≥~]=?|ca\b\.?)\s*(?=\d)"
    r"|(?<=\d)\s*(?:\+|y|yo|y/o|yrs?|years?(?: old)?|j|jahre|ans|años)\.?$",
    re.IGNORECASE,
)
_YEARS_AND_MONTHS = re.compile(r"(\d+) ?y\w*,? ?(\d+) ?m\w*\.?", re.IGNORECASE)
_STANDS_FOR_MISSING = re.compile(r"-[89]+|[789]{3,}")
_SEX = re.compile(r"sex|gender|geschlecht|\b[mf]/[mf]\b", re.IGNORECASE)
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
    numbers = np.array([_in_years(cell) or one for cell, one in zip(cells, numbers, strict=True)])
    given = [row for row in used if cells[row]]
    words = [row for row in given if not np.isfinite(numbers[row])]
    # Among a few numbers, such as stages, a word is one more category.
    n_values = len({numbers[row] for row in set(given) - set(words)})
    is_code = n_values <= min(_MOST_CODES, (len(given) - len(words)) / 2)
    is_code &= not (names_a_measurement(heading) and len({cells[r] for r in words}) == len(words))
    if words and (2 * len(words) >= len(given) or is_code):
        return list(_categories(heading, cells, used, notes))
    if words:
        said = (f"'{cells[row][:40]}' (line {table.lines[row]})" for row in words)
        notes.append(
            f"Under {heading}, taken as missing for being no clear number: {listing(said, 5)}."
        )
    if loose := {
        cells[row]: numbers[row]
        for row in given
        if row not in words and (cells[row] != bare[row] or _in_years(cells[row]))
    }:
        said = (f"'{cell}' as {number:g}" for cell, number in loose.items())
        notes.append(f"Under {heading}, eegx read {listing(said, 3)}.")
    if codes := _codes_for_missing(numbers[given]):
        said = (f"{code:g}" for code in codes)
        notes.append(
            f"Under {heading}, taken as a code for a missing value, far from all the others: "
            f"{listing(said)}."
        )
        numbers = np.where(np.isin(numbers, codes), np.nan, numbers)
    return list(np.where(np.isfinite(numbers), numbers, np.nan).tolist())


def _in_years(cell: str) -> float | None:
    found = _YEARS_AND_MONTHS.fullmatch(cell)
    return found and int(found[1]) + int(found[2]) / 12


def _codes_for_missing(numbers: Array) -> list[float]:
    """Such as 999 among ages, or -99 among scores."""
    values = np.unique(numbers[np.isfinite(numbers)])
    is_like = np.array([bool(_STANDS_FOR_MISSING.fullmatch(f"{one:g}")) for one in values], bool)
    if len(rest := values[~is_like]) < 2:
        return []
    is_far = (np.abs(values) > 2.5 * np.abs(rest).max()) & (rest.min() >= 0)
    return list(values[is_like & is_far].tolist())


def _initials(held: Collection[str]) -> dict[str, str]:
    """'Y' and 'N' beside 'yes' and 'no', in any language: each letter must start just one word."""
    words = {folded(cell): cell for cell in held if cell.isalpha() and cell[1:].islower()}
    letters = [cell for cell in held if cell.isalpha() and len(cell) == 1]
    found = {one: [words[w] for w in words if w[0] == folded(one)] for one in letters}
    is_clear = len(set(map(folded, letters))) > 1 and all(len(own) == 1 for own in found.values())
    return {letter: own[0] for letter, own in found.items()} if is_clear else {}


def _categories(heading: str, cells: list[str], used: Sequence[int], notes: list[str]) -> list[str]:
    """One spelling for each."""
    held = dict.fromkeys(cells[row] for row in used if cells[row])
    sexes = {cell: _SEXES[folded(cell)] for cell in held if folded(cell) in _SEXES}
    is_sex = bool(_SEX.search(heading))
    # In Spanish, M is for mujer.
    if is_sex and len(sexes) > len(set(sexes.values())) and "mujer" not in map(folded, held):
        notes.append(
            f"Under {heading}, {listing(map(repr, sorted(sexes)), 12)} were read as M or F."
        )
        cells = [sexes.get(cell, cell) for cell in cells]
    if meant := _initials({cells[row] for row in used}):
        said = (f"'{letter}' as '{word}'" for letter, word in sorted(meant.items()))
        notes.append(f"Under {heading}, eegx read {listing(said)}.")
        cells = [meant.get(cell, cell) for cell in cells]
    spellings = unify(f"values of {heading}", (cells[row] for row in used if cells[row]), notes)
    if is_sex and len(kinds := sorted(set(spellings.values()))) > 2:
        notes.append(
            f"Under {heading}, {listing(map(repr, kinds), 8)} are taken to differ. If some mean "
            "the same, spell them alike."
        )
    return [spellings.get(cell, cell) for cell in cells]
