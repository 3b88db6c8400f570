"""Line charts: ROC curves and densities."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.colors import hex_to_rgb

from eegx.base.arrays import Array
from eegx.plots.chart import INK, literal, new_figure

# By whether a curve is joined and marked: as Plotly and as Matplotlib name it.
_STYLES = {
    (True, False): ("lines", "-"),
    (True, True): ("lines+markers", "o-"),
    (False, True): ("markers", "o"),
}


@dataclass(frozen=True)
class Curve:
    name: str
    x: Array
    y: Array
    colour: str
    dashed: bool = False
    marked: bool = False
    legend: str | None = None
    """A name that several curves share in the legend."""
    band: tuple[Array, Array] | None = None
    joined: bool = True
    width: float = 2


@dataclass(frozen=True)
class Curves:
    curves: list[Curve]
    x_title: str
    y_title: str
    filled: bool = False
    from_zero: bool = True
    whole_x: bool = False
    y_limits: tuple[float, float] | None = None
    underlined: Sequence[tuple[float, float, str]] = ()
    """Stretches of the x axis, each with its colour."""
    axes_cross: bool = False
    """Whether lines mark zero on both axes."""

    def table(self) -> pd.DataFrame:
        return pd.concat(
            pd.DataFrame({"Curve": c.name, self.x_title: c.x, self.y_title: c.y}).assign(
                **dict(
                    zip(
                        ("Lower edge of the shading", "Upper edge of the shading"),
                        c.band or (),
                        strict=False,
                    )
                )
            )
            for c in self.curves
        )

    @property
    def _in_legend(self) -> dict[int, str]:
        names = [curve.legend or curve.name for curve in self.curves]
        return {names.index(name): name for name in names}

    @property
    def _whole_step(self) -> int:
        return 1 + int(max(curve.x.max(initial=0) for curve in self.curves)) // 12

    def interactive(self) -> go.Figure:
        figure = new_figure(340, showlegend=True)
        for curve in self.curves:
            if curve.band:
                figure.add_scatter(
                    x=[*curve.x, *curve.x[::-1]],
                    y=[*curve.band[0], *curve.band[1][::-1]],
                    mode="none",
                    fill="toself",
                    fillcolor=_faint(curve.colour),
                    showlegend=False,
                    hoverinfo="skip",
                )
        for number, curve in enumerate(self.curves):
            figure.add_scatter(
                x=curve.x,
                y=curve.y,
                name=literal(curve.legend or curve.name),
                legendgroup=curve.legend,
                showlegend=number in self._in_legend,
                mode=_STYLES[curve.joined, curve.marked][0],
                marker_size=9,
                line={
                    "color": curve.colour,
                    "width": curve.width,
                    "dash": "dash" if curve.dashed else None,
                },
                fill="tozeroy" if self.filled else None,
                fillcolor=_faint(curve.colour),
                hovertemplate="%{x:.3g}, %{y:.3g}",
            )
        for number, (start, stop, colour) in enumerate(self.underlined):
            height = {"y0": 0.025 * number, "y1": 0.025 * number + 0.018, "yref": "paper"}
            figure.add_shape(
                type="rect", x0=start, x1=stop, **height, fillcolor=colour, line_color=colour
            )
        figure.update_xaxes(title=literal(self.x_title), automargin=True, linecolor=INK)
        if self.axes_cross:
            figure.update_xaxes(zeroline=True, zerolinecolor=INK)
        if self.whole_x:
            figure.update_xaxes(dtick=self._whole_step)
        return figure.update_yaxes(
            title=literal(self.y_title),
            rangemode="tozero" if self.from_zero else "normal",
            range=self.y_limits,
            zeroline=self.axes_cross,
            zerolinecolor=INK,
            automargin=True,
        )

    def draw(self, figure: Any) -> None:
        axes = figure.subplots()
        for curve in self.curves:
            style = "--" if curve.dashed else _STYLES[curve.joined, curve.marked][1]
            axes.plot(curve.x, curve.y, style, color=curve.colour, linewidth=0.7 * curve.width)
            if self.filled or curve.band:
                axes.fill_between(
                    curve.x, *(curve.band or (curve.y,)), color=curve.colour, alpha=0.2, linewidth=0
                )
        for number, (start, stop, colour) in enumerate(self.underlined):
            axes.axvspan(start, stop, 0.025 * number, 0.025 * number + 0.018, color=colour)
        if self.axes_cross:
            axes.axhline(0, color=INK, linewidth=0.6)
            if min(curve.x.min() for curve in self.curves) <= 0:
                axes.axvline(0, color=INK, linewidth=0.6)
        axes.set(
            xlabel=self.x_title,
            ylabel=self.y_title,
            ylim=self.y_limits or (0 if self.from_zero else None, None),
        )
        axes.locator_params("x", integer=self.whole_x)
        listed = self._in_legend
        axes.legend([axes.lines[number] for number in listed], listed.values(), frameon=False)


def _faint(colour: str) -> str:
    return "rgba({}, {}, {}, 0.2)".format(*hex_to_rgb(colour))
