"""The members and settings of 'auto'."""

from typing import Literal

from eegx.models.settings import ModelSettings, Standardise

AUTO_BANDS = ("delta", "theta", "alpha", "beta", "fast")
"""Between the ``EDGES_HZ`` of the features."""
AUTO_MEMBERS = {
    "covariances": "covariances by band",
    "delays": "covariances with a short delay",
    "coupling": "lagged coupling by band",
    "spectrum": "each channel's spectrum",
    **{f"covariances_{band}": f"covariances of {band} waves" for band in AUTO_BANDS},
    **{f"spectrum_{band}": f"each channel's {band} waves" for band in AUTO_BANDS},
    # Those of the classic recipe.
    "broad": "band covariances, broad pattern",
    "fine": "band covariances, fine pattern",
    "relative": "band covariances without amplitude",
    "spectra": "a forest on spectra, slope and alpha peak",
}


class AutoSettings(ModelSettings):
    standardise: Standardise = None
    recipe: Literal["pooled", "classic"] = "pooled"
