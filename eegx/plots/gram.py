"""Every window against every other, in named blocks."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from eegx.base.arrays import Array
from eegx.plots.chart import AMOUNT_SCALE, colour_map, literal, new_figure, plotly_colour_bar

_TITLE = "Similarity"
_MOST_NAMED = 24


@dataclass(frozen=True)
class Gram:
    values: Array
    blocks: Array
    """Each row's block; equal ones are together."""
    windows: pd.DataFrame
    """Each row's recording, start_s and label."""
    colours: dict[str, str]
    collapsed: bool

    def table(self) -> pd.DataFrame:
        return self.windows.reset_index(drop=True).join(
            pd.DataFrame(self.values).rename(columns=lambda n: f"Against row {n + 1}")
        )

    @property
    def _limits(self) -> tuple[float, float]:
        """Stretched over the values off the diagonal, unless they are mere noise."""
        if self.collapsed:
            return 0, 1
        low, high = np.quantile(self.values[~np.eye(len(self.values), dtype=bool)], [0.01, 0.995])
        return float(low), float(max(high, low + 1e-9))

    def _runs(self, names: Array) -> list[tuple[float, float, str]]:
        bounds = np.array([0, *np.flatnonzero(names[1:] != names[:-1]) + 1, len(names)])
        return [(a - 0.5, b - 0.5, names[a]) for a, b in pairwise(bounds)]

    def _ticks(self) -> tuple[list[float], list[str]]:
        runs = self._runs(self.blocks)
        runs = runs[:: 1 + (len(runs) - 1) // _MOST_NAMED]
        return [(a + b) / 2 for a, b, _ in runs], [name for _, _, name in runs]

    def interactive(self) -> go.Figure:
        n, (places, names) = len(self.values), self._ticks()
        low, high = self._limits
        figure = new_figure(600, showlegend=True)
        figure.add_heatmap(
            z=self.values.astype("f4" if high - low > 1e-4 else "f8"),
            zmin=low,
            zmax=high,
            colorscale=list(AMOUNT_SCALE),
            colorbar=plotly_colour_bar(_TITLE),
            hovertemplate="%{z:.6~g}<extra></extra>",
        )
        runs = self._runs(self.windows.label.to_numpy())
        for label, colour in self.colours.items():
            ends = [x for a, b, own in runs if own == label for x in (a, b, None)]
            figure.add_scatter(
                x=ends,
                y=[-0.025 * n - 0.5] * len(ends),
                mode="lines",
                line={"color": colour, "width": 10},
                name=literal(label),
                hoverinfo="name",
            )
        plain = {"showgrid": False, "zeroline": False, "constrain": "domain", "automargin": True}
        figure.update_xaxes(plain, tickvals=[], range=(-0.5, n - 0.5), title="Windows")
        return figure.update_yaxes(
            plain,
            tickvals=places,
            ticktext=[literal(name) for name in names],
            range=(n - 0.5, -0.05 * n - 0.5),
            scaleanchor="x",
        )

    def draw(self, figure: Any) -> None:
        axes, (low, high) = figure.subplots(), self._limits
        colours = colour_map(AMOUNT_SCALE)
        image = axes.imshow(self.values, cmap=colours, vmin=low, vmax=high, interpolation="none")
        n, lines = len(self.values), {}
        for a, b, label in self._runs(self.windows.label.to_numpy()):
            lines[label] = axes.hlines(-0.03 * n - 0.5, a, b, self.colours[label], linewidth=5)
        axes.set_yticks(*self._ticks(), fontsize=6)
        axes.set(xticks=[], xlabel="Windows")
        axes.legend(
            lines.values(), lines, frameon=False, ncols=4, loc="lower left", bbox_to_anchor=(0, 1)
        )
        figure.colorbar(image, label=_TITLE)
