"""What every chart can do, and the look that they share."""

import html
from collections.abc import Sequence
from typing import Any, Protocol

import pandas as pd
import plotly.graph_objects as go

# Okabe and Ito's colour-blind-safe set, then Tol's; none is black or white, for either theme.
_CLASS_COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"),
    *("#999933", "#AA4499", "#44AA99", "#DDCC77"),
)
# What is not a class is purple or grey, so that it is never taken for one.
ACCENT = "#7B68C4"
MUTED = "#A9A9B8"
INK = "#80808C"
DARK_TEXT = "#1A1A24"
AMOUNT_SCALE = ("#F7F5FC", "#CFC8EC", "#9C8DD4", "#6A51B0", "#35157A")
NEGATIVE = "#8A6A3B"
_ZERO = "#F7F7F7"
SIGNED_SCALE = ("#5A3C0E", "#BFA274", _ZERO, "#9C8DD4", "#35157A")
# For states, clusters and subjects: far apart in lightness, and away from the first class colours.
_GROUP_COLOURS = (
    *("#6A51B0", "#B5CF6B", "#A8324A", "#BDBDCB", "#8A6A3B", "#F2A9C4"),
    *("#2F6F5E", "#C9B8F5", "#5F6470", "#8ED8D0", "#C94FC0", "#E8DB8A"),
)

SHARE, ACCURACY = "Share of the evidence (%)", "Balanced accuracy (%)"


class Chart(Protocol):
    def interactive(self) -> go.Figure: ...

    def draw(self, figure: Any) -> None:
        """Draw the print version on a Matplotlib figure."""

    def table(self) -> pd.DataFrame:
        """The numbers that are drawn."""


def class_colours(classes: Sequence[str]) -> dict[str, str]:
    """By the order of the names, so that a class has one colour on every screen."""
    return {k: _CLASS_COLOURS[i % len(_CLASS_COLOURS)] for i, k in enumerate(sorted(classes))}


def group_colours(names: Sequence[str]) -> dict[str, str]:
    return {name: _GROUP_COLOURS[i % len(_GROUP_COLOURS)] for i, name in enumerate(names)}


def difference_scale(positive: str, negative: str) -> tuple[str, str, str]:
    return negative, _ZERO, positive


def colour_map(scale: Sequence[str]) -> Any:
    """The scale as Matplotlib takes it."""
    from matplotlib.colors import LinearSegmentedColormap

    return LinearSegmentedColormap.from_list("", scale)


def plotly_colour_bar(title: str) -> dict[str, Any]:
    heading = {"text": literal(title), "side": "right"}
    return {"title": heading, "thickness": 12, "lenmode": "pixels", "len": 200}


def literal(text: object) -> str:
    """Plotly reads tags, templates and mathematics in text; this keeps a user's text as it is."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;").replace("$", "&#36;")


def new_figure(height: int, **layout: Any) -> go.Figure:
    defaults = {
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "dragmode": False,
    }
    return go.Figure(layout=defaults | layout)
