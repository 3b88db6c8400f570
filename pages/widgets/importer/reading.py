"""Step 2: what is read from a file, asking for what it does not say."""

from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from eegx.base.errors import EegxError
from eegx.base.text import comma_list, count, duration, listing
from eegx.data.channels import standard_name
from eegx.io.inspection import inspect
from eegx.io.readers import read_file
from eegx.io.readers.formats import reader_of
from eegx.io.readers.options import RateNeededError, ReadOptions
from eegx.io.source import Source
from pages.widgets import reading_options, text

_ANY_RATE_HZ = 256.0
_FILES_TRIED = 5


@st.cache_data(max_entries=200, show_spinner="Reading a recording")
def _inspect(
    path: Path, stamp: tuple[int, int], options: dict[str, Any]
) -> dict[str, Any] | EegxError:
    try:
        return inspect(read_file(path, ReadOptions(**options)))
    except EegxError as error:
        return error


def look(path: Path, options: dict[str, Any]) -> dict[str, Any] | EegxError:
    status = path.stat()
    return _inspect(path, (status.st_mtime_ns, status.st_size), options)


def step(source: Source) -> tuple[dict[str, Any] | None, str]:
    """The fields of ReadOptions, or None while a question is open; and the file looked at."""
    names = source.recordings
    st.subheader("2. What eegx reads", anchor=False)
    trial = {"sfreq": _ANY_RATE_HZ}
    usable = (
        n
        for n, name in enumerate(names[:_FILES_TRIED])
        if isinstance(look(source.files[name], trial), dict)
    )
    name = st.selectbox(
        f"Found {count(len(names), 'recording')}. Look at", names, next(usable, 0), width=620
    )
    path, options = source.files[name], dict[str, Any]()
    questions, answer = st.container(), st.container()
    more = st.expander("Rename channels, or correct the unit or the text encoding")

    plain = look(path, trial)
    with questions:
        if isinstance(look(path, {}), RateNeededError):
            options["sfreq"] = st.number_input(
                "The files do not say their sampling rate. What is it, in Hz?",
                1.0,
                value=None,
                step=1.0,
                format="%g",
                width=420,
            )
        if isinstance(plain, dict) and not any(map(standard_name, plain["channels"])):
            typed = st.text_input(
                f"The {len(plain['channels'])} channels have no electrode names. If you know "
                "them, list them in order:",
                placeholder="Fp1, Fp2, C3, C4, …",
            )
            options["channel_names"] = comma_list(typed) or None
    with more:
        options |= reading_options.corrections({reader_of(path)})
    options = {key: value for key, value in options.items() if value is not None}
    if isinstance(unmapped := look(path, trial | options), dict):
        with more:
            options["rename"] = _mapping(unmapped["signals"])

    found = look(path, options)
    with answer:
        if isinstance(found, RateNeededError):
            return None, name
        if isinstance(found, EegxError):
            st.error(text.literal(found), icon=":material/error:")
            return None, name
        _describe(found)
    return options, name


def _mapping(signals: dict[str, str]) -> dict[str, str]:
    st.caption(
        "Double-click a name to change it for all the files. An empty name leaves the signal out."
    )
    table = pd.DataFrame({"In the file": list(signals), "Name in eegx": list(signals.values())})
    edited = st.data_editor(
        table, hide_index=True, disabled=["In the file"], height=min(300, 38 + 35 * len(table))
    )
    names = zip(signals, edited["Name in eegx"].fillna(""), strict=True)
    return {label: new.strip() for label, new in names if new.strip() != signals[label]}


def _describe(found: dict[str, Any]) -> None:
    with st.container(border=True):
        st.markdown(
            f"**{count(len(found['channels']), 'EEG channel')}** at **{found['sfreq']:g} Hz** for "
            f"**{duration(found['duration_s'])}**, typically {found['median_abs_uv']:.3g} µV: "
            f"{text.literal(listing(found['channels'], 32))}."
        )
        if found["notes"]:
            st.caption(text.bullets(found["notes"]))
