"""Graph kernel Koopman embedding."""

from eegx.models.entry import FEATURE_OCCLUSION, ModelEntry

GRAPH_KERNELS = ModelEntry(
    name="gkke",
    title="GKKE",
    summary="Turns each window into a graph of its electrodes' coupling, and compares the graphs.",
    relevance=FEATURE_OCCLUSION,
    location="eegx.models.gkke.model:GKKE",
    settings_location="eegx.models.gkke.settings:GKKESettings",
    analyses=("graphs", "combinations"),
)
