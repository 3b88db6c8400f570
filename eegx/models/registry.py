"""The models on offer. Their modules load only when one is used."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from eegx.base.errors import unknown_choice

if TYPE_CHECKING:
    from eegx.features.store import FeatureStore
    from eegx.models.base import WindowClassifier


@dataclass(frozen=True)
class ModelEntry:
    title: str
    summary: str
    location: str

    def load(self) -> "type[WindowClassifier]":
        module, name = self.location.split(":")
        found: type[WindowClassifier] = getattr(importlib.import_module(module), name)
        return found


MODELS = {
    "fusion-forest": ModelEntry(
        "Fusion Forest",
        "Decision trees over statistics of each electrode and connectivity between electrodes.",
        "eegx.models.fusion_forest:FusionForest",
    ),
}
DEFAULT_MODEL = "fusion-forest"


def complete_settings(name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Check a model's settings and fill in its defaults."""
    if name not in MODELS:
        raise unknown_choice("model", name, MODELS)
    return MODELS[name].load()._settings_type.of(settings).model_dump()


def make_model(
    name: str, settings: Mapping[str, Any], store: "FeatureStore | None", seed: int
) -> "WindowClassifier":
    settings = complete_settings(name, settings)
    return MODELS[name].load()(**settings, store=store, random_state=seed)
