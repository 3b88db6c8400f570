"""The members and settings of 'auto'."""

from eegx.models.settings import ModelSettings, Standardise

AUTO_MEMBERS = {
    "broad": "band covariances, broad pattern",
    "fine": "band covariances, fine pattern",
    "relative": "band covariances without amplitude",
    "spectra": "a forest on spectra, slope and alpha peak",
}


class AutoSettings(ModelSettings):
    standardise: Standardise = None
