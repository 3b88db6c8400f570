"""Each model's settings on the Train screen. What is left empty is chosen on validation data."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from eegx.base.text import sentence_case
from eegx.features.bands import BANDS
from eegx.features.graphs.edges import BROADBAND, DEFAULT_BAND, GRAPH_MEASURES
from eegx.features.graphs.kernels import KERNELS
from eegx.features.pairs.measures import MEASURES
from eegx.models.cnn_settings import SCALINGS, CNNSettings
from eegx.models.fusion_settings import TREE_COUNTS
from eegx.models.gkke_settings import CLASSIFIERS
from eegx.models.registry import complete_settings
from eegx.models.table_settings import SERIES_FEATURES

KERNEL_TITLES = {name: kernel.title for name, kernel in KERNELS.items()}
KERNEL_HELP = "How two graphs are compared.\n\n" + "\n".join(
    f"- **{sentence_case(kernel.title)}** {kernel.meaning}." for kernel in KERNELS.values()
)
NODE_LABEL_TITLES = {"electrode": "by electrode", "region": "by region", "none": "none"}
_BEST = "The best on validation data"


def select(label: str, titles: Mapping[Any, str], **options: Any) -> Any:
    return st.selectbox(
        label, list(titles), format_func=lambda key: sentence_case(titles[key]), **options
    )


def _or_best(label: str, titles: Mapping[Any, str], **options: Any) -> Any:
    return select(label, titles, index=None, placeholder=_BEST, **options) or "auto"


def band_for(measure: str) -> str | None:
    if measure == "auto" or measure in BROADBAND:
        return None
    return str(st.selectbox("Band", list(BANDS), list(BANDS).index(DEFAULT_BAND)))


def _fusion_forest() -> dict[str, Any]:
    default_bands = ", ".join(f"{name}:{low:g}-{high:g}" for name, (low, high) in BANDS.items())
    return {
        "connectivity": _or_best("Connectivity measure", {k: m.title for k, m in MEASURES.items()}),
        "n_trees": _or_best("Trees", {n: str(n) for n in TREE_COUNTS}),
        "bands": st.text_input("Bands (Hz)", default_bands),
    }


def _gkke() -> dict[str, Any]:
    measure = _or_best("Connectivity measure", GRAPH_MEASURES)
    chosen = {"measure": measure, "band": band_for(measure)}
    kernel = chosen["kernel"] = _or_best("Graph kernel", KERNEL_TITLES, help=KERNEL_HELP)
    if kernel not in ("auto", "gaussian"):
        kept = st.number_input("Pairs kept as edges (%)", 1, 100, None, placeholder=_BEST)
        chosen["density"] = kept / 100 if kept else "auto"
        if KERNELS[kernel].labelled:
            chosen["node_labels"] = _or_best("Node labels", NODE_LABEL_TITLES)
    embeddings = {"kpca": "kernel PCA", "koopman": "Koopman (what changes slowly)"}
    thesis = "Its threshold, unlabelled nodes and second kernel. It usually scores lower."
    return chosen | {
        "embedding": select("Embedding", embeddings),
        "classifier": _or_best("Classifier", CLASSIFIERS),
        "preset": "thesis" if st.toggle("As in the original thesis", help=thesis) else None,
    }


def _cnn() -> dict[str, Any]:
    defaults = CNNSettings()
    return {
        "scaling": select("Scale", SCALINGS, index=list(SCALINGS).index(defaults.scaling)),
        "max_epochs": st.number_input(
            "Passes through the data, at most", 1, 10_000, defaults.max_epochs
        ),
    }


def _tsg() -> dict[str, Any]:
    return {"features": select("Features", SERIES_FEATURES, index=2)}


_FORMS: dict[str, Callable[[], dict[str, Any]]] = {
    "fusion-forest": _fusion_forest,
    "gkke": _gkke,
    "cnn": _cnn,
    "tsg": _tsg,
}


def ask(model: str) -> dict[str, Any]:
    chosen = _FORMS.get(model, dict)()
    if "standardise" in complete_settings(model, {}) and st.toggle(
        "Standardise per subject",
        help="Measures each window against the same person's other windows, which often helps a "
        "lot. Everyone must have every class, and a new person needs such recordings first.",
    ):
        chosen["standardise"] = "subject"
    return chosen
