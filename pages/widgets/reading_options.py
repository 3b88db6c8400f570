"""The fields that correct how files are read, for an import and for a new recording."""

from collections.abc import Callable, Collection
from typing import Any

import streamlit as st

from eegx.base.text import comma_list, key_values
from eegx.data.io.units import MICROVOLTS_PER_UNIT


def corrections(
    readers: Collection[str | None] = ("table", "matlab"),
    kept: Callable[[str], dict[str, Any]] = lambda name: {},
) -> dict[str, Any]:
    """Fields of ReadOptions, of which some are asked only for these readers. Empty is None."""
    options: dict[str, Any] = {}
    with st.container(horizontal=True):
        options["unit"] = st.selectbox(
            "Unit of the values",
            MICROVOLTS_PER_UNIT,
            index=None,
            placeholder="As the files say",
            **kept("unit"),
        )
        options["scale"] = st.number_input(
            "Microvolts per count",
            value=None,
            format="%g",
            placeholder="For raw amplifier counts",
            **kept("scale"),
        )
        if "table" in readers:
            options["decimal"] = st.selectbox(
                "Decimal mark",
                (".", ","),
                index=None,
                format_func={".": "Point", ",": "Comma"}.__getitem__,
                placeholder="As the numbers show",
                **kept("decimal"),
            )
        if {"matlab", "numpy_files", "xdf"} & set(readers):
            variable = st.text_input(
                "Variable or stream", placeholder="The only one with EEG", **kept("variable")
            )
            options["variable"] = variable or None
        encoding = st.text_input(
            "Text encoding",
            placeholder="Unicode or Windows-1252",
            help="Of tables and annotations. Give cp1251 for Cyrillic, cp1250 for Central European "
            "languages, cp932 for Japanese or gbk for Chinese.",
            **kept("encoding"),
        )
        montage = st.text_input(
            "Cap",
            placeholder="As the names or the files say",
            help="For channels without 10-05 names: one of MNE's standard montages, such as "
            "GSN-HydroCel-128 or biosemi64.",
            **kept("montage"),
        )
    return options | {"encoding": encoding.strip() or None, "montage": montage.strip() or None}


def everything() -> dict[str, Any]:
    """For files that have not been looked at yet."""
    sfreq = st.number_input("Sampling rate (Hz)", 1.0, value=None, format="%g")
    names = st.text_input("Channel names in the file's order, with commas between")
    renamed = st.text_input("Rename signals", placeholder="X1=Cz, X2= (to leave X2 out)")
    return corrections() | {
        "sfreq": sfreq,
        "channel_names": comma_list(names) or None,
        "rename": key_values(comma_list(renamed), "X1=Cz, X2=", allow_empty=True),
    }
