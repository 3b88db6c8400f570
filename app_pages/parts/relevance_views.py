"""The four maps of the Relevance screen."""

from collections.abc import Callable
from dataclasses import dataclass

import streamlit as st

from app_pages.parts import choices, figures, jobs, text
from eegx.explain import maps, sentences
from eegx.explain import relevance_sentences as words
from eegx.explain.maps import RelevanceMap, Tested
from eegx.features.bands import band_title
from eegx.models.registry import MODELS
from eegx.plots import relevance as charts
from eegx.plots.channels import by_channel, difference_by_channel
from eegx.plots.chart import ACCENT, NEGATIVE
from eegx.workspace.runs import Run


@dataclass(frozen=True)
class View:
    """A run, and how this visitor wants its maps."""

    run: Run
    label: str | None
    as_t: bool
    raw_shares: bool
    over_windows: bool

    @classmethod
    def ask(cls, run: Run, interactions: bool = False) -> "View":
        with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
            # By number, so that the address never holds a name.
            number = st.selectbox(
                "Class",
                range(-1, len(run.classes)),
                format_func=[*run.classes, "All classes"].__getitem__,
                key=f"class {run.id}",
                persist_state="session",
                width=220,
            )
            shown = st.segmented_control(
                "Show",
                ("Size", "t-statistic"),
                default="Size",
                key="show",
                required=True,
                persist_state="session",
            )
            with st.popover("As in the paper", icon=":material/tune:"):
                over_windows = st.toggle(
                    "Test over windows", key="over windows", persist_state="session"
                )
                st.caption("Windows of one person are not independent, so this marks far too much.")
                raw_shares = interactions and st.toggle(
                    "Count the removed channel", key="raw", persist_state="session"
                )
                if interactions:
                    st.caption(
                        "Shares sum to 100%, so removing one channel then lifts all the others."
                    )
        label = None if number < 0 else run.classes[number]
        return cls(run, label, shown != "Size", raw_shares, over_windows)

    @property
    def concludes(self) -> bool:
        return sentences.at_chance(self.run.scores) is None

    @property
    def method(self) -> str:
        return f"Evidence is {MODELS[self.run.record['model']].relevance}."

    def test(self, found: RelevanceMap) -> Tested:
        return found.test(self.label, self.over_windows)

    def marks(self, tested: Tested) -> str:
        return words.test_used(tested) if self.concludes else ""

    def source(self, *more: str) -> str:
        doubt = sentences.at_chance(self.run.scores) or sentences.caution(self.run.scores)
        whose = f"Class: {self.label}." if self.label else None
        raw = "Shares count the removed channel." if self.raw_shares else None
        return choices.source_of(self.run, doubt, whose, self.method, raw, *more)


def channels(run: Run) -> None:
    lead, view = st.container(), View.ask(run)
    found = maps.spatial_importance(run.relevance, run.table, run.ch_names)
    tested = view.test(found)
    if view.concludes:
        with lead:
            text.finding(words.spatial_importance(tested))
    as_t = view.as_t and tested.testable
    head = by_channel(charts.shares(tested), run.positions, charts.SHARE)
    if as_t:
        t = tested.t.iloc[0].rename(charts.T_STATISTIC)
        head = difference_by_channel(t, run.positions, (ACCENT, NEGATIVE))
    left, right = st.columns([2, 3])
    with left:
        reading = f"Each channel's share of the evidence for the true class. {view.method}"
        figures.show(head, "On the head", reading, view.source())
    with right:
        figures.show(
            charts.channel_bars(tested, as_t, view.concludes),
            "By channel",
            f"Each against an even share. {view.marks(tested)}",
            view.source(view.marks(tested)),
        )
    column = st.selectbox(
        "Channel",
        range(len(run.ch_names)),
        int(tested.mean.iloc[0].fillna(0).argmax()),
        format_func=run.ch_names.__getitem__,
        width=220,
    )
    _by_subject(
        view,
        found,
        (0, column),
        f"{run.ch_names[column]}, above or below an even share.",
        "Share less an even one (points)",
    )


def _has_removals(run: Run) -> bool:
    if len(run.ch_names) < 2:
        st.info("With one channel, its share is always 100%. These maps need two or more.")
        return False
    return jobs.analysis_ready(
        run,
        "removals",
        "Make the maps",
        "The three remaining maps remove each channel, and each band of it, from held-out windows "
        "and watch where the model's evidence goes.",
    )


def bands(run: Run) -> None:
    if _has_removals(run):
        lead, view = st.container(), View.ask(run)
        spans = ", ".join(
            band_title(name, (low, high)) for name, (low, high) in run.removals.bands.items()
        )
        loud = (
            " LRP follows amplitude, so removing any signal at all lowers a share: compare sizes."
        )
        _show_map(
            view,
            maps.band_importance(run.removals, run.ch_names),
            (lead, words.band_importance),
            "Band × channel importance",
            "How a channel's share of the evidence changes when one band is removed from it. Brown "
            f"means that it relied on the band.{loud * run.removals.zeroed} Bands: {spans}.",
        )


def channel_interactions(run: Run) -> None:
    if _has_removals(run):
        lead, view = st.container(), View.ask(run, interactions=True)
        _show_map(
            view,
            maps.spatial_interaction(run.removals, run.ch_names, view.raw_shares),
            (lead, words.interaction),
            "Channel × channel interaction",
            _interaction_reading("channel", view),
        )


def band_interactions(run: Run) -> None:
    if _has_removals(run):
        lead, view = st.container(), View.ask(run, interactions=True)
        names, n = list(run.removals.bands), len(run.ch_names)
        band = st.segmented_control(
            "Band removed",
            ["all", *names],
            default="all",
            required=True,
            key="removed",
            bind="query-params",
        )
        first = 0 if band == "all" else n * names.index(band)
        _show_map(
            view,
            maps.band_interaction(run.removals, run.ch_names, view.raw_shares),
            (lead, words.interaction),
            "Spatio-spectral interaction",
            _interaction_reading("band of a channel", view)
            + " Within each band, the columns are the channels in the rows' order."
            * (band == "all"),
            slice(first, None if band == "all" else first + n),
            names if band == "all" else [],
        )


def _interaction_reading(removed: str, view: View) -> str:
    among = "all" if view.raw_shares else "the remaining"
    return (
        f"Each column removes one {removed}; the rows show how the others' shares among {among} "
        "channels change. Two channels that the model reads together move each other, down (brown) "
        f"or up (purple). {words.NOT_THE_BRAIN}"
    )


def _show_map(
    view: View,
    found: RelevanceMap,
    finding: tuple["st.delta_generator.DeltaGenerator", Callable[[Tested], str]],
    title: str,
    reading: str,
    columns: slice = slice(0, None),
    blocks: list[str] | None = None,
) -> None:
    tested, run = view.test(found), view.run
    if view.concludes:
        with finding[0]:
            text.finding(finding[1](tested))
    keys = [f"{title} {axis} {run.id}" for axis in ("row", "column")]
    for key, place in zip(keys, next(iter(tested.strongest()), (0, 0)), strict=True):
        st.session_state.setdefault(key, place)

    def pick(cell: list[int]) -> None:
        st.session_state[keys[0]], st.session_state[keys[1]] = cell[0], columns.start + cell[1]

    marks = view.marks(tested)
    figures.show(
        charts.cells(tested, view.as_t and tested.testable, view.concludes, columns, blocks or ()),
        title,
        f"{reading} {marks} Click a cell to see it by subject.",
        view.source(marks, words.NOT_THE_BRAIN if "interaction" in title else ""),
        on_click=pick,
    )
    text.aside(f"{view.method} {words.removal_used(run.removals, len(run.table))}")
    with st.container(horizontal=True):
        row, column = (
            st.selectbox(
                axis.name, range(len(axis)), format_func=axis.__getitem__, key=key, width=260
            )
            for axis, key in zip((found.rows, found.columns), keys, strict=True)
        )
    cell = f"{found.rows.name}: {found.rows[row]}. {found.columns.name}: {found.columns[column]}."
    _by_subject(view, found, (row, column), cell, charts.CHANGE)


def _by_subject(
    view: View, found: RelevanceMap, cell: tuple[int, int], what: str, title: str
) -> None:
    values = found.by_subject(*cell)
    if values.isna().all(axis=None):
        st.info("This cell is empty: a removed channel has no share to compare. Choose another.")
        return
    counted = words.by_subject(values[[view.label]] if view.label else values) * view.concludes
    figures.show(
        charts.subject_bars(values, title), "By subject", f"{what} {counted}", view.source(what)
    )
