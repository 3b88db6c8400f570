"""What each column of a sample table is."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import pandas as pd

from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data import signals
from eegx.data.channels import is_trigger, standard_name
from eegx.data.io.readers.arrays import find_column
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.readers.table_layout import SampleTable
from eegx.data.io.readers.timestamps import TIME_HEADING
from eegx.data.io.tables import simplify
from eegx.data.io.units import known_unit
from eegx.data.sites import EMOTIV_SITES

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
    time_heading: str = ""
    label: int | None = None
    subject: int | None = None
    markers: list[int] = field(default_factory=list)
    unheaded: list[int] = field(default_factory=list)
    gains: dict[int, float] = field(default_factory=dict)
    """To microvolts, where the titles say how."""
    notes: list[str] = field(default_factory=list)

    @property
    def stated_eeg(self) -> dict[str, str]:
        """What has a gain is EEG, even if its input is called A1 as an ear is."""
        return {self.labels[c]: self.labels[c] for c in self.gains} if self.labels else {}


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
    if "OpenSignals" in table.titles:
        _read_opensignals(name, table, columns)
    elif table.header and not all(cell.isdecimal() for cell in table.header):
        _read_header(name, table, numbers, columns, options)
    else:
        _read_headless(name, table, numbers, columns, options)
    return columns


def _kind(values: pd.Series) -> str:
    return signals.look_at(values.to_numpy()[: 4 * signals.EXCERPT]).kind


def _read_opensignals(name: str, table: SampleTable, columns: Columns) -> None:
    """Its titles describe the columns in JSON. The last ones are the sensors'."""
    with suppress(ValueError, KeyError, TypeError, AttributeError):
        (device,) = json.loads(
            table.titles[table.titles.index("{") : table.titles.rindex("}") + 1]
        ).values()
        labels, first = device["column"], table.width - len(device["sensor"])
        volts, gain = (3.3, 41_782) if "bitalino" in device["device"] else (3.0, 41_990)
        bits = device["resolution"][-len(device["sensor"]) :]
        for c, (sensor, n) in enumerate(zip(device["sensor"], bits, strict=True), first):
            if sensor.upper().startswith("EEG"):
                columns.gains[c], columns.units[c] = 1e6 * volts / gain / 2**n, "uV"
        columns.labels = labels
        columns.other |= set(range(table.width)) - set(columns.gains)
        columns.sfreq = float(device["sampling rate"])
        if len(labels) == table.width:
            return
    raise EegxError(
        f"{name} is an OpenSignals file whose titles do not describe its columns, or describe "
        "several devices. Export it as EDF."
    )


def _numbers_rows(values: pd.Series) -> bool:
    steps = values.dropna().diff().dropna()
    return bool(len(steps) and (steps % 1 == 0).all() and (steps == 1).mean() > 0.5)


def _read_header(
    name: str, table: SampleTable, numbers: pd.DataFrame, columns: Columns, options: ReadOptions
) -> None:
    header = list(table.header or ())
    if len(header) == table.width - 1:
        ends_in_marks = _kind(numbers[table.width - 1]) not in (signals.LIVE, signals.COUNTER)
        if _numbers_rows(numbers[0]) and not ends_in_marks:
            header.insert(0, "")  # R writes no heading over its row numbers.
        elif ends_in_marks and not _numbers_rows(numbers[0]):
            columns.unheaded.append(len(header))
            columns.notes.append("The last column has no heading, and was read as markers.")
            header.append("")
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
    columns.time_heading = "" if columns.time is None else simple[columns.time]
    columns.subject = first(_SUBJECT_HEADINGS)
    wanted = options.label_column
    columns.label = (
        header.index(find_column(name, header, wanted)) if wanted else first(_LABEL_HEADINGS)
    )
    columns.markers = [
        c
        for c, heading in enumerate(header)
        if (is_trigger(heading) or c in columns.unheaded) and c != columns.label
    ]
    if columns.subject is None:
        _find_subjects(table, header, columns)
    columns.other |= {c for c in (columns.time, columns.subject, columns.label) if c is not None}
    columns.other |= {c for c, heading in enumerate(header) if not heading}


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
        1e9 < numbers[width - 2].median() < 4e9 and numbers[0].dropna().between(0, 65_535).all()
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
    elif _STEW_NAME.fullmatch(name) and width == len(EMOTIV_SITES):
        columns.labels, columns.sfreq = list(EMOTIV_SITES), options.sfreq or _STEW_RATE_HZ
        columns.notes.append(
            "By its name and shape this is from STEW: the 14 Emotiv sites at 128 Hz."
        )
    elif (wanted := options.label_column) and wanted.isdecimal() and 1 <= int(wanted) <= width:
        columns.label = int(wanted) - 1
        columns.other.add(columns.label)
