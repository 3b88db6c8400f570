"""Choosing how to draw a graph, and saying how to read it."""

import streamlit as st

from eegx.base.arrays import Array
from eegx.base.text import count
from eegx.plots.networks import forms_for, n_lines


def pick_form(positions: Array, first_choice: str = "Heatmap") -> str:
    forms = forms_for(positions)
    default = first_choice if first_choice in forms else forms[-1]
    return str(
        st.segmented_control(
            "Draw as", forms, default=default, required=True, key="form", bind="query-params"
        )
    )


def reading(form: str, what: str, n_channels: int) -> str:
    if form == "Heatmap":
        return f"Each cell is the {what} between two channels."
    return (
        f"The {count(n_lines(n_channels), 'pair')} with the largest {what}; the heavier the line, "
        "the larger."
    )
