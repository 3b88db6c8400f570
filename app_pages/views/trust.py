"""Each check of a run, with a plain verdict."""

from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from app_pages.parts import choices, figures, jobs, text
from eegx.base.text import count, duration, sentence_case
from eegx.evaluation import chance
from eegx.evaluation.retraining import N_RETRAININGS
from eegx.explain import verdicts
from eegx.plots import scores as charts
from eegx.workspace.analyses import expected_seconds
from eegx.workspace.findings import all_verdicts

LOOKS: dict[str, dict[str, Any]] = {
    verdicts.GOOD: {"color": "green", "icon": ":material/check:"},
    verdicts.DOUBT: {"color": "orange", "icon": ":material/help:"},
    verdicts.BAD: {"color": "red", "icon": ":material/close:"},
    verdicts.UNKNOWN: {"color": "gray", "icon": ":material/remove:"},
}

run = choices.run_screen("Can I trust this?")
found = all_verdicts(run)
text.finding(verdicts.tally(found))
with st.container(border=True):
    for one in found:
        badge, words = st.columns([1, 6])
        badge.badge(sentence_case(one.verdict), **LOOKS[one.verdict])
        words.markdown(f"**{one.question}** {text.literal(one.reason)}")
text.aside("A fold is one training, tested on the data that it left out.")

if jobs.analysis_ready(
    run,
    "checks",
    "Run five more checks",
    "Five more checks look at the bands, leakage, the top channels, shuffled labels and confounds "
    f"such as age or eye movements. They take roughly {duration(expected_seconds(run, 'checks'))}.",
):
    table = pd.DataFrame(
        {
            "Possible confound": sentence_case(row["name"]),
            "p with the class": f"{row['p']:.2g}",
            "Alone, it predicts the class at": ""
            if row["accuracy"] is None
            else f"{row['accuracy']:.0%}",
            "Flagged": "yes" if row["flagged"] else "no",
        }
        for row in run.checks.confounds
    )
    st.dataframe(table, hide_index=True)
    text.aside(
        "Eye activity is power below 4 Hz at the forehead; muscle activity is power above 30 Hz "
        "at the temples. Age, sex, site and the like come from the table that the "
        "recordings were imported with."
    )
if run.scores["chance"]["verdict"] != chance.INVALID:
    jobs.analysis_ready(
        run,
        "retraining",
        "Run the full chance test",
        "The full chance test trains again on shuffled labels, up to "
        f"{count(N_RETRAININGS, 'time')}, which takes at most about "
        f"{duration(expected_seconds(run, 'retraining'))}.",
    )

y = np.searchsorted(run.classes, run.table.label)
left, right = st.columns(2)
with left:
    reading = "Below the diagonal, the model is surer than it should be; above it, too timid."
    figures.show(
        charts.reliability(verdicts.reliability(y, run.probabilities)),
        "Calibration",
        reading,
        choices.source_of(run),
    )
with right:
    figures.show(
        charts.by_fold(run.relevance.by_fold(run.table, run.ch_names)),
        "Channels by fold",
        "Each fold's share of the evidence by channel. Rows that look alike are a stable "
        "explanation.",
        choices.source_of(run),
    )
