"""Paging through a recording's traces."""

import math
from typing import Final

import streamlit as st

from eegx.plots import signals as charts
from eegx.report.section import Panel
from eegx.workspace.items import StoredDataset
from pages.widgets import choices, sections

_LENGTHS_S = (5, 10, 30, 60)


def show(dataset: StoredDataset) -> None:
    everything = dataset.all_windows
    unit = dataset.recipe.unit
    bare: Final = "collapsed"
    with st.container(horizontal=True, vertical_alignment="center"):
        # By its place, as the tab "One recording" writes it in the address.
        names = {str(n): name for n, name in enumerate(dataset.recordings.recording.unique())}
        last_seen = st.session_state.get(f"recording {dataset.id}", "0")
        place = choices.in_address("Recording", names, last_seen, True, label_visibility=bare)
        st.session_state[f"recording {dataset.id}"] = st.query_params["recording"] = place
        name = names[place]
        length = st.segmented_control(
            "Length",
            _LENGTHS_S,
            default=10,
            required=True,
            format_func="{} s".format,
            label_visibility=bare,
        )
        zoom = st.segmented_control(
            "Size",
            (0.25, 0.5, 1, 2),
            default=1,
            required=True,
            format_func="×{:g}".format,
            label_visibility=bare,
        )
        sign = -1 if st.toggle("Negative up") else 1
    windows = everything[(everything.table.recording == name).to_numpy()]

    starts, key = windows.table.start_s, f"position {dataset.id} {name}"
    first = math.floor(starts.min())
    last = max(first + 1, math.ceil(starts.max() + windows.window_s - length))
    now = st.session_state[key] = min(max(st.session_state.get(key, first), first), last)
    rejected = starts[windows.table.rejected != ""]

    def button(label: str, icon: str, target: float | None) -> None:
        def move() -> None:
            st.session_state[key] = math.floor(target or 0)

        st.button(label, icon=f":material/{icon}:", on_click=move, disabled=target is None)

    # Paging skips the stretches that no window covers.
    earlier, later = starts[starts < now], starts[starts + windows.window_s > now + length + 1e-6]
    ahead = rejected[rejected >= now + length] if (rejected >= now + length).any() else rejected
    with st.container(horizontal=True, vertical_alignment="center"):
        button(
            "Earlier",
            "chevron_left",
            min(now, earlier.max() + windows.window_s) - length if len(earlier) else None,
        )
        st.slider("Start (s)", first, last, key=key, format="%d s", label_visibility="collapsed")
        button("Later", "chevron_right", max(now + length, later.min()) if len(later) else None)
        button(f"Next rejected ({len(rejected)})", "flag", ahead.min() - 1 if len(ahead) else None)
    spacing = sign * charts.usual_spacing(windows) / zoom
    panel = Panel(
        charts.traces(windows, now, length, spacing, unit, dataset.classes),
        "What the model sees",
        "After filtering. The strip on top is the class; grey windows were rejected; "
        "blank stretches are in no window.",
    )
    sections.show_panel(panel, dataset)
