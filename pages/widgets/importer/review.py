"""The end of step 3: naming the classes, and correcting the table of recordings."""

import functools
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
import streamlit as st

from eegx.base.errors import EegxError
from eegx.base.text import count, listing
from eegx.data.io.labels.names import rename
from eegx.data.io.labels.people import PEOPLE, WhoIsWhoError, Whose, settle_people
from eegx.data.io.labels.planning import plan_cohort
from eegx.data.io.labels.rows import Labelling, Plan
from pages.widgets import text
from pages.widgets.importer import editing
from pages.widgets.importer.files import Staged

MOST_NAMED = 24
Names = Mapping[str, str] | None


def name_classes(
    staged: Staged, found: list[str], only_these: bool = False
) -> dict[str, str] | None:
    if len(found) > MOST_NAMED:
        text.warn(
            [
                f"This gives {len(found)} classes. Is that the right part of the name, or the "
                "right column?"
            ]
        )
        return None
    st.caption("Class names: give clearer ones if you like. Empty a name to leave that class out.")
    with st.container(horizontal=True):
        names = {
            old: st.text_input(
                f"Call “{text.literal(old)}”", old, width=200, **staged.kept(f"call {old}")
            ).strip()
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
    summary, memory = st.container(), staged.memory("recordings")
    changes = editing.edit(
        planned,
        "file",
        memory,
        staged.kept("recordings")["key"],
        functools.partial(_renamed, memory.get("names"), labelling.labels),
        height=min(290, 38 + 35 * len(rows)),
        column_config={
            "use": st.column_config.CheckboxColumn("Use", width=50),
            "file": st.column_config.TextColumn("File", width="large"),
            "subject": "Subject",
            "label": "Class" if whole_files else None,
            "session": "Session",
        },
    )
    memory["names"] = labelling.labels
    edits = {}
    for row in rows:
        changed = dict(changes[row.file])
        label = changed.pop("label", row.label).strip()
        if not changed.pop("use", True) or (whole_files and not label):
            edits[row.file] = {"skip": "yes"}
        elif whole_files and label != row.label:
            is_current = label in (labelling.labels or {}).values()
            renamed = label if is_current else rename(label, labelling.labels) or label
            edits[row.file] = changed | {"label": renamed}
        elif changed:
            edits[row.file] = changed
    if sum("skip" in edit for edit in edits.values()) == len(rows):
        return None
    labelling = replace(labelling, edits=edits)
    plan = plan_cohort(staged.source, labelling)
    with summary:
        _summarise(plan)
    text.warn(plan.notes)
    if whole_files and labelling.labels_from != "none":
        check_two_classes({row.label for row in plan.rows})
    return labelling if labelling.labels_from == "none" else _with_people(staged, labelling, plan)


def _with_people(staged: Staged, labelling: Labelling, plan: Plan) -> Labelling | None:
    """None until it is known who is who."""
    # Tables and epochs can name their subjects themselves.
    if staged.names_subjects and not any(row.subject for row in plan.rows):
        return labelling
    rows = [Whose(row.file, row.subject, row.label) for row in plan.rows]
    given: list[str] = []
    while True:
        try:
            settle_people(rows, people := ",".join(given) or None)
            return replace(labelling, people=people)
        except WhoIsWhoError as error:
            question, answers, *_ = error.args
        with st.container(border=True):
            st.markdown(f"**Who is who?** {text.message(question)}")
            kept = staged.kept(f"people {answers}")
            answer = st.radio("Or say which holds", answers, None, PEOPLE.__getitem__, **kept)
        if not answer:
            return None
        given.append(answer)


def check_two_classes(classes: set[str]) -> None:
    if len(classes) < 2:
        raise EegxError(
            f"This gives only the class {listing(classes)}, and comparing or training needs two. "
            "Check the classes above, or choose “No classes”."
        )


def _renamed(before: Names, now: Names, changes: editing.Changes) -> editing.Changes:
    """A file that was moved into a class stays in it when the class is renamed."""
    original = {new: old for old, new in (before or {}).items()}

    def follow(label: str) -> str:
        return rename(original.get(label, label), now) or original.get(label, label)

    return {
        file: row | {"label": follow(row["label"])} if row.get("label") else row
        for file, row in changes.items()
    }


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
