"""A large table as a grid of shades, with the numbers on hover."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from eegx.plots.chart import AMOUNT_SCALE, literal, new_figure


@dataclass(frozen=True)
class ShadedGrid:
    values: pd.DataFrame
    """The index is named."""
    value_title: str
    highest: float

    def table(self) -> pd.DataFrame:
        return self.values.reset_index()

    def interactive(self) -> go.Figure:
        figure = new_figure(130 + max(120, 20 * len(self.values)))
        figure.add_heatmap(
            z=self.values.to_numpy(),
            x=[literal(name) for name in self.values.columns],
            y=[literal(name) for name in self.values.index],
            zmin=0,
            zmax=self.highest,
            colorscale=list(AMOUNT_SCALE),
            colorbar={
                "title": {"text": self.value_title, "side": "right"},
                "thickness": 12,
                "lenmode": "pixels",
                "len": 200,
            },
            xgap=1,
            ygap=1,
            hovertemplate="%{y}, %{x}: %{z:.3g}<extra></extra>",
        )
        figure.update_xaxes(type="category", side="top", automargin=True, showgrid=False)
        return figure.update_yaxes(
            type="category", autorange="reversed", automargin=True, showgrid=False
        )

    def draw(self, figure: Any) -> None:
        from matplotlib.colors import LinearSegmentedColormap

        axes = figure.subplots()
        colours = LinearSegmentedColormap.from_list("", AMOUNT_SCALE)
        image = axes.imshow(self.values, cmap=colours, vmin=0, vmax=self.highest, aspect="auto")
        rows, columns = self.values.shape
        axes.set_xticks(
            range(columns),
            map(str, self.values.columns),
            rotation=90,
            fontsize=min(8, 300 / columns),
        )
        axes.set_yticks(range(rows), map(str, self.values.index), fontsize=min(8, 200 / rows))
        figure.colorbar(image, label=self.value_title)
