"""Eyes open against eyes closed, on any dataset with those classes, with a presenter's view."""

from dataclasses import replace
from typing import Any

import streamlit as st

from eegx.base.text import duration
from eegx.explain import tour
from eegx.explain.forest.connectivity import FOREST_CONNECTIVITY
from eegx.explain.forest.features import FOREST_FEATURES
from eegx.explain.prediction.result import Prediction
from eegx.explain.prediction.what_if import outcome, panels
from eegx.inspection.exploring.controls import Control, control_for
from eegx.models.registry import MODELS
from eegx.workspace.home import Workspace
from eegx.workspace.items import Run, StoredDataset
from eegx.workspace.jobs.steps import TrainStep
from pages.widgets import analyses, choices, examples, figures, jobs, sections, text, what_if

KNOWN, PAPER, TRY = "What is long known", "KnowEEG (2025) claims", "See for yourself"
TURN_UP = "Turn it up"
CLAIMS = {
    "One person": (KNOWN, "When the eyes close, a rhythm appears in the raw EEG."),
    "Alpha": (KNOWN, "Closing the eyes raises the alpha rhythm at the back of the head."),
    "Coherence": (PAPER, "Alpha coherence is higher with the eyes closed."),
    "Where": (PAPER, "A model finds its most telling features at the occipital electrodes."),
    "Which band": (PAPER, "Among the connections, those in the alpha band matter most to it."),
    "A classifier": (PAPER, "It tells the two states apart in people it has never seen."),
    "Over time": (TRY, "As the eyes close, alpha appears and the model changes its mind."),
    TURN_UP: (TRY, "More alpha alone makes the model take open eyes for closed ones."),
}
FOREST = next(model for model in MODELS.values() if FOREST_FEATURES.name in model.analyses)


def forest_of(dataset: StoredDataset) -> Run | None:
    suitable = [
        run
        for run in choices.runs_of(dataset)
        if FOREST_CONNECTIVITY.is_ready(run) and run.record["split"] == "subject"
    ]
    return min(suitable, key=lambda run: len(run.special_settings), default=None)


def offer_training(dataset: StoredDataset) -> None:
    estimate = Workspace().estimate(dataset, FOREST.name, split="subject")
    text.say(
        f"The last five steps need a {FOREST.title}, which takes about "
        f"{duration(estimate.seconds)} to train. You can go through the others meanwhile."
    )
    step: TrainStep = {"dataset": dataset.id, "model": FOREST.name, "split": "subject"}
    jobs.button_for("Train it", f"Training {FOREST.title} on {dataset.title}", {"train": step})


def compared(dataset: StoredDataset, measure: str) -> Any:
    return analyses.computed(dataset, "comparison", measure=measure, band="alpha").result


def look(name: str, dataset: StoredDataset, run: Run | None) -> tour.Step | None:
    """None if it needs the model."""
    if name == "Coherence":
        return tour.coherence(compared(dataset, "coh"))
    if name in ("One person", "Alpha"):
        alpha = compared(dataset, "power")
        return tour.alpha_power(alpha) if name == "Alpha" else tour.one_person(alpha, dataset)
    if run is None:
        return None
    if name == "Where":
        return tour.electrodes(run.result(FOREST_FEATURES), run)
    if name == "Which band":
        return tour.bands(run.result(FOREST_CONNECTIVITY), run)
    if name == "Over time":
        return tour.over_time(compared(dataset, "power"), dataset, run)
    return tour.classifier(run)


def turned_up(dataset: StoredDataset, run: Run) -> tuple[tour.Step, Prediction, Control]:
    if st.session_state.get("turned", [None])[0] != run.id:
        recording, label = tour.open_eyed(compared(dataset, "power"), dataset)
        st.session_state.turned = run.id, Workspace().held_out(run, recording, part=label).result
    found = st.session_state.turned[1]
    after, control = what_if.changed(found), control_for(found.case, "alpha:posterior")
    spectrum, _, trace = panels(after, control)
    verdict = f"The model says “{run.classes[after.case.called]}”"
    shown = [replace(one, height=None) for one in (trace, spectrum)]
    return tour.Step(verdict, outcome(after), shown), after, control


def move(by: int) -> None:
    names = list(CLAIMS)
    st.session_state.step = names[(names.index(st.session_state.step) + by) % len(names)]


presenting = st.session_state.get("present", st.query_params.get("present") == "true")
head = st.container(horizontal=True, vertical_alignment="center")
if not presenting:
    head.title("Eyes open, eyes closed", anchor=False, width="content")
datasets = [one for one in Workspace().datasets() if tour.eye_states(one.classes)]
if not datasets:
    st.info(
        "The tour needs a dataset whose two classes are named like “eyes open” and “eyes closed”, "
        "or EO and EC. Import your own, or add one of these.",
        icon=":material/info:",
    )
    for place, card in zip(st.columns(2), (examples.real, examples.simulated), strict=True):
        with place:
            card(train=False)
    st.stop()
datasets.sort(key=lambda one: one.simulated)
if presenting:
    dataset = choices.opened(choices.current_dataset(datasets))
    if st.query_params.get("dataset") != dataset.id:
        st.query_params["dataset"] = dataset.id
else:
    with head:
        dataset = choices.opened(choices.pick_dataset(datasets, label_visibility="collapsed"))

with st.container(horizontal=True, vertical_alignment="center"):
    name = st.segmented_control(
        "Step",
        list(CLAIMS),
        default=next(iter(CLAIMS)),
        required=True,
        key="step",
        bind="query-params",
        label_visibility="collapsed",
    )
    st.button("Back", on_click=move, args=[-1], shortcut="Left")
    st.button("Next", type="primary", on_click=move, args=[1], shortcut="Right")
    st.toggle("Present", key="present", bind="query-params")
run = forest_of(dataset)
# An audience should not read the subjects' names.
step, turned = look(name, dataset, run.anonymised() if run and presenting else run), None
if run and name == TURN_UP:
    step, turned, control = turned_up(dataset, run)
whose, claim = CLAIMS[name]
if presenting:
    words, picture = st.container(key="presenting").columns([2, 5], gap="large")
    left, right = words.container(border=True), words.container(border=True)
else:
    left, right = (
        one.container(border=True, height="stretch", gap=None) for one in st.columns([2, 3])
    )
with left:
    st.caption(whose)
    st.subheader(claim, anchor=False)
with right:
    st.caption("This data shows")
    if step:
        st.subheader(step.verdict, anchor=False)
        if turned:
            label = "Alpha at the back of the head (dB)"
            what_if.slider(control, turned.changes.get(control.key, 0.0), label)
        text.say(step.finding)
    else:
        offer_training(dataset)
    if dataset.simulated:
        choices.simulated_badge()
if step and presenting:
    with picture:
        sections.show_panel(step.panels[0], dataset, figures.SLIDE_PX)
elif step:
    for place, panel in zip(st.columns(len(step.panels)), step.panels, strict=True):
        with place:
            sections.show_panel(panel, dataset)
if step and not run and not presenting:
    offer_training(dataset)
text.aside(
    "The paper is KnowEEG (Sahota et al. 2025), which used other recordings. "
    f"{dataset.record['credit'] or ''}"
)
