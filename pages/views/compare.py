"""How the classes differ in one measure and band, with no model."""

import streamlit as st

from eegx.analyses.base import Analysed
from eegx.analyses.comparison.result import OWN_ALPHA
from eegx.analyses.comparison.section import COMPARISON, against_run
from eegx.analyses.relevance.section import RELEVANCE
from eegx.features.bands import BANDS, band_title
from eegx.features.measures.registry import MEASURES
from eegx.report.choices import Choices
from eegx.report.section import Section
from eegx.workspace.home import Workspace
from pages.widgets import analyses, choices, figures, sections

dataset = choices.dataset_screen("Compare classes")
with st.container(horizontal=True, vertical_alignment="bottom"):
    measures = {name: measure.title for name, measure in MEASURES.items()}
    measure = choices.in_address("Measure", measures, "coh" if dataset.ch_names[1:] else "power")
    bands = {name: band_title(name, span) for name, span in BANDS.items()}
    band = choices.in_address("Band", bands | {OWN_ALPHA: "each subject's own alpha"}, "alpha")
found = analyses.computed(dataset, COMPARISON.name, measure=measure, band=band)
(shown,) = analyses.of_dataset(COMPARISON, found, dataset)
as_shown = {key: control.value for key, control in shown.choices.asked.items()}
figures.download_report(Analysed(COMPARISON, found, dataset, as_shown).report, "comparison")

key = dataset.record["key"]
if runs := {run.id: run for run in Workspace().runs() if run.dataset_facts["key"] == key}:
    st.header("Does the model use what differs?", anchor=False)
    last = st.session_state.get("last run")
    run = runs[
        st.selectbox(
            "Model",
            runs,
            list(runs).index(last) if last in runs else 0,
            lambda key: f"{runs[key].model.title}, {choices.when(runs[key].record['created'])}",
            width=360,
        )
    ]

    def beside_the_model(named: bool, chosen: Choices) -> Section:
        section = Section("", chosen, run.with_names(named).caption)
        against_run(section, found, run, run.result(RELEVANCE).by_channel(run.table))
        return section

    sections.show(beside_the_model, leads=False)
