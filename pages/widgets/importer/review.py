"""The end of step 3: naming the classes, and correcting the table of recordings."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from eegx.base.errors import EegxError
from eegx.base.text import count, listing
from eegx.io.labels.planning import plan_cohort
from eegx.io.labels.rows import Labelling, Plan
from pages.widgets import text
from pages.widgets.importer.files import Staged

MOST_NAMED = 24


def name_classes(found: list[str], only_these: bool = False) -> dict[str, str] | None:
    if len(found) > MOST_NAMED:
        text.warn(
            [
                f"This gives {len(found)} classes. Is that the right part of the name, or the "
                "right column?"
            ]
        )
        return None
    st.caption("Give the classes clearer names if you like. Empty a name to leave that class out.")
    with st.container(horizontal=True):
        names = {
            old: st.text_input(f"Call “{text.literal(old)}”", old, width=200).strip()
            for old in found
        }
    if not any(names.values()):
        raise EegxError("Every class is left out. Give at least two a name.")
    unchanged = all(old == new for old, new in names.items())
    return None if unchanged and not only_these else {old: new for old, new in names.items() if new}


def review(staged: Staged, labelling: Labelling, by_hand: bool = False) -> Labelling | None:
    """The table of recordings, whose cells can be corrected. None while no file is in use."""
    rows = plan_cohort(staged.source, labelling).rows
    whole_files = by_hand or any(row.label for row in rows)
    planned = pd.DataFrame(
        {
            "use": True,
            "file": row.file,
            "subject": row.subject,
            "label": row.label,
            "session": row.session,
        }
        for row in rows
    )
    summary = st.container()
    edited = st.data_editor(
        _with_earlier_edits(staged, planned),
        hide_index=True,
        disabled=["file"],
        height=min(290, 38 + 35 * len(rows)),
        column_config={
            "use": st.column_config.CheckboxColumn("Use", width=50),
            "file": st.column_config.TextColumn("File", width="large"),
            "subject": "Subject",
            "label": "Class" if whole_files else None,
            "session": "Session",
        },
    ).fillna("")
    edits = {}
    for before, after in zip(planned.to_dict("records"), edited.to_dict("records"), strict=True):
        changed = staged.edits[before["file"]] = {
            key: after[key] for key in after if after[key] != before[key]
        }
        if not after["use"] or (whole_files and not after["label"].strip()):
            edits[before["file"]] = {"skip": "yes"}
        elif changed:
            edits[before["file"]] = {
                key: value for key, value in changed.items() if whole_files or key != "label"
            }
    if sum("skip" in edit for edit in edits.values()) == len(rows):
        return None
    labelling = replace(labelling, edits=edits)
    plan = plan_cohort(staged.source, labelling)
    with summary:
        _summarise(plan)
    text.warn(plan.notes)
    return labelling


def _with_earlier_edits(staged: Staged, planned: pd.DataFrame) -> pd.DataFrame:
    """The editor forgets its edits when its data changes, as it does when a class is renamed."""
    if staged.tables is None or not staged.tables[0].equals(planned):
        rows = (row | staged.edits.get(row["file"], {}) for row in planned.to_dict("records"))
        staged.tables = planned, pd.DataFrame(rows)
    return staged.tables[1]


def _summarise(plan: Plan) -> None:
    words = f"**{count(len(plan.rows), 'recording')}**"
    for field, link, nouns in (
        ("subject", "from", ("subject",)),
        ("label", "in", ("class", "classes")),
    ):
        if names := sorted({getattr(row, field) for row in plan.rows} - {""}):
            words += f" {link} **{count(len(names), *nouns)}** ({text.literal(listing(names, 4))})"
    st.write(
        f"{words}. Check that one person always has the same subject; double-click a cell "
        "to correct it."
    )
