"""A comparison of trials: waveforms or power over time, and the clusters in them."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.text import count, listing, p_value, sentence_case, with_unit
from eegx.data.sites import UNKNOWN_REGION, flatten, regions_of
from eegx.data.windows import Windows
from eegx.explain.comparison import figures, sentences
from eegx.explain.comparison.sentences import LEVEL
from eegx.explain.moments import suspect_timing
from eegx.features.bands import span_title
from eegx.features.measures.grid import evenly
from eegx.features.measures.timed import ERP, milliseconds
from eegx.inspection.comparison.courses import TimedCluster
from eegx.inspection.comparison.result import BASELINE, TRIAL, Comparison, Pair
from eegx.plots.channels import can_map
from eegx.plots.chart import ACCENT, NEGATIVE, class_colours, difference_scale
from eegx.plots.curves import Curve, Curves
from eegx.plots.heads import Topomaps
from eegx.plots.heatmap import Heatmap
from eegx.report.section import Panel, Section
from eegx.stats.cluster_tests import CELL_LEVEL
from eegx.stats.linear import N_PERMUTATIONS, LinearTest

TIME = "Time from the event (ms)"
_LATE_S, _MOST_SAID, _N_HEADS, _MOST_COLUMNS, _MOST_PAIRS = 0.25, 3, 6, 25, 6
_BLINK_UV, _WORTH_SAYING, _MOST_SAMPLED = 200, 0.05, 10_000_000


def _passed(found: Comparison, pair: Pair) -> list[TimedCluster]:
    return [one for one in found.clusters(pair) if one.p <= LEVEL]


def _sides(found: Comparison, pair: Pair) -> tuple[tuple[str, str], str]:
    """The colours of above and below zero, and the title of the difference."""
    if found.classes[1:]:
        return figures.sides(found, pair)[1:]
    return (class_colours(found.classes)[found.classes[0]], NEGATIVE), with_unit(
        "Against the baseline", found.unit
    )


def in_words(found: Comparison, pair: Pair, cluster: TimedCluster) -> str:
    """It is told of the class that departs further from zero there."""
    assert found.course
    channel, values = found.ch_names.index(cluster.channels[0]), found.course.values
    inside = cluster.weights[channel] != 0
    means = [values[found.y == k, channel][:, inside].mean() for k in pair]
    side = int(abs(means[1]) > abs(means[0]))
    label, rises = found.classes[pair[side]], (cluster.mass > 0) != side
    alone = BASELINE if _has_baseline(found) else "zero"
    other = f"“{found.classes[pair[1 - side]]}”" if found.classes[1:] else alone
    region = regions_of(found.ch_names, found.positions)[channel]
    region = "" if region == UNKNOWN_REGION else f"{region} "
    when = f"from {milliseconds((cluster.start_s, cluster.end_s))}"
    size = f"{abs(cluster.peak):.1f} {found.unit} at {1000 * cluster.peak_s:.0f} ms"
    ending = (
        f"{when}, most at {cluster.channels[0]} ({size}; {p_value(cluster.p)} for the cluster, "
        f"corrected{sentences.adjustment(found)})."
    )
    if cluster.band_hz:
        return (
            f"“{label}” has {'more' if rises else 'less'} {region}power than {other} at "
            f"{span_title(cluster.band_hz)} {ending}"
        )
    timing = "a late" if cluster.peak_s >= _LATE_S else "an early"
    sign = "positiv" if rises else "negativ"
    return f"“{label}” shows {timing} {region}{sign}ity: it is more {sign}e than {other} {ending}"


def _has_baseline(found: Comparison) -> bool:
    return bool(found.course and found.course.times[0] < 0)


def _between(found: Comparison, pair: Pair) -> str:
    return " between “{}” and “{}”".format(*(found.classes[k] for k in pair))


def _planned_alone(found: Comparison) -> str:
    """The planned test of a single class."""
    assert found.focus
    means = found.values[found.measure][:, found.focus.channels].mean(axis=1, keepdims=True)
    test = found.contrast_of(means, (0, 0))
    (low,), (high,) = test.interval
    return (
        f"{found.place}, {found.title} is {test.estimate[0]:.2g} {found.unit} (95% interval "
        f"{low:.2g} to {high:.2g}); {p_value(test.p[0])} against zero, over "
        f"{count(found.n_subjects, found.noun)}."
    )


def present_findings(section: Section, found: Comparison, pair: Pair) -> None:
    say, passed = (
        section.say if found.by or found.against else section.finding,
        _passed(found, pair),
    )
    units = count(found.n_subjects, found.noun)
    if not found.picked and found.classes[1:]:
        say(sentences.overall(found, pair))
    elif found.focus and found.focus.has_named_span and found.classes[1:]:
        say(f"{sentence_case(found.title)}: {sentences.cells(found, pair)}")
    elif not found.picked:
        say(_planned_alone(found))
    for cluster in passed[:_MOST_SAID]:
        say(in_words(found, pair, cluster))
        span, channel = (cluster.start_s, cluster.end_s), cluster.channels[0]
        after_baseline = found.measure == ERP and _has_baseline(found)
        section.warn(suspect_timing(span, channel, found.ch_names, found.positions, after_baseline))
    pairs = list(itertools.combinations(range(len(found.classes)), 2))
    # Turning the signs of n subjects gives no p under 2 / 2ⁿ.
    too_few = (found.paired or not pairs) and max(len(pairs), 1) * 2 * 0.5**found.n_subjects > LEVEL
    if too_few and not passed:
        say(
            f"With {units}, no cluster could be significant. Derive one person, to test the trials."
        )
    elif not passed:
        between = _between(found, pair) * bool(pairs[1:])
        say(f"No cluster of times and electrodes differs significantly{between}, over {units}.")
    others = [found.rare_first(one) for one in pairs if set(one) != set(pair) and not too_few]
    for other in others if len(pairs) <= _MOST_PAIRS else ():
        own = _passed(found, other)
        none = f"No cluster differs significantly{_between(found, other)}."
        say(in_words(found, other, own[0]) if own else none)
    if len(pairs) > _MOST_PAIRS:
        say(
            f"Of {len(pairs)} pairs of classes, only the clusters{_between(found, pair)} are given."
        )
    if found.noun == TRIAL:
        section.warn(f"The test is over one person's {units}, and so describes that person alone.")
    section.data["clusters"] = [
        {key: value for key, value in vars(one).items() if key != "weights"}
        for one in found.clusters(pair)
    ]


def large_trials(windows: Windows) -> str | None:
    """Unlike at rest, one blink can outweigh many responses in a mean."""
    sample = windows[evenly(np.arange(len(windows)), _MOST_SAMPLED // np.prod(windows.shape[1:]))]
    is_large = pd.Series(np.ptp(sample.to_array(), axis=2).max(axis=1) > _BLINK_UV)
    if is_large.mean() < _WORTH_SAYING:
        return None
    by_class = is_large.groupby(sample.labels).mean()
    shares = (f"{share:.0%} of “{label}”" for label, share in by_class.items())
    return (
        f"Some trials swing by over {_BLINK_UV} µV, as blinks do: {listing(shares, 4)}. To see "
        f"whether the result holds without them, import with that limit (--reject-uv {_BLINK_UV})."
    )


def _curve(name: str, times: Array, test: LinearTest, colour: str) -> Curve:
    band = test.interval if np.isfinite(test.t).any() else None
    return Curve(name, 1000 * times, test.estimate, colour, band=band)


def _waves(found: Comparison, pair: Pair, channels: list[int], where: str) -> list[Panel]:
    """By class, and their difference. Power is averaged over the band in focus."""
    assert found.course and found.focus
    (values, times, freqs), band = found.course, found.focus.band_hz
    bins = (freqs >= band[0]) & (freqs < band[1]) if band else [0]
    own, colours = values[:, channels][:, :, bins].mean(axis=(1, 2)), class_colours(found.classes)
    curves = [
        _curve(label, times, LinearTest(rows, np.ones((len(rows), 1)), np.ones(1), 1), colour)
        for k, (label, colour) in enumerate(colours.items())
        for rows in [own[found.y == k]]
    ]
    marks = [
        (1000 * at[0], 1000 * at[-1], colours.get(one.higher_in, NEGATIVE))
        for one in _passed(found, pair)
        if len(at := times[one.weights[channels][:, bins].any(axis=(0, 1))])
    ]
    what = f"Power at {span_title(band)}" if band else "Waveforms"
    unit = with_unit("Power" if band else "Amplitude", found.unit)
    reading = (
        f"Means over the {found.noun}s, with 95% intervals. A bar beneath marks a significant "
        "cluster, in the colour of the class that is higher."
    )
    reading += " The band is where the classes differ most." * bool(band and found.picked)
    look: dict[str, Any] = {"from_zero": False, "underlined": marks, "axes_cross": True}
    panels = [Panel(Curves(curves, TIME, unit, **look), f"{what} at {where}", reading)]
    if found.classes[1:]:
        name = " minus ".join(found.classes[k] for k in pair)
        change = [_curve(name, times, found.contrast_of(own, pair), ACCENT)]
        reading = "Its 95% interval holds for one moment, and not for all of them at once."
        panels.append(
            Panel(Curves(change, TIME, unit, **look), f"The difference at {where}", reading)
        )
    return panels


def _grid(found: Comparison, pair: Pair, change: Array, marked: Array, rows: pd.Index) -> Heatmap:
    assert found.course
    (colours, title), step = _sides(found, pair), 1 + change.shape[1] // (_MOST_COLUMNS + 8)
    columns = pd.Index([f"{1000 * at:z.0f}" for at in found.course.times[::step]], name=TIME)
    reach = float(np.abs(np.nan_to_num(change)).max()) or 1.0
    table, scale = pd.DataFrame(change[:, ::step], rows, columns), difference_scale(*colours)
    return Heatmap(table, title, (-reach, reach), scale, marked[:, ::step], False, True, wide=True)


def _heads(found: Comparison, pair: Pair, change: Array) -> Panel | None:
    """From (channel, time) differences."""
    assert found.course
    times = found.course.times
    after = np.flatnonzero(times >= min(0, times[-_N_HEADS:][0]))
    parts = [part for part in np.array_split(after, _N_HEADS) if len(part)]
    names = [milliseconds((round(times[part[0]], 2), round(times[part[-1]], 2))) for part in parts]
    table = pd.DataFrame([change[:, part].mean(axis=1) for part in parts], names, found.ch_names)
    if not can_map(table, found.positions):
        return None
    (colours, title), reach = _sides(found, pair), float(table.abs().max(axis=None)) or 1.0
    scale = difference_scale(*colours)
    chart = Topomaps(table, flatten(found.positions), title, (-reach, reach), scale)
    return Panel(chart, "The head over time", "A place takes the colour of what is higher there.")


def present_figures(section: Section, found: Comparison, pair: Pair) -> None:
    assert found.course and found.focus
    (values, _, freqs), focus, names = found.course, found.focus, found.ch_names
    places = {listing(names[n] for n in focus.channels): focus.channels}
    places |= {name: [n] for n, name in enumerate(names)}
    where = section.choose("place", "At", list(places))
    for level, own in (found.levels or {"": found}).items():
        ending = f", where {found.by} is {level}" if level else ""
        section.show(
            *(replace(one, height=300) for one in _waves(own, pair, places[where], where + ending))
        )
    change = found.contrast_of(values.reshape(len(values), -1), pair).estimate
    change = change.reshape(values.shape[1:])
    marked = np.any([change * 0, *(one.weights for one in _passed(found, pair))], axis=0)
    reading = "Dots mark the significant clusters. A cluster's p says nothing of its exact edges."
    if focus.band_hz:
        rows, at = (
            pd.Index([f"{one:g}" for one in freqs[::-1]], name="Frequency (Hz)"),
            places[where],
        )
        chart = _grid(
            found, pair, change[at].mean(axis=0)[::-1], marked[at].any(axis=0)[::-1], rows
        )
        section.show(Panel(chart, f"Power by time and frequency at {where}", reading, height=440))
    bins = (freqs >= focus.band_hz[0]) & (freqs < focus.band_hz[1]) if focus.band_hz else [0]
    change, marked = change[:, bins].mean(axis=1), marked[:, bins].any(axis=1)
    if heads := _heads(found, pair, change):
        section.show(heads)
    chart = _grid(found, pair, change, marked, pd.Index(names, name="Channel"))
    part = section.fold("Every electrode over time") if heads else section
    part.show(Panel(chart, "By electrode and time", reading))


def method(found: Comparison) -> str:
    measured = "Trials were averaged"
    if found.measure != ERP:
        measured = (
            "Each trial's Morlet power (half as many cycles as the frequency) was taken in "
            "decibels, against the baseline where there is one, and averaged"
        )
    test = found.overall.name if found.classes[1:] else "a t-test against zero"
    within = "" if found.noun == TRIAL else " for each subject and class"
    return (
        f"{measured}{within}. The {count(found.n_subjects, found.noun)} were compared by {test}"
        f"{sentences.adjustment(found)}. Clusters of neighbouring cells with p < {CELL_LEVEL:g} "
        f"and one sign were tested by their summed t, against the largest in up to "
        f"{N_PERMUTATIONS + 1:,} permutations."
    )
