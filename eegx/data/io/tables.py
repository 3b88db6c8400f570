"""Tables as people save them: any encoding, separator, decimal mark or spreadsheet."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from eegx.base.errors import EegxError
from eegx.base.text import size
from eegx.data.io.decoding import decode
from eegx.data.io.limits import MOST_BYTES_READ_WHOLE, LimitError, check_read_whole, check_unpacked

if TYPE_CHECKING:
    import pandas as pd

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
SEPARATORS = ("\t", ";", ",", "|")
SPACES = " "
MISSING = frozenset(
    [
        "",
        "nan",
        "-nan",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "null",
        "none",
        "-",
        "?",
        "--",
        *("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
    ]
)
NEVER_A_NAME = ("n/a", "#n/a")
"""As BIDS and Excel write a missing value."""
NUMBER = re.compile(r"[-+−(]?(?:\d[\d.,．'’ \u00a0\u202f]*|[.,]\d+)(?:[eE][-+]?\d+)?[-)]?")

_MARKUP_PER_LETTER, _BYTES_PER_READ = 5, 10_000_000
_MOST_WITH_MERGES = 5_000_000
_COULD_GROUP = r"[-+−]?[1-9]\d{0,2}(?:%s\d{3})+"


def read_text(
    path: Path, encoding: str | None, notes: list[str], most_bytes: int = MOST_BYTES_READ_WHOLE
) -> bytes:
    """The table as UTF-8 with plain line ends. A workbook's largest sheet becomes tab-separated."""
    check_read_whole(path.name, path.stat().st_size)
    _check_length(path, path.stat().st_size, most_bytes)
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        content = _unzipped(path, most_bytes)
    if content.startswith(b"PK\x03\x04"):
        content = _sheet_as_text(path, content, notes, most_bytes)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise EegxError(f"{path.name} is an old or protected Excel file. Save it as .xlsx or CSV.")
    else:
        content = decode(content, path.name, encoding, notes).replace("\ufeff", "").encode()
    content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content = content.rstrip(b"\0\x1a\n")
    if not content.strip():
        raise EegxError(f"{path.name} is empty. Export or copy it again.")
    if b"\0" in content:
        raise EegxError(
            f"{path.name} is not a text table. Check that its ending matches its format, or give "
            "its encoding (--encoding), such as utf-16-le."
        )
    return content


def _unzipped(path: Path, most_bytes: int) -> bytes:
    content = bytearray()
    try:
        with gzip.open(path) as file:
            while part := file.read(_BYTES_PER_READ):
                content += part
                check_unpacked(path, len(content), "Unpack it yourself if you trust it.")
                _check_length(path, len(content), most_bytes)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise EegxError(
            f"{path.name} is a gzip file that is cut short or damaged. Copy it again."
        ) from error
    return bytes(content)


def _check_length(path: Path, n_bytes: int, most_bytes: int) -> None:
    if n_bytes > most_bytes:
        raise LimitError(
            f"{path.name} holds over {size(most_bytes)} of text, which is the limit for such a "
            "table. Check that it is the right file, and remove what it does not need."
        )


def _sheet_as_text(path: Path, content: bytes, notes: list[str], most_bytes: int) -> bytes:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            parts = archive.namelist() if unpacked < _MOST_WITH_MERGES else []
            has_merges = any(b"mergeCell" in archive.read(part) for part in parts)
        check_unpacked(path, unpacked, "Save it as CSV.")
        _check_length(path, unpacked // _MARKUP_PER_LETTER, most_bytes)
        # Only the slow way of reading knows of merged cells.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=not has_merges, data_only=True)
        sheets = {}
        for sheet in book.worksheets:
            _unmerge(sheet, path) if has_merges else sheet.reset_dimensions()
            text = io.StringIO()
            writer = csv.writer(text, delimiter="\t", lineterminator="\n")
            for row in sheet.iter_rows(values_only=True):
                writer.writerow(map(_cell_text, row))
                _check_length(path, text.tell(), most_bytes)
            if text.getvalue().strip():
                sheets[sheet.title] = text.getvalue()
    except EegxError:
        raise
    except Exception as error:
        raise EegxError(
            f"{path.name} is not a readable workbook. Save it again as .xlsx or CSV."
        ) from error
    if not sheets:
        return b""
    title = max(sheets, key=lambda name: len(sheets[name].split()))
    if len(sheets) > 1:
        notes.append(f"The workbook has {len(sheets)} sheets; the largest, '{title}', was read.")
    return sheets[title].encode()


def _unmerge(sheet: Any, path: Path) -> None:
    """A cell that spans several rows holds for each of them."""
    _check_length(path, sheet.max_row * sheet.max_column, _MOST_WITH_MERGES)
    for span in list(sheet.merged_cells.ranges):
        sheet.unmerge_cells(span.coord)
        for row in range(span.min_row + 1, span.max_row + 1):
            sheet.cell(row, span.min_col).value = sheet.cell(span.min_row, span.min_col).value


def _cell_text(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else " ".join(str(value).split())


def split_line(line: str, separator: str) -> list[str]:
    """Trimmed cells, without the empty ones that spreadsheets leave at the end."""
    try:
        reader = csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True)
        cells = [cell.strip() for cell in next(reader, [])]
    except csv.Error:
        cells = [line]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def simplify(heading: str) -> str:
    """'Subject ID', 'subject_id' and 'SUBJECT-ID ' are one heading."""
    return re.sub(r"[\W_]+", "", heading).casefold()


def is_numeric(cells: Iterable[str]) -> bool:
    """Among numbers, 'NA' is a missing value. Among words it can be initials, or a class."""
    given = {cell for cell in cells if cell.lower() not in MISSING}
    return bool(given) and all(map(NUMBER.fullmatch, given))


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """'.' or ',', by the numbers that can be read only one way; None if none settles it."""
    votes, doubtful = {".": 0, ",": 0}, False
    for cell in cells:
        marks = [sign for sign in cell if sign in ".,"] if NUMBER.fullmatch(cell) else []
        if not marks:
            continue
        if re.fullmatch(_COULD_GROUP % re.escape(marks[0]), cell):
            doubtful |= marks == [","]
        elif marks.count(marks[-1]) == 1:
            votes[marks[-1]] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    # Semicolons separate cells precisely where the comma is the decimal mark.
    return "." if not doubtful else "," if separator == ";" else None


def to_numbers(cells: "pd.Series", mark: str) -> "pd.Series":
    """Floats, with NaN for what is no number. A grouping mark counts only before three digits."""
    import pandas as pd

    if pd.api.types.is_numeric_dtype(cells):
        return cells.astype(float)
    grouping = "." if mark == "," else ","
    text = cells.astype("string").str.normalize("NFKC").str.strip().str.replace("−", "-")
    text = text.str.replace(r"^\((\d[^()]*)\)$", r"-\1", regex=True).str.replace(
        r"^(\d[^-]*)-$", r"-\1", regex=True
    )
    before_three_digits = f"(?<=\\d)[{grouping}'’ \u00a0\u202f](?=\\d{{3}}(?:\\D|$))"
    ungrouped = text.str.replace(re.compile(before_three_digits), "", regex=True)
    plain = ungrouped.mask(ungrouped.str.contains(grouping, regex=False, na=False))
    return pd.to_numeric(plain.str.replace(mark, ".").astype(object), errors="coerce").astype(float)
