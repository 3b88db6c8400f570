"""Two standard models that the others should beat."""

from eegx.models.entry import DECISION_PATHS, FEATURE_OCCLUSION, ModelEntry

BAND_POWER = ModelEntry(
    name="band-power",
    title="Band power",
    summary="A baseline: a random forest on each electrode's relative band powers.",
    relevance=DECISION_PATHS,
    location="eegx.models.baselines.band_power:BandPowerForest",
    settings_location="eegx.models.baselines.settings:BandPowerSettings",
)
RIEMANN = ModelEntry(
    name="riemann",
    title="Riemann",
    summary="A baseline: logistic regression on the covariances between electrodes in six bands.",
    relevance=FEATURE_OCCLUSION,
    location="eegx.models.baselines.riemann:Riemann",
    settings_location="eegx.models.baselines.settings:RiemannSettings",
)
