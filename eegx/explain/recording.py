"""One recording of a dataset: its spectrum, what cleaning did to it, and its rejected windows."""

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.text import count, listing, sentence_case
from eegx.data.preprocessing.cleaning.record import Cleaned
from eegx.data.preprocessing.pipeline import mean_spectrum
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.sites import flatten, positions_of
from eegx.data.windows import Windows
from eegx.explain.analysis import Analysis, View
from eegx.explain.signals import power_title, shown_freqs
from eegx.inspection.views import DatasetView
from eegx.plots import signals
from eegx.plots.chart import ACCENT, MUTED, NEGATIVE, SIGNED_SCALE
from eegx.plots.curves import Curve, Curves
from eegx.plots.heads import Topomaps
from eegx.report.section import Panel, Section

_SECONDS_SHOWN, _MOST_HEADS = 10, 6


def _decibels(spectra: Array) -> Array:
    """From (..., channel, frequency)."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(spectra.mean(axis=-2, dtype=float)))


def _spectrum(dataset: DatasetView, own: Windows, before: Windows | None) -> Panel:
    (freqs, everyone), recipe = dataset.spectra, dataset.recipe
    shown, kept = shown_freqs(freqs, recipe), np.flatnonzero(own.table.rejected == "")
    low, usual, high = np.nanquantile(_decibels(everyone)[:, shown], [0.1, 0.5, 0.9], axis=0)
    curves = [Curve("The cohort", freqs[shown], usual, MUTED, band=(low, high))]
    drawn = [("This recording", own, kept, ACCENT)]
    if before:
        drawn.insert(0, ("Before cleaning", before, np.arange(len(own)), NEGATIVE))
    for name, windows, rows, colour in drawn:
        density = _decibels(mean_spectrum(windows.to_array(), rows, recipe))
        curves.append(Curve(name, freqs[shown], density[shown], colour))
    return Panel(
        Curves(curves, "Frequency (Hz)", power_title(recipe.unit), from_zero=False),
        "Its spectrum",
        "The mean over the channels. The grey band holds 80% of the cohort's recordings.",
    )


def _components(section: Section, cleaned: Cleaned, recipe: Recipe) -> None:
    if not (found := cleaned.decomposition):
        return
    good = [name for name in recipe.source_channels if name not in cleaned.interpolated]
    sure = found.probabilities.max(axis=1)
    titles = [f"{n + 1}. {kind}, {sure[n]:.0%}" for n, kind in enumerate(found.kinds)]
    views = {"removed": "The removed ones"} | {
        str(first + 1): f"{first + 1} to {min(first + _MOST_HEADS, len(titles))}"
        for first in range(0, len(titles), _MOST_HEADS)
    }
    if not cleaned.removed:
        del views["removed"]
    view = section.choose("components", "Components", views)
    rows = (
        cleaned.removed
        if view == "removed"
        else list(range(len(titles)))[int(view) - 1 :][:_MOST_HEADS]
    )
    maps = found.patterns[rows] - found.patterns[rows].mean(axis=1, keepdims=True)
    peaks = maps[np.arange(len(maps)), np.abs(maps).argmax(axis=1), None]
    names = [titles[n] + (", removed" if n in cleaned.removed else "") for n in rows]
    chart = Topomaps(
        pd.DataFrame(maps / peaks, names, good),
        flatten(positions_of(good, recipe.places)),
        "Weight, against its largest",
        (-1, 1),
        SIGNED_SCALE,
    )
    reading = (
        "Where each component shows on the head, with ICLabel's name for it and how sure that is. "
        "Blinks lie at the forehead, and muscle at one or two electrodes on the rim."
    )
    section.show(Panel(chart, "Independent components", reading))


def _traces(section: Section, dataset: DatasetView, own: Windows, before: Windows) -> None:
    starts = own.table.start_s
    changed = starts.iat[
        int(np.square(before.to_array() - own.to_array()).sum(axis=(1, 2)).argmax())
    ]
    first = int(starts.min())
    seconds = range(first, max(first, int(starts.max() + own.window_s) - _SECONDS_SHOWN) + 1)
    start = section.choose(
        "start", "Start (s)", seconds, int(np.clip(changed - 4, first, seconds[-1]))
    )
    look = start, _SECONDS_SHOWN, signals.usual_spacing(own), dataset.recipe.unit, dataset.classes
    section.show(
        Panel(
            signals.traces(before, *look),
            "Before cleaning",
            "It opens where cleaning changed the most.",
        ),
        Panel(
            signals.traces(own, *look),
            "After cleaning",
            "On the same scale. Grey windows were rejected.",
        ),
    )


def what_was_done(cleaned: Cleaned | None, table: pd.DataFrame) -> str:
    rejected = f"{(table.rejected != '').sum():,} of {count(len(table), 'window')} were rejected."
    if cleaned is None:
        return f"It was not cleaned, and {rejected}"
    channels = listing(f"{name} ({why})" for name, why in cleaned.interpolated.items())
    kinds = pd.Series(cleaned.removed_kinds).value_counts()
    which = listing(f"{n} {kind}" for kind, n in kinds.items())
    removed = f"{count(len(cleaned.removed), 'component')} ({which})"
    return (
        f"Cleaning interpolated {channels or 'no channel'}, and removed "
        f"{removed if cleaned.removed else 'no component'}. Then {rejected}"
    )


def _present(section: Section, _: None, dataset: DatasetView) -> None:
    name = section.choose(
        "recording", "Recording", dataset.recordings.recording.unique(), private=True
    )
    everything = dataset.all_windows
    own = everything[(everything.table.recording == name).to_numpy()]
    cleaned, before = dataset.cleaning.get(name), dataset.before_cleaning(name)
    section.finding(what_was_done(cleaned, own.table))
    if before:
        _traces(section, dataset, own, before)
    rejected, card = own.table[own.table.rejected != ""], section.card("Rejected windows")
    table = pd.DataFrame(
        {
            "From (s)": rejected.start_s,
            "To (s)": rejected.start_s + own.window_s,
            "Reason": rejected.rejected.map(sentence_case),
            "Channel": rejected.rejected_for,
        }
    )
    card.table("Rejected windows", table, formats={"From (s)": "g", "To (s)": "g"})
    card.note(None if len(table) else "There are none.")
    section.show(_spectrum(dataset, own, before), card, widths=(3, 2))
    if cleaned:
        _components(section, cleaned, dataset.recipe)


RECORDING: Analysis[None] = Analysis(
    name="recording", of="dataset", views=(View("One recording", "signals", _present),)
)
