"""The baselines' settings."""

from typing import Annotated

from pydantic import Field

from eegx.models.settings import BandSetting, ModelSettings, Standardise, TreeCount


class BandPowerSettings(ModelSettings):
    bands: BandSetting
    n_trees: TreeCount = 300
    standardise: Standardise = None


class RiemannSettings(ModelSettings):
    bands: BandSetting
    C: Annotated[float, Field(gt=0)] = 1.0
    standardise: Standardise = None
