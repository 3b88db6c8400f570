"""A dataset's models side by side, on the same folds."""

import pandas as pd
import streamlit as st

from app_pages.parts import board_views, choices, figures, jobs, serving, text
from eegx.base.text import count, duration, sentence_case
from eegx.explain import study_sentences as sentences
from eegx.models.registry import MODELS
from eegx.plots.chart import ACCURACY
from eegx.plots.intervals import Intervals
from eegx.workspace.home import Workspace
from eegx.workspace.leaderboard import boards

dataset = choices.dataset_screen("Leaderboard")
found = boards(dataset, Workspace().runs())
test = {
    "split": None,
    "n_folds": None,
    "seed": 0,
    "per_subject": False,
    "scheduler": serving.scheduler(),
}
request = {"dataset": dataset.id, "test": test, "calibrated": False}
title = f"Training every model on {dataset.title}"
if not found:
    st.info("No model has been trained on this dataset yet.", icon=":material/info:")
    text.say("This trains every model on the same folds, and makes their maps.")
    jobs.button_for("Train them all", title, {"train_all": request})
    st.stop()

board = found[0]
if len(found) > 1:
    number = st.selectbox(
        "Tested with",
        range(len(found)),
        max(range(len(found)), key=lambda n: len(found[n].runs)),
        format_func=lambda n: (
            f"{sentence_case(found[n].title)}, seed {found[n].runs[0].record['seed']}: "
            f"{count(len(found[n].runs), 'run')}"
        ),
        help="Runs that faced different tests are never ranked against each other.",
        width=720,
    )
    board = found[number]
rows, first = board.rows(), board.runs[0]
source = " ".join([f"Dataset {dataset.title}; {board.title}.", *first.scores["warnings"][:1]])
text.finding(sentences.leader(rows))
text.warn(first.scores["warnings"][:1])

scores = pd.DataFrame(
    [[row["balanced_accuracy"], *row["balanced_accuracy_interval"]] for row in rows],
    pd.Index(board.names, name="Model"),
    ["value", "low", "high"],
)
figures.show(
    Intervals(100 * scores, ACCURACY, (100 * first.scores["chance"]["level"], "Guessing")),
    "Scores on the same folds",
    f"With {board.title}. Lines are 95% intervals. The top score is a little "
    "flattered by being the top.",
    source,
)
table = pd.DataFrame(
    {
        "Model": row["name"],
        "Balanced accuracy": f"{row['balanced_accuracy']:.1%}",
        "AUROC": f"{row['auroc']:.2f}",
        "Chance test": row["chance_verdict"],
        "p against the top": "" if pd.isna(p := row["p_against_leader"]) else f"{p:.2g}",
        "Time": duration(row["seconds"]),
    }
    for row in rows
)
picked = st.dataframe(table, hide_index=True, on_select="rerun", selection_mode="single-cell")
for place, _ in picked["selection"]["cells"]:
    choices.open_results(board.runs[place].id)
with st.container(horizontal=True, vertical_alignment="center"):
    st.caption(
        "Click a row to open it. p is from a paired t-test over subjects, corrected for all pairs."
    )
    figures.download_table(table, "leaderboard")

trained = {run.record["model"] for run in board.runs}
lacking = [
    entry.title for name, entry in MODELS.items() if name not in trained and not entry.missing
]
if lacking or (len(first.ch_names) > 1 and not all(run.has("removals") for run in board.runs)):
    test |= {key: first.record[key] for key in ("split", "seed")} | {
        "per_subject": first.per_subject
    }
    request |= {"test": test | {"n_folds": first.folds_asked}, "calibrated": first.calibrated}
    jobs.button_for(
        "Train them all" if lacking else "Make their maps", title, {"train_all": request}
    )
if len(rows) > 1:
    board_views.agreement(board, source)
