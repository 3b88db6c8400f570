"""How the classes differ in one measure and band, with no model."""

from dataclasses import replace

import streamlit as st

from eegx.base.text import duration
from eegx.explain.comparison.section import COMPARISON, against_run
from eegx.explain.relevance.section import RELEVANCE
from eegx.inspection.comparison.measuring import Request
from eegx.report.choices import Choices
from eegx.report.section import Section
from eegx.workspace.analyses import is_measured
from eegx.workspace.home import Workspace
from eegx.workspace.jobs.steps import AnalyseStep
from eegx.workspace.store.naming import run_titles
from pages.widgets import analyses, choices, comparison_settings, figures, jobs, sections, text

LONGEST_WAIT_S = 10
dataset = choices.dataset_screen("Compare classes")
settings = comparison_settings.ask(dataset)
seconds = Request().expected_seconds(dataset.windows)
if seconds > LONGEST_WAIT_S and not is_measured(dataset, settings):
    text.say(f"This takes about {duration(seconds)}. The result is kept with the dataset.")
    step: AnalyseStep = {
        "run": None,
        "analysis": COMPARISON.name,
        "dataset": dataset.id,
        "settings": settings,
    }
    jobs.button_for("Compare", f"Comparing the classes of {dataset.title}", {"analyse": [step]})
    st.stop()
analysed = analyses.computed(dataset, COMPARISON.name, **settings)
found, shown = analysed.result, analyses.show(analysed)
as_shown = {key: control.value for key, control in shown.choices.asked.items()}
named = figures.keeps_names()
# Without the names, a covariate that could identify people goes by another title.
if "covariate" in as_shown and as_shown["covariate"] not in analysed.with_names(named).covariates:
    del as_shown["covariate"]
with st.container(horizontal=True, vertical_alignment="center"):
    figures.download_report(replace(analysed, chosen=as_shown).report, "comparison")
    if found.spectra is None:
        figures.download_table(
            lambda: dataset.measures(
                [found.measure],
                settings.get("band", ()),
                span_s=settings.get("span_s"),
                identifiers=named,
            ),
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


if runs and found.classes[1:]:
    with st.expander("Does the model use what differs?", key="beside", on_change="rerun") as part:
        if part.open:
            against_a_model()
elif found.classes[1:]:
    st.page_link(choices.TRAIN, label="Next: train a model on it", icon=":material/arrow_forward:")
