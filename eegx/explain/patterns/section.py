"""A run's patterns, and the measures behind them, for every kind of model."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.text import sentence_case, with_unit
from eegx.data.sites import REGIONS, UNKNOWN_REGION, flatten, regions_of
from eegx.explain.analysis import Analysis, Task, View
from eegx.explain.moments import suspect_timing
from eegx.explain.patterns import sentences as words
from eegx.explain.performance.sentences import at_chance
from eegx.features.measures.grid import COUPLINGS
from eegx.features.measures.registry import MEASURES
from eegx.features.measures.timed import ERP, span_of
from eegx.inspection.patterns.confirming import LEAST_SHARE
from eegx.inspection.patterns.finding import N_TOP, PERSON, find_patterns
from eegx.inspection.patterns.result import Pattern, Patterns
from eegx.inspection.views import RunView
from eegx.plots.bars import Bars
from eegx.plots.channels import by_channel, difference_by_channel
from eegx.plots.chart import ACCENT, MUTED, class_colours, difference_scale
from eegx.plots.curves import Curve, Curves
from eegx.plots.heatmap import Heatmap
from eegx.plots.links import Line, LinkedHead
from eegx.report.section import Panel, Section
from eegx.stats.descriptive import by_class, densities

_R = "Correlation with the answer (r)"
_N_PAIRS_DRAWN = 12
_KEYS = (
    "measure",
    "band",
    "bands",
    "channels",
    "pairs",
    "says",
    "higher_in",
    "r",
    "p",
    "used",
    "share",
)


@dataclass(frozen=True)
class _Side:
    """The cells as they bear on one class."""

    found: Patterns
    run: RunView
    label: str

    @classmethod
    def leading(cls, found: Patterns, run: RunView) -> "_Side":
        return cls(found, run, found.found[0]["says"] if found.found else run.classes[0])

    @property
    def cells(self) -> pd.DataFrame:
        return self.found.cells.assign(r=self.found.r[self.run.classes.index(self.label)])

    @property
    def colours(self) -> tuple[str, str]:
        colours = class_colours(self.run.classes)
        own = colours.pop(self.label)
        return own, next(iter(colours.values())) if len(colours) == 1 else MUTED

    @property
    def key(self) -> str:
        others = [f"“{label}”" for label in self.run.classes if label != self.label]
        other = others[0] if len(others) == 1 else "another class"
        return f"Above zero, more of it goes with “{self.label}”; below zero, with {other}."


def _strongest(r: pd.Series) -> float:
    return float(r.iloc[r.abs().argmax()])


def _axis(measure: str) -> str:
    return "time" if measure == ERP else "band"


def _suspicions(found: Patterns, run: RunView) -> Iterator[str | None]:
    for one in found.found:
        if one["measure"] == ERP and one["used"]:
            yield suspect_timing(
                span_of(one["bands"]), one["channels"][0], run.ch_names, run.positions
            )


def _numbers(pattern: Pattern) -> dict[str, Any]:
    numbers = {key: dict(pattern)[key] for key in _KEYS}
    if pattern["measure"] == ERP:
        numbers["start_s"], numbers["end_s"] = span_of(pattern["bands"])
    return numbers


def picture(found: Patterns, run: RunView, measure: str | None = None, label: str = "") -> Panel:
    """Frequency by region, for the first pattern's measure unless another is given."""
    side = _Side(found, run, label) if label else _Side.leading(found, run)
    first = found.found[0]["measure"] if found.found else "power"
    measure = measure or ("power" if MEASURES[first].own_band else first)
    own, regions = side.cells.query("measure == @measure"), regions_of(run.ch_names, run.positions)
    places = run.ch_names if UNKNOWN_REGION in regions else regions
    used = [cell for one in found.found if one["used"] for cell in one["cells"]]
    own = own.assign(used=own.index.isin(used))
    ends = pd.concat([own.assign(place=np.array(places)[own[end]]) for end in ("first", "second")])
    order = [place for place in dict.fromkeys([*REGIONS, *places]) if place in set(ends.place)]
    table, marked = (
        ends.pivot_table(column, "band", "place", how).loc[own.band.unique(), order]
        for column, how in (("r", _strongest), ("used", "max"))
    )
    table, axis = table.rename(index=words.band_name, columns=sentence_case), _axis(measure)
    chart = Heatmap(
        table.rename_axis(index=axis.capitalize(), columns="Region"),
        f"r with “{side.label}”",
        (-1, 1),
        difference_scale(*side.colours),
        marked=marked.to_numpy(bool),
        mark_title="Used",
    )
    which = "pair that touches" if measure in COUPLINGS else "electrode in"
    reading = (
        f"A dot marks what the model was shown to use; colour without one may only accompany the "
        f"class. {side.key} A cell shows the strongest {which} a region."
    )
    return Panel(chart, f"{sentence_case(MEASURES[measure].title)} by {axis} and region", reading)


def _pattern_table(section: Section, found: Patterns, run: RunView) -> None:
    table = pd.DataFrame(
        {
            "Pattern": words.title(one, run),
            "Higher in": one["higher_in"],
            "r": abs(one["r"]),
            "Corrected p": one["p"],
            "Gap closed by changing it": one["share"],
            "The model": "uses it" if one["used"] else "goes with it",
        }
        for one in found.found
    )
    formats = {"r": ".2f", "Corrected p": ".2g", "Gap closed by changing it": "z.0%"}
    section.table("Patterns", table, formats=formats)
    section.note(
        "The gap is that between the classes' mean log-odds. A pattern is used if changing it "
        f"closes at least {LEAST_SHARE:.0%} of the gap, and more than chance would."
    )


def _cell_title(cell: pd.Series, run: RunView) -> tuple[str, str]:
    ends = dict.fromkeys(run.ch_names[cell[end]] for end in ("first", "second"))
    return sentence_case(MEASURES[cell.measure].title_in(cell.band)), "–".join(ends)


def _top(section: Section, side: _Side, on_pairs: bool, key: str) -> None:
    found, run = side.found, side.run
    cells = side.cells.iloc[found.top].assign(place=np.arange(len(found.top)), cell=found.top)
    cells = cells[cells.measure.isin(COUPLINGS) == on_pairs]
    counts = {n: f"Top {n}" for n in (10, 20, N_TOP)}
    listed = cells[: section.choose("top", "How many", counts, also=range(1, N_TOP))]
    r = found.r[:, listed.cell].astype(float)
    table = pd.DataFrame(
        [_cell_title(cell, run) for _, cell in listed.iterrows()], columns=["Measure", "Place"]
    ).assign(**{"Higher in": np.array(run.classes)[r.argmax(axis=0)], "r": np.abs(r).max(axis=0)})
    table["Beyond chance"] = np.where(table.r > found.limit, "yes", "no")
    table.insert(0, "Rank", np.arange(1, len(table) + 1))
    section.table(
        "Top couplings" if on_pairs else "Top measures",
        table,
        formats={"r": ".2f"},
        bar="r",
        on_click=lambda row: {key: row[0] + 1},
        hint="Click a row to see how its values differ between the classes.",
    )
    cell = cells.iloc[section.choose(key, "Show the rank", range(1, len(cells) + 1)) - 1]
    title, place = _cell_title(cell, run)
    samples = by_class(found.top_values[:, cell.place], np.array(run.classes)[found.y])
    if not any(map(len, samples.values())):
        return
    grid, curves, _ = densities(samples)
    colours = class_colours(run.classes)
    chart = Curves(
        [Curve(label, grid, density, colours[label]) for label, density in curves.items()],
        with_unit(title, MEASURES[cell.measure].unit),
        "Density",
        filled=True,
    )
    whose = "people" if found.unit == PERSON else "stretches of recording"
    reading = (
        f"Where each class's {whose} fall. It was picked for differing, so it flatters. "
        + MEASURES[cell.measure].description
    )
    section.show(Panel(chart, f"Values by class at {place}", reading))


def _band_ranking(side: _Side, measure: str) -> Panel:
    own = side.cells.query("measure == @measure")
    sizes = own.r.abs().groupby(own.band, sort=False).max().rename(words.band_name)
    chart = Bars(
        sizes.rename(_R).rename_axis(_axis(measure).capitalize()).to_frame(),
        _R,
        [[ACCENT if size > side.found.limit else MUTED for size in sizes]],
        horizontal=True,
        reference=(side.found.limit, "What chance reaches"),
        limits=(0, 1.05),
        number_format=".2f",
    )
    reading = f"The strongest correlation of {MEASURES[measure].title}, of either sign."
    return Panel(chart, f"Which {_axis(measure)}s go with its answer", reading)


def _by_channel(own: pd.DataFrame, values: Array, n_channels: int) -> pd.DataFrame:
    """(row of ``values``, channel): for pairs, the mean over those of each channel."""
    ends = np.concatenate([own["first"], own.second])
    return pd.DataFrame(np.tile(values, 2).T).groupby(ends).mean().reindex(range(n_channels)).T


def _on_the_head(section: Section, side: _Side, measure: str, key: str) -> None:
    run, found, cells = side.run, side.found, side.cells.query("measure == @measure")
    titles = {
        band: band if MEASURES[measure].own_band else words.band_name(band) for band in cells.band
    }
    band = section.choose(
        key, _axis(measure).capitalize(), titles, cells.band[cells.r.abs().idxmax()]
    )
    own, title = cells[cells.band == band], sentence_case(MEASURES[measure].title_in(band))
    means = _by_channel(own, found.class_means[:, own.index], len(run.ch_names))
    means = means.set_axis(run.classes).set_axis(run.ch_names, axis=1)
    colours, unit = list(class_colours(run.classes).values()), MEASURES[measure].unit
    if means.isna().all(axis=None):
        section.say(f"{title} is undefined in these recordings.")
        return
    of_pairs = " Each electrode shows the mean over its pairs." if measure in COUPLINGS else ""
    heads = by_channel(means, run.positions, with_unit(title, unit), colours, from_zero=False)
    r = _by_channel(own, own.r.to_numpy()[None], len(run.ch_names)).iloc[0]
    chart = difference_by_channel(r.set_axis(run.ch_names).rename(_R), run.positions, side.colours)
    reading = side.key + of_pairs
    if measure in COUPLINGS and np.isfinite(run.positions).all():
        kinds = {True: f"Higher: “{side.label}”", False: f"Lower: “{side.label}”"}
        links = [
            Line(a, b, abs(r), kinds[r > 0], side.colours[r <= 0])
            for a, b, r in own.loc[
                own.r.abs().nlargest(_N_PAIRS_DRAWN).index, ["first", "second", "r"]
            ].itertuples(index=False)
        ]
        chart = LinkedHead(run.ch_names, flatten(run.positions), links, _R)
        reading = "The pairs that go most with its answer. The heavier the line, the larger r."
    section.show(
        Panel(heads, f"{title} by class", f"All classes share one scale.{of_pairs}"),
        Panel(chart, "Where it goes with the answer", reading),
        widths=(3, 2),
    )


def _present(section: Section, found: Patterns, run: RunView, on_pairs: bool) -> None:
    prefix, side = "pair_" if on_pairs else "", _Side.leading(found, run)
    names = [name for name, _ in found.grid.blocks if (name in COUPLINGS) == on_pairs]
    if len(run.classes) > 2:
        label = section.choose(f"{prefix}says", "Its answer", run.classes, side.label, private=True)
        side = _Side(found, run, label)
    leading = next((one["measure"] for one in found.found if one["measure"] in names), None)
    titles = {name: sentence_case(MEASURES[name].title) for name in names}
    measure = section.choose(f"{prefix}measure", "Measure", titles, leading)
    if not MEASURES[measure].own_band:
        section.show(
            picture(found, run, measure, side.label), _band_ranking(side, measure), widths=(3, 2)
        )
    _on_the_head(section, side, measure, f"{prefix}band")
    section.heading(f"The {'couplings' if on_pairs else 'measures'} that go most with its answer")
    _top(section, side, on_pairs, f"{prefix}rank")


def _present_channels(section: Section, found: Patterns, run: RunView) -> None:
    if not at_chance(run.scores):
        for sentence in words.main_findings(found, run):
            section.finding(sentence)
        section.warn(*_suspicions(found, run))
    _present(section, found, run, on_pairs=False)
    if found.found:
        _pattern_table(section.fold("Every pattern, also those that only go with it"), found, run)
    section.method(words.method(found))
    section.data["patterns"] = list(map(_numbers, found.found))


def _present_pairs(section: Section, found: Patterns, run: RunView) -> None:
    if not found.cells.measure.isin(COUPLINGS).any():
        section.say("Coupling needs two channels, and several windows of each person.")
        return
    said = [words.sentence(one, run) for one in found.found if one["pairs"]]
    for sentence in (
        [] if at_chance(run.scores) else said or ["None of its leading patterns is a coupling."]
    ):
        section.finding(sentence)
    _present(section, found, run, on_pairs=True)
    section.note("One strong rhythm seen by two electrodes also raises their coherence.")
    if (n := len(found.grid.linked)) < len(run.ch_names):
        section.note(f"Pairs are measured among {n} electrodes that are spread over the head.")


def _headline(section: Section, found: Patterns, run: RunView) -> None:
    for sentence in words.main_findings(found, run):
        section.say(sentence)
    section.warn(*_suspicions(found, run))


PATTERNS = Analysis(
    name="patterns",
    views=(
        View("Patterns", "features", _present_channels, "What the model saw"),
        View("Coupling", "connectivity", _present_pairs, "Coupling that goes with its answer"),
    ),
    result=Patterns,
    compute=find_patterns,
    task=Task(
        "Find its patterns",
        "This relates the model's answers to familiar measures, and says which way they point.",
        "Finding the patterns",
    ),
    headline=_headline,
)
