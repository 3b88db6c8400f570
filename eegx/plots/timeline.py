"""What each recording was doing when: a broad strip of states over a thin one of labels."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from eegx.plots.chart import literal, new_figure

# Each strip's middle within its row, and its height.
_STRIPS = {"State": (-0.12, 0.52), "Class": (0.27, 0.16)}


@dataclass(frozen=True)
class Timeline:
    spans: pd.DataFrame
    """recording, strip ('State' or 'Class'), name, start_s, stop_s."""
    colours: dict[tuple[str, str], str]
    """By strip and name."""

    def table(self) -> pd.DataFrame:
        return self.spans

    def _series(self) -> list[tuple[str, str, str, dict[str, Any]]]:
        rows = pd.Series(pd.factorize(self.spans.recording)[0], self.spans.index)
        found = []
        for (strip, name), colour in self.colours.items():
            own = self.spans[(self.spans.strip == strip) & (self.spans["name"] == name)]
            middle, height = _STRIPS[strip]
            bars = {
                "y": rows[own.index].to_numpy() + middle,
                "left": own.start_s.to_numpy(),
                "width": (own.stop_s - own.start_s).to_numpy(),
                "height": height,
            }
            found += [(strip, name, colour, bars)] if len(own) else []
        return found

    def interactive(self) -> go.Figure:
        names = self.spans.recording.unique()
        figure = new_figure(150 + 44 * len(names), barmode="overlay", showlegend=True)
        for _, name, colour, bars in self._series():
            figure.add_bar(
                y=bars["y"],
                x=bars["width"],
                base=bars["left"],
                width=bars["height"],
                orientation="h",
                marker={"color": colour, "line_width": 0},
                name=literal(name),
                hovertemplate="from %{base:.0f} s",
            )
        figure.update_xaxes(title="Time in the recording (s)", automargin=True, showgrid=True)
        return figure.update_yaxes(
            tickvals=list(range(len(names))),
            ticktext=[literal(_shortened(name)) for name in names],
            range=(len(names) - 0.5, -0.5),
            automargin=True,
            showgrid=False,
            zeroline=False,
        )

    def draw(self, figure: Any) -> None:
        axes, names, series = figure.subplots(), self.spans.recording.unique(), self._series()
        drawn = [axes.barh(**bars, color=colour, linewidth=0) for _, _, colour, bars in series]
        axes.set_yticks(range(len(names)), map(_shortened, names), fontsize=6)
        axes.set(xlabel="Time in the recording (s)", ylim=(len(names) - 0.5, -0.5))
        labels = [name for _, name, _, _ in series]
        axes.legend(drawn, labels, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _shortened(name: str) -> str:
    return name if len(name) <= 34 else f"{name[:20]}…{name[-13:]}"
