"""The Fusion Forest of KnowEEG."""

from eegx.models.entry import DECISION_PATHS, ModelEntry

FUSION_FOREST = ModelEntry(
    name="fusion-forest",
    title="Fusion Forest",
    summary="Decision trees over statistics of each electrode and connectivity between electrodes.",
    relevance=DECISION_PATHS,
    location="eegx.models.fusion_forest.model:FusionForest",
    settings_location="eegx.models.fusion_forest.settings:FusionSettings",
    analyses=("features", "connectivity"),
)
