"""The mne-connectivity engine: one call a window. It defines the numbers and has more measures."""

import warnings
from collections.abc import Sequence

import numpy as np
from joblib import Parallel, delayed

from eegx.base.arrays import Array
from eegx.base.parallel import batches, core_count
from eegx.features.bands import Bands
from eegx.features.bivariate.segments import band_bins, cut

_WINDOWS_PER_TASK = 16


def spectral_measures(
    windows: Array, sfreq: float, over: str, bands: Bands, names: Sequence[str], pairs: Array
) -> dict[str, Array]:
    """Each measure as (window, band, pair)."""
    segments = cut(windows, sfreq, over)
    bins = band_bins(segments.shape[3], sfreq, bands)
    filled = bins[:, 0] < bins[:, 1]
    out = np.full((len(windows), len(names), len(bands), len(pairs)), np.nan)
    if filled.any() and len(pairs):
        spans = np.array(list(bands.values()))[filled]
        tasks = batches(len(windows), _WINDOWS_PER_TASK)
        run = Parallel(n_jobs=min(core_count(), len(tasks)))
        parts = run(delayed(_measure)(segments[rows], sfreq, spans, names, pairs) for rows in tasks)
        out[:, :, filled] = np.concatenate(parts)
    return {name: out[:, row] for row, name in enumerate(names)}


def _measure(
    segments: Array, sfreq: float, spans: Array, names: Sequence[str], pairs: Array
) -> Array:
    from mne_connectivity import spectral_connectivity_epochs

    values = []
    for window in segments:
        # It warns on every call that a short window holds few cycles of delta.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            results = spectral_connectivity_epochs(
                window.transpose(1, 0, 2),
                method=list(names),
                indices=tuple(pairs.T),
                sfreq=sfreq,
                fmin=tuple(spans[:, 0]),
                fmax=tuple(spans[:, 1]),
                faverage=True,
                verbose="error",
            )
        values.append(
            [result.get_data().T for result in (results if len(names) > 1 else [results])]
        )
    return np.array(values)
