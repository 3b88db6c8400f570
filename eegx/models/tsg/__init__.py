"""The time series of graphs."""

from eegx.models.entry import FEATURE_OCCLUSION, ModelEntry

GRAPH_SERIES = ModelEntry(
    name="tsg",
    title="TSG",
    summary="A random forest on a few components of each window's correlations and band powers.",
    relevance=FEATURE_OCCLUSION,
    location="eegx.models.tsg.model:TSG",
    settings_location="eegx.models.tsg.settings:TSGSettings",
)
