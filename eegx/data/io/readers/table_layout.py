"""Finding the titles, the header and the samples in a table."""

import functools
import io
import re
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from eegx.base.errors import EegxError
from eegx.data.channels import standard_name
from eegx.data.io.limits import MOST_CHANNELS
from eegx.data.io.tables import (
    MISSING,
    NUMBER,
    SEPARATORS,
    SPACES,
    decimal_mark,
    is_numeric,
    split_line,
)
from eegx.data.io.units import known_unit

_LINES_EXAMINED, _FEWEST_SAMPLES = 400, 48
_NUMBER_LIKE = (MISSING | {"inf", "-inf"}) - {"", "-", "--", "?"}


@dataclass(frozen=True)
class SampleTable:
    titles: str
    """Everything above the header."""
    header: list[str] | None
    units: list[str] | None
    cells: pd.DataFrame
    """Indexed by line number, with no empty row. It may have spare columns past ``width``."""
    width: int
    decimal: str
    read_as_written: Callable[[int], pd.Series]
    """A column's text, with nothing taken for a missing value."""

    def names(self, column: int) -> pd.Series:
        """A column of subjects or classes, in which text such as 'NA' or 'None' is kept."""
        cells = self.cells[column]
        if not cells.isna().any():
            return cells
        written = self.read_as_written(column).reindex(cells.index).fillna("").str.strip()
        is_name = written.str.fullmatch("(?i)na|nan|null|none")
        return (
            cells if is_numeric(written.unique()) else cells.astype(object).mask(is_name, written)
        )


def _n_numbers(cells: list[str]) -> int:
    return sum(bool(NUMBER.fullmatch(cell)) or cell.lower() in _NUMBER_LIKE for cell in cells)


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith(("#", "%")) and row[0].lower() not in MISSING


def _choose_separator(lines: list[str]) -> str:
    """The one that yields the cleanest numbers; of equals, the least likely to be part of one."""

    def merit(separator: str) -> tuple[float, bool]:
        rows = [split_line(line[:4000], separator) for line in lines[-30:]]
        cells = [cell for row in rows for cell in row if cell]
        clean = [
            cell
            for cell in cells
            if not re.search(r"\d\s+(?!\d{3}(?:\D|$))|,.*,.*,|\..*\..*\.", cell)
        ]
        return round(_n_numbers(clean) / max(len(cells), 1), 1), len(cells) > len(rows)

    return max((*SEPARATORS, SPACES), key=merit)


def _join_brackets(header: list[str]) -> list[str]:
    """Mend a heading such as MARKERS['a','b'], which its unquoted comma cut in two."""
    joined: list[str] = []
    for cell in header:
        if joined and sum(map(joined[-1].count, "[({")) > sum(map(joined[-1].count, "])}")):
            joined[-1] += f",{cell}"
        else:
            joined.append(cell)
    return joined


def _has_channels_as_rows(rows: list[list[str]], n_lines: int) -> bool:
    """A recording has more samples than channels, and no sample starts with an electrode's name."""
    width = max(map(len, rows), default=0)
    wide = [row for row in rows if len(row) > width / 2]
    if width < _FEWEST_SAMPLES or _n_numbers(wide[-1]) < width / 2:
        return False
    is_named = sum(bool(standard_name(row[0])) for row in wide) > len(wide) / 2
    has_header = sum(bool(standard_name(cell)) for cell in wide[0]) > 2
    return is_named or (n_lines < min(width, MOST_CHANNELS) and not has_header)


def _transpose(name: str, lines: list[str], separator: str) -> bytes:
    rows = [split_line(line, separator) for line in lines]
    width = max(map(len, rows))
    rows = [row for row in rows if len(row) > width / 2 and _n_numbers(row) > len(row) / 2]
    if len({len(row) for row in rows}) > 1:
        raise EegxError(
            f"{name} has a row for each channel, but they differ in length. Export it again."
        )
    return "\n".join("\t".join(column) for column in zip(*rows, strict=True)).encode()


def read_sample_table(
    name: str, content: bytes, decimal: str | None, may_turn: bool = True
) -> SampleTable:
    head = [line.decode() for line in content.split(b"\n", _LINES_EXAMINED)[:_LINES_EXAMINED]]
    filled = [line for line in head if line.strip(' \t;,|"')]
    separator = _choose_separator(filled)
    rows = [split_line(line, separator) for line in head]
    n_lines = len(filled) if len(head) < _LINES_EXAMINED else content.count(b"\n")
    if may_turn and _has_channels_as_rows(rows, n_lines):
        turned = _transpose(name, content.decode().split("\n"), separator)
        short = (
            line for line, row in zip(head, rows, strict=True) if len(row) < _FEWEST_SAMPLES / 2
        )
        decimal = decimal or ("," if separator == ";" and b"," in turned else None)
        table = read_sample_table(name, turned, decimal, may_turn=False)
        return replace(table, titles="\n".join(short))

    numbers = [_n_numbers(row) for row in rows]
    usual = Counter(n for n in numbers if n).most_common(1)
    places = [place for place, row in enumerate(rows) if any(row)]
    is_data = {
        p: bool(usual) and numbers[p] > 0.6 * usual[0][0] and not _is_comment(rows[p])
        for p in places
    }
    start = next(
        (
            p
            for i, p in enumerate(places)
            if is_data[p] and _starts_data(rows, places[i : i + 3], is_data)
        ),
        None,
    )
    if start is None:
        raise EegxError(f"{name} holds no rows of numbers. Export the raw samples, a row for each.")
    data = [rows[p] for p in places if p >= start and is_data[p]]
    width = Counter(map(len, data)).most_common(1)[0][0]
    above = [p for p in places if p < start]
    if (
        rows[start] in ([str(n) for n in range(first, first + width)] for first in (0, 1))
        and width > 1
    ):
        above, start = [*above, start], start + 1
    header, units = _header([rows[p] for p in above], width)
    # Emotiv's TestBench lists the headings in its title line.
    listed = re.search(r"(?i)\blabels:\s*([^,;\t\n]+)", "\n".join(head[:start]))
    if listed and len(listed[1].split()) >= width and (header is None or len(header) < width):
        header = listed[1].split()[:width]
    width = max(width, len(header or ()))

    decimal = decimal or decimal_mark((cell for row in data for cell in row), separator)
    if decimal is None:
        example = next(
            cell for row in data for cell in row if "," in cell and NUMBER.fullmatch(cell)
        )
        raise EegxError(
            f"In {name}, a number such as {example} could have a decimal comma or a thousands "
            "separator. Say which sign marks decimals (--decimal , or --decimal .)."
        )
    body = content.split(b"\n", start)[-1]
    n_columns = max(
        width,
        *map(len, data),
        *(line.count(separator) + 1 for line in head[start:] if separator != SPACES),
    )
    parse = functools.partial(_parse, name, body, separator, n_columns + 1, start + 1)
    missing = [form for text in MISSING for form in (text, text.upper(), text.title())]
    cells = parse(dtype=str if decimal == "," else None, na_values=missing).dropna(how="all")

    def read_as_written(column: int) -> pd.Series:
        return parse(dtype={column: str}, na_filter=False)[column]

    titles = "\n".join(head[:start])
    return SampleTable(
        titles, header, units, cells, width, decimal, functools.cache(read_as_written)
    )


def _starts_data(rows: list[list[str]], places: list[int], is_data: dict[int, bool]) -> bool:
    """A title such as 'Rate,128' looks like data in a narrow table, but a header follows it."""
    first = rows[places[0]]
    return _n_numbers(first) == sum(map(bool, first)) > 1 or all(is_data[place] for place in places)


def _header(above: list[list[str]], width: int) -> tuple[list[str] | None, list[str] | None]:
    """The nearest row above the samples that is about as wide, and a row of units below it."""
    units = None
    for row in reversed(above):
        words = [cell.strip("[]()") for cell in row if cell]
        if sum(bool(known_unit(word)) for word in words) >= len(words) / 2 and units is None:
            units = [cell.strip("[]()") for cell in row]
            continue
        is_comment = _is_comment(row)
        header = _join_brackets([row[0].lstrip("#% "), *row[1:]])
        if is_comment and not header[0]:
            header = header[1:]
        is_rule = not any(letter.isalnum() for word in words for letter in word)
        wide_enough = (
            len(header) == width if is_comment else len(header) >= max(min(2, width), width / 2)
        )
        if wide_enough and not is_rule and not (len(header) < width - 1 and _n_numbers(header)):
            return header, units
    return None, units


def _parse(
    name: str, body: bytes, separator: str, n_columns: int, first_line: int, **options: Any
) -> pd.DataFrame:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            cells = pd.read_csv(
                io.BytesIO(body),
                sep=r"\s+" if separator == SPACES else separator,
                header=None,
                names=range(n_columns),
                skipinitialspace=True,
                skip_blank_lines=False,
                low_memory=False,
                **options,
            )
    except ValueError as error:
        line = re.search(r"line (\d+)", str(error))
        fault = (
            f"line {int(line[1]) + first_line - 1} has too many cells"
            if line
            else "a quotation mark is left open"
        )
        raise EegxError(
            f"{name} cannot be read as a table: {fault}. Mend it, or export it again."
        ) from error
    if len(cells) < body.count(b"\n") or not isinstance(cells.index, pd.RangeIndex):
        raise EegxError(f"{name} has a quotation mark that runs over several lines. Remove it.")
    cells.index += first_line
    return cells
