"""How well a model did, and whether that is more than luck."""

import streamlit as st

from pages.widgets import analyses, choices, sections, taking_away, text

run = choices.run_screen("Results")
analyses.stacked("results", run)
taking_away.offer(run)
with st.expander("Methods, settings and the commands that make this run again"):
    sections.show(lambda named, _: run.with_names(named).methods(), leads=False)
if credit := run.dataset_facts["credit"]:
    text.aside(f"Data: {credit}")
