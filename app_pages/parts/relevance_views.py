"""The four maps of the Relevance screen."""

import streamlit as st

from app_pages.parts import figures, jobs, relevance_options, text
from app_pages.parts.relevance_options import T_READING, View
from eegx.explain import maps
from eegx.explain import relevance_sentences as words
from eegx.explain.maps import RelevanceMap
from eegx.features.bands import band_title
from eegx.plots import relevance as charts
from eegx.plots.channels import by_channel, difference_by_channel
from eegx.plots.chart import ACCENT, NEGATIVE, SHARE
from eegx.workspace.runs import Run

_BAND_MAP = "Band × channel importance"


def channels(run: Run) -> None:
    lead, view = st.container(), relevance_options.ask(run)
    found = maps.spatial_importance(run.relevance, run.table, run.ch_names)
    tested = view.test(found)
    if view.concludes:
        with lead:
            text.finding(words.spatial_importance(tested))
    as_t = view.as_t and tested.testable
    head = by_channel(charts.shares(tested), run.positions, SHARE)
    reading = (
        "Each channel's share of the evidence for the true class. It does not localise a source."
    )
    if as_t:
        t = tested.t.iloc[0].rename(charts.T_STATISTIC)
        head = difference_by_channel(t, run.positions, (ACCENT, NEGATIVE))
        reading = f"Purple is above an even share and brown below. {T_READING}"
    left, right = st.columns([2, 3])
    with left:
        figures.show(head, "Evidence on the head", f"{reading} {view.method}", view.source())
    with right:
        purple = " Purple is significantly above." * (view.concludes and tested.testable)
        figures.show(
            charts.channel_bars(tested, as_t, view.concludes),
            "Evidence by channel",
            f"Each channel's share against an even one.{purple} {view.marks(tested)}",
            view.source(view.method),
        )
    top = int(tested.mean.iloc[0].fillna(0).argmax())
    name = st.selectbox("Channel", run.ch_names, top, width=220)
    cell, title = (0, run.ch_names.index(name)), "Share less an even one (points)"
    _by_subject(view, found, cell, f"{name}, above or below an even share.", title)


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
    if not _has_removals(run):
        return
    lead, view = st.container(), relevance_options.ask(run)
    found = maps.band_importance(run.removals, run.ch_names)
    with lead:
        if view.concludes:
            text.finding(words.band_importance(view.test(found)))
    spans = ", ".join(
        band_title(name, (low, high)) for name, (low, high) in run.removals.bands.items()
    )
    loud = " Removing any loud signal lowers a CNN's share, so delta always shows."
    reading = (
        "How much of its share of the evidence a channel loses when one band is removed from it. "
        f"Purple: it relied on the band.{loud * run.removals.zeroed} Bands: {spans}."
    )
    _show_map(view, found, _BAND_MAP, reading)


def channel_interactions(run: Run) -> None:
    _interactions(run, by_band=False)


def band_interactions(run: Run) -> None:
    _interactions(run, by_band=True)


def _interactions(run: Run, by_band: bool) -> None:
    if not _has_removals(run):
        return
    lead, view = st.container(), relevance_options.ask(run, interactions=True)
    make = maps.band_interaction if by_band else maps.spatial_interaction
    found = make(run.removals, run.ch_names, view.raw_shares)
    with lead:
        if view.concludes:
            text.finding(words.interaction(view.test(found)))

    def reading(removed: str) -> str:
        return (
            f"Each column removes {removed}; the rows show how the other shares, among "
            f"{'all' if view.raw_shares else 'the remaining'} channels, fall (brown) or rise "
            "(purple). Channels that the model reads together move each other. "
            f"{words.NOT_THE_BRAIN}"
        )

    if not by_band:
        _show_map(view, found, "Channel × channel interaction", reading("one channel"))
        return
    names, n, title = list(run.removals.bands), len(run.ch_names), "Spatio-spectral interaction"
    band = st.segmented_control(
        "Band removed",
        ["all", *names],
        default="all",
        required=True,
        key="removed",
        bind="query-params",
    )
    if band == "all":
        removed = "one band of one channel, in the rows' order within each band"
        _show_map(view, found, title, reading(removed), blocks=names)
    else:
        first = n * names.index(band)
        _show_map(view, found, title, reading(f"{band} from one channel"), range(first, first + n))


def _show_map(
    view: View,
    found: RelevanceMap,
    title: str,
    reading: str,
    columns: range | None = None,
    blocks: list[str] | None = None,
) -> None:
    tested, run, as_loss = view.test(found), view.run, title == _BAND_MAP
    columns = columns or range(len(found.columns))
    keys = [f"{title} {axis} {columns} {run.id}" for axis in ("row", "column")]
    named = (cell for cell in words.headline_cells(tested, as_loss) if cell[1] in columns)
    row, column = (
        st.session_state.setdefault(key, place)
        for key, place in zip(keys, next(named, (len(found.rows) - 1, columns.start)), strict=True)
    )

    def pick(cell: list[int]) -> None:
        st.session_state[keys[0]], st.session_state[keys[1]] = cell[0], columns[cell[1]]

    as_t, shown = view.as_t and tested.testable, slice(columns.start, columns.stop)
    if as_t:
        reading = f"{T_READING} {reading}"
    figures.show(
        charts.cells(
            tested,
            as_t,
            view.concludes,
            shown,
            blocks or (),
            as_loss=as_loss,
            outlined=(row, column - columns.start),
        ),
        title,
        f"{reading} {view.marks(tested)}",
        view.source(view.method),
        on_click=pick,
        hint="Click a cell to see it by subject.",
    )
    text.aside(f"{view.method} {words.removal_used(run.removals, len(run.table))}")
    places = (range(len(found.rows)), columns)
    with st.container(horizontal=True):
        for axis, options, key in zip((found.rows, found.columns), places, keys, strict=True):
            st.selectbox(axis.name, options, format_func=axis.__getitem__, key=key, width=260)
    cell = f"{found.rows.name}: {found.rows[row]}. {found.columns.name}: {found.columns[column]}."
    _by_subject(view, found, (row, column), cell, charts.LOSS if as_loss else charts.CHANGE)


def _by_subject(
    view: View, found: RelevanceMap, cell: tuple[int, int], what: str, title: str
) -> None:
    values = found.by_subject(*cell) * (-1 if title == charts.LOSS else 1)
    values = (values[[view.label]] if view.label else values).dropna(how="all")
    if values.empty:
        st.info("This cell is empty: a removed channel has no share to compare. Choose another.")
        return
    counted = words.by_subject(values) * (view.concludes and len(values) > 1)
    chart = charts.subject_bars(values, title, view.run.classes)
    figures.show(chart, "By subject", f"{what} {counted}", view.source(view.method))
