"""An editable table whose edits outlast a visit elsewhere and a change of its data."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

Changes = dict[str, dict[str, Any]]
"""By row, the cells that differ from the table as it was given."""


def edit(
    table: pd.DataFrame,
    by: str,
    memory: dict[str, Any],
    key: str,
    carry_over: Callable[[Changes], Changes] = lambda changes: changes,
    **look: Any,
) -> Changes:
    """``by`` is the column that names a row. ``carry_over`` fits earlier edits to new data."""
    rows, changes = table.to_dict("records"), memory.get("changes", {})
    if memory.get("key") not in st.session_state or not memory["table"].equals(table):
        changes = carry_over(changes)
        memory["table"], memory["version"] = table, memory.get("version", 0) + 1
        memory["shown"] = pd.DataFrame(row | changes.get(row[by], {}) for row in rows)
        memory["key"] = f"{key} {memory['version']}"
    edited = st.data_editor(
        memory["shown"], hide_index=True, disabled=[by], key=memory["key"], **look
    ).fillna("")
    now = {
        before[by]: {name: after[name] for name in after if after[name] != before[name]}
        for before, after in zip(rows, edited.to_dict("records"), strict=True)
    }
    memory["changes"] = changes | now
    return now
