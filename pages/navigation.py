"""What every screen shares: the sidebar, the guard and the jobs in progress."""

from pathlib import Path

import streamlit as st

from pages.widgets import figures, jobs, serving, text

ASSETS = Path(__file__).parents[1] / "assets"


def screen(name: str, icon: str, title: str | None = None) -> st.Page:
    return st.Page(
        f"views/{name}.py",
        title=title or name.title(),
        icon=f":material/{icon}:",
        default=name == "start",
    )


st.set_page_config(page_title="eegx", page_icon=str(ASSETS / "icon.svg"), layout="wide")
st.logo(str(ASSETS / "logo.svg"), size="large")
st.html(ASSETS / "style.css")
page = st.navigation(
    {
        "": [
            screen("start", "home"),
            screen("tour", "slideshow"),
            screen("data", "folder_open"),
            screen("storage", "database"),
        ],
        "Explore the data": [
            screen("signals", "vital_signs"),
            screen("compare", "compare", "Compare classes"),
            screen("states", "scatter_plot", "Clusters and states"),
        ],
        "Train models": [
            screen("train", "model_training"),
            screen("leaderboard", "trophy"),
            screen("studies", "experiment"),
        ],
        "Explore a model": [
            screen("results", "fact_check"),
            screen("trust", "verified_user", "Can I trust this?"),
            screen("relevance", "grid_on"),
            screen("features", "leaderboard"),
            screen("connectivity", "hub"),
            screen("graphs", "share"),
            screen("predict", "person_search", "One person"),
            screen("test", "groups", "Second cohort"),
        ],
    },
    expanded=True,
)
serving.guard()
figures.names_switch()
with text.errors_shown():
    jobs.panel(page.url_path)
    page.run()
