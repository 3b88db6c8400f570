"""What each column of a sample table is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.channels import is_trigger, standard_name
from eegx.data.sites import EMOTIV_SITES
from eegx.io.readers.arrays import find_column
from eegx.io.readers.options import ReadOptions
from eegx.io.readers.table_layout import SampleTable
from eegx.io.readers.timestamps import TIME_HEADING
from eegx.io.tables import simplify
from eegx.io.units import known_unit

_LABEL_HEADINGS = ("label", "labels", "class", "condition", "state", "target", "y", "eyedetection")
_SUBJECT_HEADINGS = (
    "subject",
    "subjectid",
    "participant",
    "participantid",
    "patient",
    "patientid",
    "sub",
)
_MAY_MEAN_SUBJECT = re.compile(
    r"(?:subj|sub|person|user|child|case|volunteer|p|s)?(?:id|code|no|nr|number|name)"
    r"|subj|person|user|child|(?:subject|participant|patient)(?:code|no|nr|number|name)"
)
_FEWEST_ROWS_A_SUBJECT = 32
# By the number of columns: how many of them, after the counter, are EEG.
_BRAINFLOW_BOARDS = {15: ("Ganglion", 4), 24: ("Cyton", 8), 32: ("Cyton with Daisy", 16)}
_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|sampling(?=:)|sfreq|fs|srate)\b"
    r"[^\d\n]{0,12}?(\d+(?:[.,]\d+)?)[ ]*(k?)",
    re.I,
)
_BRACKETS = re.compile(r"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|[_ ]([uµμmn]V))$")
_STEW_NAME = re.compile(r"sub\d+_(?:lo|hi)\.txt", re.IGNORECASE)
_STEW_RATE_HZ = 128.0


@dataclass
class Columns:
    labels: list[str] | None
    units: list[str]
    sfreq: float | None
    other: set[int] = field(default_factory=set)
    """Known to be no EEG."""
    time: int | None = None
    label: int | None = None
    subject: int | None = None
    markers: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def describe_columns(
    name: str, table: SampleTable, numbers: pd.DataFrame, options: ReadOptions
) -> Columns:
    """``numbers`` is the table's cells as floats."""
    stated = _STATED_RATE.search(table.titles)
    sfreq = float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1) if stated else None
    units = [*(table.units or ()), *[""] * table.width][: table.width]
    columns = Columns(None, units, sfreq)
    # A column of numbers mixed with text stays, so that the text is reported by its line.
    columns.other = {c for c in range(table.width) if numbers[c].notna().mean() < 0.1}
    if table.header and not all(cell.isdecimal() for cell in table.header):
        _read_header(name, table, numbers, columns, options)
    else:
        _read_headless(name, table, numbers, columns, options)
    return columns


def _counts_or_ticks(values: pd.Series) -> bool:
    """EEG falls as often as it rises. A counter or a clock hardly ever does."""
    steps = np.diff(values[np.isfinite(values)].to_numpy())
    rises = (steps > 0).sum()
    return bool(rises > 0.2 * len(steps) and (steps < 0).sum() < 0.02 * rises)


def _read_header(
    name: str, table: SampleTable, numbers: pd.DataFrame, columns: Columns, options: ReadOptions
) -> None:
    header = list(table.header or ())
    if len(header) == table.width - 1 and _counts_or_ticks(numbers[0]):
        header.insert(0, "")  # R writes no heading over its row numbers.
    if len(header) < table.width:
        raise EegxError(
            f"{name} has {len(header)} headings over {table.width} columns, so it is unclear which "
            "is which. Give every column a heading, and check the separator and decimal mark."
        )
    columns.labels = labels = [heading or f"column {c + 1}" for c, heading in enumerate(header)]
    simple = [simplify(heading) for heading in header]
    for c, heading in enumerate(header):
        if (found := _BRACKETS.fullmatch(heading)) and (
            standard_name(found[1]) or known_unit(found[2] or found[3] or "")
        ):
            labels[c], columns.units[c] = found[1], found[2] or found[3] or ""
    if empty := [labels[c] for c in columns.other if standard_name(labels[c])]:
        columns.notes.append(f"Most values are missing or are not numbers in: {', '.join(empty)}.")

    def first(headings: Sequence[str]) -> int | None:
        return next((simple.index(heading) for heading in headings if heading in simple), None)

    columns.time = next(
        (c for c, heading in enumerate(simple) if TIME_HEADING.fullmatch(heading)), None
    )
    if {"timestamps", "timestampms"} <= set(simple):
        columns.time = None  # Emotiv splits one stamp over two columns; neither is a clock.
    for c, heading in enumerate(header):
        # OpenViBE's heading, 'Time:512Hz'.
        if stated := re.fullmatch(r"(?i)time\W+(\d+(?:\.\d+)?) ?hz\W?", heading):
            columns.time, columns.sfreq = c, float(stated[1])
    columns.subject = first(_SUBJECT_HEADINGS)
    wanted = options.label_column
    columns.label = (
        header.index(find_column(name, header, wanted)) if wanted else first(_LABEL_HEADINGS)
    )
    columns.markers = [
        c for c, heading in enumerate(header) if is_trigger(heading) and c != columns.label
    ]
    if columns.subject is None:
        _find_subjects(table, header, columns)
    columns.other |= {c for c in (columns.time, columns.subject, columns.label) if c is not None}
    columns.other |= {
        c
        for c, heading in enumerate(header)
        if not standard_name(labels[c]) and (not heading or _counts_or_ticks(numbers[c]))
    }


def _find_subjects(table: SampleTable, header: list[str], columns: Columns) -> None:
    """'ID' can number the rows too, so such a column must also hold long runs of one value."""
    unexplained = []
    for c, heading in enumerate(header):
        cells = table.cells[c].dropna()
        n_runs = int((cells != cells.shift()).sum())
        if (
            c in (columns.label, *columns.markers)
            or not 1 < n_runs <= len(cells) / _FEWEST_ROWS_A_SUBJECT
        ):
            continue
        if _MAY_MEAN_SUBJECT.fullmatch(simplify(heading)):
            columns.subject = c
            columns.notes.append(f"The column {heading} was taken to name the subjects.")
            return
        if c in columns.other and len(cells) > len(table.cells) / 2:
            unexplained.append(heading)
    if unexplained:
        columns.notes.append(
            f"The whole table counts as one person's. If {listing(unexplained)} names people, "
            "give it the heading 'subject', or scores will be too high."
        )


def _is_brainflow(numbers: pd.DataFrame, width: int) -> bool:
    """It starts with a packet counter, and ends with Unix time and a marker."""
    return width > 4 and bool(
        1e9 < numbers[width - 2].median() < 4e9
        and numbers[0].between(0, 65_535).all()
        and _counts_or_ticks(numbers[0])
    )


def _read_headless(
    name: str, table: SampleTable, numbers: pd.DataFrame, columns: Columns, options: ReadOptions
) -> None:
    width = table.width
    if board := re.search(r"(?is)%\s*OpenBCI.*?number of channels\D{1,5}(\d{1,3})", table.titles):
        columns.other |= {0, *range(1 + int(board[1]), width)}
        columns.units = ["uV"] * width
        columns.time = width - 1
    elif _is_brainflow(numbers, width):
        columns.time, columns.markers, columns.units = width - 2, [width - 1], ["uV"] * width
        columns.other |= {0, width - 2, width - 1}
        if width in _BRAINFLOW_BOARDS:
            board_name, n = _BRAINFLOW_BOARDS[width]
            columns.other |= set(range(1 + n, width))
            columns.notes.append(f"By its columns this is BrainFlow's export of a {board_name}.")
        elif len(options.channel_names or ()) != width:
            raise EegxError(
                f"{name} is a BrainFlow export of a board whose {width} columns eegx does not "
                "know. Name every column (--channel-names), with 'other' for those that are no EEG."
            )
    elif _STEW_NAME.fullmatch(name) and width == len(EMOTIV_SITES):
        columns.labels, columns.sfreq = list(EMOTIV_SITES), options.sfreq or _STEW_RATE_HZ
        columns.notes.append(
            "By its name and shape this is from STEW: the 14 Emotiv sites at 128 Hz."
        )
    else:
        columns.other |= {c for c in range(width) if _counts_or_ticks(numbers[c])}
        # A trigger or label has few values; a flat electrode has one, and keeps its place.
        columns.other |= {
            c for c in range(width) if 1 < numbers[c].nunique() <= min(12, len(numbers) // 20)
        }
        if (wanted := options.label_column) and wanted.isdecimal() and 1 <= int(wanted) <= width:
            columns.label = int(wanted) - 1
            columns.other.add(columns.label)
