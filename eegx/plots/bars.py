"""Bar charts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb

from eegx.plots.chart import DARK_TEXT, INK, literal, new_figure

_MOST_LABELLED, _MOST_NAMED = 24, 36


@dataclass(frozen=True)
class Bars:
    values: pd.DataFrame
    """A row per category and a column per series; the index is named."""
    value_title: str
    colours: list[str | list[str]]
    """For each series: one colour, or one for each bar."""
    horizontal: bool = False
    reference: tuple[float, str] | None = None
    limits: tuple[float, float] | None = None
    number_format: str = ".3g"

    def table(self) -> pd.DataFrame:
        return self.values.reset_index()

    def interactive(self) -> go.Figure:
        category, value = ("y", "x") if self.horizontal else ("x", "y")
        height = max(300, 70 + 36 * len(self.values)) if self.horizontal else 330
        figure = new_figure(height, showlegend=self.values.shape[1] > 1 or bool(self.reference))
        for (name, series), colour in zip(self.values.items(), self.colours, strict=True):
            figure.add_bar(
                **{category: [literal(item) for item in series.index], value: series.to_numpy()},
                name=literal(name),
                showlegend=self.values.shape[1] > 1,
                marker_color=colour,
                orientation="h" if self.horizontal else "v",
                text=[format(number, self.number_format) for number in series]
                if self.values.size <= _MOST_LABELLED
                else None,
                # At the foot of a bar, its number never meets the reference line.
                textposition="auto" if self.reference else "outside",
                insidetextanchor="start",
                insidetextfont_color=_legible_on(colour),
                textangle=0,
                cliponaxis=False,
                hovertemplate=f"%{{{category}}}: %{{{value}:,.4~r}}",
            )
        if self.reference:
            add_line = figure.add_vline if self.horizontal else figure.add_hline
            line = {"dash": "dash", "color": INK, "width": 1.5}
            add_line(self.reference[0], line=line, name=self.reference[1], showlegend=True)
        axes = {
            f"{category}axis": {"type": "category", "automargin": True},
            f"{value}axis": {
                "title": literal(self.value_title),
                "range": self.limits,
                "automargin": True,
            },
        }
        figure.update_layout(axes, bargap=0.3, margin_r=36 if self.horizontal else 10)
        return figure.update_yaxes(autorange="reversed") if self.horizontal else figure

    def draw(self, figure: Any) -> None:
        axes = figure.subplots()
        places, width = np.arange(len(self.values)), 0.8 / self.values.shape[1]
        bar, line = (axes.barh, axes.axvline) if self.horizontal else (axes.bar, axes.axhline)
        handles, names = [], []
        for number, (name, series) in enumerate(self.values.items()):
            drawn = bar(
                places - 0.4 + (number + 0.5) * width, series, width, color=self.colours[number]
            )
            if self.values.shape[1] > 1:
                handles.append(drawn)
                names.append(str(name))
        if self.reference:
            handles.append(line(self.reference[0], color=INK, linestyle="--"))
            names.append(self.reference[1])
        labels = [str(item) for item in self.values.index]
        if self.horizontal:
            axes.set(xlabel=self.value_title, xlim=self.limits)
            axes.set_yticks(places, labels)
            axes.invert_yaxis()
        else:
            axes.set(ylabel=self.value_title, ylim=self.limits)
            named = slice(None, None, 1 + (len(labels) - 1) // _MOST_NAMED)
            rotation = 90 if sum(map(len, labels)) > 60 else 0
            axes.set_xticks(places[named], labels[named], rotation=rotation)
        if handles:
            axes.legend(handles, names, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _legible_on(colour: str | list[str]) -> Any:
    """The theme's own text colour suits the page, and not the bar."""
    if isinstance(colour, list):
        return list(map(_legible_on, colour))
    red, green, blue = hex_to_rgb(colour)
    return DARK_TEXT if 0.3 * red + 0.59 * green + 0.11 * blue > 140 else "white"
