"""Tables of counts, drawn as shaded cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from eegx.base.arrays import Array
from eegx.plots.chart import AMOUNT_SCALE, DARK_TEXT, colour_map, literal, new_figure


@dataclass(frozen=True)
class Matrix:
    counts: pd.DataFrame
    """Index and columns are named."""
    shares: Array
    """What shades each cell, from 0 to 1."""
    show_shares: bool = False
    value_title: str = "Count"

    def table(self) -> pd.DataFrame:
        return self.counts.stack().rename(self.value_title).reset_index()

    def _cells(self, line_break: str) -> list[tuple[int, int, str, str]]:
        """Each cell's column, row, text and a text colour that reads on its shade."""
        return [
            (
                column,
                row,
                f"{share:.0%}{line_break}({n:,})" if self.show_shares else f"{n:,}",
                "white" if share > 0.6 else DARK_TEXT,
            )
            for (row, column), share in np.ndenumerate(self.shares)
            for n in [self.counts.iat[row, column]]
        ]

    def interactive(self) -> go.Figure:
        figure = new_figure(max(340, 90 + 44 * len(self.counts)))
        figure.add_heatmap(
            z=self.shares,
            zmin=0,
            zmax=1,
            colorscale=list(AMOUNT_SCALE),
            showscale=False,
            xgap=3,
            ygap=3,
            hoverinfo="skip",
        )
        figure.layout.annotations = [
            {
                "x": x,
                "y": y,
                "text": text,
                "showarrow": False,
                "font": {"color": colour, "size": 14},
            }
            for x, y, text, colour in self._cells("<br>")
        ]
        for update, names in (
            (figure.update_xaxes, self.counts.columns),
            (figure.update_yaxes, self.counts.index),
        ):
            update(
                title=names.name,
                tickvals=list(range(len(names))),
                ticktext=[literal(name) for name in names],
                showgrid=False,
                zeroline=False,
                automargin=True,
            )
        return figure.update_yaxes(autorange="reversed")

    def draw(self, figure: Any) -> None:
        axes = figure.subplots()
        colours = colour_map(AMOUNT_SCALE)
        axes.imshow(self.shares, cmap=colours, vmin=0, vmax=1, aspect="auto")
        for x, y, text, colour in self._cells("\n"):
            axes.text(x, y, text, color=colour, ha="center", va="center")
        axes.set_xticks(range(self.counts.shape[1]), map(str, self.counts.columns))
        axes.set_yticks(range(self.counts.shape[0]), map(str, self.counts.index))
        axes.set(xlabel=self.counts.columns.name, ylabel=self.counts.index.name)
