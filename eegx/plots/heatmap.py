"""A table as a grid of shades, with the numbers on hover."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from eegx.base.arrays import Array
from eegx.plots.chart import (
    AMOUNT_SCALE,
    DARK_TEXT,
    INK,
    colour_map,
    literal,
    new_figure,
    plotly_colour_bar,
)

_EMPTY = "#E2E2E6"


@dataclass(frozen=True)
class Heatmap:
    values: pd.DataFrame
    """The index is named, and the columns may be."""
    value_title: str
    limits: tuple[float, float]
    scale: tuple[str, ...] = AMOUNT_SCALE
    marked: Array | None = None
    """Which cells get a dot."""
    clickable: bool = False
    """A click then gives the cell's row and column as its custom data."""
    axis_titles: bool = False
    column_blocks: tuple[str, ...] = ()
    """Names for equal runs of columns, shown in place of the columns' own."""
    wide: bool = False
    """Whether it gets the whole width of the screen."""
    outlined: tuple[int, int] | None = None
    mark_title: str = "Significant"

    def table(self) -> pd.DataFrame:
        if self.marked is None:
            return self.values.reset_index()
        across = self.values.columns.name or f"Other {str(self.values.index.name).lower()}"
        cells = (
            self.values.rename_axis(columns=across).stack().rename(self.value_title).reset_index()
        )
        return cells.assign(**{self.mark_title: self.marked.ravel()})

    @property
    def _label_size(self) -> float:
        return min(12, max(6, (640 if self.wide else 260) / self.values.shape[1]))

    @property
    def _blocks(self) -> tuple[Array, Array]:
        """The lines between the blocks, and their middles."""
        bounds = np.linspace(-0.5, self.values.shape[1] - 0.5, len(self.column_blocks) + 1)
        return bounds[1:-1], (bounds[:-1] + bounds[1:]) / 2

    def interactive(self) -> go.Figure:
        n_rows, n_columns = self.values.shape
        rows, columns = ([literal(name) for name in axis] for axis in self.values.axes)
        height = 130 + max(200, min((26 if self.wide else 20) * n_rows, 800))
        figure = new_figure(height + 30 * self.axis_titles, showlegend=False)
        gap = 1 if n_columns <= 40 else 0
        hover = "%{y}, %{x}: %{z:.3g}<extra></extra>"
        # Left bare, an empty cell would look like the strongest value in the dark theme.
        if self.values.isna().any(axis=None):
            figure.add_heatmap(
                z=np.where(self.values.isna(), 0, np.nan),
                x=columns,
                y=rows,
                colorscale=[_EMPTY, _EMPTY],
                showscale=False,
                hoverinfo="skip",
            )
        figure.add_heatmap(
            z=self.values.to_numpy(),
            x=columns,
            y=rows,
            zmin=self.limits[0],
            zmax=self.limits[1],
            colorscale=list(self.scale),
            colorbar=plotly_colour_bar(self.value_title),
            xgap=gap,
            ygap=gap,
            hoverongaps=False,
            **({"hoverinfo": "skip"} if self.clickable else {"hovertemplate": hover}),
        )
        if self.marked is not None:
            row, column = np.nonzero(self.marked)
            dot = {"color": "white", "size": 6 if n_columns <= 40 else 4}
            figure.add_scatter(
                x=[columns[c] for c in column],
                y=[rows[r] for r in row],
                mode="markers",
                marker=dot | {"line": {"color": DARK_TEXT, "width": 1.2}},
                unselected={"marker": {"opacity": 1}},
                hoverinfo="skip",
            )
        if self.clickable:
            # A heatmap reports no clicks, so unseen markers lie over it.
            row, column = np.nonzero(self.values.notna().to_numpy())
            figure.add_scatter(
                x=[columns[c] for c in column],
                y=[rows[r] for r in row],
                customdata=np.column_stack([row, column]).tolist(),
                text=[f"{value:.3g}" for value in self.values.to_numpy()[row, column]],
                mode="markers",
                marker={"opacity": 0, "size": 10},
                selected={"marker": {"opacity": 0}},
                unselected={"marker": {"opacity": 0}},
                hovertemplate="%{y}, %{x}: %{text}<extra></extra>",
            )
        if self.outlined:
            y, x = self.outlined
            box = {"x0": x - 0.5, "x1": x + 0.5, "y0": y - 0.5, "y1": y + 0.5}
            figure.add_shape(type="rect", **box, line={"color": "#C94FC0", "width": 3})
        shared = {"type": "category", "automargin": True, "showgrid": False, "dtick": 1}
        titles = [axis.name if self.axis_titles else None for axis in self.values.axes]
        figure.update_xaxes(
            shared,
            side="top",
            title=titles[1],
            range=(-0.5, n_columns - 0.5),
            tickfont_size=self._label_size,
        )
        if self.column_blocks:
            lines, middles = self._blocks
            figure.update_xaxes(tickvals=middles, ticktext=self.column_blocks, tickfont_size=12)
            for place in lines:
                figure.add_vline(place, line={"color": INK, "width": 1.5})
        return figure.update_yaxes(
            shared,
            title=titles[0],
            range=(n_rows - 0.5, -0.5),
            tickfont_size=min(12, (height - 130) / n_rows * 0.85),
        )

    def draw(self, figure: Any) -> None:
        axes = figure.subplots()
        colours = colour_map(self.scale)
        low, high = self.limits
        image = axes.imshow(self.values, cmap=colours, vmin=low, vmax=high, aspect="auto")
        rows, columns = self.values.shape
        if self.marked is not None:
            size = min(12, 400 / columns)
            axes.scatter(*np.nonzero(self.marked)[::-1], size, "white", edgecolors="0.1", lw=0.5)
        axes.set_xticks(
            range(columns),
            map(str, self.values.columns),
            rotation=90,
            fontsize=min(8, 300 / columns),
        )
        if self.column_blocks:
            lines, middles = self._blocks
            axes.set_xticks(middles, self.column_blocks, rotation=0, fontsize=8)
            axes.vlines(lines, -0.5, rows - 0.5, INK, linewidth=0.8)
        axes.set_yticks(range(rows), map(str, self.values.index), fontsize=min(8, 200 / rows))
        if self.axis_titles:
            axes.set(ylabel=self.values.index.name, xlabel=self.values.columns.name)
        figure.colorbar(image, label=self.value_title)
