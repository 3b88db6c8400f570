"""The table of finished runs."""

from datetime import datetime

import pandas as pd
import streamlit as st

from eegx.data.datasets.splits import describe_split
from eegx.workspace.items import Run
from eegx.workspace.store.naming import run_titles
from pages.widgets import choices


def show(runs: list[Run]) -> None:
    titles = run_titles(runs)
    table = pd.DataFrame(
        {
            "No.": len(runs) - place,
            "Run": titles[run.id].partition(" ")[2],
            "Trained": datetime.fromisoformat(run.record["created"])
            .astimezone()
            .replace(tzinfo=None),
            "Tested with": describe_split(run.split_asked, run.per_subject),
            "Balanced accuracy": 100 * run.accuracy,
            "Chance test": run.headline["chance_verdict"],
        }
        for place, run in enumerate(runs)
    )
    looks = {
        "Trained": st.column_config.DatetimeColumn(format="DD MMM, HH:mm"),
        "Balanced accuracy": st.column_config.NumberColumn(format="%.0f%%"),
    }
    st.subheader("Trained models", anchor=False)
    st.caption("Click a row to open its results.")
    picked = st.dataframe(
        table, hide_index=True, column_config=looks, on_select="rerun", selection_mode="single-cell"
    )
    for row, _ in picked["selection"]["cells"]:
        choices.open_results(runs[row].id)
