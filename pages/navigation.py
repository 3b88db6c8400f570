"""What every screen shares: the sidebar, the guard and the jobs in progress."""

from pathlib import Path

import streamlit as st

from pages.widgets import jobs, serving, sidebar, text

ASSETS = Path(__file__).parents[1] / "assets"

st.set_page_config(
    page_title="eegx", page_icon=str(ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=260
)
st.logo(str(ASSETS / "logo.svg"), size="large")
st.html(ASSETS / "style.css")
screens = sidebar.screens()
page = st.navigation(list(screens.values()), position="hidden")
serving.guard()
with text.errors_shown():
    sidebar.show(screens, page.url_path or "start")
    jobs.panel(page.url_path or "start")
    page.run()
