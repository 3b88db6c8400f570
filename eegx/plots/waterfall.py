"""Steps of log-odds that lead from one probability to another."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from scipy import special

from eegx.base.arrays import Array
from eegx.plots.chart import INK, literal, new_figure

_TICKS = np.array([0.01, 0.05, 0.2, 0.5, 0.8, 0.95, 0.99])


@dataclass(frozen=True)
class Waterfall:
    start: tuple[str, float]
    steps: pd.Series
    end: str
    axis_title: str
    colours: tuple[str, str]
    """Of a step up, and of a step down."""

    @property
    def _names(self) -> list[str]:
        return [self.start[0], *self.steps.index, self.end]

    @property
    def _levels(self) -> Array:
        return np.cumsum([self.start[1], *self.steps])

    @property
    def _bar_colours(self) -> list[str]:
        return [self.colours[step < 0] for step in self.steps]

    @property
    def _reach(self) -> tuple[float, float]:
        return min(self._levels.min(), 0) - 0.6, max(self._levels.max(), 0) + 0.6

    def table(self) -> pd.DataFrame:
        values = [self.start[1], *self.steps, self._levels[-1]]
        return pd.DataFrame({"Step": self._names, "Log-odds": values})

    def interactive(self) -> go.Figure:
        names, levels = list(map(literal, self._names)), self._levels
        figure = new_figure(max(300, 70 + 30 * len(names)), showlegend=False)
        figure.add_bar(
            y=names[1:-1],
            x=self.steps.to_numpy(),
            base=levels[:-1],
            orientation="h",
            marker_color=self._bar_colours,
            hovertext=[f"{step:+.2f} in log-odds" for step in self.steps],
            hoverinfo="y+text",
        )
        figure.add_scatter(
            y=[names[0], names[-1]],
            x=levels[[0, -1]],
            mode="markers+text",
            marker={"color": INK, "size": 13, "symbol": "diamond"},
            text=[f" {one:.0%}" for one in special.expit(levels[[0, -1]]).clip(0.01, 0.99)],
            textposition="middle right",
            cliponaxis=False,
            hoverinfo="skip",
        )
        figure.add_scatter(
            y=names[1:-1],
            x=levels[1:],
            mode="markers",
            marker={"color": self._bar_colours, "size": 15}
            | {"symbol": [f"triangle-{'left' if step < 0 else 'right'}" for step in self.steps]},
            hoverinfo="skip",
        )
        figure.add_vline(0, line={"dash": "dash", "color": INK, "width": 1})
        figure.update_xaxes(
            title=literal(self.axis_title),
            tickvals=special.logit(_TICKS),
            ticktext=[f"{tick:.0%}" for tick in _TICKS],
            tickangle=0,
            range=self._reach,
            automargin=True,
        )
        figure.update_layout(margin={"t": 5, "r": 30})
        return figure.update_yaxes(categoryarray=names[::-1], type="category", automargin=True)

    def draw(self, figure: Any) -> None:
        axes, levels, n = figure.subplots(), self._levels, len(self._names)
        axes.barh(range(1, n - 1), self.steps, left=levels[:-1], color=self._bar_colours)
        for row, (step, colour) in enumerate(zip(self.steps, self._bar_colours, strict=True), 1):
            axes.plot(levels[row], row, "<" if step < 0 else ">", color=colour, markersize=11)
        axes.plot(levels[[0, -1]], [0, n - 1], "D", color=INK)
        axes.axvline(0, color=INK, linestyle="--", linewidth=0.8)
        axes.set_xticks(special.logit(_TICKS), [f"{tick:.0%}" for tick in _TICKS])
        axes.set_yticks(range(n), self._names)
        axes.set(xlabel=self.axis_title, xlim=self._reach, ylim=(n - 0.5, -0.5))
