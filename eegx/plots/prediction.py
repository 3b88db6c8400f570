"""The figures of a result for a new recording."""

from dataclasses import replace

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.explain.prediction import Prediction
from eegx.explain.reference import Reference
from eegx.plots import signals
from eegx.plots.bars import Bars
from eegx.plots.channels import one_head
from eegx.plots.chart import ACCENT, SHARE, Panel, class_colours
from eegx.plots.curves import Curve, Curves
from eegx.plots.dots import Dots
from eegx.plots.traces import Span, Traces


def timeline(found: Prediction) -> Panel:
    colours, table = class_colours(found.classes), found.timeline
    shown = (
        found.classes
        if len(found.classes) > 2 or found.of_events
        else [found.classes[found.called]]
    )
    curves = [
        Curve(
            label,
            table.index.to_numpy(),
            100 * table[label].to_numpy(),
            colours[label],
            marked=len(table) < 4,
        )
        for label in shown
    ]
    chart = Curves(curves, "Time (s)", "Probability (%)", y_limits=(0, 102))
    return Panel(
        chart,
        "Window by window",
        "The model's probability for each clean window, before calibration.",
    )


def among_others(found: Prediction, reference: Reference) -> Panel:
    scores = 100 * reference.scores[:, found.called]
    table = pd.DataFrame(
        {label: np.where(reference.y == k, scores, np.nan) for k, label in enumerate(found.classes)}
    )
    chart = Dots(
        table.rename_axis("Recording"),
        f"Score for {found.label} (%)",
        (100 * found.score[found.called], "This recording"),
    )
    return Panel(
        chart,
        "Among the training recordings",
        "Each dot is a recording's score when it was held out, under its true class.",
    )


def reasons(found: Prediction, ch_names: list[str], positions: Array) -> list[Panel]:
    shares = one_head(found.reasons.channels, ch_names, positions, SHARE)
    panels = [
        Panel(shares, "Why: channels", f"Each channel's share of the evidence for “{found.label}”.")
    ]
    if found.reasons.bands:
        title = "Probability lost (points)"
        losses = (100 * pd.Series(found.reasons.bands, name=title)).rename_axis("Band").to_frame()
        bars = Bars(losses, title, [ACCENT], horizontal=True, number_format="z.0f")
        panels.append(
            Panel(
                bars,
                "Why: bands",
                "What the mean window loses when a band takes the other classes' power.",
            )
        )
    return panels


def called_traces(found: Prediction, start_s: float, length_s: float, unit: str) -> Traces:
    """With each window's likeliest class and its probability above it."""
    windows = found.windows
    assert windows is not None
    traces = signals.traces(windows, start_s, length_s, signals.usual_spacing(windows), unit, [])
    if found.withheld:
        return replace(traces, labels=[])
    colours, stop_s = class_colours(found.classes), start_s + length_s
    in_view = found.timeline.loc[start_s - windows.window_s + 1e-6 : stop_s - 1e-6]
    spans = [
        Span(
            max(at, start_s),
            min(at + windows.window_s, stop_s),
            f"{row.max():.0%}",
            colours[row.idxmax()],
        )
        for at, row in in_view.iterrows()
    ]
    return replace(traces, labels=spans)
