"""A figure with its heading, how to read it, and its downloads."""

import functools
from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from eegx.base.text import file_name
from eegx.plots.chart import Chart
from eegx.plots.heads import BLENDED, Topomaps
from eegx.plots.scatter import Scatter
from eegx.report.exports import PRINT_FORMATS, to_csv, to_print
from eegx.report.page import Report
from eegx.report.section import Panel
from pages.widgets import choices, text

# Without the mode bar there is also no button that would upload the chart.
PLOTLY_CONFIG = {"displayModeBar": False, "showSendToCloud": False}
SLIDE_PX = 480
Saved = Callable[[], tuple[Panel, str]]
"""Gives a figure as it may leave the dashboard, and the source for its foot."""


def keeps_names() -> bool:
    return bool(st.session_state.get(choices.KEEP_NAMES))


def download_table(make: Callable[[], pd.DataFrame], name: str, label: str = "Data (CSV)") -> None:
    """Made only on the click."""
    st.download_button(
        label,
        lambda: to_csv(make()),
        f"{file_name(name)}.csv",
        "text/csv",
        key=f"{name} {label}",
        on_click="ignore",
        type="tertiary",
        icon=":material/table:",
    )


def _in_print(saved: Saved, kind: str) -> bytes:
    panel, source = saved()
    return to_print(panel.chart, panel.title, f"{panel.how_to_read} {source}", kind)


def show(
    chart: Chart,
    title: str,
    how_to_read: str,
    saved: Saved,
    *,
    on_click: Callable[[list[int]], None] | None = None,
    hint: str = "",
    height: int | None = None,
) -> None:
    """``hint`` shows only on screen.

    ``on_click`` gets the custom data of the point that was clicked.
    """
    with st.container(border=True, height="stretch"):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.subheader(text.literal(title), anchor=False)
            with st.popover("Save", icon=":material/download:", type="tertiary"):
                download_table(lambda: saved()[0].chart.table(), title)
                for kind, mime in PRINT_FORMATS.items():
                    st.download_button(
                        f"Print version ({kind.upper()})",
                        functools.partial(_in_print, saved, kind),
                        f"{file_name(title)}.{kind}",
                        mime,
                        key=f"{title} {kind}",
                        on_click="ignore",
                        type="tertiary",
                        icon=":material/image:",
                    )
        clicks: dict[str, Any] = {}
        if on_click:
            lasso = isinstance(chart, Scatter) and chart.lasso
            clicks["on_select"] = lambda: _pass_click(title, on_click, lasso)
            clicks["selection_mode"] = ("points", "lasso") if lasso else "points"
        figure = chart.interactive()
        st.plotly_chart(
            figure.update_layout(height=height, font_size=16 if height >= SLIDE_PX else None)
            if height
            else figure,
            config=PLOTLY_CONFIG,
            key=title,
            alt=f"{title}. {how_to_read}",
            **clicks,
        )
        blended = BLENDED if isinstance(chart, Topomaps) else ""
        text.aside(" ".join(filter(None, [how_to_read, blended, hint])))


def download_report(make: Callable[[bool], Report], name: str) -> None:
    """Made only on the click. ``make`` is told whether to keep the names."""
    identifiers = keeps_names()
    st.download_button(
        "Printable report (HTML)",
        lambda: make(identifiers).html(),
        f"{name}.html",
        "text/html",
        on_click="ignore",
        icon=":material/description:",
    )


def _pass_click(key: str, on_click: Callable[[list[int]], None], lasso: bool) -> None:
    points = st.session_state[key]["selection"]["points"][None if lasso else -1 :]
    if numbers := [int(value) for point in points for value in point.get("customdata") or ()]:
        on_click(numbers)
