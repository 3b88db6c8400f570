"""Small tables with headings: manifests, participants, events and channels."""

import csv
import io
import itertools
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.io import limits
from eegx.data.io.tables import (
    NEVER_A_NAME,
    SEPARATORS,
    decimal_mark,
    is_numeric,
    read_text,
    simplify,
    to_numbers,
)

_TITLE_ROWS = 50
_NOT_GIVEN = (*NEVER_A_NAME, "na", "nan", "null")


@dataclass(frozen=True)
class MetadataTable:
    name: str
    headings: list[str]
    rows: list[list[str]]
    lines: list[int]
    separator: str
    notes: list[str]

    def find(self, spellings: Collection[str]) -> list[str]:
        """The headings that are one of these, in the order of the spellings."""
        return [h for wanted in spellings for h in self.headings if simplify(h) == simplify(wanted)]

    def values(self, heading: str) -> list[str]:
        """Of a column that holds no names, so that 'NA' is R's missing value and not initials."""
        return ["" if cell.lower() in _NOT_GIVEN else cell for cell in self.column(heading) or ()]

    def doubtful_names(self, heading: str) -> list[str]:
        """A note for a column of names in which some could also mean that a value is missing."""
        found = sorted({cell for cell in self.column(heading) or () if cell.lower() in _NOT_GIVEN})
        return [
            f"In {self.name}, '{cell}' under {heading} was read as a name. If it stands for a "
            "missing value, empty those cells."
            for cell in found
        ]

    def column(self, heading: str) -> list[str] | None:
        found = self.find([heading])
        if len(found) > 1:
            raise EegxError(
                f"{self.name} has two columns called '{heading}'. Rename or remove one."
            )
        return [row[self.headings.index(found[0])] for row in self.rows] if found else None

    def numbers_or_nan(self, heading: str) -> Array:
        """NaN where a cell is empty, is no number, or could be read two ways."""
        cells = pd.Series(self.values(heading) or [""] * len(self.rows), dtype=object)
        everything = (cell for row in self.rows for cell in row)
        mark = decimal_mark(cells, self.separator) or decimal_mark(everything, self.separator)
        if mark is None:
            cells = cells.mask(cells.str.contains(","), "")
        return np.asarray(to_numbers(cells, mark or "."))

    def numbers(self, heading: str) -> Array:
        """NaN for an empty cell."""
        numbers = self.numbers_or_nan(heading)
        for line, cell, number in zip(self.lines, self.values(heading), numbers, strict=False):
            if cell and not abs(number) < 1e9:
                raise EegxError(
                    f"{self.name}, line {line}: '{cell[:40]}' under {heading} is not clearly a "
                    "number. Write seconds, with a decimal point and no separators."
                )
        return numbers


def _split(text: str, separator: str, name: str = "") -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, with their lines. Without a ``name``, a fault just ends them."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any(row := [" ".join(cell.replace("\u200b", "").split()) for cell in cells]):
                yield reader.line_num, row
    except csv.Error:
        if name:
            raise EegxError(
                f"{name} cannot be read near line {reader.line_num}. Look for a quotation mark "
                "that is left open."
            ) from None


def _check_size(path: Path, n_rows: int, n_cells: int) -> None:
    if n_rows > limits.MOST_METADATA_ROWS or n_cells > limits.MOST_METADATA_CELLS:
        raise limits.LimitError(
            f"{path.name} is past the limit of {limits.MOST_METADATA_ROWS:,} rows and "
            f"{limits.MOST_METADATA_CELLS:,} cells for a table that describes recordings. Check "
            "that it is the right file."
        )


def read_metadata_table(
    path: Path, keys: Sequence[Collection[str]], encoding: str | None, allow_empty: bool = False
) -> MetadataTable:
    """The header is the row that has a heading from the most groups of ``keys``."""
    notes: list[str] = []
    text = read_text(path, encoding, notes, limits.MOST_METADATA_BYTES).decode()
    _check_size(path, text.count("\n"), max(map(text.count, SEPARATORS)))
    groups = [{simplify(spelling) for spelling in group} for group in keys]
    candidates = [
        (
            (
                sum(any(simplify(cell) in group for cell in row) for group in groups),
                sum(map(bool, row)),
                -place,
            ),
            separator,
            place,
        )
        for separator in SEPARATORS
        for place, (_, row) in enumerate(itertools.islice(_split(text, separator), _TITLE_ROWS))
    ]
    merit, separator, place = max(
        candidates, key=lambda candidate: candidate[0], default=((0,), "", 0)
    )
    if not merit[0]:
        raise EegxError(
            f"{path.name} has no heading such as "
            f"{listing(repr(next(iter(group))) for group in keys)}. "
            "Put the column headings in a row above the data."
        )
    *above, header = itertools.islice(lines := _split(text, separator, path.name), place + 1)
    rows = [header, *lines]
    _check_size(path, len(rows), len(rows) * len(rows[0][1]))
    headings = [re.sub(r"^#\s*", "", cell) for cell in rows[0][1]]
    if rows[2:] and _is_second_header(headings, rows[1][1], groups):
        headings = _joined(headings, rows.pop(1)[1], groups)
    elif above and len(set(named := list(filter(None, headings)))) < len(named):
        headings = _joined(above[-1][1], headings, groups)[: len(headings)]
    body = [
        (line, row) for line, row in rows[1:] if row != rows[0][1] and not row[0].startswith("#")
    ]
    for line, row in body:
        if any(row[len(headings) :]):
            raise EegxError(
                f"{path.name}, line {line}: there are more cells than headings. Put quotation "
                f"marks around a cell that contains {separator!r}."
            )
    if not body and not allow_empty:
        raise EegxError(
            f"{path.name} has headings but no rows. Add a row for each file or subject."
        )
    padded = [(row + [""] * len(headings))[: len(headings)] for _, row in body]
    columns = map(_without_missing, zip(*padded, strict=True))
    cells = [list(row) for row in zip(*columns, strict=True)]
    return MetadataTable(path.name, headings, cells, [line for line, _ in body], separator, notes)


def _without_missing(column: Sequence[str]) -> list[str]:
    missing = _NOT_GIVEN if is_numeric(column) else NEVER_A_NAME
    return ["" if cell.lower() in missing else cell for cell in column]


def _is_second_header(headings: list[str], row: list[str], groups: list[set[str]]) -> bool:
    """It has words only, some under no heading, and nothing of its own under the keys."""
    pairs = list(itertools.zip_longest(headings, row, fillvalue=""))
    keys = [(above, cell) for above, cell in pairs if any(simplify(above) in one for one in groups)]
    return (
        all(cell in ("", above) for above, cell in keys)
        and any(cell and not above for above, cell in pairs)
        and not is_numeric(cell for above, cell in pairs if cell and not above)
    )


def _joined(upper: list[str], lower: list[str], groups: list[set[str]]) -> list[str]:
    """'MMSE' over 'Before' gives 'MMSE Before'. 'Age' needs nothing from above."""
    plain, headings, over = {"age", "sex", "gender"}.union(*groups), [], ""
    for above, cell in itertools.zip_longest(upper, lower, fillvalue=""):
        over = above or over
        stands_alone = not cell or cell == above or simplify(cell) in plain
        headings.append((cell or above) if stands_alone else f"{over} {cell}".strip())
    return headings
