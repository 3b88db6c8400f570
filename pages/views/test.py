"""How a run does on a second cohort."""

import streamlit as st

from eegx.base.text import count, listing
from eegx.data.io.labels.names import folded
from eegx.explain.second_cohort import SECOND_COHORT, SHARED_NAMES, on_dataset, shared_names
from eegx.models.entry import NOT_STORED
from eegx.workspace.home import Workspace
from eegx.workspace.items import StoredDataset
from eegx.workspace.jobs.steps import AnalyseStep
from pages.widgets import analyses, choices, figures, jobs, text

run = choices.run_screen("Second cohort", is_for_other_data=True)
others = [one for one in Workspace().datasets() if one.record["key"] != run.dataset_facts["key"]]
tested = {one.key: one.stored_in(run) for one in SECOND_COHORT.variants_in(run)}


def ask(dataset: StoredDataset) -> None:
    ours = {folded(label): label for label in run.classes}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        picked = {
            label: st.selectbox(
                text.literal(f"Their “{label}” is"),
                run.classes,
                run.classes.index(ours[folded(label)]) if folded(label) in ours else None,
                placeholder="Leave it out",
                key=f"class {run.id} {dataset.id} {label}",
                width=240,
            )
            for label in dataset.classes
        }
    labels, names = {their: our for their, our in picked.items() if our}, None
    if shared := shared_names(run, dataset):
        names = st.radio(
            text.literal(
                f"Both cohorts have {count(len(shared), 'subject')} named {listing(shared, 3)}."
            ),
            SHARED_NAMES,
            None,
            SHARED_NAMES.__getitem__,
            key=f"names {run.id} {dataset.id}",
            horizontal=True,
        )
    if set(labels.values()) != set(run.classes):
        text.aside("Choose one of their classes for each of the model's.")
    elif names or not shared:
        settings = {"labels": labels, "shared_names": names}
        step = AnalyseStep(
            analysis=SECOND_COHORT.name, run=run.id, dataset=dataset.id, settings=settings
        )
        title = f"Testing {run.model.title} on {dataset.title}"
        jobs.button_for(SECOND_COHORT.task.button, title, {"analyse": [step]})


def show(key: str) -> None:
    analyses.show(tested[key])
    figures.download_report(tested[key].report, "second-cohort")


keys = {one.id: on_dataset(one.record["key"]).key for one in others}
# A model file brings results whose datasets are not here.
elsewhere = [key for key in tested if key not in keys.values()]
if elsewhere and (not others or st.toggle("Show the cohorts that are not in this workspace")):
    titles = {key: f"{n}. {tested[key].dataset}" for n, key in enumerate(elsewhere, start=1)}
    show(choices.in_address("Cohort", titles, elsewhere[0], as_typed=True))
    st.stop()
if not run.has_model:
    choices.nothing_yet(NOT_STORED, choices.TRAIN, "Train one of eegx's own models")
if not others:
    choices.nothing_yet(
        "Import a second cohort with the same classes, to see whether the model holds up there.",
        choices.DATA,
        "Import recordings",
    )
others.sort(key=lambda one: keys[one.id] not in tested)
dataset = choices.pick_dataset(others, follows=False)
if keys[dataset.id] in tested:
    show(keys[dataset.id])
    with st.expander("Test it again"):
        ask(dataset)
else:
    text.aside("The model is applied unchanged to people from another site, device or year.")
    ask(dataset)
