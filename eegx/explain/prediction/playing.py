"""Through a recording: its trace, its head and the model's answer, window by window."""

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.data.sites import flatten
from eegx.data.windows import Windows
from eegx.features.measures.grid import at_channels, evenly
from eegx.features.measures.pooled import hann_spectra
from eegx.inspection.views import RunView
from eegx.plots.channels import can_map
from eegx.plots.chart import class_colours
from eegx.plots.curves import Curve, Curves
from eegx.plots.playback import Playback
from eegx.plots.signals import round_spacing
from eegx.report.section import Panel

MOST_FRAMES, _MOST_TRACES = 60, 8


def has_head(run: RunView) -> bool:
    return can_map(pd.DataFrame([np.ones(len(run.ch_names))]), run.positions)


def playback(windows: Windows, by_window: Array, times: Array, run: RunView, band: str) -> Panel:
    samples, colours = windows.to_array(), class_colours(run.classes)
    freqs, spectra = hann_spectra(samples, windows.sfreq)
    levels = at_channels("power", band, freqs, np.abs(spectra) ** 2 + 1e-12)
    front_to_back = np.argsort(-np.nan_to_num(run.positions[:, 1]), kind="stable")
    drawn, spacing = evenly(front_to_back, _MOST_TRACES), round_spacing(samples)
    curves = [Curve(k, times, 100 * by_window[:, n], colours[k]) for n, k in enumerate(run.classes)]
    labels, half = windows.table.label, windows.window_s / 2
    takes_turns = labels.nunique() > 1 and labels.isin(run.classes).all()
    truth = list(zip(times - half, times + half, labels.map(colours), strict=True))
    chart = Playback(
        Curves(curves, "Time (s)", "Probability (%)", y_limits=(0, 102)),
        truth if takes_turns else [],
        (samples - np.median(samples, axis=2, keepdims=True))[:, drawn] / spacing,
        [run.ch_names[n] for n in drawn],
        f"{windows.window_s:g} s; {spacing:g} {run.recipe.unit} between lines",
        levels,
        flatten(run.positions) if has_head(run) else None,
        f"{band.capitalize()} power (dB)",
    )
    reading = "The model's probability for each window that was kept, before calibration."
    reading += " The strip below it shows the true class." * bool(takes_turns)
    return Panel(chart, "Through the recording", reading, hint="Press Play, or drag the slider.")
