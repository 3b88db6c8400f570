"""The members and settings of 'auto'."""

from typing import Any, Literal

from eegx.models.settings import Form, ModelSettings, Standardise

AUTO_BANDS = ("delta", "theta", "alpha", "beta", "fast")
"""Between the ``EDGES_HZ`` of the features."""
AUTO_MEMBERS = {
    "covariances": "covariances by band",
    "delays": "covariances with a short delay",
    "coupling": "lagged coupling by band",
    "spectrum": "each channel's spectrum",
    "evoked": "the wave that follows the event",
    "steady": "narrow peaks, as a flicker gives",
    **{f"covariances_{band}": f"covariances of {band} waves" for band in AUTO_BANDS},
    **{f"spectrum_{band}": f"each channel's {band} waves" for band in AUTO_BANDS},
    # Those of stored classic models.
    "broad": "band covariances, broad pattern",
    "fine": "band covariances, fine pattern",
    "relative": "band covariances without amplitude",
    "spectra": "a forest on spectra, slope and alpha peak",
}


class AutoSettings(ModelSettings):
    standardise: Standardise = None
    features: Literal["auto", "invariant", "all"] = "auto"

    @classmethod
    def ask(cls, form: Form) -> dict[str, Any]:
        titles = {
            "auto": "as the design requires",
            "invariant": "only what equipment leaves alone",
            "all": "also amplitude, slow drift and fast activity",
        }
        return {"features": form.select("What it may read", titles, "auto")}
