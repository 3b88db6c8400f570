"""Topomaps: one head, or several on one colour scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from eegx.base.arrays import Array
from eegx.plots import scalp
from eegx.plots.chart import AMOUNT_SCALE, DARK_TEXT, INK, colour_map, literal, new_figure

BLENDED = "Colours between electrodes are blended, not measured."
_HEADS_PER_ROW = 3


def head_axes(radius: float, anchor: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Plotly axes that keep the head round and whole."""
    hidden = {"visible": False, "fixedrange": True, "constrain": "domain"}
    return (
        {**hidden, "range": (-radius - 0.14, radius + 0.14)},
        {**hidden, "range": (-radius - 0.08, max(1.2, radius + 0.08)), "scaleanchor": anchor},
    )


def outline_trace(**axes: str) -> go.Scatter:
    x, y = scalp.outline().T
    line = {"color": INK, "width": 3.5}
    return go.Scatter(x=x, y=y, mode="lines", line=line, hoverinfo="skip", showlegend=False, **axes)


def draw_outline(axes: Any) -> None:
    axes.plot(*scalp.outline().T, color="0.25", linewidth=1.8, clip_on=False)
    axes.set_aspect("equal")
    axes.set_axis_off()


@dataclass(frozen=True)
class Topomaps:
    values: pd.DataFrame
    """A row per head and a column per channel."""
    xy: Array
    value_title: str
    limits: tuple[float, float]
    scale: tuple[str, ...] = AMOUNT_SCALE
    marked: Array | None = None
    """(head, channel): which electrodes get a ring."""

    def table(self) -> pd.DataFrame:
        table = self.values.T.rename_axis("Channel").reset_index()
        for title, marked in zip(
            self.values.index, () if self.marked is None else self.marked, strict=False
        ):
            table[f"Marked: {title}"] = marked
        return table

    def _image(self, values: Array) -> tuple[Array, Array]:
        known = np.isfinite(values)
        axis, image = scalp.interpolate(self.xy[known], values[known])
        # The interpolant overshoots, and would put a peak where no electrode is.
        return axis, image.clip(values[known].min(), values[known].max()) if known.any() else image

    def _text_colours(self, values: Array) -> list[str]:
        """White on dark shades, near-black on light ones."""
        rgb = np.array([[int(colour[i : i + 2], 16) for i in (1, 3, 5)] for colour in self.scale])
        lightness = np.interp(values, np.linspace(*self.limits, len(rgb)), rgb @ [0.3, 0.59, 0.11])
        return ["white" if level < 135 else DARK_TEXT for level in lightness]

    @property
    def _grid(self) -> tuple[int, int]:
        n_rows = -(-len(self.values) // _HEADS_PER_ROW)
        return n_rows, -(-len(self.values) // n_rows)

    def interactive(self) -> go.Figure:
        n_rows, n_columns = self._grid
        bar = {
            "title": {"text": literal(self.value_title), "side": "bottom"},
            "orientation": "h",
            "y": 0,
            "yanchor": "top",
            "thickness": 12,
            "lenmode": "pixels",
            "len": 260,
        }
        low, high = self.limits
        figure = new_figure(
            90 + (310 if len(self.xy) <= 21 else 420) * n_rows,
            showlegend=False,
            hovermode="closest",
            coloraxis={"colorscale": list(self.scale), "cmin": low, "cmax": high, "colorbar": bar},
            margin={"l": 0, "r": 0, "t": 26, "b": 64},
        )
        for number, (title, series) in enumerate(self.values.iterrows()):
            suffix = str(number + 1) if number else ""
            on = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}
            row, column = divmod(number, n_columns)
            x_axis, y_axis = head_axes(scalp.map_radius(self.xy), on["xaxis"])
            top = 1 - row / n_rows - (0.04 if row else 0)
            figure.layout[f"xaxis{suffix}"] = x_axis | {
                "domain": (column / n_columns, (column + 1) / n_columns),
                "anchor": on["yaxis"],
            }
            figure.layout[f"yaxis{suffix}"] = y_axis | {
                "domain": (max(0, 1 - (row + 1) / n_rows), top),
                "anchor": on["xaxis"],
            }
            figure.add_traces(self._traces(series.to_numpy(float), on))
            if self.marked is not None:
                x, y = self.xy[self.marked[number]].T
                rings = {"symbol": "circle-open", "size": 13, "color": DARK_TEXT, "line_width": 2}
                figure.add_scatter(x=x, y=y, mode="markers", marker=rings, hoverinfo="skip", **on)
            if len(self.values) > 1:
                figure.add_annotation(
                    text=literal(title),
                    x=0,
                    y=y_axis["range"][1],
                    xref=on["xaxis"],
                    yref=on["yaxis"],
                    yanchor="bottom",
                    showarrow=False,
                    font_size=15,
                )
        return figure

    def _traces(self, values: Array, on: dict[str, str]) -> list[Any]:
        axis, image = self._image(values)
        names, colours = [literal(name) for name in self.values.columns], self._text_colours(values)
        x, y = self.xy.T
        return [
            go.Heatmap(
                x=axis,
                y=axis,
                z=image.astype("f4"),
                coloraxis="coloraxis",
                zsmooth="fast",
                hoverinfo="skip",
                **on,
            ),
            outline_trace(**on),
            go.Scatter(
                x=x,
                y=y,
                mode="markers+text",
                text=names,
                textposition=scalp.label_sides(self.xy, list(self.values.columns)),
                textfont={"color": colours, "size": scalp.label_size(list(self.values.columns))},
                marker={"color": colours, "size": 5},
                customdata=[[n] for n in range(len(names))],
                hovertext=[
                    f"{name}: {value:.3g}" for name, value in zip(names, values, strict=True)
                ],
                hoverinfo="text",
                unselected={"marker": {"opacity": 1}, "textfont": {"color": DARK_TEXT}},
                **on,
            ),
        ]

    def draw(self, figure: Any) -> None:
        if len(self.values) == 2 or self._grid[0] > 1:
            # Where neither width nor height is to spare, the layout lets the titles collide.
            figure.set_figheight(3 + 2 * self._grid[0])
        panels = figure.subplots(*self._grid, squeeze=False).ravel()
        colours = colour_map(self.scale)
        for axes in panels:
            axes.set_axis_off()
        for axes, (title, series) in zip(panels, self.values.iterrows(), strict=False):
            values = series.to_numpy(float)
            axis, image = self._image(values)
            low, high = self.limits
            shown = axes.pcolormesh(
                axis, axis, image, cmap=colours, vmin=low, vmax=high, rasterized=True
            )
            draw_outline(axes)
            names = list(series.index)
            labels = zip(
                names,
                self.xy,
                scalp.label_sides(self.xy, names),
                self._text_colours(values),
                strict=True,
            )
            for name, place, side, colour in labels:
                right, up = scalp.SIDES[side]
                axes.plot(*place, ".", color=colour, markersize=3)
                axes.annotate(
                    name,
                    place,
                    (2 * right, 2 * up),
                    textcoords="offset points",
                    color=colour,
                    fontsize=0.6 * scalp.label_size(names),
                    ha=("center", "left", "right")[right],
                    va=("center", "bottom", "top")[up],
                )
            if len(self.values) > 1:
                axes.set_title(str(title))
        for axes, marked in zip(panels, () if self.marked is None else self.marked, strict=False):
            axes.plot(*self.xy[marked].T, "o", color="none", markeredgecolor=DARK_TEXT)
        figure.colorbar(
            shown, ax=panels, panchor=False, label=self.value_title, location="bottom", shrink=0.5
        )
