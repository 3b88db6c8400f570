"""Step 3: each recording's subject and class."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.io.inspection import gather_marks
from eegx.data.io.labels import seizures
from eegx.data.io.labels.cutting import MOST_CODES
from eegx.data.io.labels.manifest import read_manifest
from eegx.data.io.labels.pattern_guess import suggest_pattern
from eegx.data.io.labels.planning import plan_cohort
from eegx.data.io.labels.rows import Labelling
from eegx.data.io.readers.options import ReadOptions
from pages.widgets import text
from pages.widgets.importer import reading
from pages.widgets.importer.files import Staged
from pages.widgets.importer.review import MOST_NAMED, check_two_classes, name_classes, review

_WAYS = {
    "path": "File or folder names",
    "table": "A table",
    "events": "Marks in the recordings",
    "seizures": "Seizure summary",
    "none": "No classes",
}


def step(staged: Staged, options: dict[str, Any], example: str) -> Labelling | None:
    """None while a question is open."""
    source = staged.source
    st.subheader("3. Each recording's subject and class", anchor=False)
    guess = "" if source.is_bids else suggest_pattern(source.recordings)
    ways = [
        way for way in _WAYS if way != "seizures" or any(map(seizures.is_summary, source.files))
    ]
    way = st.segmented_control(
        "The class comes from",
        ways,
        default=_likely_way(staged, guess, options, example),
        required=True,
        format_func=_WAYS.__getitem__,
        **staged.kept("labels from"),
    )
    left, right = st.columns(2)
    pattern = left.text_input(
        "Pattern of the paths",
        guess if way == "path" else "",
        placeholder="{subject}_{label}.edf" if way == "path" else "Optional, such as {subject}/*",
        help="Write a file's path with `{subject}` where it names the person and `{label}` where "
        "it names the class. `{session}` is optional, and `*` stands for anything.",
        **staged.kept(f"pattern {way}"),
    )
    with right:
        manifest = _table(staged, required=way == "table")
    labelling = Labelling(pattern.strip() or None, manifest, way, encoding=options.get("encoding"))
    if way == "table":
        if manifest is None:
            st.info(
                "Choose a table with a row for each file or subject, and a column for the class."
            )
            return None
        table = read_manifest(
            source.files.get(manifest, Path(manifest).expanduser()), labelling.encoding
        )
        headings, likely = table.other_headings, table.label_heading(None)
        column = left.selectbox(
            "Column with the class",
            headings,
            headings.index(likely) if likely in headings else None,
            **staged.kept(f"column {manifest}"),
        )
        if column is None:
            return None
        labelling = replace(labelling, label_column=column)
        numbers = table.records.numbers_or_nan(column)
        if len(set(numbers[np.isfinite(numbers)])) > MOST_CODES:
            with right:
                labelling = replace(
                    labelling, cut=ask_for_cut(column, numbers, **staged.kept(f"cut {column}"))
                )
    if way == "seizures":
        horizon = left.number_input(
            "Preictal: minutes before a seizure",
            0.5,
            value=Labelling.horizon_min,
            step=1.0,
            format="%g",
            **staged.kept("horizon"),
        )
        margin = right.number_input(
            "Interictal: minutes from any seizure",
            0.0,
            value=Labelling.margin_min,
            step=10.0,
            format="%g",
            **staged.kept("margin"),
        )
        labelling = replace(labelling, horizon_min=horizon, margin_min=margin)
    if way == "none":
        st.caption("Without classes you can look at signals, clusters and states, but not train.")
        return review(staged, labelling)
    if way == "events":
        labelled = _events(staged, labelling, options)
        return review(staged, labelled) if labelled else None
    if way == "path" and not labelling.pattern and not source.is_bids:
        st.info(
            "Type a path with `{subject}` and `{label}` in place of the parts that change, or "
            "fill in the table."
        )
        return review(staged, replace(labelling, labels_from=None), by_hand=True)
    rows = plan_cohort(source, labelling).rows
    found = {
        text
        for row in rows
        for text in [row.label, *(span.text for span in row.spans or ())]
        if text
    }
    return review(staged, replace(labelling, labels=name_classes(staged, sorted(found))))


def ask_for_cut(column: str, numbers: Array, **state: Any) -> list[float] | None:
    point = st.number_input(
        f"{text.literal(column)} holds numbers. Make two classes by cutting it at",
        value=float(np.nanmedian(numbers)),
        format="%g",
        placeholder="No cut: each number is a class",
        width=420,
        **state,
    )
    return None if point is None else [point]


def _likely_way(staged: Staged, guess: str, options: dict[str, Any], example: str) -> str:
    found = reading.look(staged.source.files[example], options)
    try:
        way = plan_cohort(staged.source, Labelling()).labels_from
    except EegxError:
        way = "events"
    if way != "events" or (isinstance(found, dict) and found["events_are_labels"]):
        return way
    if guess and not _table_has_classes(staged):
        return "path"
    if staged.source.tables:
        return "table"
    return "events" if isinstance(found, dict) and found["events"] else "path"


def _table_has_classes(staged: Staged) -> bool:
    """Such a table also says who is who, which the paths may not."""
    tables, source = staged.source.tables, staged.source
    with suppress(EegxError):
        rows = plan_cohort(source, Labelling(None, tables[0], "table")).rows if tables else []
        return len(rows) > len(source.recordings) / 2 and len({row.label for row in rows}) > 1
    return False


def _table(staged: Staged, required: bool) -> str | None:
    tables = staged.source.tables
    chosen: str | None = st.selectbox(
        "Table of files or subjects",
        tables,
        index=0 if required and tables else None,
        placeholder="Choose one, or paste its path"
        if required
        else "Optional: adds age, sex and the like",
        accept_new_options=True,
        help="CSV or Excel. A table among the chosen files is listed here; for another, "
        "paste its path.",
        **staged.kept(f"table {required}"),
    )
    return chosen and chosen.strip().strip("\"'")


def _events(staged: Staged, labelling: Labelling, options: dict[str, Any]) -> Labelling | None:
    with st.expander("Which column, and how long each mark lasts"), st.container(horizontal=True):
        column = st.text_input(
            "Column with the class", placeholder="Found by its name", **staged.kept("marks")
        )
        start, stop = (
            st.number_input(
                f"{end} (s after the mark)",
                value=None,
                placeholder=default,
                format="%g",
                step=0.5,
                **staged.kept(end),
            )
            for end, default in (("From", "The mark"), ("To", "Its end, or the next mark"))
        )
    paths = [staged.source.files[row.file] for row in plan_cohort(staged.source, labelling).rows]
    stamps = [reading.stamp(path) for path in paths]
    marks = _marks(paths, stamps, options | {"label_column": column or None})
    lengths = (f"{mark} ({n}×, up to {longest:.3g} s)" for mark, (n, longest) in marks.items())
    text.say(f"Found {listing(lengths, MOST_NAMED)}. Many brief marks become trials by themselves.")
    names = sorted(list(marks)[:MOST_NAMED])
    labels = name_classes(staged, names, only_these=len(marks) > MOST_NAMED)
    if stop is None:
        check_two_classes(set(labels.values() if labels else names))
    if start is not None and stop is None:
        st.info("“From” needs a “To” as well. Give both, or neither to use each mark's own length.")
        return None
    span = None if stop is None else (start or 0.0, stop)
    return replace(labelling, label_column=column or None, event_span_s=span, labels=labels)


@st.cache_data(max_entries=8, show_spinner="Reading the marks of every file")
def _marks(
    paths: list[Path], stamps: list[tuple[int, int]], options: dict[str, Any]
) -> dict[str, tuple[int, float]]:
    return gather_marks(paths, ReadOptions(**options))
