"""The measure, the band and the design of a comparison. The address holds them all."""

from contextlib import suppress
from typing import Any

import streamlit as st

from eegx.base.errors import EegxError
from eegx.base.text import comma_joined, comma_list
from eegx.features.bands import BANDS, band_title, span_title
from eegx.features.measures import timed
from eegx.features.measures.registry import DEFAULT_BAND, MEASURES, SPECTRUM, TIMED, default_measure
from eegx.features.measures.subjects import OWN_ALPHA
from eegx.inspection.comparison.factors import MOST_LEVELS
from eegx.workspace.items import StoredDataset
from pages.widgets import choices

_RATIOS = ("theta/beta", "theta/alpha", "delta/alpha", "alpha/beta")
_RANGES = {"slope": ("2-30", "2-20", "1-40"), SPECTRUM: ("1-40", "1-30", "1-20")}
_FIRST = ("coh", "power", "relpower", SPECTRUM, "alpha-peak", "ratio", "slope")


def _bands(measure: str) -> dict[str, str]:
    own = MEASURES[measure].own_band
    titles = {name: band_title(name, span) for name, span in BANDS.items()}
    titles[OWN_ALPHA] = "each subject's own alpha"
    if own and "/" in own:
        titles = {
            ratio: " to ".join(titles[name] for name in ratio.split("/")) for ratio in _RATIOS
        }
    elif own:
        titles = {
            one: span_title(MEASURES[measure].spans(one)[0]) for one in _RANGES.get(measure, [own])
        }
    # An address may hold any range.
    if (given := st.query_params.get("band", ""))[:1].isdigit():
        with suppress(EegxError):
            titles.setdefault(given, " to ".join(map(span_title, MEASURES[measure].spans(given))))
    return titles


def ask(dataset: StoredDataset) -> dict[str, Any]:
    tmin = dataset.recipe.tmin
    titles = {} if tmin is None else {timed.ERP: "waveforms", timed.TFR: "power over time"}
    titles |= {name: MEASURES[name].title for name in (*_FIRST, *MEASURES) if name not in TIMED}
    titles[SPECTRUM] = "whole spectra"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        usual = default_measure(len(dataset.ch_names), tmin)
        asked = {"measure": (measure := choices.in_address("Measure", titles, usual))}
        asked |= _named_in_advance(dataset) if measure in TIMED else {}
        if measure not in TIMED or (measure == timed.TFR and "span_s" in asked):
            bands = {
                k: v for k, v in _bands(measure).items() if k != OWN_ALPHA or "at" not in asked
            }
            asked["band"] = choices.in_address(
                "Band", bands, MEASURES[measure].own_band or DEFAULT_BAND
            )
    return asked | _design(dataset)


def _named_in_advance(dataset: StoredDataset) -> dict[str, Any]:
    """The span and the electrode of a planned test."""
    moments = timed.moments(dataset.recipe.tmin, dataset.recipe.window_s)
    edges = sorted({edge for one in moments for edge in timed.span_of([one])})
    titles = {f"{edge:g}": f"{1000 * edge:.0f} ms" for edge in edges}
    start = choices.in_address(
        "From", {"any": "any time"} | dict(list(titles.items())[:-1]), "any", width=140
    )
    if start == "any":
        return {}
    later = {key: title for key, title in titles.items() if float(key) > float(start)}
    stop = choices.in_address("To", later, next(iter(later)), width=140)
    sites = {name: name for name in dataset.ch_names}
    at = choices.in_address(
        "Electrode", sites, "Pz" if "Pz" in sites else dataset.ch_names[0], True, width=140
    )
    return {"span_s": (float(start), float(stop)), "at": at}


def _design(dataset: StoredDataset) -> dict[str, Any]:
    own = {"subject", "recording", "label", dataset.label_name}
    levels = {
        name: (values.replace("", None).nunique(), values.dtype.kind in "fi")
        for name, values in dataset.factors.items()
        if name not in own
    }
    offered = {
        "by": [name for name, (n, _) in levels.items() if 1 < n <= MOST_LEVELS],
        "adjust": [
            name for name, (n, numeric) in levels.items() if n > 1 and (numeric or n <= MOST_LEVELS)
        ],
        "against": [name for name, (n, numeric) in levels.items() if n > 2 and numeric],
    }
    chosen = {
        key: [name for name in comma_list(st.query_params.get(key, "")) if name in names]
        for key, names in offered.items()
    }
    labels = {"by": "Does it differ by", "adjust": "Adjust for", "against": "Correlate with"}
    if any(offered.values()):
        with (
            st.expander("A second factor, covariates or a score", any(chosen.values())),
            st.container(horizontal=True),
        ):
            for key, names in offered.items():
                if names:
                    _in_address(key, labels[key], names, chosen[key])
    return {"adjust": chosen["adjust"]} | {
        key: next(iter(chosen[key]), None) for key in ("by", "against")
    }


def _in_address(key: str, label: str, names: list[str], chosen: list[str]) -> None:
    box = f"design {key}"

    def follow() -> None:
        held = st.session_state[box]
        st.query_params.pop(key, None)
        if held:
            st.query_params[key] = comma_joined(held if isinstance(held, list) else [held])

    look: dict[str, Any] = {"key": box, "on_change": follow, "placeholder": "Nothing", "width": 280}
    if key == "adjust":
        st.session_state[box] = chosen
        st.multiselect(label, names, **look)
    else:
        st.session_state[box] = next(iter(chosen), None)
        st.selectbox(label, names, None, **look)
