"""A Section's choices as widgets. The address holds them, so that a link shows the same view."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from eegx.report.choices import Choice, Choices
from pages.widgets import text

_MOST_BUTTONS, _LETTERS_IN_BUTTONS = 7, 60
_MOST_NUMBERS_LISTED = 12


def from_address() -> Choices:
    return Choices(st.query_params.to_dict(), from_address=True)


def set_choices(choices: Choices, values: Mapping[str, Any]) -> None:
    for key, value in values.items():
        if not choices.asked[key].titles:
            st.query_params[key] = value
        elif value in choices.asked[key].titles:
            st.query_params[key] = choices.asked[key].code(value)


def show(choices: Sequence[Choice]) -> None:
    """In one row, with the advanced ones behind a button."""
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        for choice in choices:
            if not choice.advanced:
                _widget(choice)
        if advanced := [choice for choice in choices if choice.advanced]:
            with st.popover("Advanced", icon=":material/tune:"):
                for choice in advanced:
                    _widget(replace(choice, help=""))
                    text.aside(choice.help)


def _widget(choice: Choice) -> None:
    options, titles = list(choice.titles), list(choice.titles.values())
    key, label = f"choice {choice.key}", text.literal(choice.label)
    is_switch = all(isinstance(option, bool) for option in options)
    is_number = len(options) > _MOST_NUMBERS_LISTED and all(
        isinstance(option, int) and str(option) == title for option, title in choice.titles.items()
    )
    as_it_is = is_switch or is_number
    st.session_state[key] = choice.value if as_it_is else options.index(choice.value)

    def follow() -> None:
        held = st.session_state[key]
        st.query_params[choice.key] = choice.code(held if as_it_is else options[held])

    common: dict[str, Any] = {"key": key, "on_change": follow, "help": choice.help or None}
    if is_switch:
        st.toggle(label, **common)
    elif is_number:
        st.number_input(label, options[0], options[-1], width=170, **common)
    elif len(options) <= _MOST_BUTTONS and len("".join(titles)) <= _LETTERS_IN_BUTTONS:
        buttons = [text.literal(title) for title in titles]
        st.segmented_control(
            label, range(len(options)), required=True, format_func=buttons.__getitem__, **common
        )
    else:
        width = min(max(170, 70 + 8 * max(map(len, titles))), 560)
        st.selectbox(
            label, range(len(options)), format_func=titles.__getitem__, width=width, **common
        )
