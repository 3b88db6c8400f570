"""The cards that offer the examples."""

import streamlit as st

from eegx.base.text import count
from eegx.data.datasets.examples import eyes
from eegx.models.registry import DEFAULT_MODEL
from eegx.workspace.home import Workspace
from eegx.workspace.jobs.steps import Steps
from pages.widgets import choices, jobs


def _make(name: str, n_subjects: int | None, train: bool) -> None:
    steps: Steps = {"example": {"name": name, "n_subjects": n_subjects}}
    if train:
        steps["train"] = {"model": DEFAULT_MODEL}
        for run in Workspace().runs():
            made_from = run.record["dataset"]
            if made_from["example"] == name and n_subjects in (None, made_from["n_subjects"]):
                choices.open_results(run.id)
    jobs.start(f"The example “{name}”", steps)


def simulated(train: bool) -> None:
    with st.container(border=True, height="stretch"):
        st.subheader("A simulated study", anchor=False)
        st.write(
            "Made-up people with eyes open and closed. Closing the eyes is known to raise alpha at "
            "the back of the head here, so you can check what the model finds. Nothing "
            "is downloaded."
        )
        st.space("stretch")
        if st.button(
            "Show me a trained example" if train else "Add the simulated study", type="primary"
        ):
            _make("simulated", None, train)


def real(train: bool) -> None:
    cached = len(eyes.cached_subjects())
    with st.container(border=True, height="stretch"):
        st.subheader("Real EEG" if train else "Eyes open and closed", anchor=False)
        st.write("One minute each with eyes open and closed, from PhysioNet's volunteers.")
        wanted = st.number_input(
            "Subjects",
            2,
            eyes.N_SUBJECTS,
            cached if cached > 1 else eyes.DEFAULT_SUBJECTS,
            help=f"With fewer than about {eyes.DEFAULT_SUBJECTS}, the tests may be inconclusive.",
        )
        missing = max(0, wanted - cached)
        size = f"{missing * eyes.MEGABYTES_PER_SUBJECT:.0f} MB"
        st.caption(
            f"Downloads {count(missing, 'subject')} ({size}) from physionet.org."
            if missing
            else "Already here; nothing is downloaded."
        )
        st.space("stretch")
        labels = (
            ("Train on real EEG", "Download and train") if train else ("Add real EEG", "Download")
        )
        if st.button(labels[bool(missing)]):
            _make("eyes", wanted, train)


def others() -> None:
    from eegx.data.datasets.examples import arithmetic, seizure

    first, left, right = st.columns(3)
    with first, st.container(border=True, height="stretch"):
        st.subheader("A simulated oddball", anchor=False)
        st.write("Made-up people who wait for a rare target, which brings a P300 at Pz.")
        st.space("stretch")
        st.caption("Nothing is downloaded.")
        if st.button("Add the oddball study"):
            _make("oddball", None, train=False)
    with left, st.container(border=True, height="stretch"):
        st.subheader("Mental arithmetic", anchor=False)
        st.write("A minute at rest and a minute of subtraction, with 19 channels. A hard problem.")
        wanted = st.number_input("Volunteers", 2, arithmetic.N_SUBJECTS, arithmetic.N_SUBJECTS)
        st.caption(
            f"Downloads up to {wanted * arithmetic.MEGABYTES_PER_SUBJECT:.0f} MB from "
            "physionet.org."
        )
        if st.button("Download", key="arithmetic"):
            _make("arithmetic", wanted, train=False)
    with right, st.container(border=True, height="stretch"):
        st.subheader("Seizures", anchor=False)
        st.write(
            "One CHB-MIT patient's seizures against the minute before each, in bipolar channels."
        )
        st.space("stretch")
        st.caption(f"Downloads about {seizure.MEGABYTES} MB from physionet.org.")
        if st.button("Download", key="seizure"):
            _make("seizure", None, train=False)
