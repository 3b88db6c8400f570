"""Deciding, for every file of a source, whose it is and where its labels come from."""

import re
from collections import defaultdict
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

import numpy as np

from eegx.base.disclosure import SEVERAL, looks_personal
from eegx.base.errors import EegxError
from eegx.base.text import count, listing
from eegx.data.cohort import EVENT, PATH_LABEL
from eegx.data.io.confinement import is_confined, typed_path
from eegx.data.io.labels import seizures
from eegx.data.io.labels.channel_files import join_matches
from eegx.data.io.labels.cutting import MOST_CODES, cut_into_classes, cut_points, offer_to_cut
from eegx.data.io.labels.names import rename, unify
from eegx.data.io.labels.patterns import match_paths
from eegx.data.io.labels.rows import UNLABELLED, Labelling, Plan, Row
from eegx.data.io.limits import MOST_CLASSES
from eegx.data.io.source import Source, unread_hint
from eegx.data.io.tables import decimal_mark, is_numeric, to_numbers

if TYPE_CHECKING:
    from eegx.data.io.labels.manifest import Manifest

_REMARK = re.compile(r"\s[-–]\s|;|(?:\S+\s+){6}")


def plan_cohort(source: Source, labelling: Labelling) -> Plan:
    notes = list(source.notes)
    manifest, table = _find_manifest(source, labelling, notes)
    if any(name.endswith("_sessions.tsv") for name in source.files):
        from eegx.data.io.labels.manifest import with_sessions

        manifest = with_sessions(manifest, source.files, labelling.encoding)
    rows, channel_files = _rows(source, labelling, table, notes)
    heading = manifest.label_heading(labelling.label_column) if manifest else None
    labels_from = labelling.labels_from or _choose_source(source, labelling, rows, heading)
    if labels_from == "path" and not any(row.label for row in rows):
        raise EegxError(
            "The pattern has no {label}, so it gives the files no class. Mark the part of the path "
            "that names the class, as in '{subject}_{label}.edf'."
        )
    if labels_from == "table" and heading is None:
        columns = (
            f": {listing(manifest.other_headings, 20) or 'it has none'}"
            if manifest
            else " (--manifest)"
        )
        raise EegxError(f"Say which column of the table is the class (--label-column){columns}.")
    in_path = "task" if source.is_bids and not labelling.pattern else PATH_LABEL
    if labelling.event_span_s and labels_from == "events" and labelling.pattern and rows[0].label:
        notes.append(
            f"The events are the classes. The pattern's classes are kept as '{in_path}', and can "
            "become the class with 'eegx derive'."
        )
    if labels_from != "path":
        for row in rows:
            row.covariates |= {in_path: row.label} if row.label else {}
            row.label = UNLABELLED if labels_from == "none" else ""
    heading = heading if labels_from == "table" else None
    if labelling.cut and not heading:
        raise EegxError("A cut needs a table's column of numbers as the label (--label-column).")
    if manifest:
        notes += manifest.records.notes
        rows = manifest.apply(rows, None if labelling.cut else heading, notes, source.files)
    if heading:
        rows = _cut(rows, heading, labelling, notes)
        if not (labelling.labels or labelling.cut):
            _check_stray_cells(rows, heading)
    if labels_from == "seizures":
        rows = _add_seizures(source, rows, labelling, notes)
    elif labelling.labels and any(row.label for row in rows):
        rows = _rename(rows, labelling, notes)
    label_name = heading or (in_path if labels_from in ("path", "none") else EVENT)
    return Plan(_edit(rows, labelling, notes), labels_from, notes, label_name, channel_files)


def _cut(rows: list[Row], heading: str, labelling: Labelling, notes: list[str]) -> list[Row]:
    """Divide a column of numbers into classes or, if that was not asked for, offer it."""
    import pandas as pd

    if not labelling.cut:
        labels = {row.label for row in rows}
        if len(labels) > MOST_CODES and not labelling.labels and is_numeric(labels):
            offer = offer_to_cut(
                to_numbers(pd.Series(list(labels)), decimal_mark(labels, ";") or ".").to_numpy(),
                heading,
            )
            if len(labels) > MOST_CLASSES:
                raise EegxError(offer)
            notes.append(f"Each number became a class. {offer}")
        return rows
    found = [row.covariates.get(heading, np.nan) for row in rows]
    if any(isinstance(value, str) for value in found) or np.isnan(found).all():
        raise EegxError(f"{heading} does not hold numbers for these files, so it cannot be cut.")
    values = np.array(found)
    points = cut_points(labelling.cut, values, [row.subject or row.file for row in rows], heading)
    for row, label in zip(rows, cut_into_classes(values, points, heading).tolist(), strict=True):
        row.label = label
    if rest := [row.file for row in rows if not row.label]:
        notes.append(f"Left out, with no class: {count(len(rest), 'file')} ({listing(rest, 5)}).")
    return [row for row in rows if row.label]


def _check_stray_cells(rows: list[Row], heading: str) -> None:
    """A dash, a ditto mark or a note on one person must not become a class, which exports show."""
    people = defaultdict(set)
    for row in rows:
        people[row.label].add(row.subject or row.file)
    has_word = {label: any(map(str.isalnum, label)) for label in people if label}
    if sum(has_word.values()) < 2 or max(map(len, people.values())) < SEVERAL:
        return
    for label, is_worded in has_word.items():
        is_note = len(people[label]) == 1 and (_REMARK.search(label) or looks_personal(label))
        if is_note or not is_worded:
            raise EegxError(
                f"Under {heading}, '{label[:40]}' does not look like a class. Correct or empty "
                "that cell, or name the classes to keep (--labels)."
            )


def _find_manifest(
    source: Source, labelling: Labelling, notes: list[str]
) -> "tuple[Manifest | None, Path | None]":
    participants = [name for name in source.files if PurePosixPath(name).name == "participants.tsv"]
    name = labelling.manifest or (
        participants[0] if source.is_bids and len(participants) == 1 else None
    )
    if name is None:
        return None, None
    from eegx.data.io.labels.manifest import read_manifest

    if name in source.files and (is_confined() or not labelling.manifest):
        path = source.files[name]
    else:
        given = typed_path(name)
        path = given if given.is_file() else source.files.get(name, given)
    try:
        return read_manifest(path, labelling.encoding), path
    except EegxError as error:
        if labelling.manifest:
            raise
        notes.append(f"Ignored: {error}")
        return None, None


def _rows(
    source: Source, labelling: Labelling, table: Path | None, notes: list[str]
) -> tuple[list[Row], dict[str, dict[str, str]]]:
    def without_table(names: list[str]) -> list[str]:
        return [n for n in names if not table or source.files[n].resolve() != table.resolve()]

    recordings = without_table(source.recordings)
    tables = source.files.keys() - set(without_table(list(source.files))) if table else set()
    if not labelling.pattern:
        notes += source.unread({*recordings, *tables})
        return [_bids_row(name) if source.is_bids else Row(name) for name in recordings], {}
    # A short table fits only by its ending: '*' alone must not take in a README.
    likely = set(recordings)
    candidates = [
        n
        for n in without_table(source.readable)
        if n in likely or labelling.pattern.lower().endswith(PurePosixPath(n).suffix.lower())
    ]
    matches = match_paths(labelling.pattern, candidates)
    if not matches:
        raise EegxError(
            f"The pattern '{labelling.pattern}' fits none of the {count(len(recordings), 'file')}, "
            f"which look like {listing(recordings, 3)}. Write one such path with {{subject}} and "
            f"{{label}} in place of the parts that change."
        )
    if unmatched := sorted(likely - {match.path for match in matches}):
        notes.append(
            f"Left out {count(len(unmatched), 'file')} that the pattern does not fit: "
            f"{listing(unmatched, 5)}."
        )
    notes += source.unread({*likely, *tables, *(match.path for match in matches)})
    channel_files: dict[str, dict[str, str]] = {}
    if matches[0].without_channel:
        matches, channel_files = join_matches(matches)
    rows = [
        Row(m.path, m.subject or "", m.session or "", m.label or "", dict(m.others))
        for m in matches
    ]
    return rows, channel_files


def _bids_row(path: str) -> Row:
    entities = dict(re.findall(r"(?:^|_)(sub|ses|task)-([^_]+)", PurePosixPath(path).name))
    subject = f"sub-{entities['sub']}" if "sub" in entities else ""
    return Row(path, subject, entities.get("ses", ""), entities.get("task", ""))


def _choose_source(
    source: Source, labelling: Labelling, rows: list[Row], heading: str | None
) -> str:
    """What the user named comes before what merely lies in the folder."""
    in_paths = {row.label for row in rows if row.label}
    if labelling.label_column:
        return (
            "table" if heading or (labelling.manifest and not labelling.event_span_s) else "events"
        )
    if labelling.event_span_s:
        return "events"
    if labelling.pattern and in_paths:
        return "path"
    if labelling.manifest and heading:
        return "table"
    if any(map(seizures.is_summary, source.files)) and any(
        row.file.lower().endswith(".edf") for row in rows
    ):
        return "seizures"
    if len(in_paths) > 1 and any(rename(label, labelling.labels) for label in in_paths):
        return "path"
    return "table" if heading else "events"


def _add_seizures(
    source: Source, rows: list[Row], labelling: Labelling, notes: list[str]
) -> list[Row]:
    summaries = [
        seizures.read_summary(path)
        for name, path in source.files.items()
        if seizures.is_summary(name)
    ]
    if not summaries:
        raise EegxError(
            "There is no seizure summary, such as chb01-summary.txt, among the files. Add it "
            "to the folder." + unread_hint(notes)
        )
    for row in rows:
        file = PurePosixPath(row.file)
        if summary := next((s for s in summaries if file.name.lower() in s.starts), None):
            row.spans = summary.spans(
                file.name.lower(), 60 * labelling.horizon_min, 60 * labelling.margin_min
            )
            row.subject, row.session = (
                row.subject or seizures.patient_of(file.name),
                row.session or file.stem,
            )
    if unlisted := [row.file for row in rows if row.spans is None]:
        notes.append(
            f"Left out {count(len(unlisted), 'file')} that no summary lists: "
            f"{listing(unlisted, 5)}."
        )
    if not all(summary.has_clock for summary in summaries):
        notes.append(
            "A summary gives no start times, so seizures in neighbouring files are not taken "
            "into account."
        )
    notes.append(
        f"Preictal is the {labelling.horizon_min:g} min before a seizure; interictal is at least "
        f"{labelling.margin_min:g} min from any."
    )
    return [
        row for row in rows if any(rename(span.text, labelling.labels) for span in row.spans or ())
    ]


def _rename(rows: list[Row], labelling: Labelling, notes: list[str]) -> list[Row]:
    found = sorted({row.label for row in rows})
    labels = labelling.labels or {}
    if missing := [old for old in labels if not any(rename(label, {old: old}) for label in found)]:
        raise EegxError(
            f"No file has the label {listing(missing)}. The labels found are {listing(found, 20)}."
        )
    if dropped := [label for label in found if not rename(label, labels)]:
        notes.append(f"Left out the files labelled {listing(dropped)}, as asked.")
    for row in rows:
        row.label = rename(row.label, labels)
    return [row for row in rows if row.label]


def _edit(rows: list[Row], labelling: Labelling, notes: list[str]) -> list[Row]:
    for row in rows:
        edit = labelling.edits.get(row.file, {})
        for name in ("subject", "session", "label"):
            setattr(row, name, edit.get(name, getattr(row, name)).strip())
    rows = [row for row in rows if "skip" not in labelling.edits.get(row.file, {})]
    subjects = unify("subjects", (row.subject for row in rows), notes)
    labels = unify("labels", (row.label for row in rows), notes)
    for row in rows:
        row.subject, row.label = subjects[row.subject], labels[row.label]
    if not rows:
        raise EegxError(" ".join(["No file is left to import.", *notes]))
    return rows
