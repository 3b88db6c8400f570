"""The controls of a what-if beside what they do. The address holds the changes."""

from contextlib import suppress

import streamlit as st

from eegx.base.errors import EegxError
from eegx.base.text import comma_joined, comma_list, probability, with_unit
from eegx.explain.prediction import what_if as words
from eegx.explain.prediction.judging import with_changes
from eegx.explain.prediction.result import Prediction
from eegx.features.measures.timed import span_of
from eegx.inspection.exploring.case import Case
from eegx.inspection.exploring.controls import PEAK, Changes, Control, checked, control_for, places
from eegx.inspection.exploring.traits import POSTERIOR, WHOLE_HEAD
from eegx.workspace.items import Run
from pages.widgets import sections, text

_KINDS, _RESPONSE, _WIDEST_DB = ("A rhythm", "Alpha peak", "A coupling"), "A response", 20
_PLACES = {POSTERIOR: "Back of the head", WHOLE_HEAD: "Whole head"}


def _from_address(case: Case) -> dict[str, float]:
    """What does not suit this recording is passed over."""
    with suppress(EegxError):
        return checked(case, words.read_changes(comma_list(st.query_params.get("what_if", ""))))
    return {}


def _set(changes: Changes) -> None:
    st.query_params.pop("what_if", None)
    if moved := {key: by for key, by in changes.items() if by}:
        st.query_params["what_if"] = comma_joined(words.written(moved))


def _choose(case: Case) -> Control:
    kinds = (_RESPONSE, *_KINDS[::2]) if case.moments else _KINDS
    kind = st.segmented_control(
        "Change", kinds, default=kinds[0], required=True, key="kind", label_visibility="collapsed"
    )
    if kind == _KINDS[1]:
        return control_for(case, PEAK)
    left, right = st.columns([2, 3])
    first = case.bands.index("alpha") if "alpha" in case.bands else 0
    if kind == _RESPONSE:
        edges = sorted({round(1000 * edge) for one in case.moments for edge in span_of([one])})
        middle = edges[len(edges) // 2 :][:3]
        start, stop = st.select_slider(
            "From and to (ms)", edges, (middle[0], middle[-1]), key="span"
        )
        band, right = f"{start}-{stop}ms", st.container()
    else:
        band = left.selectbox("Band", case.bands, first, str.capitalize, key="changed band")
    if kind != _KINDS[2]:
        titles = {k: _PLACES.get(k, k[:1].upper() + k[1:]) for k in places(case)}
        place = right.selectbox("Where", titles, 0, titles.__getitem__, key="changed place")
        return control_for(case, f"{band}:{place}")
    names = case.run.ch_names
    pair = right.multiselect("Between", names, names[:1] + names[1:][-1:], max_selections=2)
    if len(pair) < 2:
        raise EegxError("A coupling needs two electrodes. Choose them.")
    return control_for(case, f"{band}:{'~'.join(pair)}")


def slider(control: Control, by: float, label: str = "") -> None:
    def follow() -> None:
        _set(_from_address(control.case) | {control.key: st.session_state.moved})

    low, high = (control.rounded(max(-_WIDEST_DB, min(end, _WIDEST_DB))) for end in control.limits)
    st.session_state.moved = by
    st.slider(
        label or with_unit("Change it by", control.unit),
        min(low, by),
        max(high, by, control.step),
        step=control.step,
        format="%+g",
        key="moved",
        on_change=follow,
    )


def meter(found: Prediction) -> None:
    chances = found.run.calibration(found.case.by_window.mean(axis=0))
    for place, label, chance in zip(st.columns(len(chances)), found.classes, chances, strict=True):
        place.progress(float(chance), text.literal(f"{label}: {probability(chance)}"))


def changed(found: Prediction) -> Prediction:
    return with_changes(found, _from_address(found.case))


def _flip(found: Prediction) -> None:
    if not (changes := found.smallest_change):
        st.toast(words.flip_in_words(found))
        return
    _set(changes)
    first = control_for(found.case, next(iter(changes)))
    if first.unit == "dB":
        shown = {"kind": _KINDS[0], "changed band": first.band, "changed place": first.place}
        st.session_state.update(shown)
    elif first.unit == "µV":
        span = tuple(round(1000 * edge) for edge in span_of([first.band]))
        st.session_state.update({"kind": _RESPONSE, "span": span, "changed place": first.place})
    elif first.key == PEAK:
        st.session_state.kind = _KINDS[1]


@st.fragment
def show(found: Prediction, run: Run) -> None:
    case, after, group = found.case, changed(found), found.contrasted_with
    st.markdown(f"**{text.literal(words.outcome(after))}**")
    text.warn(filter(None, [words.beyond_the_range(case, after.changes)]))
    controls, pictures = st.columns([1, 2.1])
    with controls.container(border=True), text.errors_shown():
        control = _choose(case)
        slider(control, after.changes.get(control.key, 0.0))
        with st.container(horizontal=True, gap="xsmall"):
            usual = {**after.changes, control.key: control.rounded(control.towards(group))}
            st.button(text.literal(f"Set to that of “{group}”"), on_click=_set, args=[usual])
            st.button("Reset", on_click=_set, args=[{}])
            if case.people:
                st.button("Smallest change that flips it", on_click=_flip, args=[found])
        if seen := control.training_range():
            reach = f"{seen[0]:+.2g} to {seen[1]:+.2g} {control.unit}".strip()
            text.aside(f"The training people lie from {reach}.")
        text.aside(words.NO_TREATMENT)
        spectrum, head, *traces = words.panels(after, control)
        with pictures:
            meter(after)
            for place, panel in zip(st.columns([3, 2]), (spectrum, head), strict=True):
                with place:
                    sections.show_panel(panel, run)
            for trace in traces:
                sections.show_panel(trace, run)
