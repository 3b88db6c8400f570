"""Choose a dataset and start training."""

import streamlit as st

from app_pages.parts import choices, dataset_view, jobs, run_list, text
from eegx.base.text import sentence_case
from eegx.data.splits import SPLITS, split_windows
from eegx.evaluation.summary import design_warnings
from eegx.features.bands import BANDS
from eegx.features.pairs.measures import MEASURES
from eegx.models.fusion_settings import TREE_COUNTS, FusionSettings
from eegx.models.registry import DEFAULT_MODEL, MODELS
from eegx.workspace.home import Workspace

st.title("Train", anchor=False)
workspace = Workspace()
datasets = workspace.datasets()
if not datasets:
    choices.nothing_yet(
        "Training needs a dataset.", choices.DATA, "Import recordings or add an example"
    )
dataset = choices.pick_dataset(datasets)
text.aside(dataset_view.describe(dataset))
model = MODELS[DEFAULT_MODEL]
st.markdown(f"**{model.title}.** {model.summary}")
plan = st.container()

with st.expander("Settings"):
    testing, forest = st.columns(2, gap="large")
    split = testing.selectbox(
        "How to test",
        SPLITS,
        index=None,
        format_func=lambda kind: sentence_case(SPLITS[kind]),
        placeholder="Whole subjects held out, where the data allows",
    )
    n_folds = testing.number_input("Folds", 2, value=None, placeholder="To suit the data")
    seed = testing.number_input(
        "Random seed", 0, 2**32 - 1, help="The same seed gives the same model."
    )
    measure = forest.selectbox(
        "Connectivity measure",
        MEASURES,
        index=None,
        format_func=lambda name: sentence_case(MEASURES[name].title),
        placeholder="The best on validation subjects",
    )
    n_trees = forest.selectbox(
        "Trees", TREE_COUNTS, index=None, placeholder="The best on validation subjects"
    )
    default_bands = ", ".join(f"{name}:{low:g}-{high:g}" for name, (low, high) in BANDS.items())
    bands = forest.text_input("Bands (Hz)", default_bands)

with plan, text.errors_shown():
    settings = FusionSettings.of(
        {"connectivity": measure or "auto", "n_trees": n_trees or "auto", "bands": bands}
    )
    folds = split_windows(dataset.windows, split, n_folds, seed)
    text.say(
        f"It is trained {len(folds.folds)} times with {SPLITS[folds.kind]}, and scored "
        "only on what "
        "was held out. A last training on everything gives the explanations."
    )
    text.warn(design_warnings(dataset.windows.table, folds.kind))
    if st.button("Train", type="primary", icon=":material/play_arrow:"):
        request = {
            "dataset": dataset.id,
            "model": DEFAULT_MODEL,
            "split": split,
            "n_folds": n_folds,
            "seed": seed,
            "settings": settings.model_dump(mode="json"),
        }
        jobs.start(f"Training on {dataset.title}", {"train": request})

if runs := workspace.runs():
    run_list.show(runs)
