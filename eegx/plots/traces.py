"""EEG traces, one above another, with labelled and rejected spans behind them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from eegx.base.arrays import Array
from eegx.plots.chart import ACCENT, DARK_TEXT, INK, MUTED, colour_map, literal, new_figure

REJECTED_COLOUR = "#8C8C8C"
_TRACE_COLOUR = "#7C7C94"
_PAINT_SCALE = ("#FBFAFE", "#CFC8EC", "#8F7CD8")
_POINTS_DRAWN = 3000
_TO_SCALE = 2
"""In lines. Beyond it a swing is squeezed, and never cut off, which would look like clipping."""


@dataclass(frozen=True)
class Span:
    start_s: float
    stop_s: float
    text: str
    colour: str


@dataclass(frozen=True)
class Traces:
    times: Array
    samples: Array
    """(channel, time); NaN where nothing is stored."""
    ch_names: list[str]
    spacing: float
    """Between two channels' baselines, in ``unit``; negative to draw negative up."""
    unit: str
    labels: list[Span]
    rejected: list[Span]
    paint: Array | None = None
    """(channel, time or 1): how dark to shade behind each trace."""
    before: Array | None = None
    """Samples to draw faintly behind the others."""

    @property
    def _scale(self) -> str:
        upward = "positive" if self.spacing > 0 else "negative"
        is_squeezed = (np.abs(self.samples / self.spacing) > 1.5 * _TO_SCALE).any()
        squeezed = "; large swings squeezed" if is_squeezed else ""
        return f"{abs(self.spacing):g} {self.unit} between lines, {upward} up{squeezed}"

    def table(self) -> pd.DataFrame:
        columns = [f"{name} ({self.unit})" for name in self.ch_names]
        table = pd.DataFrame(self.samples.T, pd.Index(self.times, name="Time (s)"), columns)
        if self.paint is not None:
            shares = np.broadcast_to(self.paint, self.samples.shape).T
            table[[f"{name} (% of the evidence)" for name in self.ch_names]] = shares
        return table.reset_index()

    @property
    def _shades(self) -> Array:
        """(channel, time) from 0 to 1. The few highest values do not set the scale."""
        assert self.paint is not None
        darkest = np.quantile(self.paint, 0.995) or self.paint.max() or 1
        return np.broadcast_to(self.paint / darkest, self.samples.shape).clip(max=1)

    def _lines(self, other: Array | None = None) -> tuple[Array, Array]:
        """Times and (channel, time) heights. A long view keeps each pixel's extremes."""
        times, samples = self.times, self.samples if other is None else other
        if (group := 2 * len(times) // _POINTS_DRAWN) > 2:
            pieces = samples[:, : len(times) // group * group].reshape(len(samples), -1, group)
            extremes = np.stack([pieces.min(axis=2), pieces.max(axis=2)], axis=2)
            samples = extremes.reshape(len(samples), -1)
            times = times[: pieces.shape[1] * group : group].repeat(2)
        sizes = np.abs(samples / self.spacing)
        squeezed = np.minimum(sizes, _TO_SCALE) + np.log1p((sizes - _TO_SCALE).clip(min=0))
        return times, np.sign(samples * self.spacing) * squeezed - np.arange(len(samples))[:, None]

    def _reach(self, heights: Array) -> tuple[float, float]:
        """Far enough for every swing."""
        n, known = len(heights), np.nan_to_num(heights)
        return min(-n, known.min()) - 0.2, max(0.9, known.max()) + 0.05 * n

    def interactive(self) -> go.Figure:
        n = len(self.ch_names)
        figure = new_figure(
            110 + max(240, min(25 * n, 900)),
            showlegend=False,
            margin={"l": 10, "r": 10, "t": 10, "b": 10},
        )
        times, heights = self._lines()
        line = {"color": _TRACE_COLOUR, "width": 1}
        if self.paint is not None:
            # The paint has a pale ground of its own, so that one line colour reads in both themes.
            line = {"color": DARK_TEXT, "width": 1.1}
            figure.update_layout(plot_bgcolor=_PAINT_SCALE[0])
            figure.add_heatmap(
                z=self._shades.astype("f4"),
                x=self.times,
                y=-np.arange(n),
                zmin=0,
                zmax=1,
                colorscale=list(_PAINT_SCALE),
                showscale=False,
                hoverinfo="skip",
            )
        if self.before is not None:
            line = {"color": ACCENT, "width": 1.4}
            faint = {"color": MUTED, "width": 1}
            for row in self._lines(self.before)[1]:
                figure.add_scatter(x=times, y=row, mode="lines", line=faint, hoverinfo="skip")
        figure.add_traces(
            [
                go.Scatter(
                    x=times.astype("f4") if times[-1] < 4000 else times,
                    y=row.astype("f4"),
                    mode="lines",
                    line=line,
                    hoverinfo="skip",
                )
                for row in heights
            ]
        )
        shapes, texts = [], []
        layers = ((self.labels, 0.955, 1.0, 0.45, 0.9775), (self.rejected, 0.0, 0.95, 0.25, 0.02))
        for spans, bottom, top, opacity, text_height in layers:
            for span in spans:
                shapes.append(
                    {
                        "type": "rect",
                        "x0": span.start_s,
                        "x1": span.stop_s,
                        "y0": bottom,
                        "y1": top,
                        "yref": "paper",
                        "fillcolor": span.colour,
                        "opacity": opacity,
                        "line_width": 0,
                        "layer": "below",
                    }
                )
                if (span.stop_s - span.start_s) * 130 > len(span.text) * np.ptp(self.times):
                    middle = (span.start_s + span.stop_s) / 2
                    texts.append(
                        {
                            "x": middle,
                            "y": text_height,
                            "yref": "paper",
                            "yanchor": "middle",
                            "text": literal(span.text),
                            "showarrow": False,
                        }
                    )
        figure.update_layout(shapes=shapes, annotations=texts)
        figure.update_xaxes(
            title="Time (s)",
            range=(self.times[0], self.times[-1]),
            automargin=True,
            showgrid=self.paint is None,
            linecolor=INK,
        )
        return figure.update_yaxes(
            title=self._scale,
            tickvals=-np.arange(n),
            ticktext=[literal(name) for name in self.ch_names],
            range=self._reach(heights),
            showgrid=False,
            zeroline=False,
            automargin=True,
        )

    def draw(self, figure: Any) -> None:
        axes = figure.subplots()
        times, heights = self._lines()
        if self.before is not None:
            axes.plot(times, self._lines(self.before)[1].T, color=MUTED, linewidth=0.4)
        axes.plot(times, heights.T, color="0.15", linewidth=0.4)
        if self.paint is not None:
            colours = colour_map(_PAINT_SCALE)
            extent = (*self.times[[0, -1]], 0.5 - len(heights), 0.5)
            axes.imshow(
                self._shades,
                colours,
                vmin=0,
                vmax=1,
                aspect="auto",
                extent=extent,
                interpolation="nearest",
            )
        for spans, bottom, top, level in (
            (self.labels, 0.95, 1.0, 0.975),
            (self.rejected, 0.0, 0.95, 0.02),
        ):
            for span in spans:
                axes.axvspan(
                    span.start_s,
                    span.stop_s,
                    bottom,
                    top,
                    color=span.colour,
                    alpha=0.35,
                    linewidth=0,
                )
                middle = (span.start_s + span.stop_s) / 2
                axes.text(
                    middle,
                    level,
                    span.text,
                    transform=axes.get_xaxis_transform(),
                    ha="center",
                    va="center",
                    fontsize=6,
                )
        n = len(self.ch_names)
        axes.set_yticks(-np.arange(n), self.ch_names, fontsize=min(8, 220 / n))
        axes.set(xlim=self.times[[0, -1]], ylim=self._reach(heights), xlabel="Time (s)")
        axes.set_ylabel(self._scale)
