"""How a visitor wants the relevance maps: which class, which number, and which test."""

from dataclasses import dataclass

import streamlit as st

from app_pages.parts import choices
from eegx.explain import relevance_sentences as words
from eegx.explain import sentences
from eegx.explain.maps import FEWEST_TO_TEST, RelevanceMap, Tested
from eegx.models.registry import MODELS
from eegx.workspace.runs import Run

T_READING = "The t-statistic shows how consistent an effect is, not how large."


@dataclass(frozen=True)
class View:
    run: Run
    label: str | None
    as_t: bool
    raw_shares: bool
    over_windows: bool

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
        doubt = sentences.doubt(self.run.scores)
        whose = f"Class: {self.label}." if self.label else None
        return choices.source_of(self.run, doubt, whose, *more)


def ask(run: Run, interactions: bool = False) -> View:
    untestable = len(run.scores["subjects"]) < FEWEST_TO_TEST and not st.session_state.get(
        "over windows"
    )
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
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
            required=True,
            key="show",
            persist_state="session",
            disabled=untestable,
        )
        with st.popover("Advanced", icon=":material/tune:"):
            st.write("The forms that Ellis and colleagues published.")
            over_windows = st.toggle(
                "Test over windows", key="over windows", persist_state="session"
            )
            st.caption("Windows of one person are not independent, so this marks far too much.")
            raw_shares = interactions and st.toggle(
                "Count the removed channel", key="raw", persist_state="session"
            )
            if interactions:
                st.caption("Shares sum to 100%, so removing one channel then lifts all the others.")
    label = None if number < 0 else run.classes[number]
    return View(run, label, shown != "Size" and not untestable, raw_shares, over_windows)
