"""Small tables with headings: manifests, participants, events and channels."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.io.tables import SEPARATORS, decimal_mark, read_text, simplify, to_numbers

_TITLE_ROWS = 50
_NOT_GIVEN = ("n/a", "#n/a", "na", "nan", "null")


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

    def column(self, heading: str) -> list[str] | None:
        found = self.find([heading])
        if len(found) > 1:
            raise EegxError(
                f"{self.name} has two columns called '{heading}'. Rename or remove one."
            )
        return [row[self.headings.index(found[0])] for row in self.rows] if found else None

    def numbers_or_nan(self, heading: str) -> Array:
        """NaN where a cell is empty, is no number, or could be read two ways."""
        cells = pd.Series(self.column(heading) or [""] * len(self.rows), dtype=object)
        everything = (cell for row in self.rows for cell in row)
        mark = decimal_mark(cells, self.separator) or decimal_mark(everything, self.separator)
        if mark is None:
            cells = cells.mask(cells.str.contains(","), "")
        return np.asarray(to_numbers(cells, mark or "."))

    def numbers(self, heading: str) -> Array:
        """NaN for an empty cell."""
        numbers = self.numbers_or_nan(heading)
        for line, cell, number in zip(
            self.lines, self.column(heading) or (), numbers, strict=False
        ):
            if cell and not abs(number) < 1e9:
                raise EegxError(
                    f"{self.name}, line {line}: '{cell[:40]}' under {heading} is not clearly a "
                    "number. Write seconds, with a decimal point and no separators."
                )
        return numbers


def _split(text: str, separator: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [
            (reader.line_num, [" ".join(cell.replace("\u200b", "").split()) for cell in row])
            for row in reader
        ]
    except csv.Error:
        return []
    return [(line, row) for line, row in rows if any(row)]


def read_metadata_table(
    path: Path, keys: Sequence[Collection[str]], encoding: str | None, allow_empty: bool = False
) -> MetadataTable:
    """The header is the row that has a heading from the most groups of ``keys``."""
    notes: list[str] = []
    text = read_text(path, encoding, notes).decode()
    groups = [{simplify(spelling) for spelling in group} for group in keys]
    candidates = [
        (
            (
                sum(any(simplify(cell) in group for cell in row) for group in groups),
                sum(map(bool, row)),
                -place,
            ),
            separator,
            rows[place:],
        )
        for separator in SEPARATORS
        for rows in [_split(text, separator)]
        for place, (_, row) in enumerate(rows[:_TITLE_ROWS])
    ]
    merit, separator, rows = max(
        candidates, key=lambda candidate: candidate[0], default=((0,), "", [])
    )
    if not merit[0]:
        raise EegxError(
            f"{path.name} has no heading such as "
            f"{listing(repr(next(iter(group))) for group in keys)}. "
            "Put the column headings in a row above the data."
        )
    headings = [re.sub(r"^#\s*", "", cell) for cell in rows[0][1]]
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
    cells = [["" if cell.lower() in _NOT_GIVEN else cell for cell in row] for row in padded]
    return MetadataTable(path.name, headings, cells, [line for line, _ in body], separator, notes)
