"""The table of finished runs."""

import pandas as pd
import streamlit as st

from eegx.datasets.splits import describe_split
from eegx.workspace.store.runs import Run
from pages.widgets import choices


def show(runs: list[Run]) -> None:
    table = pd.DataFrame(
        {
            "Run": len(runs) - place,
            "Dataset": run.dataset_title,
            "Model": run.model.title,
            "Trained": choices.when(run.record["created"]),
            "Tested with": describe_split(run.record["split"], run.per_subject),
            "Balanced accuracy": f"{run.accuracy:.0%}",
            "Chance test": run.headline["chance_verdict"],
        }
        for place, run in enumerate(runs)
    )
    st.subheader("Trained models", anchor=False)
    st.caption("Click a row to open its results.")
    picked = st.dataframe(table, hide_index=True, on_select="rerun", selection_mode="single-cell")
    for row, _ in picked["selection"]["cells"]:
        choices.open_results(runs[row].id)
