"""What the model would say of a changed recording."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from eegx.base.errors import EegxError
from eegx.base.text import listing, probability
from eegx.data.windows import Windows
from eegx.explain.prediction.result import Prediction
from eegx.explain.prediction.why import where
from eegx.features.measures import timed
from eegx.features.measures.grid import evenly, passband
from eegx.inspection.exploring.case import Case
from eegx.inspection.exploring.controls import (
    PEAK,
    Amplitude,
    Changes,
    Control,
    Coupling,
    Peak,
    control_for,
    in_sum,
)
from eegx.inspection.exploring.traits import measure_traits
from eegx.inspection.perturbation import frequencies
from eegx.plots.channels import by_channel, difference_by_channel
from eegx.plots.chart import ACCENT, MUTED, NEGATIVE
from eegx.plots.curves import Curve, Curves
from eegx.plots.heads import Topomaps
from eegx.plots.signals import round_spacing
from eegx.plots.traces import Traces
from eegx.report.section import Panel, Section

NO_TREATMENT = "This is what the model would answer, and not what a treatment would do."
_MOST_TRACES = 4


def read_changes(items: Iterable[str]) -> dict[str, float]:
    """From such as 'theta:occipital=+6'."""
    found = {}
    for item in items:
        key, _, value = item.rpartition("=")
        band = key.partition(":")[0].strip().lower()
        unit = "hz" if band == PEAK else "[uµμ]v" if timed.time_span(band) else "db"
        try:
            by = float(re.sub(f"{unit}$", "", value.lower()).replace("−", "-"))
        except ValueError:
            key = ""
        if not key or key in found:
            raise EegxError(
                f"'{item}' cannot be read. Give each change once, as in theta:occipital=+6 (dB), "
                "peak=-1.5 (Hz), alpha:F3-O2=+0.3 or, for trials, 300-500ms:Pz=+5 (µV)."
            )
        found[key] = by
    return found


def written(changes: Changes) -> list[str]:
    return [f"{key}={by:+g}" for key, by in changes.items()]


def in_words(case: Case, changes: Changes) -> str:
    def one(control: Control, by: float) -> str:
        way = f"{abs(by):g} {control.unit}".strip() + (" higher" if by > 0 else " lower")
        if isinstance(control, Coupling):
            return f"{control.band} coherence of {control.place.replace('~', ' and ')} {way}"
        if isinstance(control, Peak):
            return f"the alpha peak {way}"
        if isinstance(control, Amplitude):
            when = timed.milliseconds(timed.span_of([control.band]))
            return f"the response {way} {where(control.place)} from {when}"
        return f"{control.band} {way} {where(control.place)}"

    return listing(one(control_for(case, key), by) for key, by in changes.items())


def beyond_the_range(case: Case, changes: Changes) -> str | None:
    beyond = {
        key: round(by, 2)
        for key, by in in_sum(case, changes).items()
        if (seen := control_for(case, key).training_range()) and not seen[0] <= by <= seen[1]
    }
    if not beyond:
        return None
    return (
        f"With {in_words(case, beyond)}, the recording is outside the range of the training "
        "people, where the model's answer is a guess."
    )


def outcome(found: Prediction) -> str:
    before, after = (found.original or found).case, found.case
    was, now = (found.run.calibration(one.by_window.mean(axis=0)) for one in (before, after))
    first, then = found.classes[before.called], found.classes[after.called]
    if not found.changes:
        return f"Unchanged, {found.whom} is more like “{first}” ({probability(was.max())})."
    change = f"With {in_words(before, found.changes)}"
    call = "call" if (found.original or found).verdict == "called" else "lean"
    unsure = ", which is undecided" * (found.verdict == "undecided")
    if first == then:
        is_capped = found.run.calibration.is_beyond_seen(after.by_window.mean(axis=0))
        ceiling = ", the highest that its held-out recordings support" * is_capped
        return (
            f"{change}, the {call} stays “{first}”: from {probability(was.max())} to "
            f"{probability(now.max())}{ceiling}{unsure}."
        )
    return (
        f"{change}, the {call} flips from “{first}” ({probability(was.max())}) to “{then}” "
        f"({probability(now.max())}){unsure}."
    )


def flip_in_words(found: Prediction) -> str:
    flips = "flips the call" if found.verdict == "called" else "makes it lean the other way"
    if changes := found.smallest_change:
        return f"The smallest change found that {flips}: {in_words(found.case, changes)}."
    return f"No change within the range of the training people was found that {flips}."


def _response_panels(before: Windows, after: Windows, control: Amplitude) -> list[Panel]:
    waves = [timed.waveforms(one, [np.arange(len(one))])[0] for one in (before, after)]
    curves = [
        Curve(name, 1000 * after.times, wave[control.channels].mean(axis=0), colour)
        for name, wave, colour in zip(
            ("As recorded", "Changed"), waves, (MUTED, ACCENT), strict=True
        )
    ]
    title = "Amplitude (µV)"
    wave = Curves(curves, "Time from the event (ms)", title, from_zero=False, axes_cross=True)
    means = pd.Series(waves[1][:, control.when].mean(axis=1), after.ch_names, name=title)
    head = difference_by_channel(means, after.positions, (ACCENT, NEGATIVE))
    return [
        Panel(wave, "Waveform", "The mean trial, where the control acts.", height=340),
        Panel(head, "Head", "Over the span, after the change.", height=330),
    ]


def panels(found: Prediction, control: Control) -> list[Panel]:
    """The spectrum, the head and the trace, where one control acts. Their scales stay put."""
    before, run, channels = (found.original or found).case, found.run, control.channels
    windows = found.case.windows[before.rows]
    if isinstance(control, Amplitude):
        return _response_panels(before.windows[before.rows], windows, control)
    was, now = before.traits, measure_traits(windows, before.bands, coupling=False)
    freqs, (low, high) = frequencies(windows), passband(run.recipe)
    shown = (freqs > low) & (freqs <= high)
    levels = [10 * np.log10(one.densities[channels][:, shown]).mean(axis=0) for one in (was, now)]
    curves = [
        Curve("As recorded", freqs[shown], levels[0], MUTED),
        Curve("Changed", freqs[shown], levels[1], ACCENT),
    ]
    reach = min(levels[0].min() - 6, levels[1].min()), max(levels[0].max() + 10, levels[1].max())
    spectrum = Curves(curves, "Frequency (Hz)", "Power (dB)", from_zero=False, y_limits=reach)
    band, title = before.bands.index(control.band), f"{control.band.capitalize()} power (dB)"
    values = pd.DataFrame([now.levels[band]], [title], run.ch_names)
    head = by_channel(values, run.positions, title, from_zero=False)
    if isinstance(head, Topomaps):
        limits = float(was.levels[band].min() - 3), float(was.levels[band].max() + 8)
        head = Topomaps(values, head.xy, title, limits)
    drawn = evenly(channels, _MOST_TRACES)
    # A calm window, so that no artefact hides the change.
    swings = np.ptp(before.samples[before.rows[:, None], drawn], axis=2).max(axis=1)
    calm = int(np.argsort(swings, kind="stable")[len(swings) // 4])
    first, second = before.samples[before.rows[calm], drawn], windows[calm].to_array()[0, drawn]
    times = windows.table.start_s.iat[calm] + np.arange(windows.n_times) / windows.sfreq
    names, spacing = [run.ch_names[n] for n in drawn], round_spacing(first[None])
    trace = Traces(times, second, names, spacing, run.recipe.unit, [], [], before=first)
    return [
        Panel(spectrum, "Spectrum", "At the electrodes that the control moves.", height=290),
        Panel(head, "Head", "After the change.", height=280),
        Panel(trace, "Trace", "One window. Grey is as recorded.", height=270),
    ]


def present_what_if(section: Section, found: Prediction) -> None:
    assert found.original
    section.show(*panels(found, control_for(found.original.case, list(found.changes)[-1])))
    section.note(NO_TREATMENT)
