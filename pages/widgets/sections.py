"""Drawing a Section on a screen."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import pandas as pd
import streamlit as st

from eegx.explain.checks.verdicts import BAD, DOUBT, GOOD, UNKNOWN
from eegx.report.choices import Choice, Choices
from eegx.report.section import Action, Link, OnClick, Panel, Row, Section, Table, Text
from eegx.workspace.items import Run, StoredDataset
from eegx.workspace.jobs.steps import Steps
from pages.widgets import choice_widgets, choices, figures, jobs, text

_ROWS_IN_FULL = 20
_BADGES: dict[str, dict[str, Any]] = {
    GOOD: {"color": "green", "icon": ":material/check:"},
    DOUBT: {"color": "orange", "icon": ":material/help:"},
    BAD: {"color": "red", "icon": ":material/close:"},
    UNKNOWN: {"color": "gray", "icon": ":material/remove:"},
}


Present = Callable[[bool, Choices], Section]
"""Makes a section, with or without its names, for the reader's choices."""


def show(present: Present, leads: bool = True) -> Section:
    """If it ``leads`` its screen, its first finding is written large."""
    section = present(True, choice_widgets.from_address())
    as_chosen = Choices(dict(section.choices.given), from_address=True)
    if figures.keeps_names():
        _Drawing(section, lambda: section).content(section, leads)
    else:
        _Drawing(section, functools.cache(lambda: present(False, as_chosen))).content(
            section, leads
        )
    return section


def show_panel(panel: Panel, source: StoredDataset | Run, height: int | None = None) -> None:
    """One figure that holds no name itself."""
    named = figures.keeps_names()
    figures.show(
        panel.chart,
        panel.title,
        panel.how_to_read,
        lambda: (panel, source.with_names(named).caption),
        hint=panel.hint,
        height=height or panel.height,
    )


@dataclass(frozen=True)
class _Drawing:
    whole: Section
    to_save: Callable[[], Section]
    """The same figures and tables in the same order, as they may be downloaded."""

    def _saved_panel(self, panel: Panel) -> tuple[Panel, str]:
        return self.to_save().panels[_place(panel, self.whole.panels)], self.to_save().footer

    def _download(self, table: Table, label: str = "Data (CSV)") -> None:
        place = _place(table, self.whole.tables)
        figures.download_table(lambda: self.to_save().tables[place].frame, table.title, label)

    def content(self, section: Section, leads: bool = False) -> None:
        lead = next((one for one in section.summary if one.role == "finding" and leads), None)
        for are_warnings, own in itertools.groupby(
            section.summary, lambda one: one.role == "warning"
        ):
            if are_warnings:
                text.warn_together([one.words for one in own])
                continue
            for sentence in own:
                text.finding(sentence.words) if sentence is lead else _write(sentence)
        for kind, blocks in itertools.groupby(section.body, type):
            if kind is Choice:
                choice_widgets.show(cast(list[Choice], list(blocks)))
                continue
            if kind is Action:
                with st.container(horizontal=True):
                    for action in cast(list[Action], list(blocks)):
                        jobs.button_for(action.label, action.label, cast(Steps, action.steps))
                continue
            for block in blocks:
                self._block(block)

    def _block(self, block: object) -> None:
        if isinstance(block, Text):
            _write(block)
        elif isinstance(block, Link):
            _link(block)
        elif isinstance(block, Table):
            self._table(block)
        elif isinstance(block, Row):
            places = st.columns(block.widths) if len(block.widths) > 1 else [st.container()]
            for place, item in zip(places, block.items, strict=False):
                with place:
                    self._panel(item) if isinstance(item, Panel) else self._card(item)
        elif isinstance(block, Section):
            part = st.expander(
                text.literal(block.title), key=f"fold {block.title}", on_change="rerun"
            )
            if part.open:
                with part:
                    self.content(block)

    def _card(self, card: Section) -> None:
        if not card.title:
            self.content(card)
            return
        with st.container(border=True, height="stretch"):
            st.subheader(text.literal(card.title), anchor=False)
            self.content(card)

    def _panel(self, panel: Panel) -> None:
        on_click = panel.on_click and functools.partial(self._click, panel.on_click)
        figures.show(
            panel.chart,
            panel.title,
            panel.how_to_read,
            functools.partial(self._saved_panel, panel),
            on_click=on_click,
            hint=panel.hint,
            height=panel.height,
        )

    def _click(self, on_click: OnClick, numbers: list[int]) -> None:
        choice_widgets.set_choices(self.whole.choices, on_click(numbers))

    def _table(self, table: Table) -> None:
        if table.style == "download":
            self._download(table, f"{table.title} (CSV)")
        elif table.style == "cards":
            for place, (name, value, interval, meaning) in zip(
                st.columns(len(table.frame)), table.frame.to_numpy(), strict=True
            ):
                place.metric(
                    name, value, interval, "off", help=meaning, border=True, delta_arrow="off"
                )
        elif table.style == "verdicts":
            with st.container(border=True):
                for question, verdict, reason in table.frame.to_numpy():
                    badge, words = st.columns([1, 6])
                    badge.badge(verdict, **_BADGES[verdict.lower()])
                    words.markdown(f"**{text.literal(question)}** {text.literal(reason)}")
        elif table.sortable:
            self._grid(table)
        else:
            st.table(
                table.written().map(text.literal).rename(columns=text.literal), hide_index=True
            )
            self._download(table)

    def _grid(self, table: Table) -> None:
        key, options = f"table {table.title}", dict[str, Any]()
        shown, options["column_config"] = _with_formats(table)

        def follow() -> None:
            for row, _ in st.session_state[key]["selection"]["cells"] if table.on_click else ():
                self._click(cast(OnClick, table.on_click), [row])

        if table.on_click or table.links:
            options |= {"key": key, "on_select": follow, "selection_mode": "single-cell"}
        options["height"] = "content" if len(shown) <= _ROWS_IN_FULL else "auto"
        picked: Any = st.dataframe(shown, hide_index=True, placeholder="", **options)
        for row, _ in picked["selection"]["cells"] if table.links else ():
            link = table.links[row]
            st.switch_page(choices.screen(link.screen), query_params=dict(link.query))
        with st.container(horizontal=True, vertical_alignment="center"):
            if table.hint:
                text.aside(table.hint)
            self._download(table)


def _with_formats(table: Table) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Numbers stay numbers, so that they sort as such."""
    shown, looks = table.frame.copy(), dict[str, Any]()
    for name, form in table.formats.items():
        form = form.removeprefix("z")
        if form.endswith("%"):
            shown[name], form = 100 * shown[name], f"{form[:-1]}f%%"
        looks[name] = (
            st.column_config.ProgressColumn(format=f"%{form}", max_value=shown[name].max())
            if name == table.bar
            else st.column_config.NumberColumn(format=f"%{form}")
        )
    return shown, looks


def _place(item: object, items: Sequence[object]) -> int:
    return next(place for place, other in enumerate(items) if other is item)


def _write(sentence: Text) -> None:
    words = text.message(sentence.words)
    match sentence.role:
        case "finding":
            st.markdown(words)
        case "warning":
            text.warn([sentence.words])
        case "reassurance":
            st.success(words, icon=":material/check_circle:")
        case "note" | "method":
            st.caption(words)
        case "heading":
            st.header(words, anchor=False)
        case "code":
            st.code(sentence.words, "sh", wrap_lines=True)


def _link(link: Link) -> None:
    """It keeps the run that is being looked at, unless it leads to a dataset."""
    run = {} if "dataset" in link.query else {"run": st.query_params.get("run", "")}
    st.page_link(
        choices.screen(link.screen),
        label=text.literal(link.label),
        icon=":material/arrow_forward:",
        query_params=run | dict(link.query),
    )
