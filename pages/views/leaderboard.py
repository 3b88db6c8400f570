"""A dataset's models side by side, on the same folds."""

import streamlit as st

from eegx.base.text import count, sentence_case
from eegx.explain.relevance.section import ABLATION
from eegx.models.registry import MODELS
from eegx.workspace.analyses import obstacle, step_for
from eegx.workspace.home import Workspace
from eegx.workspace.items import Run
from eegx.workspace.jobs.steps import TestRequest, TrainAllStep
from pages.widgets import analyses, choices, jobs, serving, text

dataset = choices.dataset_screen("Leaderboard")
workspace = Workspace()
found = workspace.leaderboard(dataset)


def offer_training(label: str, like: Run | None) -> None:
    """On the folds of the run ``like``, or else on the usual ones."""
    test: TestRequest = {
        "split": like.split_asked if like else None,
        "n_folds": like.folds_asked if like else None,
        "seed": like.seed if like else 0,
        "per_subject": bool(like and like.per_subject),
        "scheduler": serving.scheduler(),
    }
    step: TrainAllStep = {
        "dataset": dataset.id,
        "test": test,
        "calibrated": bool(like and like.calibrated),
    }
    jobs.button_for(label, f"Training every model on {dataset.title}", {"train_all": step})


if not found:
    st.info("No model has been trained on this dataset yet.", icon=":material/info:")
    text.say("This trains every model on the same folds, and makes their maps.")
    offer_training("Train them all", None)
    st.stop()

board = found[0]
if len(found) > 1:
    number = st.selectbox(
        "Tested with",
        range(len(found)),
        max(range(len(found)), key=lambda n: len(found[n].runs)),
        format_func=lambda n: (
            f"{sentence_case(found[n].title)}, seed {found[n].runs[0].seed}: "
            f"{count(len(found[n].runs), 'run')}"
        ),
        help="Runs that faced different tests are never ranked against each other.",
        width=720,
    )
    board = found[number]

analyses.show(board)
trained = {run.model.name for run in board.runs}
if any(name not in trained and not entry.missing for name, entry in MODELS.items()):
    offer_training("Train them all", workspace.run(board.runs[0].id))
stored = (workspace.run(run.id) for run in board.runs)
maps = [
    step_for(run, ABLATION)
    for run in stored
    if not ABLATION.is_ready(run) and not obstacle(run, ABLATION)
]
if maps:
    jobs.button_for("Make their maps", f"Making maps on {dataset.title}", {"analyse": maps})
