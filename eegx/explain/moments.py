"""When in a trial the classes differ, and the times at which a difference is suspect."""

from collections.abc import Sequence

import numpy as np

from eegx.base.arrays import Array
from eegx.data.sites import near_the_eyes
from eegx.explain.analysis import Analysis, Task, View
from eegx.features.bands import Span
from eegx.features.measures.timed import milliseconds
from eegx.inspection.moments import Moments, score_moments
from eegx.inspection.views import RunView
from eegx.plots.chart import ACCENT, MUTED
from eegx.plots.curves import Curve, Curves
from eegx.report.section import Panel, Section

_BEFORE = (
    "The classes differ before the event. That is expected if the event is a response. If it is a "
    "stimulus, check its timing, and whether a trial's class could be foreseen or follows from the "
    "one before."
)
_IN_THE_BASELINE = (
    "A difference that begins with the event and lasts may lie in the baseline, with the opposite "
    "sign. Import the trials with an earlier baseline (--baseline), and look again."
)
_AT_ONCE_S, _LASTING_S = 0.02, 0.5
_SMEAR_S, _EARLY_S, _FOR_THE_EYES = 0.05, 0.3, 4


def suspect_timing(
    span_s: Span,
    channel: str,
    ch_names: Sequence[str],
    positions: Array,
    has_baseline: bool = False,
) -> str | None:
    """``channel`` is where the difference is largest. Filters smear it a little into the past."""
    if span_s[0] < -_SMEAR_S and (span_s[0] < -2 * _SMEAR_S or sum(span_s) < 0):
        return _BEFORE
    if has_baseline and span_s[0] < _AT_ONCE_S and span_s[1] > _LASTING_S:
        return _IN_THE_BASELINE
    at_the_eyes = near_the_eyes(ch_names, positions)[list(ch_names).index(channel)]
    if (
        at_the_eyes
        and span_s[0] < _EARLY_S
        and (len(ch_names) >= _FOR_THE_EYES or "z" not in channel)
    ):
        return (
            f"The difference from {milliseconds(span_s)} is early and largest at {channel}, near "
            "the eyes. It may be a blink or a glance. Clean the recordings, and look again."
        )
    return None


def _present(section: Section, found: Moments, _: RunView) -> None:
    times, (score, low, high) = found.times, found.scores
    passes = found.passes
    if passes.any():
        best = int(np.where(passes, score, 0).argmax())
        section.finding(
            f"One moment alone tells the classes apart best at {1000 * times[best]:.0f} ms, with "
            f"an AUROC of {score[best]:.2f} ({low[best]:.2f} to {high[best]:.2f})."
        )
    else:
        section.finding("No moment's amplitudes alone clearly tell the classes apart.")
    section.warn(_BEFORE if passes[times < -_SMEAR_S].any() else None)
    curves = [
        Curve("Held out", 1000 * times, score, ACCENT, band=(low, high)),
        Curve("Guessing", 1000 * times[[0, -1]], np.full(2, 0.5), MUTED, dashed=True),
    ]
    reading = (
        "A simple classifier sees the amplitudes of one moment, on this run's folds. The shading "
        "is its 95% interval. It shows when the classes differ, and not what the model uses."
    )
    chart = Curves(curves, "Time from the event (ms)", "AUROC", from_zero=False)
    section.show(Panel(chart, "When the classes can be told apart", reading))
    section.data["moments"] = [
        dict(zip(("time_s", "auroc", "low", "high"), row, strict=True))
        for row in np.vstack([times, found.scores]).T.tolist()
    ]


MOMENTS = Analysis(
    name="moments",
    views=(View("When", "features", _present, "When the classes differ", explains=False),),
    result=Moments,
    compute=score_moments,
    needs="dataset",
    suits=lambda run: run.recipe.tmin is not None,
    task=Task("Score each moment", "This shows when the classes differ.", "Scoring each moment"),
)
