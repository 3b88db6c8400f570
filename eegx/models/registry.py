"""The models on offer. Their modules load only when one is used."""

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from eegx.base.errors import EegxError, unknown_choice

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
    relevance: str
    """How it says which channels mattered."""
    needs: tuple[str, str] | None = None
    """A package that a plain installation lacks, and the extra that brings it."""
    calibration: str = "standardise"
    """The setting that, as 'subject', measures each person against their own recordings."""

    @property
    def missing(self) -> str | None:
        """What to install, if anything."""
        if self.needs is None or find_spec(self.needs[0]):
            return None
        return (
            f"The {self.title} needs the package {self.needs[0]}, which is not installed. In the "
            f"folder of eegx, run: pip install '.[{self.needs[1]}]'"
        )

    def check_installed(self) -> None:
        if self.missing:
            raise EegxError(self.missing)

    def load(self) -> "type[WindowClassifier]":
        found: type[WindowClassifier] = pkgutil.resolve_name(self.location)
        return found


_PATHS = "credit along the trees' decision paths"
_DROP = "the drop in probability when a channel's features are replaced by the classes' averages"

MODELS = {
    "auto": ModelEntry(
        "Auto",
        "A blend of covariance and spectrum models, built to score well on small cohorts.",
        "eegx.models.auto:Auto",
        "eegx.models.table_settings:AutoSettings",
        _DROP,
    ),
    "fusion-forest": ModelEntry(
        "Fusion Forest",
        "Decision trees over statistics of each electrode and connectivity between electrodes.",
        "eegx.models.fusion_forest:FusionForest",
        "eegx.models.fusion_settings:FusionSettings",
        _PATHS,
    ),
    "gkke": ModelEntry(
        "GKKE",
        "Turns each window into a graph of how its electrodes are coupled, and compares graphs.",
        "eegx.models.gkke:GKKE",
        "eegx.models.gkke_settings:GKKESettings",
        _DROP,
    ),
    "cnn": ModelEntry(
        "CNN",
        "A small neural network that learns its own filters from the traces.",
        "eegx.models.cnn:CNN",
        "eegx.models.cnn_settings:CNNSettings",
        "layer-wise relevance propagation (LRP)",
        needs=("torch", "cnn"),
        calibration="scaling",
    ),
    "tsg": ModelEntry(
        "TSG",
        "Places each window by its correlations and band powers, and sorts the places.",
        "eegx.models.tsg:TSG",
        "eegx.models.table_settings:TSGSettings",
        _DROP,
    ),
    "band-power": ModelEntry(
        "Band power",
        "A baseline: a random forest on each electrode's relative band powers.",
        "eegx.models.band_power:BandPowerForest",
        "eegx.models.table_settings:BandPowerSettings",
        _PATHS,
    ),
    "riemann": ModelEntry(
        "Riemann",
        "A baseline: logistic regression on the covariances between electrodes in six bands.",
        "eegx.models.riemann:Riemann",
        "eegx.models.table_settings:RiemannSettings",
        _DROP,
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
