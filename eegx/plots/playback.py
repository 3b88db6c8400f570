"""A recording window by window. The browser moves the trace, the head and the evidence together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from eegx.base.arrays import Array
from eegx.base.text import probability
from eegx.plots import scalp
from eegx.plots.chart import AMOUNT_SCALE, INK, literal, new_figure
from eegx.plots.curves import Curves
from eegx.plots.heads import head_axes, outline_trace

_FRAME_MS, _MOST_POINTS, _COARSER, _STRIP = 600, 256, 3, (-16, -6)


@dataclass(frozen=True)
class Playback:
    evidence: Curves
    """Each class's probability in percent, with a point for each window."""
    truth: Sequence[tuple[float, float, str]]
    """Where classes take turns: the stretch around each point, and its true class's colour."""
    samples: Array
    """(window, channel, time), in lines."""
    ch_names: list[str]
    trace_title: str
    levels: Array
    """(window, electrode)."""
    xy: Array | None
    """None where the electrodes cannot be drawn."""
    level_title: str

    def table(self) -> pd.DataFrame:
        return self.evidence.table()

    def draw(self, figure: Any) -> None:
        self.evidence.draw(figure)
        for start, stop, colour in self.truth:
            figure.axes[0].fill_between((start, stop), *_STRIP, color=colour, linewidth=0)
        if self.truth:
            figure.axes[0].set_ylim(bottom=_STRIP[0])

    def _moving(self, window: int) -> list[dict[str, Any]]:
        """The trace, the marker with its verdict, and the head."""
        own = self.samples[window, :, :: 1 + (self.samples.shape[2] - 1) // _MOST_POINTS]
        lines = own - np.arange(len(own))[:, None]
        lines = np.pad(lines, ((0, 0), (0, 1)), constant_values=np.nan)
        best = max(self.evidence.curves, key=lambda curve: curve.y[window])
        verdict = literal(f"{best.name}, {probability(best.y[window] / 100)}")
        side = "top left" if 2 * window > len(self.samples) else "top right"
        parts = [
            {"type": "scatter", "y": lines.ravel().astype("f4")},
            {"type": "scatter", "x": [best.x[window]] * 2, "y": [0, 104], "text": ["", verdict]}
            | {"textposition": side, "textfont": {"color": best.colour, "size": 16}},
        ]
        if self.xy is not None:
            image = scalp.interpolate(self.xy, self.levels[window])[1][1::_COARSER, 1::_COARSER]
            parts.append({"type": "heatmap", "z": image.astype("f4")})
        return parts

    def interactive(self) -> go.Figure:
        figure, n = new_figure(500, margin={"l": 10, "r": 10, "t": 24, "b": 10}), len(self.ch_names)
        frames = [self._moving(window) for window in range(len(self.samples))]
        trace, marker, *head = frames[0]
        still = {"showlegend": False, "hoverinfo": "skip"}
        across = np.tile(np.linspace(0, 1, len(trace["y"]) // n), n)
        figure.add_trace(trace | still | {"x": across, "line": {"color": INK, "width": 1.2}})
        below, beside = {"xaxis": "x2", "yaxis": "y2"}, {"xaxis": "x3", "yaxis": "y3"}
        line = {"mode": "lines+text", "line": {"color": INK, "width": 2}, "cliponaxis": False}
        figure.add_trace(marker | still | below | line)
        if self.xy is not None:
            radius, (low, high) = scalp.map_radius(self.xy), np.quantile(self.levels, [0.05, 0.98])
            axis = np.linspace(-radius, radius, scalp.RESOLUTION)[1::_COARSER]
            bar = {"title": {"text": self.level_title, "side": "right"}, "thickness": 10}
            look = {"zmin": low, "zmax": high, "colorscale": list(AMOUNT_SCALE), "zsmooth": "best"}
            look |= {"colorbar": bar | {"len": 0.55, "y": 0.73}, "hoverinfo": "skip"}
            figure.add_traces([head[0] | beside | look | {"x": axis, "y": axis}])
            figure.add_trace(outline_trace(**beside))
            x_axis, y_axis = head_axes(radius, "x3")
            figure.update_layout(
                xaxis3=x_axis | {"domain": (0.66, 1), "anchor": "y3"},
                yaxis3=y_axis | {"domain": (0.44, 1), "anchor": "x3"},
            )
        for curve in self.evidence.curves:
            own = {"name": literal(curve.name), "line": {"color": curve.colour, "width": 2}}
            figure.add_scatter(x=curve.x, y=curve.y, mode="lines", hoverinfo="skip", **own, **below)
        strip = {"type": "rect", "xref": "x2", "yref": "y2", "y0": _STRIP[0], "y1": _STRIP[1]}
        figure.layout.shapes = [
            strip | {"x0": start, "x1": stop, "fillcolor": colour, "line": {"width": 0}}
            for start, stop, colour in self.truth
        ]
        floor = _STRIP[0] if self.truth else 0
        moved = list(range(len(frames[0])))
        figure.frames = [{"name": k, "data": one, "traces": moved} for k, one in enumerate(frames)]
        ticks = {"tickvals": -np.arange(n), "ticktext": list(map(literal, self.ch_names))}
        width = 1 if self.xy is None else 0.64
        bare = {"showgrid": False, "zeroline": False, "automargin": True}
        return figure.update_layout(
            legend={"x": 1, "xanchor": "right"},
            xaxis={"domain": (0, width), "title": self.trace_title, "showticklabels": False} | bare,
            yaxis={"domain": (0.5, 1), "range": (-n - 1.2, 1.7)} | ticks | bare,
            xaxis2={"anchor": "y2", "domain": (0, 1), "ticksuffix": " s"} | bare,
            yaxis2={"domain": (0, 0.3), "range": (floor, 105), "tickvals": [0, 50, 100]}
            | {"anchor": "x2", "ticksuffix": "%", "automargin": True},
            **self._buttons(),
        )

    def _buttons(self) -> dict[str, Any]:
        def going_to(frames: Any, duration: int) -> dict[str, Any]:
            how = {"mode": "immediate", "fromcurrent": True, "transition": {"duration": 0}}
            return {"method": "animate", "args": [frames, how | {"frame": {"duration": duration}}]}

        steps = [going_to([str(k)], 0) | {"label": ""} for k in range(len(self.samples))]
        buttons = [
            going_to(None, _FRAME_MS) | {"label": "Play"},
            going_to([None], 0) | {"label": "Pause"},
        ]
        look = {"bgcolor": "#E9E5F8", "font": {"color": "#1A1A24"}, "showactive": False}
        row = {"type": "buttons", "direction": "left", "x": 0, "xanchor": "left"}
        row |= {"y": 1.02, "yanchor": "bottom"}
        slider = {"steps": steps, "y": -0.07, "ticklen": 0, "minorticklen": 0}
        return {
            "updatemenus": [row | look | {"buttons": buttons}],
            "sliders": [slider | {"currentvalue": {"visible": False}, "pad": {"t": 0, "b": 0}}],
        }
