"""The folded-away settings of an import."""

from typing import Any

import streamlit as st

from eegx.data.preprocessing import DEFAULT_BAND_HZ, DEFAULT_RATE_HZ, Preprocessing
from eegx.data.units import MICROVOLTS_PER_UNIT

_LONGER_THAN_ANY_S = 1e9


def settings() -> tuple[dict[str, Any], str | None]:
    """The preprocessing, checked, and the unit if the files' own is to be overruled."""
    low_hz, high_hz = DEFAULT_BAND_HZ

    def number(column: Any, label: str, default: str) -> float | None:
        value: float | None = column.number_input(
            label, 0.0, value=None, placeholder=default, format="%g", step=0.5
        )
        return value

    with st.expander("Filter, rate, windows and channels"):
        first, second, third, fourth = st.columns(4)
        low = number(first, "Keep from (Hz)", f"{low_hz:g}")
        high = number(first, "Keep up to (Hz)", f"{high_hz:g}")
        window = number(second, "Window length (s)", f"{Preprocessing().window_s:g}")
        step = number(second, "A new window every (s)", "No overlap")
        start = number(third, "Start at (s)", "The beginning")
        stop = number(third, "Stop at (s)", "The end")
        rate = number(fourth, "Resample to (Hz)", f"{DEFAULT_RATE_HZ:g}")
        unit = fourth.selectbox(
            "Unit of the values", MICROVOLTS_PER_UNIT, index=None, placeholder="As the files say"
        )
        picked = st.text_input(
            "Channels", placeholder="All that the recordings share; or a list, such as O1, O2, Pz"
        )
    band = (low_hz if low is None else low, high_hz if high is None else high)
    given = {
        "channels": [name.strip() for name in picked.split(",") if name.strip()] or None,
        "crop_s": (start or 0, stop or _LONGER_THAN_ANY_S) if start or stop else None,
        "bandpass_hz": None if low is None and high is None else band,
        "resample_hz": rate,
        "window_s": window,
        "step_s": step,
    }
    checked = Preprocessing.of({name: value for name, value in given.items() if value is not None})
    return checked.model_dump(mode="json"), unit
