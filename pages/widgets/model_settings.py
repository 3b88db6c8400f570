"""A model's settings on the Train screen. What is left empty is chosen on validation data."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from eegx.base.text import sentence_case
from eegx.models.entry import ModelEntry

_BEST = "The best on validation data"


def select(label: str, titles: Mapping[Any, str], **options: Any) -> Any:
    return st.selectbox(
        label, list(titles), format_func=lambda key: sentence_case(titles[key]), **options
    )


class _Widgets:
    """The Form that a model's settings fill."""

    def select(
        self, label: str, titles: Mapping[Any, str], default: Any = None, help: str = ""
    ) -> Any:
        index = None if default is None else list(titles).index(default)
        return select(label, titles, index=index, placeholder=_BEST, help=help or None) or "auto"

    def number(self, label: str, low: int, high: int, default: int | None = None) -> Any:
        return st.number_input(label, low, high, default, placeholder=_BEST) or "auto"

    def text(self, label: str, default: str) -> str:
        return st.text_input(label, default)

    def toggle(self, label: str, help: str) -> bool:
        return st.toggle(label, help=help)


def ask(model: ModelEntry) -> dict[str, Any]:
    settings = model.settings_type()
    chosen = settings.ask(_Widgets())
    if "standardise" in settings.model_fields and st.toggle(
        "Standardise per subject",
        help="Measures each window against the same person's other windows, which often helps a "
        "lot. Everyone must have every class, and a new person needs such recordings first.",
    ):
        chosen["standardise"] = "subject"
    return chosen
