"""A dot for each subject or recording in each class, joined where they are one person's."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from eegx.base.arrays import Array
from eegx.plots.chart import INK, MUTED, class_colours, literal, new_figure


@dataclass(frozen=True)
class Dots:
    values: pd.DataFrame
    """A row per subject and a column per class; NaN where they lack it."""
    value_title: str
    reference: tuple[float, str] | None = None
    limits: tuple[float, float] | None = None

    def table(self) -> pd.DataFrame:
        return self.values.reset_index(allow_duplicates=True)

    @property
    def _places(self) -> Array:
        """(subject, class), each subject with a small sidestep of their own."""
        return (
            np.arange(self.values.shape[1])
            + np.linspace(-0.1, 0.1, len(self.values) + 2)[1:-1, None]
        )

    def interactive(self) -> go.Figure:
        figure, places = new_figure(360, showlegend=bool(self.reference)), self._places
        lifts = np.full((len(places), 1), np.nan)
        x, y = (np.hstack([part, lifts]).ravel() for part in (places, self.values.to_numpy(float)))
        figure.add_scatter(
            x=x,
            y=y,
            mode="lines",
            line={"color": MUTED, "width": 1},
            hoverinfo="skip",
            showlegend=False,
        )
        colours = class_colours(list(self.values))
        for number, (label, own) in enumerate(self.values.items()):
            figure.add_scatter(
                x=places[:, number],
                y=own,
                mode="markers",
                marker={"color": colours[label], "size": 10},
                text=[literal(name) for name in own.index],
                hovertemplate="%{text}: %{y:.3g}<extra></extra>",
                showlegend=False,
            )
        if self.reference:
            line = {"dash": "dash", "color": INK, "width": 2}
            figure.add_hline(self.reference[0], line=line, name=self.reference[1], showlegend=True)
        n = self.values.shape[1]
        figure.update_xaxes(
            tickvals=list(range(n)),
            ticktext=[literal(name) for name in self.values],
            range=(-0.5, n - 0.5),
            zeroline=False,
            automargin=True,
        )
        return figure.update_yaxes(
            title=literal(self.value_title), range=self.limits, zeroline=False, automargin=True
        )

    def draw(self, figure: Any) -> None:
        axes, places, colours = figure.subplots(), self._places, class_colours(list(self.values))
        axes.plot(places.T, self.values.to_numpy(float).T, color=MUTED, linewidth=0.6, zorder=1)
        for number, (label, own) in enumerate(self.values.items()):
            axes.scatter(places[:, number], own, color=colours[label])
        if self.reference:
            line = axes.axhline(self.reference[0], color=INK, linestyle="--")
            axes.legend([line], [self.reference[1]], frameon=False)
        axes.set_xticks(range(self.values.shape[1]), map(str, self.values))
        axes.set(ylabel=self.value_title, ylim=self.limits, xlim=(-0.5, self.values.shape[1] - 0.5))
