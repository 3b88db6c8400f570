"""The figures of a comparison of classes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from eegx.base.text import sentence_case, with_unit
from eegx.explain.comparison import sentences
from eegx.features.graphs.edges import adjacency
from eegx.inspection.comparison.result import Comparison, Pair
from eegx.plots.channels import by_channel, difference_by_channel
from eegx.plots.chart import class_colours, difference_scale
from eegx.plots.dots import Dots
from eegx.plots.heads import Topomaps
from eegx.plots.heatmap import Heatmap
from eegx.plots.networks import Signs, limits_of, network
from eegx.report.section import Panel
from eegx.stats.class_tests import ClassTest


def value_title(found: Comparison) -> str:
    return with_unit(sentence_case(found.title), found.unit)


def sides(found: Comparison, pair: Pair) -> tuple[list[str], tuple[str, str], str]:
    names, colours = [found.classes[k] for k in pair], class_colours(found.classes)
    return (
        names,
        (colours[names[0]], colours[names[1]]),
        with_unit(" minus ".join(names), found.unit),
    )


def on_electrodes(found: Comparison, pair: Pair) -> list[Panel]:
    names, colours, title = sides(found, pair)
    means = pd.DataFrame(found.electrodes.means[list(pair)], names, found.ch_names)
    what = found.title if found.by_channel else f"mean {found.title} with the others"
    both = by_channel(means, found.positions, value_title(found), colours, from_zero=False)
    change = difference_by_channel(
        (means.iloc[0] - means.iloc[1]).rename(title), found.positions, colours
    )
    return [
        Panel(
            both,
            f"{sentence_case(found.title)} by class",
            f"Each electrode's {what}, averaged over subjects, on one scale.",
        ),
        Panel(
            change,
            f"The difference in {found.title}",
            "Each place takes the colour of the class in which it is higher.",
        ),
    ]


def on_pairs(found: Comparison, pair: Pair, form: str) -> list[Panel]:
    """Each class, then their difference."""
    names, colours, title = sides(found, pair)
    means, layout = found.cells.means[list(pair)], (found.ch_names, found.positions, form)
    charts = [network(values, *layout, value_title(found), limits_of(means)) for values in means]
    change = network(means[0] - means[1], *layout, title, None, Signs.higher_in(names, colours))
    reading = "The pairs that differ most, whether significantly or not."
    if isinstance(change, Heatmap):
        tested = found.cells.of_pair(*pair)
        change = replace(
            change, marked=adjacency(np.fmin(tested.q, tested.p_max) <= sentences.LEVEL)
        )
        reading = "A dot marks a difference that survives either correction."
    each = (
        "Every pair, on one scale." if form == "Heatmap" else "The strongest pairs, on one scale."
    )
    panels = [
        Panel(chart, f"Pairs in {name}", each) for chart, name in zip(charts, names, strict=True)
    ]
    panels.append(Panel(change, "The difference in each pair", reading))
    return [replace(panel, chart=replace(panel.chart, clickable=True)) for panel in panels]  # type: ignore[type-var]


def by_region(found: Comparison, pair: Pair) -> Panel:
    _, colours, title = sides(found, pair)
    names = found.region_names
    rows, columns = pd.Index(names, name="Region"), pd.Index(names, name="Other region")
    if found.by_channel:
        rows, columns = pd.Index([found.title], name="Measure"), rows
    table, marked = pd.DataFrame(np.nan, rows, columns), pd.DataFrame(False, rows, columns)
    values, rates = found.regions.difference(*pair).value, found.regions.of_pair(*pair).q
    for part, value, q in zip(found.region_parts, values, rates, strict=True):
        for place in [(rows[0], part[0])] if found.by_channel else (part, part[::-1]):
            table.loc[place], marked.loc[place] = value, q <= sentences.LEVEL
    reach = limits_of(table.to_numpy())[1]
    chart = Heatmap(table, title, (-reach, reach), difference_scale(*colours), marked.to_numpy())
    return Panel(
        chart,
        "The difference by region",
        "Means over each region's electrodes or pairs. A dot marks a false discovery rate "
        "under 5%.",
    )


def subjects(found: Comparison, test: ClassTest, cell: int, where: str, pair: Pair) -> Panel:
    rows = found.groups.assign(value=test.values[:, cell])[found.is_tested(test.values[:, cell])]
    table = rows.pivot(index="subject", columns="label", values="value").reindex(
        columns=found.classes
    )
    floor = (found.floors[found.measure], "Noise floor") if found.measure in found.floors else None
    lines = ", and a line joins their classes" if found.paired else ""
    reading = f"{where}. A dot is a {found.noun}{lines}. "
    effect = sentences.effect(test, cell, pair, f" {found.unit}".rstrip())
    if found.picked:
        effect = "This is the place and the time that differ most, so it flatters."
    title = f"{found.noun.capitalize()} by {found.noun}"
    return Panel(Dots(table, value_title(found), floor), title, reading + effect)


def as_levels(panels: list[Panel], found: Comparison) -> list[Panel]:
    """The subjects' figures of a second factor's levels, named and on one scale."""
    charts = [panel.chart for panel in panels if isinstance(panel.chart, Dots)]
    values = pd.concat([chart.values for chart in charts])
    low, high = values.min(axis=None), values.max(axis=None)
    limits = (low - 0.05 * (high - low), high + 0.05 * (high - low)) if high > low else None
    return [
        replace(
            panel,
            title=f"{panel.title}, where {found.by} is {name}",
            chart=replace(chart, limits=limits),
        )
        for name, panel, chart in zip(found.levels, panels, charts, strict=True)
    ]


def from_seed(found: Comparison, pair: Pair, seed: int) -> list[Panel]:
    """One electrode's connectivity with each of the others."""
    names, colours, title = sides(found, pair)
    rows = adjacency(found.cells.means[list(pair)], np.nan)[:, seed]
    means, name = pd.DataFrame(rows, names, found.ch_names), found.ch_names[seed]
    change = difference_by_channel(
        (means.iloc[0] - means.iloc[1]).rename(title), found.positions, colours
    )
    if isinstance(change, Topomaps):
        passed = adjacency(found.cells.of_pair(*pair).q <= sentences.LEVEL)[seed]
        change = replace(change, marked=passed[None])
    return [
        Panel(
            by_channel(means, found.positions, value_title(found), colours, from_zero=False),
            f"With {name}, by class",
            f"Each electrode's {found.title} with {name}, which has no value itself.",
        ),
        Panel(
            change,
            f"The difference with {name}",
            "A ring marks a false discovery rate under 5% among all pairs.",
        ),
    ]
