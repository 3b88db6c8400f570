"""The four maps of relevance: channels, bands, and the interactions of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from eegx.explain.analysis import Analysis, Task, View
from eegx.explain.performance.sentences import at_chance, doubt
from eegx.explain.relevance import figures
from eegx.explain.relevance import sentences as words
from eegx.features.bands import BANDS
from eegx.inspection.relevance import maps
from eegx.inspection.relevance.ablation import (
    PAPER_BANDS,
    Ablations,
    measure_ablations,
)
from eegx.inspection.relevance.maps import RelevanceMap, Tested
from eegx.inspection.relevance.shares import Relevance, measure_relevance
from eegx.inspection.views import Inputs, RunView
from eegx.plots.channels import by_channel, difference_by_channel
from eegx.plots.chart import ACCENT, NEGATIVE, SHARE
from eegx.report.section import Panel, Section

_MOST_CHANNELS_UNASKED = 24
_T_READING = "The t-statistic shows how consistent an effect is, not how large."


@dataclass(frozen=True)
class _Options:
    label: str | None
    as_t: bool
    over_windows: bool
    raw_shares: bool
    concludes: bool
    """Nothing is marked or concluded for a model at chance."""

    def test(self, found: RelevanceMap) -> Tested:
        return found.test(self.label, self.over_windows)

    def marks(self, tested: Tested) -> str:
        return words.test_used(tested) if self.concludes else ""


def _ask(section: Section, run: RunView, interactions: bool = False) -> _Options:
    classes = {None: "All classes"} | {label: label for label in run.classes}
    label = section.choose("label", "Class", classes, private=True)
    over_windows = section.switch(
        "over_windows",
        "Test over windows",
        advanced=True,
        help="As Ellis and colleagues published it. Windows of one person are not independent, so "
        "this marks far too much.",
    )
    testable = over_windows or len(run.scores["subjects"]) >= maps.FEWEST_TO_TEST
    shown = section.choose("show", "Show", ["Size", "t-statistic"] if testable else ["Size"])
    raw_shares = interactions and section.switch(
        "raw_shares",
        "Count the removed channel",
        advanced=True,
        help="As published. Shares sum to 100%, so removing one channel then lifts all the others.",
    )
    if label:
        section.source += f" Class: {label}."
    return _Options(label, shown != "Size", over_windows, raw_shares, not at_chance(run.scores))


def _by_subject(
    found: RelevanceMap, cell: tuple[int, int], what: str, unit: str, view: _Options, run: RunView
) -> Panel | None:
    values = found.by_subject(*cell) * (-1 if unit == figures.LOSS else 1)
    values = (values[[view.label]] if view.label else values).dropna(how="all")
    if values.empty:
        return None
    if view.concludes and len(values) > 1:
        what += f" {words.by_subject(values)}"
    return Panel(figures.subject_bars(values, unit, run.classes), "By subject", what)


def _channels(section: Section, relevance: Relevance, run: RunView) -> None:
    view = _ask(section, run)
    found = maps.spatial_importance(relevance, run.table, run.ch_names)
    tested = view.test(found)
    if view.concludes:
        section.finding(words.spatial_importance(tested))
    as_t = view.as_t and tested.testable
    head = by_channel(figures.shares(tested), run.positions, SHARE)
    reading = (
        "Each channel's share of the evidence for the true class. It does not localise a source."
    )
    if as_t:
        t = tested.t.iloc[0].rename(figures.T_STATISTIC)
        head = difference_by_channel(t, run.positions, (ACCENT, NEGATIVE))
        reading = f"Purple is above an even share and brown below. {_T_READING}"
    bars = "Each channel's share against an even one."
    if view.concludes and tested.testable:
        bars += " Purple is significantly above."
    section.show(
        Panel(head, "Evidence on the head", reading),
        Panel(
            figures.channel_bars(tested, as_t, view.concludes),
            "Evidence by channel",
            f"{bars} {view.marks(tested)}",
        ),
        widths=(2, 3),
    )
    section.method(f"Evidence is {run.model.relevance}.")
    top = run.ch_names[int(tested.mean.iloc[0].fillna(0).argmax())]
    name = section.choose("channel", "Channel", run.ch_names, top)
    cell, what = (0, run.ch_names.index(name)), f"{name}, above or below an even share."
    if panel := _by_subject(found, cell, what, "Share less an even one (points)", view, run):
        section.show(panel)
    section.data |= {
        "caution": doubt(run.scores),
        "channel_relevance": dict(zip(run.ch_names, relevance.by_channel(run.table), strict=True)),
        "windows_without_relevance": relevance.n_left_out,
    }


def _offer_paper_bands(section: Section, ablations: Ablations) -> None:
    if "paper_bands" in section.choices.given or not ablations.has_paper_bands:
        section.switch(
            "paper_bands",
            "Use the CNN paper's bands",
            advanced=True,
            help="Ellis and colleagues put beta at 12–25 Hz, and low gamma at 25–45 Hz.",
        )


def _delta_always_shows(ablations: Ablations, bands: Sequence[str]) -> bool:
    return ablations.zeroed and len(bands) > 1 and bands[0].startswith("delta")


def _numbers(found: RelevanceMap, view: _Options) -> dict[str, Any]:
    tested = view.test(found)
    return {
        "rows": list(tested.mean.index),
        "columns": list(tested.mean.columns),
        "change": tested.mean.to_numpy(),
        "t": tested.t.to_numpy(),
        "q": tested.q.to_numpy(),
    }


def _bands(section: Section, ablations: Ablations, run: RunView) -> None:
    view = _ask(section, run)
    _offer_paper_bands(section, ablations)
    found = maps.band_importance(ablations, run.ch_names)
    section.data["band_importance"] = _numbers(found, view) | {"bands_hz": ablations.bands}
    reading = (
        "How much of its share of the evidence a channel loses when one band is removed from it. "
        "Purple: it relied on the band. Brown: the band's lack counts as evidence there."
    )
    if ablations.zeroed:
        reading += " Removing any loud rhythm lowers this model's share, whether or not it uses it."
    if _delta_always_shows(ablations, found.rows) and not section.switch(
        "delta", "Show delta", advanced=True
    ):
        found, reading = (
            found.without_first_row(),
            f"{reading} Delta always would, and is left out.",
        )
    _Map("band_importance", "Band × channel importance", found, reading, as_loss=True).show(
        section, view, ablations, run
    )


def _interaction_reading(removed: str, view: _Options) -> str:
    return (
        f"Each column removes {removed}; the rows show how the other shares, among "
        f"{'all' if view.raw_shares else 'the remaining'} channels, fall (brown) or rise "
        f"(purple). Channels that the model reads together move each other. {words.NOT_THE_BRAIN}"
    )


def _channel_interactions(section: Section, ablations: Ablations, run: RunView) -> None:
    view = _ask(section, run, interactions=True)
    found = maps.spatial_interaction(ablations, run.ch_names, view.raw_shares)
    section.data["spatial_interaction"] = _numbers(found, view)
    reading = _interaction_reading("one channel", view)
    _Map("spatial_interaction", "Channel × channel interaction", found, reading).show(
        section, view, ablations, run
    )


def _band_interactions(section: Section, ablations: Ablations, run: RunView) -> None:
    view = _ask(section, run, interactions=True)
    _offer_paper_bands(section, ablations)
    found = maps.band_interaction(ablations, run.ch_names, view.raw_shares)
    section.data["band_interaction"] = _numbers(found, view)
    names, n = ablations.band_titles, len(run.ch_names)
    titles = {"all": "all"} | {title.rpartition(" (")[0]: title for title in names}
    sizes = np.abs(np.nan_to_num(view.test(found).mean)).max(axis=0).reshape(-1, n).max(axis=1)
    skipped = int(_delta_always_shows(ablations, names))
    leading = list(titles)[1 + skipped + int(sizes[skipped:].argmax())]
    band = titles[section.choose("removed", "Band removed", titles, leading)]
    removed = "one band of one channel, in the rows' order within each band"
    shown = _Map("band_interaction", "Spatio-spectral interaction", found, "", blocks=names)
    if band != "all":
        first, removed = n * names.index(band), f"{band} from one channel"
        shown = replace(shown, blocks=(), columns=range(first, first + n))
    replace(shown, reading=_interaction_reading(removed, view)).show(section, view, ablations, run)


@dataclass(frozen=True)
class _Map:
    key: str
    """In the names of its choices."""
    title: str
    found: RelevanceMap
    reading: str
    as_loss: bool = False
    blocks: Sequence[str] = ()
    columns: range | None = None

    def show(self, section: Section, view: _Options, ablations: Ablations, run: RunView) -> None:
        found, tested = self.found, view.test(self.found)
        columns = self.columns or range(len(found.columns))
        if not run.keys_like(ABLATION.name) and not ablations.regions:
            view = replace(view, concludes=False)
            section.warn("This is a first picture from a few windows, so nothing is marked yet.")
        if view.concludes and self.as_loss:
            section.finding(words.band_importance(tested))
        elif view.concludes:
            section.finding(words.interaction(tested, columns))
        below = section.card()
        row, column = self._choose_cell(below, tested, columns)
        as_t = view.as_t and tested.testable
        chart = figures.cells(
            tested,
            as_t,
            view.concludes,
            slice(columns.start, columns.stop),
            self.blocks,
            as_loss=self.as_loss,
            outlined=(row, column - columns.start),
        )

        def pick(cell: list[int]) -> dict[str, int]:
            return {f"{self.key}_row": cell[0], f"{self.key}_column": columns[cell[1]]}

        reading = " ".join(
            filter(None, [_T_READING if as_t else "", self.reading, view.marks(tested)])
        )
        section.show(Panel(chart, self.title, reading, pick, "Click a cell to see it by subject."))
        if ablations.n_windows < len(run.table):
            error, r = found.sampling_error(ablations.n_windows, len(run.table))
            section.note(
                f"From {ablations.n_windows:,} of {len(run.table):,} windows. A cell is typically "
                f"off by {error:.2g} points, and the picture should correlate at about {r:.2f} "
                "with that from all of them."
            )
            section.data.setdefault("sampling_errors", {})[self.key] = {"points": error, "r": r}
        section.method(
            f"Evidence is {run.model.relevance}. {words.removal_used(ablations, len(run.table))}"
        )
        what = (
            f"{found.rows.name}: {found.rows[row]}. {found.columns.name}: {found.columns[column]}."
        )
        unit = figures.LOSS if self.as_loss else figures.CHANGE
        if panel := _by_subject(found, (row, column), what, unit, view, run):
            below.show(panel)
        else:
            below.note("This cell is empty: a removed channel has no share to compare.")
        section.show(below)

    def _choose_cell(self, section: Section, tested: Tested, columns: range) -> tuple[int, int]:
        """By default, the one that the finding names."""
        rows, names = self.found.rows, self.found.columns
        named = (cell for cell in words.headline_cells(tested, self.as_loss) if cell[1] in columns)
        row, column = next(named, (len(rows) - 1, columns.start))
        return (
            section.choose(f"{self.key}_row", rows.name, dict(enumerate(rows)), row),
            section.choose(
                f"{self.key}_column", names.name, {n: names[n] for n in columns}, column
            ),
        )


def _regions(section: Section, ablations: Ablations, run: RunView) -> None:
    view, names = _ask(section, run), ablations.regions
    found = maps.band_importance(ablations, names)
    together = maps.spatial_interaction(ablations, names)
    found = replace(found, columns=found.columns.rename("Region"))
    section.data |= {
        "region_bands": _numbers(found, view),
        "region_interaction": _numbers(together, view),
    }
    if _delta_always_shows(ablations, found.rows):
        found = found.without_first_row()
    reading = (
        "How much of its share of the evidence a region loses when one band is removed from it."
    )
    _Map("region_bands", "Band × region importance", found, reading, as_loss=True).show(
        section, view, ablations, run
    )
    reading = f"Each column removes a region, and the rows show what moves. {words.NOT_THE_BRAIN}"
    _Map("region_interaction", "Region × region interaction", together, reading).show(
        section, view, ablations, run
    )


def _measure(
    inputs: Inputs, paper_bands: bool = False, by_region: bool = False, first_picture: bool = False
) -> Ablations:
    run = inputs.run

    def is_enough(found: Ablations) -> bool:
        return maps.are_precise(found, found.regions or run.ch_names, len(run.table))

    return measure_ablations(
        *(inputs.model_of, inputs.windows, run.split, run.seed, inputs.progress),
        by_region=by_region,
        bands=PAPER_BANDS if paper_bands else BANDS,
        is_enough=is_enough,
        first_picture=first_picture,
    )


def _is_dense(run: RunView) -> bool:
    return len(run.ch_names) > _MOST_CHANNELS_UNASKED and bool(np.isfinite(run.positions).all())


def _channel_headline(section: Section, relevance: Relevance, run: RunView) -> None:
    shares = relevance.by_channel(run.table)
    section.say(words.leading_channels(run.ch_names, run.positions, shares))


def _needs_two_channels(run: RunView) -> str | None:
    if len(run.ch_names) > 1:
        return None
    return "With one channel, its share is always 100%. These maps need two or more."


RELEVANCE = Analysis(
    name="relevance",
    views=(View("Channels", "relevance", _channels, "Relevance of the channels"),),
    result=Relevance,
    compute=lambda inputs: measure_relevance(inputs.fold_models, inputs.windows, inputs.run.split),
    headline=_channel_headline,
)
ABLATION = Analysis(
    name="maps",
    views=(
        View("Bands", "relevance", _bands, "Relevance of the bands"),
        View("Channel interactions", "relevance", _channel_interactions),
        View("Band interactions", "relevance", _band_interactions),
    ),
    result=Ablations,
    compute=_measure,
    settings=("paper_bands",),
    on_request=True,
    unasked_up_to=_MOST_CHANNELS_UNASKED,
    sketch=lambda inputs: _measure(inputs, first_picture=True),
    task=Task(
        "Make the maps",
        "These three maps remove each channel, and each band of it, from held-out windows, and "
        "show how the model's evidence moves.",
        "Making the maps",
        trainings=1,
    ),
    objection=_needs_two_channels,
)

REGIONS = Analysis(
    name="regions",
    views=(View("By region", "relevance", _regions, "Relevance of the regions"),),
    result=Ablations,
    compute=lambda inputs: _measure(inputs, by_region=True),
    on_request=True,
    task=Task(
        "Make the maps by region",
        "On a dense cap, a channel's neighbours stand in for it. These maps remove whole regions.",
        "Making the maps by region",
        trainings=3,
    ),
    suits=_is_dense,
)
