"""The Fusion Forest's settings."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from eegx.base.errors import EegxError, unknown_choice
from eegx.base.settings import Settings
from eegx.features.pairs.measures import MEASURES
from eegx.models.table_settings import WINDOWS_PER_TREE, BandSetting, Standardise, TreeCount

TREE_COUNTS = (50, 100, 200, 500, 800, 1000)


class FusionSettings(Settings):
    connectivity: str = "auto"
    n_trees: Literal["auto"] | TreeCount = "auto"
    bands: BandSetting
    alpha: Annotated[float, Field(gt=0, le=1)] = 0.05
    class_weight: Literal["balanced"] | None = "balanced"
    engine: Literal["compiled", "tsfresh"] = "compiled"
    fc_parameters: dict[str, list[dict[str, Any]] | None] | None = None
    standardise: Standardise = None
    windows_per_tree: Annotated[int, Field(ge=100)] | None = WINDOWS_PER_TREE

    @field_validator("connectivity")
    @classmethod
    def _check_measure(cls, name: str) -> str:
        if name != "auto" and name not in MEASURES:
            raise unknown_choice("connectivity measure", name, ["auto", *MEASURES])
        return name

    @model_validator(mode="after")
    def _check_engine(self) -> Self:
        if self.fc_parameters and self.engine != "tsfresh":
            raise EegxError("Only tsfresh takes custom fc_parameters. Set engine to 'tsfresh' too.")
        return self
