"""Choose a dataset and a model, and start training."""

from typing import Any, cast

import streamlit as st

from eegx.data.datasets.splits import SPLITS, check_calibration_split, describe_split
from eegx.evaluation.scores import design_warnings
from eegx.models.registry import DEFAULT_MODEL, MODELS, complete_settings
from eegx.workspace.home import Workspace
from eegx.workspace.jobs.steps import TrainStep
from eegx.workspace.splitting import columns_to_hold_out, split_dataset
from pages.widgets import (
    choices,
    dataset_view,
    jobs,
    model_settings,
    run_list,
    serving,
    taking_away,
    text,
)

st.title("Train", anchor=False)
workspace = Workspace()
datasets = workspace.datasets()
if not datasets:
    taking_away.take_in()
    choices.nothing_yet(
        "Training needs a dataset.", choices.DATA, "Import recordings or add an example"
    )
dataset = choices.opened(choices.pick_dataset(datasets))
text.aside(dataset_view.describe(dataset))
model = st.segmented_control(
    "Model",
    list(MODELS),
    default=DEFAULT_MODEL,
    required=True,
    format_func=lambda name: MODELS[name].title,
    key="model",
    persist_state="session",
)
text.say(MODELS[model].summary)
plan = st.container()

with st.expander("Settings"):
    testing, own = st.columns(2, gap="large")
    with testing:
        split = model_settings.select(
            "How to test",
            SPLITS | {one: describe_split(one, False) for one in columns_to_hold_out(dataset)},
            index=None,
            placeholder="The strictest that the data allows",
        )
        n_folds = st.number_input("Folds", 2, value=None, placeholder="To suit the data")
        seed = st.number_input(
            "Random seed", 0, 2**32 - 1, help="The same seed gives the same model."
        )
        per_subject = dataset.record["n_subjects"] > 1 and st.toggle(
            "A model for each subject",
            help="Each person's model trains and is tested on that person alone, and the scores "
            "are averaged.",
        )
    with own:
        chosen = model_settings.ask(MODELS[model])

request: dict[str, Any] = {}
with plan, text.errors_shown():
    MODELS[model].check_installed()
    settings = complete_settings(model, chosen)
    folds = split_dataset(dataset, split, n_folds, seed, per_subject)
    if settings.get(MODELS[model].calibration) == "subject":
        check_calibration_split(folds)
    text.say(
        f"It is trained {len(folds.folds)} times with {folds}, and scored only on what was held "
        "out. A last training on everything gives the explanations."
    )
    text.warn(design_warnings(dataset.windows.table, folds.kind, per_subject))
    request = {
        "dataset": dataset.id,
        "model": model,
        "split": split,
        "n_folds": n_folds,
        "seed": seed,
        "per_subject": per_subject,
        "settings": settings,
    }
    jobs.button_for(
        "Train",
        f"Training {MODELS[model].title} on {dataset.title}",
        {"train": cast(TrainStep, request | {"scheduler": serving.scheduler()})},
    )

if runs := workspace.runs():
    run_list.show(runs)
taking_away.take_in()

# Last, because the first estimate loads the model's libraries.
with plan, text.errors_shown():
    if request:
        estimate = workspace.estimate(**request)
        estimate.check(workspace.root, here=not serving.scheduler())
        shared = " The cluster shares that time." if serving.scheduler() else ""
        text.aside(f"{estimate}{shared}")
