"""The model 'auto': an ensemble for small cohorts."""

from eegx.models.entry import FEATURE_OCCLUSION, ModelEntry

AUTO = ModelEntry(
    name="auto",
    title="Auto",
    summary="A quick blend of covariance, coupling and spectrum models, built for small cohorts.",
    relevance=FEATURE_OCCLUSION,
    location="eegx.models.auto.model:Auto",
    settings_location="eegx.models.auto.settings:AutoSettings",
    analyses=("members",),
    former_defaults={"recipe": "classic"},
)
