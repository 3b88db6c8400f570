"""People like this one: the nearest of each class, beside this recording."""

import numpy as np

from eegx.base.arrays import Array
from eegx.base.text import listing
from eegx.explain.people import the_map
from eegx.explain.prediction.result import Prediction
from eegx.features.measures import timed
from eegx.features.measures.grid import passband
from eegx.inspection.exploring.people import People
from eegx.inspection.perturbation import frequencies
from eegx.plots.chart import ACCENT, class_colours
from eegx.plots.curves import Curve, Curves
from eegx.report.section import Panel, Section


def _curves(found: Prediction, x: Array, theirs: Array, own: Array) -> list[Curve]:
    similar, colours = found.similar, class_colours(found.classes)
    curves = [
        Curve(name, x, one, colours[label], legend=label)
        for name, label, one in zip(
            similar.recording, similar["class"], theirs[similar.index], strict=True
        )
    ]
    return [*curves, Curve("This recording", x, own, ACCENT, width=4)]


def _spectra(found: Prediction, people: People) -> Panel:
    freqs, (low, high) = frequencies(found.case.windows), passband(found.run.recipe)
    shown, own = (freqs > low) & (freqs <= high), 10 * np.log10(found.case.traits.densities).mean(0)
    theirs = people.spectra - np.median(people.spectra - own, axis=1, keepdims=True)
    curves = _curves(found, freqs[shown], theirs[:, shown], own[shown])
    return Panel(
        Curves(curves, "Frequency (Hz)", "Power (dB)", from_zero=False),
        "Their spectra",
        "The nearest of each class, over the head, and moved to this one's overall level.",
    )


def _responses(found: Prediction, people: People, moments: list[str]) -> Panel:
    labels = found.run.table.label.to_numpy()[people.rows]
    typical = [np.median(people.amplitudes[labels == one], axis=0) for one in np.unique(labels)]
    channel = int(np.ptp(typical, axis=0).max(axis=0).argmax())
    middles = 1000 * np.array([np.mean(timed.span_of([one])) for one in moments])
    own = found.case.traits.amplitudes[:, channel]
    curves = _curves(found, middles, people.amplitudes[..., channel], own)
    step_ms = 1000 * np.ptp(timed.span_of(moments[:1]))
    return Panel(
        Curves(
            curves, "Time from the event (ms)", "Amplitude (µV)", from_zero=False, axes_cross=True
        ),
        f"Their responses at {found.run.ch_names[channel]}",
        f"The nearest of each class: the mean trial, averaged over each {step_ms:.0f} ms, at the "
        "electrode where the classes differ most.",
    )


def present_similar(section: Section, found: Prediction) -> None:
    if not (people := found.case.people):
        section.note("This model was stored without its people, so nobody can be compared.")
        section.data["similar"] = []
        return
    similar, windows = found.similar, found.case.windows
    if len(similar):
        nearest = similar["class"][:3].value_counts()
        said = listing(f"{n} {'is' if n == 1 else 'are'} “{k}”" for k, n in nearest.items())
        said = f"all are “{nearest.index[0]}”" if len(nearest) == 1 else said
        section.say(f"Of the {nearest.sum()} recordings that the model finds most like it, {said}.")
    place = Panel(
        the_map(people, found.run, own=found.vector),
        "Its place among them",
        "Recordings that the model finds alike lie close.",
        height=340,
    )
    if len(moments := timed.moments(windows.tmin, windows.window_s)) > 1:
        section.show(_responses(found, people, moments), _spectra(found, people))
        section.show(place)
    else:
        section.show(_spectra(found, people), place)
    table = similar.rename(columns=str.capitalize).reset_index(drop=True)
    section.table("The nearest of each class", table, formats={"Distance": ".2g"})
    section.data["similar"] = similar.to_dict("records")
