"""Windows as traces."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.data.windows import Windows
from eegx.plots.chart import class_colours
from eegx.plots.traces import REJECTED_COLOUR, Span, Traces


def usual_spacing(windows: Windows) -> float:
    return round_spacing(windows[:: 1 + len(windows) // 50].to_array())


def round_spacing(samples: Array) -> float:
    """A round distance between traces at which ordinary activity does not overlap."""
    size = 5 * np.median(samples.std(axis=2))
    steps = np.outer(10.0 ** np.arange(-3, 7), [1, 2, 5]).ravel()
    return float(steps[np.abs(np.log(steps / max(size, 1e-3))).argmin()])


def traces(
    windows: Windows,
    start_s: float,
    length_s: float,
    spacing: float,
    unit: str,
    classes: Sequence[str],
) -> Traces:
    """``windows`` are one recording's, with the rejected ones."""
    starts = windows.table.start_s
    shown = windows[
        ((starts > start_s - windows.window_s) & (starts < start_s + length_s)).to_numpy()
    ]
    n = round(length_s * windows.sfreq)
    samples = np.full((len(windows.ch_names), n), np.nan, np.float32)
    for onset, window in zip(shown.table.start_s, shown.to_array(), strict=True):
        at = round((onset - start_s) * windows.sfreq) + np.arange(windows.n_times)
        samples[:, at[(at >= 0) & (at < n)]] = window[:, (at >= 0) & (at < n)]
    # Unfiltered pieces can sit far from zero.
    samples -= np.nan_to_num(pd.DataFrame(samples).median(axis=1).to_numpy(np.float32))[:, None]
    colours, table = class_colours(classes), shown.table

    def spans(texts: pd.Series) -> list[tuple[float, float, str]]:
        joined: list[tuple[float, float, str]] = []
        for onset, text in zip(table.start_s[texts != ""], texts[texts != ""], strict=True):
            first, last = max(onset, start_s), min(onset + windows.window_s, start_s + length_s)
            if joined and joined[-1][2] == text and first <= joined[-1][1] + 1e-6:
                first = joined.pop()[0]
            joined.append((first, last, text))
        return joined

    reasons = (table.rejected + " " + table.rejected_for).str.strip()
    return Traces(
        times=start_s + np.arange(n) / windows.sfreq,
        samples=samples,
        ch_names=list(windows.ch_names),
        spacing=spacing,
        unit=unit,
        labels=[
            Span(a, b, text, colours.get(text, REJECTED_COLOUR))
            for a, b, text in spans(table.label)
        ],
        rejected=[Span(a, b, text, REJECTED_COLOUR) for a, b, text in spans(reasons)],
    )


def one_window(window: Windows, spacing: float, unit: str, classes: Sequence[str]) -> Traces:
    kept = replace(window, table=window.table.assign(rejected="", rejected_for=""))
    return traces(kept, window.table.start_s.iat[0], window.window_s, spacing, unit, classes)


def side_by_side(
    stretches: Sequence[Windows], channels: Array, unit: str, classes: Sequence[str]
) -> Traces:
    """Each stretch is windows of one class that follow one another. They share one scale."""
    colours, sfreq = class_colours(classes), stretches[0].sfreq
    gap = np.full((len(channels), round(0.2 * sfreq)), np.nan)
    pieces, labels = list[Array](), []
    for stretch in stretches:
        samples, label = np.hstack([*stretch.to_array()[:, channels]]), stretch.table.label.iat[0]
        start = sum(piece.shape[1] for piece in pieces) / sfreq
        labels.append(Span(start, start + samples.shape[1] / sfreq, label, colours[label]))
        pieces += [samples - np.median(samples, axis=1, keepdims=True), gap]
    joined, names = np.hstack(pieces[:-1]), [stretches[0].ch_names[n] for n in channels]
    spacing = max(round_spacing(piece[None]) for piece in pieces[::2])
    return Traces(np.arange(joined.shape[1]) / sfreq, joined, names, spacing, unit, labels, [])
