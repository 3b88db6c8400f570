"""The model 'auto': an ensemble for small cohorts."""

from dataclasses import replace

from eegx.models.entry import FEATURE_OCCLUSION, ModelEntry

AUTO = ModelEntry(
    name="auto",
    title="Auto",
    summary="A quick blend of covariance, coupling and spectrum models, built for small cohorts.",
    relevance=FEATURE_OCCLUSION,
    location="eegx.models.auto.model:Auto",
    settings_location="eegx.models.auto.settings:AutoSettings",
    analyses=("members",),
)
CLASSIC = replace(
    AUTO,
    title="Auto (classic)",
    summary="A blend of three models of covariances and a forest on spectra.",
    location="eegx.models.auto.classic:Classic",
    trainable=False,
)
