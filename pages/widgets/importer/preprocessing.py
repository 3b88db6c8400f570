"""The folded-away settings of an import."""

from typing import Any

import streamlit as st

from eegx.base.text import comma_list, sentence_case
from eegx.data.preprocessing.montages import REFERENCES
from eegx.data.preprocessing.recipe import (
    DEFAULT_BAND_HZ,
    DEFAULT_RATE_HZ,
    DEFAULT_WINDOW_S,
    Cleaning,
    Preprocessing,
)
from pages.widgets.importer.files import kept

_LONGER_THAN_ANY_S = 1e9
_STEPS = {"mains": "Mains", "channels": "Bad channels", "ica": "ICA", "reject": "Outlying windows"}


def _number(label: str, default: str) -> float | None:
    return st.number_input(
        label, 0.0, value=None, placeholder=default, format="%g", step=0.5, **kept(label)
    )


def cleaning_settings(now: Cleaning | None = None, key: str = "import") -> dict[str, Any]:
    """The fields of Preprocessing that concern cleaning, which is on."""
    now = now or Cleaning()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        steps = st.pills(
            "Steps of the cleaning",
            _STEPS,
            selection_mode="multi",
            default=now.steps,
            format_func=_STEPS.__getitem__,
            **kept(f"{key} steps"),
        )
        threshold = st.number_input(
            "Remove components from a probability of",
            0.3,
            1.0,
            now.ica_threshold,
            0.05,
            width=300,
            **kept(f"{key} threshold"),
        )
    without = [step for step in _STEPS if step not in steps]
    return {"clean": True, "clean_without": without, "ica_threshold": threshold}


def settings() -> dict[str, Any]:
    """The fields of Preprocessing, checked."""
    low_hz, high_hz = DEFAULT_BAND_HZ
    clean = st.toggle(
        "Clean the recordings",
        help="Notches the mains, replaces bad electrodes, removes blinks and muscle by ICA, and "
        "rejects outlying windows. It takes a second or two for each minute of EEG, "
        "and is offered again where blinks or muscle show.",
        **kept("clean"),
    )
    with st.expander("Filter, reference, windows and rejection"):
        filters, signal, windows, rejection = st.columns(4, gap="medium")
        with filters:
            low, high = (
                _number("Keep from (Hz)", f"{low_hz:g}"),
                _number("Keep up to (Hz)", f"{high_hz:g}"),
            )
            notch = st.selectbox(
                "Mains notch (Hz)", (50, 60), index=None, placeholder="None", **kept("notch")
            )
        with signal:
            reference: Any = st.selectbox(
                "Reference",
                REFERENCES,
                index=None,
                placeholder="The average, from 8 channels",
                format_func=lambda key: sentence_case(REFERENCES[key]),
                **kept("reference"),
            )
            rate = _number("Resample to (Hz)", f"{DEFAULT_RATE_HZ:g}")
            picked = st.text_input(
                "Only these channels", placeholder="All, or: O1, O2, Pz", **kept("channels")
            )
        with windows:
            window = _number("Window length (s)", f"{DEFAULT_WINDOW_S:g}")
            step = _number("A new window every (s)", "No overlap")
            limit = _number("Reject swings above (µV)", "No fixed limit")
        with rejection:
            start, stop = (
                _number("Start at (s)", "The beginning"),
                _number("Stop at (s)", "The end"),
            )
            reject = st.checkbox(
                "Reject bad windows",
                True,
                help="Flat, clipped, extreme, or marked bad in the file.",
                **kept("reject"),
            )
        with st.container(horizontal=True):
            baseline = [
                st.number_input(
                    f"Baseline of trials {end} (s)",
                    value=None,
                    placeholder=usual,
                    format="%g",
                    width=220,
                    **kept(f"baseline {end}"),
                )
                for end, usual in (("from", "Their start"), ("to", "The event"))
            ]
        cleaning = cleaning_settings() if clean else {}
    band = (low_hz if low is None else low, high_hz if high is None else high)
    checked = Preprocessing(
        channels=tuple(comma_list(picked)) or None,
        crop_s=(start or 0, stop or _LONGER_THAN_ANY_S) if start or stop else None,
        bandpass_hz=None if low is None and high is None else band,
        notch_hz=notch,
        reference=reference,
        resample_hz=rate,
        window_s=window,
        step_s=step,
        baseline_s=None if baseline[0] is None else (baseline[0], baseline[1] or 0),
        reject=reject,
        reject_uv=limit,
        **cleaning,
    )
    return checked.model_dump(mode="json")
