"""Histograms with a logarithmic count, so that a long tail stays visible."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from eegx.base.arrays import Array
from eegx.plots.chart import ACCENT, new_figure

_N_BINS = 40


@dataclass(frozen=True)
class Histogram:
    values: Array
    value_title: str
    count_title: str

    def table(self) -> pd.DataFrame:
        counts, edges = np.histogram(self.values, _N_BINS, (0, self.values.max(initial=0) or 1))
        ends = {f"{self.value_title}, from": edges[:-1], f"{self.value_title}, to": edges[1:]}
        return pd.DataFrame(ends | {self.count_title: counts})

    def interactive(self) -> go.Figure:
        low, high, counts = self.table().to_numpy().T
        figure = new_figure(330, bargap=0.05)
        figure.add_bar(
            x=(low + high) / 2,
            y=counts,
            marker_color=ACCENT,
            hovertemplate="%{y} near %{x:.2g}<extra></extra>",
        )
        figure.update_xaxes(title=self.value_title, automargin=True)
        return figure.update_yaxes(
            title=f"{self.count_title} (log scale)",
            type="log",
            dtick=1,
            range=(-0.3, np.log10(max(counts.max(), 10)) + 0.1),
            automargin=True,
        )

    def draw(self, figure: Any) -> None:
        low, high, counts = self.table().to_numpy().T
        axes = figure.subplots()
        axes.bar(low, counts, high - low, align="edge", color=ACCENT, log=bool(counts.any()))
        axes.set(xlabel=self.value_title, ylabel=self.count_title)
