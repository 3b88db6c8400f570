"""Values with their intervals, one to a row."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from eegx.plots.chart import ACCENT, INK, literal, new_figure


@dataclass(frozen=True)
class Intervals:
    values: pd.DataFrame
    """The columns value, low and high; the index is named."""
    value_title: str
    reference: tuple[float, str]
    highest: float | None = 100
    """The end of the scale, if it has one."""
    number_format: str = ".0f"

    def table(self) -> pd.DataFrame:
        titles = {"value": self.value_title, "low": "Interval from", "high": "Interval to"}
        return self.values.rename(columns=titles).reset_index()

    @property
    def _reaches(self) -> list[pd.Series]:
        return [self.values.value - self.values.low, self.values.high - self.values.value]

    def interactive(self) -> go.Figure:
        figure = new_figure(110 + 40 * len(self.values), showlegend=True)
        below, above = self._reaches
        figure.add_scatter(
            x=self.values.value,
            y=[literal(name) for name in self.values.index],
            error_x={"array": above, "arrayminus": below, "thickness": 2, "width": 0},
            mode="markers+text",
            text=[format(value, self.number_format) for value in self.values.value],
            textposition="top center",
            marker={"color": ACCENT, "size": 11},
            showlegend=False,
            cliponaxis=False,
            hovertemplate="%{y}: %{x:.3g}<extra></extra>",
        )
        line = {"dash": "dash", "color": INK, "width": 1.5}
        figure.add_vline(self.reference[0], line=line, name=self.reference[1], showlegend=True)
        low = min(self.reference[0], self.values.low.min())
        high = self.highest or max(self.reference[0], self.values.high.max())
        figure.update_xaxes(
            title=literal(self.value_title),
            range=(low - 0.05 * (high - low), high + 0.03 * (high - low)),
            automargin=True,
            showgrid=True,
            zeroline=False,
        )
        return figure.update_yaxes(
            type="category", range=(len(self.values) - 0.5, -0.7), automargin=True, showgrid=False
        )

    def draw(self, figure: Any) -> None:
        axes, places = figure.subplots(), np.arange(len(self.values))
        axes.errorbar(self.values.value, places, xerr=self._reaches, fmt="o", color=ACCENT)
        line = axes.axvline(self.reference[0], color=INK, linestyle="--")
        axes.set_yticks(places, map(str, self.values.index))
        axes.set(xlabel=self.value_title, ylim=(len(places) - 0.5, -0.5))
        axes.legend(
            [line], [self.reference[1]], frameon=False, loc="lower left", bbox_to_anchor=(0, 1)
        )
