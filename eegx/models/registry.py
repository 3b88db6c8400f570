"""The models on offer. Their modules load only when one is used."""

import pkgutil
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
    settings_location: str
    """Apart from the model, so that checking settings loads no heavy library."""

    def load(self) -> "type[WindowClassifier]":
        found: type[WindowClassifier] = pkgutil.resolve_name(self.location)
        return found


MODELS = {
    "fusion-forest": ModelEntry(
        "Fusion Forest",
        "Decision trees over statistics of each electrode and connectivity between electrodes.",
        "eegx.models.fusion_forest:FusionForest",
        "eegx.models.fusion_settings:FusionSettings",
    ),
    "gkke": ModelEntry(
        "GKKE",
        "Turns each window into a graph of how its electrodes are coupled, and compares graphs.",
        "eegx.models.gkke:GKKE",
        "eegx.models.gkke_settings:GKKESettings",
    ),
}
DEFAULT_MODEL = "fusion-forest"


def complete_settings(name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Check a model's settings and fill in its defaults."""
    if name not in MODELS:
        raise unknown_choice("model", name, MODELS)
    return dict(pkgutil.resolve_name(MODELS[name].settings_location).of(settings).model_dump())


def make_model(
    name: str, settings: Mapping[str, Any], store: "FeatureStore | None", seed: int
) -> "WindowClassifier":
    settings = complete_settings(name, settings)
    return MODELS[name].load()(**settings, store=store, random_state=seed)
