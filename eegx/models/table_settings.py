"""The settings of the models that read one table of features."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from eegx.base.settings import Settings
from eegx.features.bands import BANDS, check_bands

SERIES_FEATURES = {"tsg": "graphs (TSG)", "bf": "band powers (BF)", "both": "both (TSG+BF)"}
AUTO_MEMBERS = {
    "broad": "band covariances, broad pattern",
    "fine": "band covariances, fine pattern",
    "relative": "band covariances without amplitude",
    "spectra": "a forest on spectra, slope and alpha peak",
}
WINDOWS_PER_TREE = 20_000
Standardise = Literal["subject"] | None
TreeCount = Annotated[int, Field(ge=1, le=20_000)]
BandSetting = Annotated[
    dict[str, tuple[float, float]],
    BeforeValidator(check_bands),
    Field(default_factory=lambda: dict(BANDS)),
]


class TSGSettings(Settings):
    features: Literal["tsg", "bf", "both"] = "both"
    n_trees: TreeCount = 100
    class_weight: Literal["balanced"] | None = None
    standardise: Standardise = None


class BandPowerSettings(Settings):
    bands: BandSetting
    n_trees: TreeCount = 300
    standardise: Standardise = None


class RiemannSettings(Settings):
    bands: BandSetting
    C: Annotated[float, Field(gt=0)] = 1.0
    standardise: Standardise = None


class AutoSettings(Settings):
    standardise: Standardise = None
