"""TSG's settings."""

from typing import Any, Literal

from eegx.models.settings import Form, ModelSettings, Standardise, TreeCount

SERIES_FEATURES = {"tsg": "graphs (TSG)", "bf": "band powers (BF)", "both": "both (TSG+BF)"}


class TSGSettings(ModelSettings):
    features: Literal["tsg", "bf", "both"] = "both"
    n_trees: TreeCount = 100
    class_weight: Literal["balanced"] | None = None
    standardise: Standardise = None

    @classmethod
    def ask(cls, form: Form) -> dict[str, Any]:
        return {"features": form.select("Features", SERIES_FEATURES, "both")}
