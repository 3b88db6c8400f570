"""The main path through the screens. The other screens of a step show while it is open."""

from collections.abc import Mapping

import streamlit as st

from pages.widgets import choices

_PATH: tuple[dict[str, tuple[str, str]], ...] = (
    {"start": ("Start", "home")},
    {
        "data": ("Data", "folder_open"),
        "signals": ("Signals", "vital_signs"),
        "storage": ("Storage", "database"),
    },
    {"compare": ("Compare classes", "compare"), "states": ("Clusters and states", "scatter_plot")},
    {
        "train": ("Train", "model_training"),
        "leaderboard": ("Leaderboard", "trophy"),
        "studies": ("Studies", "experiment"),
    },
    {
        "results": ("Results", "fact_check"),
        "trust": ("Can I trust this?", "verified_user"),
        "features": ("Features", "leaderboard"),
        "connectivity": ("Connectivity", "hub"),
        "relevance": ("Relevance", "grid_on"),
        "graphs": ("Graphs", "share"),
        "test": ("Second cohort", "groups"),
    },
    {"predict": ("One person", "person_search")},
    {"tour": ("Tour", "slideshow")},
)


def screens() -> dict[str, st.Page]:
    """By address."""
    return {
        name: st.Page(
            choices.screen(name), title=title, icon=f":material/{icon}:", default=name == "start"
        )
        for step in _PATH
        for name, (title, icon) in step.items()
    }


def show(pages: Mapping[str, st.Page], here: str) -> None:
    with st.sidebar.container(key="path", gap="xsmall"):
        for step in _PATH:
            first, *others = step
            st.page_link(pages[first], width="stretch")
            if here in step and others:
                with st.container(key="within", gap="xxsmall"):
                    for name in _worth_opening(others, here):
                        st.page_link(pages[name], width="stretch")
    st.sidebar.toggle(
        "Names in downloads",
        key=choices.KEEP_NAMES,
        help="Otherwise, saved tables, figures, reports and model files replace the names of "
        "subjects, files and the dataset.",
    )


def _worth_opening(names: list[str], here: str) -> list[str]:
    if "trust" not in names:
        return names
    if (run := choices.current_run()) is None:
        return [name for name in names if name == here]
    from pages.widgets.analyses import usable_views

    def works(name: str) -> bool:
        return (
            run.has_model or bool(run.tested_on)
            if name == "test"
            else bool(usable_views(name, run))
        )

    return [name for name in names if name == here or works(name)]
