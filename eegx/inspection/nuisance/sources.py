"""The one list of what could tell the classes apart and is not the question.

A cohort's description tests each source's facts, and a run's check fits a model to each.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.data.preprocessing.cleaning.mains import MAINS_HZ
from eegx.data.sites import near_the_eyes
from eegx.features.bands import Span, span_title
from eegx.features.measures.grid import passband
from eegx.inspection.nuisance.facts import (
    Fact,
    cleaning_facts,
    design_facts,
    file_facts,
    table_facts,
)
from eegx.inspection.views import DatasetView

MUSCLE, EYES, MAINS, AMPLITUDE, FILES = "muscle", "eyes", "mains", "amplitude", "files"
COMMON, LOW_EDGE = "common signal", "low edge"
FAST_FROM_HZ, EDGE_HZ, ABOVE_EDGE_HZ = 30.0, (0.0, 1.0), (2.0, 4.0)
_EYES_HZ, _FAST_WIDTH_HZ, _NARROWEST_HZ = (0.5, 3.0), 10, 3

Measure = Callable[[Array, Array], Array]
"""From frequencies and (row, channel, frequency) densities to (row, column) decibels."""


@dataclass(frozen=True)
class Source:
    name: str
    title: str
    facts: Sequence[Fact]
    measure: Measure | None = None
    """For what can be measured in each window. Its model then reads this, and not the facts."""


def nuisance_sources(dataset: DatasetView) -> list[Source]:
    found = [*_in_the_signal(dataset), _mains(dataset), _common(dataset)]
    if dataset.recordings.groupby("subject").label.nunique().min() == len(dataset.classes):
        # Within a person these two follow blinks and alpha, and are no sign of another amplifier.
        found = [one for one in found if one.name not in (COMMON, LOW_EDGE)]
    found.append(Source(FILES, "facts of the files", list(file_facts(dataset))))
    for fact in table_facts(dataset):
        if fact.is_outcome:
            continue
        column = fact.name.removeprefix("date in ") if fact.source == "date" else fact.name
        title = f"the {fact.name}" if fact.source == "date" else f"the column “{column}”"
        is_taken = column in (MUSCLE, EYES, MAINS, AMPLITUDE, FILES, COMMON, LOW_EDGE)
        found.append(Source(f"column {column}" if is_taken else column, title, [fact]))
    return found


def all_facts(dataset: DatasetView) -> list[Fact]:
    """With the outcomes, and those that describe the study."""
    of_sources = (fact for source in nuisance_sources(dataset) for fact in source.facts)
    outcomes = (fact for fact in table_facts(dataset) if fact.is_outcome)
    found = [*outcomes, *of_sources, *design_facts(dataset), *cleaning_facts(dataset)]
    found.sort(key=lambda fact: fact.source not in ("table", "date"))
    return [fact for fact in found if fact.values.replace("", np.nan).notna().any()]


def _level(freqs: Array, densities: Array, span: Span) -> Array:
    """(row, channel) power in decibels."""
    inside = (freqs > 0) & (freqs >= span[0]) & (freqs <= span[1])
    return np.asarray(10 * np.log10(densities[..., inside].sum(axis=-1) * freqs[1] + 1e-12))


def _fast_span(band: Span) -> Span | None:
    """The top of the band. A band that reaches past the mains may be cut off by the amplifier."""
    if band[1] < FAST_FROM_HZ + _NARROWEST_HZ:
        return None
    low = FAST_FROM_HZ if band[1] > min(MAINS_HZ) else max(FAST_FROM_HZ, band[1] - _FAST_WIDTH_HZ)
    return low, band[1]


def _in_the_signal(dataset: DatasetView) -> Iterator[Source]:
    recipe, band = dataset.recipe, passband(dataset.recipe)
    fast, near = _fast_span(band), near_the_eyes(recipe.ch_names, dataset.positions)

    def source(name: str, title: str, measure: Measure) -> Source:
        values = pd.Series(measure(*dataset.spectra).mean(axis=1))
        return Source(
            name,
            title,
            [Fact(title.removeprefix("the spectrum's "), "signal", values, "dB")],
            measure,
        )

    def muscle(freqs: Array, densities: Array) -> Array:
        is_mains = np.abs(freqs[:, None] - np.array(MAINS_HZ)).min(axis=1) <= 2
        return _level(freqs, densities * ~is_mains, fast or band)

    def eyes(freqs: Array, densities: Array) -> Array:
        slow = _level(freqs, densities, _EYES_HZ)
        return np.asarray(slow[:, near] - np.median(slow[:, ~near], axis=1, keepdims=True))

    def amplitude(freqs: Array, densities: Array) -> Array:
        return np.asarray(np.median(_level(freqs, densities, (0, np.inf)), axis=1, keepdims=True))

    def low_edge(freqs: Array, densities: Array) -> Array:
        """Slowing raises the frequencies above it as well, and a high-pass filter does not."""
        edge, above = (_level(freqs, densities, span) for span in (EDGE_HZ, ABOVE_EDGE_HZ))
        return np.asarray(np.median(edge - above, axis=1, keepdims=True))

    if max(band[0], 1 / recipe.window_s) < EDGE_HZ[1] and band[1] > ABOVE_EDGE_HZ[1]:
        yield source(LOW_EDGE, "the spectrum's low edge (up to 1 Hz)", low_edge)
    if fast:
        yield source(MUSCLE, f"fast activity ({span_title(fast)})", muscle)
    if near.any() and not near.all() and max(band[0], 1 / recipe.window_s) < _EYES_HZ[1]:
        yield source(EYES, "slow activity near the eyes", eyes)
    sizes = pd.Series(10 ** (amplitude(*dataset.spectra)[:, 0] / 20))
    fact = Fact("amplitude", "signal", sizes, recipe.unit)
    yield Source(AMPLITUDE, "overall amplitude", [fact], amplitude)


def _mains(dataset: DatasetView) -> Source:
    levels, names = dataset.channel_quality.groupby("recording").mains_db, dataset.recordings
    facts = [
        Fact(name, "signal", names.recording.map(levels.quantile(share)), "dB")
        for name, share in (("mains noise", 0.5), ("mains noise at the worst electrodes", 0.9))
    ]
    return Source(MAINS, "mains noise before filtering", facts)


def _common(dataset: DatasetView) -> Source:
    """As recorded, so it mostly tells the reference and the amplifier."""
    shared = dataset.channel_quality.groupby("recording").shared_r.mean()
    title = "the common signal (the channels' mean correlation)"
    return Source(
        COMMON,
        title,
        [Fact(title.removeprefix("the "), "signal", dataset.recordings.recording.map(shared))],
    )
