"""The models on offer. Each is described in its own folder, and listed here."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from eegx.base.errors import EegxError, unknown_choice
from eegx.models.auto import AUTO
from eegx.models.baselines import BAND_POWER, RIEMANN
from eegx.models.cnn import CONVOLUTIONAL
from eegx.models.entry import ModelEntry
from eegx.models.fusion_forest import FUSION_FOREST
from eegx.models.gkke import GRAPH_KERNELS
from eegx.models.tsg import GRAPH_SERIES

if TYPE_CHECKING:
    from eegx.features.store import FeatureStore
    from eegx.models.base import WindowClassifier

MODELS = {
    entry.name: entry
    for entry in (
        AUTO,
        FUSION_FOREST,
        GRAPH_KERNELS,
        CONVOLUTIONAL,
        GRAPH_SERIES,
        BAND_POWER,
        RIEMANN,
    )
}
DEFAULT_MODEL = AUTO.name


def get_model(name: str) -> ModelEntry:
    if name not in MODELS:
        raise unknown_choice("model", name, MODELS)
    return MODELS[name]


def entry_of(model: "WindowClassifier") -> ModelEntry | None:
    """None for a user's own class, also one that extends a model of eegx."""
    location = f"{type(model).__module__}:{type(model).__name__}"
    return next((entry for entry in MODELS.values() if entry.location == location), None)


def complete_settings(name: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Check a model's settings and fill in its defaults."""
    kind = get_model(name).settings_type()
    if foreign := settings.keys() - kind.model_fields.keys():
        for other in MODELS.values():
            if settings.keys() <= other.settings_type().model_fields.keys():
                raise EegxError(
                    f"The model {name} has no setting '{min(foreign)}'. {other.title} has it "
                    f"(--model {other.name})."
                )
    return kind.of(settings).model_dump()


def make_model(
    name: str, settings: Mapping[str, Any], store: "FeatureStore | None", seed: int
) -> "WindowClassifier":
    settings = complete_settings(name, settings)
    return MODELS[name].load()(**settings, store=store, random_state=seed)
