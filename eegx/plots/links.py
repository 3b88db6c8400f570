"""Electrodes on the head or in a ring, with lines between chosen pairs."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from eegx.base.arrays import Array
from eegx.plots import scalp
from eegx.plots.chart import DARK_TEXT, INK, literal, new_figure
from eegx.plots.heads import draw_outline, head_axes, outline_trace

_CLICKED_POINTS = [3, 5, 7, 9, 11]


@dataclass(frozen=True)
class Line:
    first: int
    second: int
    weight: float
    kind: str
    colour: str


@dataclass(frozen=True)
class LinkedHead:
    ch_names: list[str]
    xy: Array
    links: list[Line] = field(default_factory=list)
    weight_title: str = ""
    on_head: bool = True
    heaviest: float | None = None
    """The weight of the widest line, where several figures share a scale."""
    clickable: bool = False
    """A click then gives a line's two channels, or an electrode's one."""

    @cached_property
    def _places(self) -> Array:
        """The positions, nudged apart where two discs would cover each other."""
        if not self.on_head:
            return self.xy
        places, apart = self.xy.copy(), min(0.2, 1.2 / np.sqrt(len(self.xy)))
        for _ in range(10):
            offsets = places[:, None] - places
            distances = np.linalg.norm(offsets, axis=2, keepdims=True)
            pushes = offsets / (distances + 1e-9) * (apart - distances).clip(min=0)
            places += pushes.sum(axis=1) / 3
        return places

    def table(self) -> pd.DataFrame:
        if not self.links:
            return pd.DataFrame({"Channel": self.ch_names, "x": self.xy[:, 0], "y": self.xy[:, 1]})
        return pd.DataFrame(
            {"Pair": self._name(link), self.weight_title: link.weight, "Direction": link.kind}
            for link in self.links
        )

    def _name(self, link: Line) -> str:
        return f"{self.ch_names[link.first]} – {self.ch_names[link.second]}"

    def _path(self, link: Line) -> Array:
        """(2, point). A slight bow keeps a long line off the electrodes and lines along its way."""
        start, end = self._places[link.first], self._places[link.second]
        middle, across = (start + end) / 2, (end - start)[::-1] * [-1, 1]
        inward = -across if across @ middle > 0 else across
        t = np.linspace(0, 1, 15)[:, None]
        bow = 0.35 * inward if self.on_head else -1.3 * middle
        return np.asarray((start + t * (end - start) + t * (1 - t) * bow).T)

    def _width(self, link: Line) -> float:
        return 0.8 + 5.2 * link.weight / (
            self.heaviest or max(other.weight for other in self.links)
        )

    def interactive(self) -> go.Figure:
        x_axis, y_axis = head_axes(scalp.map_radius(self.xy), "x")
        figure = new_figure(
            400 if len(self.xy) <= 32 else 480,
            xaxis=x_axis,
            yaxis=y_axis,
            showlegend=bool(self.links),
        )
        traces = [outline_trace()] if self.on_head else []
        for number, link in enumerate(self.links):
            x, y = self._path(link)
            traces.append(
                go.Scatter(
                    x=x,
                    y=y,
                    mode="lines",
                    line={"color": link.colour, "width": self._width(link)},
                    opacity=0.8,
                    name=literal(link.kind),
                    legendgroup=link.colour,
                    showlegend=all(other.kind != link.kind for other in self.links[:number]),
                    hoverinfo="text",
                    hovertext=literal(f"{self._name(link)}: {link.weight:.2g}, {link.kind}"),
                )
            )
        size = scalp.label_size(self.ch_names)
        stacked = any("-" in name for name in self.ch_names)
        electrodes = go.Scatter(
            x=self._places[:, 0],
            y=self._places[:, 1],
            mode="markers+text",
            text=[literal(name).replace("-", "<br>") for name in self.ch_names],
            textfont={"color": DARK_TEXT, "size": size - 2},
            marker={
                "color": "#F2F2F6",
                "size": (2.9 if stacked else 2.2) * size,
                "line": {"color": INK, "width": 1},
            },
            hoverinfo="text",
            showlegend=False,
        )
        electrodes.unselected = {"marker": {"opacity": 1}, "textfont": {"color": DARK_TEXT}}
        figure.add_traces([*traces, electrodes])
        if self.clickable and self.links:
            along = np.vstack([self._path(link).T[_CLICKED_POINTS] for link in self.links])
            ends = np.array([(link.first, link.second) for link in self.links])
            names = np.repeat([self._name(link) for link in self.links], len(_CLICKED_POINTS))
            figure.add_trace(
                _click_targets(along, ends.repeat(len(_CLICKED_POINTS), axis=0), names.tolist())
            )
        if self.clickable:
            figure.add_trace(
                _click_targets(self._places, np.arange(len(self.xy))[:, None], self.ch_names)
            )
        return figure

    def draw(self, figure: Any) -> None:
        axes = figure.subplots()
        draw_outline(axes)
        axes.lines[0].set_visible(self.on_head)
        lines = {}
        for link in self.links:
            width = 0.7 * self._width(link)
            (lines[link.kind],) = axes.plot(
                *self._path(link), color=link.colour, linewidth=width, alpha=0.8
            )
        disc = {"boxstyle": "circle", "facecolor": "0.95", "edgecolor": INK}
        for name, (x, y) in zip(self.ch_names, self._places, strict=True):
            axes.text(
                x,
                y,
                name.replace("-", "\n"),
                ha="center",
                va="center",
                bbox=disc,
                fontsize=0.6 * scalp.label_size(self.ch_names),
            )
        if lines:
            axes.legend(
                lines.values(), lines, frameon=False, loc="upper left", bbox_to_anchor=(1, 1)
            )


def _click_targets(xy: Array, numbers: Array, names: list[str]) -> go.Scatter:
    """Unseen markers, as only markers report clicks."""
    unseen = {"marker": {"opacity": 0}}
    return go.Scatter(
        x=xy[:, 0],
        y=xy[:, 1],
        customdata=numbers.tolist(),
        hovertext=[literal(name) for name in names],
        hoverinfo="text",
        mode="markers",
        marker={"opacity": 0, "size": 14},
        selected=unseen,
        unselected=unseen,
        showlegend=False,
    )
