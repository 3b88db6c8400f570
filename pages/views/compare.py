"""How the classes differ in one measure and band, with no model."""

import streamlit as st

from eegx.analyses.base import Analysed
from eegx.analyses.comparison.measuring import Request
from eegx.analyses.comparison.section import COMPARISON, against_run
from eegx.analyses.relevance.section import RELEVANCE
from eegx.base.text import duration
from eegx.report.choices import Choices
from eegx.report.section import Section
from eegx.workspace.analyses import is_measured
from eegx.workspace.home import Workspace
from eegx.workspace.jobs.steps import CompareStep
from eegx.workspace.store.naming import run_titles
from pages.widgets import analyses, choices, comparison_settings, figures, jobs, sections, text

LONGEST_WAIT_S = 10
dataset = choices.dataset_screen("Compare classes")
settings = comparison_settings.ask(dataset)
seconds = Request().expected_seconds(dataset.windows)
if seconds > LONGEST_WAIT_S and not is_measured(dataset, settings):
    text.say(f"This takes about {duration(seconds)}. The result is kept with the dataset.")
    step: CompareStep = {"dataset": dataset.id, "settings": settings}
    jobs.button_for("Compare", f"Comparing the classes of {dataset.title}", {"compare": step})
    st.stop()
found = analyses.computed(dataset, COMPARISON.name, **settings)
(shown,) = analyses.of_dataset(COMPARISON, found, dataset)
as_shown = {key: control.value for key, control in shown.choices.asked.items()}
named = figures.keeps_names()
with st.container(horizontal=True, vertical_alignment="center"):
    figures.download_report(Analysed(COMPARISON, found, dataset, as_shown).report, "comparison")
    if found.spectra is None:
        figures.download_table(
            lambda: dataset.measures([found.measure], [found.band], identifiers=named),
            "measures",
            "Each subject's values (CSV)",
        )

runs = {run.id: run for run in choices.runs_of(dataset)}


def against_a_model() -> None:
    last = st.session_state.get("last run")
    run = runs[
        st.selectbox(
            "Model",
            runs,
            list(runs).index(last) if last in runs else 0,
            run_titles(Workspace().runs()).__getitem__,
            width=460,
        )
    ]

    def beside_the_model(named: bool, chosen: Choices) -> Section:
        section = Section("", chosen, run.with_names(named).caption)
        against_run(section, found, run, run.result(RELEVANCE).by_channel(run.table))
        return section

    sections.show(beside_the_model, leads=False)


if runs:
    with st.expander("Does the model use what differs?", key="beside", on_change="rerun") as part:
        if part.open:
            against_a_model()
else:
    st.page_link(choices.TRAIN, label="Next: train a model on it", icon=":material/arrow_forward:")
