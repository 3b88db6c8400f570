"""The Fusion Forest's settings."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from eegx.base.errors import EegxError, unknown_choice
from eegx.features.bands import BANDS
from eegx.features.bivariate.measures import PAIR_MEASURES
from eegx.models.settings import (
    WINDOWS_PER_TREE,
    BandSetting,
    Form,
    ModelSettings,
    Standardise,
    TreeCount,
)

USUAL_TREES, TREE_COUNTS = 500, (50, 100, 200, 500, 800, 1000)


class FusionSettings(ModelSettings):
    connectivity: str = "auto"
    n_trees: Literal["auto", "search"] | TreeCount = "auto"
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
        if name != "auto" and name not in PAIR_MEASURES:
            raise unknown_choice("connectivity measure", name, ["auto", *PAIR_MEASURES])
        return name

    @model_validator(mode="after")
    def _check_engine(self) -> Self:
        if self.fc_parameters and self.engine != "tsfresh":
            raise EegxError("Only tsfresh takes custom fc_parameters. Set engine to 'tsfresh' too.")
        return self

    @property
    def fixed_trees(self) -> int | None:
        if self.n_trees == "search":
            return None
        return USUAL_TREES if self.n_trees == "auto" else self.n_trees

    @classmethod
    def ask(cls, form: Form) -> dict[str, Any]:
        measures = {name: measure.title for name, measure in PAIR_MEASURES.items()}
        bands = ", ".join(f"{name}:{low:g}-{high:g}" for name, (low, high) in BANDS.items())
        return {
            "connectivity": form.select("Connectivity measure", measures),
            "n_trees": form.select("Trees", {n: str(n) for n in ("search", *TREE_COUNTS)}),
            "bands": form.text("Bands (Hz)", bands),
        }
