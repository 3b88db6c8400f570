"""Independent components by extended Picard, named by ICLabel."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegx.base.arrays import Array
from eegx.data.preprocessing.cleaning.channels import as_raw
from eegx.data.sites import Places

KINDS = ("brain", "muscle", "eye", "heart", "mains", "channel noise", "other")
"""In ICLabel's order."""
_KEPT_KINDS = ("brain", "other")
_MOST_COMPONENTS, _FEWEST_COMPONENTS, _SHARP_DROP = 30, 4, 30
_MOST_ITERATIONS, _TOLERANCE, _SEED = 200, 1e-4, 0


@dataclass(frozen=True)
class Decomposition:
    """Over the good channels, in the reference that they were recorded in. Largest first."""

    unmixing: Array
    """(component, channel)."""
    patterns: Array
    """(component, channel): the microvolts that one standard deviation of each adds."""
    probabilities: Array
    """(component, kind)."""

    @property
    def kinds(self) -> list[str]:
        return [KINDS[kind] for kind in self.probabilities.argmax(axis=1)]

    def artefacts(self, threshold: float) -> list[int]:
        is_sure = self.probabilities.max(axis=1) >= threshold
        return [n for n, kind in enumerate(self.kinds) if is_sure[n] and kind not in _KEPT_KINDS]

    def without(self, components: Sequence[int]) -> Array:
        """(channel, channel): subtracts those components."""
        rows = list(components)
        return np.asarray(
            np.eye(self.unmixing.shape[1]) - self.patterns[rows].T @ self.unmixing[rows]
        )


def _rank(variances: Array) -> int:
    """What was interpolated or removed before leaves only rounding noise, below a sharp drop."""
    held = variances[variances > 1e-7 * variances[0]]
    drops = np.flatnonzero(held[:-1] > _SHARP_DROP * held[1:]) + 1
    return int(drops[drops >= _FEWEST_COMPONENTS].min(initial=len(held)))


def decompose(
    excerpt: Array, sfreq: float, ch_names: Sequence[str], places: Places = ()
) -> Decomposition:
    """``excerpt`` is (channel, time) from 1 to 100 Hz, or as much of that as its rate holds."""
    # onnxruntime would otherwise report its use to its maker.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime
    from mne.preprocessing import ICA
    from mne_icalabel.iclabel import iclabel_label_components

    onnxruntime.disable_telemetry_events()
    raw = as_raw(excerpt, sfreq, ch_names, places).set_eeg_reference(verbose="error")
    sizes = np.linalg.svd(np.cov(raw.get_data()), compute_uv=False)
    ica = ICA(
        min(_rank(sizes), _MOST_COMPONENTS),
        method="picard",
        fit_params={"ortho": False, "extended": True, "tol": _TOLERANCE},
        max_iter=_MOST_ITERATIONS,
        random_state=_SEED,
        verbose="error",
    )
    # They warn of a band under 100 Hz, and of a fit that is still creeping at the last iteration.
    with warnings.catch_warnings(action="ignore"):
        ica.fit(raw, decim=max(1, int(sfreq // 128)), verbose="error")
        probabilities = iclabel_label_components(raw, ica, inplace=False, backend="onnx")
    unmixing = ica.unmixing_matrix_ @ ica.pca_components_[: ica.n_components_]
    unmixing -= unmixing.mean(axis=1, keepdims=True)
    unmixing /= (unmixing @ excerpt).std(axis=1, keepdims=True)
    # ICA saw the average reference. Regressing the recorded signals on its sources also finds
    # the part of an artefact that all the channels share.
    patterns = np.linalg.lstsq((unmixing @ excerpt).T, excerpt.T, rcond=None)[0]
    return Decomposition(unmixing, patterns, np.asarray(probabilities, float))
