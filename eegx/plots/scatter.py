"""Windows or people as points, in two dimensions or three."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from eegx.base.arrays import Array
from eegx.plots.chart import ACCENT, INK, literal, new_figure

_SYMBOLS = {
    "circle": "o",
    "diamond": "D",
    "square": "s",
    "cross": "P",
    "x": "X",
    "triangle-up": "^",
    "star": "*",
    "triangle-down": "v",
    "pentagon": "p",
    "triangle-left": "<",
}
_SOLID_SYMBOLS = 5
"""Plotly has only the first of them in three dimensions."""
_MOST_IN_LEGEND = 24


@dataclass(frozen=True)
class Scatter:
    points: pd.DataFrame
    """A column per axis. The index numbers the windows, and is what a click gives."""
    groups: Array
    colours: dict[str, str]
    """Where colours come round again, the marker changes."""
    captions: Array
    ringed: tuple[int, ...] = ()
    ring_name: str = ""
    """If given, the legend explains the rings."""
    star: tuple[str, Array] | None = None
    """A further point's name and place."""
    lasso: bool = False

    def table(self) -> pd.DataFrame:
        return self.points.assign(Group=self.groups, Point=self.captions)

    def _series(self) -> list[tuple[str, Array, str, str]]:
        colours = list(self.colours.values())
        return [
            (
                name,
                self.groups == name,
                colour,
                list(_SYMBOLS)[colours[:i].count(colour) % len(_SYMBOLS)],
            )
            for i, (name, colour) in enumerate(self.colours.items())
        ]

    def interactive(self) -> go.Figure:
        solid = self.points.shape[1] == 3
        figure = new_figure(
            480,
            showlegend=len(self.colours) <= _MOST_IN_LEGEND,
            dragmode="turntable" if solid else self.lasso and "lasso",
            hovermode="closest",
            legend_itemsizing="constant",
        )
        add = figure.add_scatter3d if solid else figure.add_scatter
        size = (3.5 if solid else 7) * (1 if len(self.points) < 1000 else 0.7)
        size *= 1.6 if self.ring_name and len(self.points) < 400 else 1
        steady = {} if solid else {"unselected": {"marker": {"opacity": 0.75}}}
        for name, own, colour, symbol in self._series():
            if solid:
                symbol = list(_SYMBOLS)[list(_SYMBOLS).index(symbol) % _SOLID_SYMBOLS]
            add(
                **dict(zip("xyz", self.points[own].to_numpy().T, strict=False)),
                mode="markers",
                name=literal(name),
                marker={"color": colour, "size": size, "opacity": 0.75, "symbol": symbol},
                customdata=self.points.index[own].to_numpy()[:, None].tolist(),
                hovertext=[literal(caption) for caption in self.captions[own]],
                hoverinfo="text",
                **steady,
            )
        add(
            **dict(zip("xyz", self.points.loc[list(self.ringed)].to_numpy().T, strict=False)),
            mode="markers",
            marker={"symbol": "circle-open", "size": size + 10, "color": INK, "line_width": 2.5},
            name=self.ring_name,
            showlegend=bool(self.ring_name),
            hoverinfo="skip",
            **steady,
        )
        if self.star:
            name, (x, y) = self.star
            marker = {"symbol": "star", "size": 22, "color": ACCENT}
            figure.add_scatter(x=[x], y=[y], mode="markers", marker=marker, name=name, **steady)
        axes = {
            f"{axis}axis": {
                "title": title,
                "showticklabels": False,
                "showgrid": solid,
                "zeroline": False,
            }
            for axis, title in zip("xyz", self.points.columns, strict=False)
        }
        scene = axes | {"aspectmode": "cube", "camera": {"eye": {"x": 1.6, "y": 1.6, "z": 0.9}}}
        return figure.update_layout(scene=scene) if solid else figure.update_layout(axes)

    def draw(self, figure: Any) -> None:
        axes = figure.add_subplot(projection="3d" if self.points.shape[1] == 3 else None)
        drawn = [
            axes.scatter(
                *self.points[own].to_numpy().T,
                s=10,
                c=colour,
                marker=_SYMBOLS[symbol],
                alpha=0.75,
                lw=0,
            )
            for _, own, colour, symbol in self._series()
        ]
        rings = np.asarray(self.points.loc[list(self.ringed)]).T
        axes.scatter(*rings, s=70, facecolors="none", edgecolors="0.1")
        if self.star:
            axes.scatter(*self.star[1], s=160, c=ACCENT, marker="*")
        axes.set(**{f"{axis}label": title for axis, title in zip("xyz", self.points, strict=False)})
        if len(drawn) <= _MOST_IN_LEGEND:
            axes.legend(
                drawn, self.colours, frameon=False, loc="upper left", bbox_to_anchor=(1.1, 1)
            )


def window_captions(table: pd.DataFrame) -> Array:
    return np.array(
        [f"{row.recording} at {row.start_s:g} s ({row.label})" for row in table.itertuples()]
    )
