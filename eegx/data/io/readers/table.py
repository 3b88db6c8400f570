"""Recordings in CSV, TSV, TXT and xlsx tables: a row for each sample."""

import functools
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import count, listing
from eegx.data.io.readers.arrays import runs_of
from eegx.data.io.readers.assembly import assemble, check_rate, choose_signals, code_text, looks_of
from eegx.data.io.readers.options import RateNeededError, ReadOptions
from eegx.data.io.readers.table_columns import Columns, describe_columns
from eegx.data.io.readers.table_layout import SampleTable, read_sample_table
from eegx.data.io.readers.timestamps import read_clock, to_seconds
from eegx.data.io.signal_choice import ChannelChoice
from eegx.data.io.tables import MISSING, read_text, to_numbers
from eegx.data.recording import Event, Recording

_FOOTER = re.compile(r"\W*(?:grand )?(?:total|sum|mean|average|count|end\b)", re.IGNORECASE)
_FOOTER_ROWS = 5


def read(path: Path, options: ReadOptions) -> list[Recording]:
    notes: list[str] = []
    table = read_sample_table(path.name, read_text(path, options.encoding, notes), options.decimal)
    numbers = table.cells.apply(to_numbers, mark=table.decimal)
    if table.width == 1 and (len(options.channel_names or ()) > 1 or path.suffix.lower() == ".eea"):
        return [_from_stack(path.name, numbers[0].to_numpy(), options)]
    columns = describe_columns(path.name, table, numbers, options)
    options = replace(options, rename=columns.stated_eeg | dict(options.rename))
    looks = looks_of(numbers.to_numpy().T[: table.width], [unit.lower() for unit in columns.units])
    choice = choose_signals(path.name, columns.labels or table.width, options, columns.other, looks)
    lines, breaks = _sample_lines(path.name, table, numbers, choice, columns, notes)
    choice = choice.noting([*notes, *columns.notes])
    groups = [("", lines)]
    if columns.subject is not None:
        subjects = (
            _texts(table.names(columns.subject)[lines], table.decimal).replace("", np.nan).ffill()
        )
        groups = [
            (str(subject), part.index)
            for subject, part in subjects.fillna("").groupby(subjects.fillna(""), sort=False)
        ]
    recordings = []
    for subject, own in groups:
        # Rows of another subject in between are a break too.
        interrupted = np.flatnonzero(np.diff(lines.get_indexer(own)) > 1) + 1
        gaps = {*interrupted.tolist(), *own.searchsorted(breaks).tolist()}
        recording = _recording(path.name, table, numbers.loc[own], columns, choice, gaps, options)
        recordings.append(
            replace(recording, subject=subject, part=subject if len(groups) > 1 else "")
        )
    return recordings


def _from_stack(name: str, values: Array, options: ReadOptions) -> Recording:
    """One column that holds each channel's samples after the last one's."""
    if not (names := options.channel_names):
        raise EegxError(
            f"{name} holds its channels one after another in a single column, and does not say how "
            "many. Name them in order (--channel-names)."
        )
    if len(values) % len(names) or np.isnan(values).any():
        raise EegxError(
            f"{name} has {np.isfinite(values).sum():,} numbers in {len(values):,} lines, which do "
            f"not make {len(names)} channels of one length. Check the names, and "
            "that the file is whole."
        )
    note = f"The one column was read as {len(names)} channels, one after another."
    return assemble(
        name,
        choose_signals(name, len(names), options),
        options,
        read_signal=values.reshape(len(names), -1).__getitem__,
        units=None,
        sfreq=None,
        n_samples=len(values) // len(names),
        notes=[note],
    )


def _sample_lines(
    name: str,
    table: SampleTable,
    numbers: pd.DataFrame,
    choice: ChannelChoice,
    columns: Columns,
    notes: list[str],
) -> tuple[pd.Index, list[int]]:
    """The lines that hold samples, and those of text between them. Doubtful samples become NaN."""
    cells, eeg = table.cells, list(choice.rows)
    has_number = numbers[eeg].notna().any(axis=1)
    for line, row in cells.tail(_FOOTER_ROWS).iterrows():
        words = [cell for c, cell in row.items() if isinstance(cell, str) and (c in eeg or c == 0)]
        if any(_FOOTER.match(word) for word in words[:1]):
            has_number[line] = False
    is_text = cells[eeg].notna() & numbers[eeg].isna()
    skipped = (
        cells.index[~has_number & cells[[0, *eeg]].map(_is_word).any(axis=1)].tolist()
        if not has_number.all()
        else []
    )
    if skipped:
        notes.append(f"Skipped {count(len(skipped), 'line')} of text: {listing(skipped, 5)}.")

    filled = cells.loc[has_number].drop(columns=columns.unheaded).notna().mean()
    last_usual = filled.index[filled > 0.95].max()
    short = has_number & cells[last_usual].isna() if pd.notna(last_usual) else has_number & False
    if len(cells) and short.iloc[-1]:
        has_number.iloc[-1] = short.iloc[-1] = False
        notes.append("The last line is cut short, and was left out.")
    for line, row in is_text[has_number & is_text.any(axis=1)].iterrows():
        if (value := str(cells.at[line, row.idxmax()])).strip().lower() not in MISSING:
            raise EegxError(
                f"{name}, line {line}: '{value[:40]}' under "
                f"{choice.names[eeg.index(row.idxmax())]} is not a number. Correct it or empty the "
                "cell, and check the decimal mark."
            )
    overlong = has_number & cells.iloc[:, table.width :].notna().any(axis=1)
    if overlong.any():
        raise EegxError(
            f"{name}, line {overlong.idxmax()}: there are more than the usual {table.width} cells, "
            "so it is unclear which is which. Mend the line, or give the extra column a heading."
        )
    # A line with a cell too few may have all its values under the wrong headings.
    numbers.loc[short, eeg] = np.nan
    if n_missing := int((has_number & numbers[eeg].isna().any(axis=1)).sum()):
        notes.append(f"Values are missing on {count(n_missing, 'line')}; no window covers them.")
    return cells.index[has_number], skipped


def _is_word(cell: object) -> bool:
    return isinstance(cell, str) and bool(re.match(r"\s*[#%]|\s*[^\W\d]", cell))


def _texts(cells: pd.Series, decimal: str) -> pd.Series:
    """Codes as text, with 1, 1.0 and 1,0 alike."""
    distinct = pd.Series(cells.dropna().unique())
    numbers = to_numbers(distinct, decimal)
    texts = [
        code_text(n if np.isfinite(n) else cell) for cell, n in zip(distinct, numbers, strict=True)
    ]
    return cells.map(dict(zip(distinct, texts, strict=True))).fillna("").astype(str)


def _recording(
    name: str,
    table: SampleTable,
    numbers: pd.DataFrame,
    columns: Columns,
    choice: ChannelChoice,
    breaks: set[int],
    options: ReadOptions,
) -> Recording:
    cells, notes = table.cells.loc[numbers.index], []
    sfreq, gaps = columns.sfreq, {}
    seconds = (
        None
        if columns.time is None
        else to_seconds(cells[columns.time], columns.time_heading, table.decimal)
    )
    if seconds is not None and (clock := read_clock(seconds)):
        gaps = dict(clock.gaps)
        if clock.sfreq < 5:
            check_rate(name, clock.sfreq)
        if (known := sfreq or options.sfreq) is None:
            if not clock.is_firm:
                raise RateNeededError(
                    f"The time stamps of {name} give about {clock.sfreq:.0f} Hz, which is no usual "
                    "sampling rate; samples may be missing. Give the device's rate (--sfreq)."
                )
            sfreq = clock.sfreq
            notes.append(f"The rate, {sfreq:g} Hz, comes from the time stamps.")
        elif abs(clock.sfreq / known - 1) > 0.02:
            notes.append(
                f"The time stamps suggest {clock.sfreq:.0f} Hz, but {known:g} Hz is used. Check "
                "which is right."
            )
    pace = sfreq or options.sfreq or 1.0
    gaps = {at: at / pace for at in breaks if 0 < at < len(cells)} | gaps
    recording = assemble(
        name,
        choice,
        options,
        read_signal=lambda column: numbers[column].to_numpy() * columns.gains.get(column, 1),
        units=columns.units,
        sfreq=sfreq,
        n_samples=len(cells),
        gaps=tuple(sorted(gaps.items())),
        notes=notes,
    )
    events = functools.partial(_events, recording, table, cells.index, columns)
    return replace(recording, read_events=events, events_are_labels=columns.label is not None)


def _events(
    recording: Recording, table: SampleTable, lines: pd.Index, columns: Columns
) -> list[Event]:
    """A label column gives spans. Without one, marker columns give moments."""
    events = _remarks(recording, table, lines, columns) if columns.label is None else []
    for column in columns.markers if columns.label is None else [columns.label]:
        cells = table.names(column) if column == columns.label else table.cells[column]
        texts: Array = _texts(cells[lines], table.decimal).to_numpy(dtype=object)
        starts, stops = map(np.array, runs_of(texts))
        onsets, ends = (
            recording.times_of(starts),
            recording.times_of(stops - 1) + 1 / recording.sfreq,
        )
        for text, onset, end in zip(texts[starts], onsets.tolist(), ends.tolist(), strict=True):
            if columns.label is not None and text:
                events.append(Event(onset, end - onset, text))
            elif text not in ("", "0"):
                # OpenViBE joins the codes of one moment with colons.
                codes = text.split(":") if re.fullmatch(r"\d{3,}(?::\d{3,})+", text) else [text]
                events += [Event(onset, 0.0, code) for code in codes]
    return sorted(events)


def _remarks(
    recording: Recording, table: SampleTable, lines: pd.Index, columns: Columns
) -> list[Event]:
    """A line with only a time and a text, as Mind Monitor writes, marks the sample after it."""
    between = table.cells.loc[lines[0] : lines[-1]].drop(lines)
    if columns.time is None or between.empty:
        return []
    texts = between[between[columns.time].notna()].drop(columns=columns.time)
    texts = texts[texts.notna().sum(axis=1) == 1].stack().dropna().droplevel(1)
    # The headband also reports its own blinks and connections there.
    texts = texts[~texts.astype(str).str.startswith("/muse/")]
    onsets = recording.times_of(lines.searchsorted(texts.index))
    return [Event(float(at), 0.0, code_text(text)) for at, text in zip(onsets, texts, strict=True)]
