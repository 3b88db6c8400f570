"""Connectivity, by either engine."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from eegx.base.arrays import Array
from eegx.base.errors import unknown_choice
from eegx.features.bands import Bands, check_bands
from eegx.features.bivariate.measures import CANDIDATES, get_measure
from eegx.features.bivariate.pairs import all_pairs
from eegx.features.samples import check_samples

ENGINES = ("compiled", "mne")


def connectivity(
    windows: ArrayLike,
    sfreq: float,
    measure: str,
    *,
    bands: Bands | None = None,
    engine: str = "compiled",
) -> Array:
    """Compute the connectivity between every two channels in each window.

    Parameters
    ----------
    windows : array-like of shape (n_windows, n_channels, n_times)
        The samples.
    sfreq : float
        The sampling rate in Hz.
    measure : str
        'corr', 'coh', 'imcoh', 'plv', 'ppc', 'pli', 'dpli', 'wpli', 'ciplv', 'pli2_unbiased' or
        'wpli2_debiased'.
    bands : dict, optional
        From a name to a range in Hz; by default, ``BANDS``.
    engine : str
        'compiled', or 'mne' for mne-connectivity's own code.

    Returns
    -------
    ndarray of shape (n_windows, n_bands, n_channels, n_channels)
        For 'corr' the second axis holds Pearson's and Spearman's correlation. For 'imcoh' and
        'dpli', entry [i, j] is above the centre (0 or 0.5) when channel i leads channel j. A band
        with no frequency at this rate and length is NaN.
    """
    samples = check_samples(windows, sfreq, ("window", "channel", "time"), shortest=2)
    values = pair_values(samples, sfreq, [measure], check_bands(bands), engine)[measure]
    return to_matrices(values, measure, samples.shape[1])


def pair_values(
    windows: Array,
    sfreq: float,
    measures: Sequence[str],
    bands: Bands,
    engine: str,
    pairs: Array | None = None,
) -> dict[str, Array]:
    """Each measure as (window, band, pair), sharing the spectra. By default, of all pairs."""
    pairs = all_pairs(windows.shape[1]) if pairs is None else pairs
    if engine not in ENGINES:
        raise unknown_choice("connectivity engine", engine, ENGINES)
    values = {}
    for over in dict.fromkeys(get_measure(name).over for name in measures):
        names = [name for name in measures if get_measure(name).over == over]
        if over == "time":
            from eegx.features.bivariate.correlation import correlations

            values["corr"] = correlations(windows, pairs)
        elif engine == "compiled" and set(names) <= set(CANDIDATES):
            from eegx.features.bivariate import compiled

            values.update(compiled.spectral_measures(windows, sfreq, over, bands, pairs))
        else:
            from eegx.features.bivariate import mne_engine

            values.update(mne_engine.spectral_measures(windows, sfreq, over, bands, names, pairs))
    return {name: values[name] for name in measures}


def to_matrices(values: Array, measure: str, n_channels: int) -> Array:
    """(..., pair) to (..., channel, channel), mirroring the measures that have a direction."""
    about = get_measure(measure)
    rows, columns = np.tril_indices(n_channels, -1)
    matrices = np.full((*values.shape[:-1], n_channels, n_channels), about.diagonal)
    matrices[..., rows, columns] = values
    matrices[..., columns, rows] = values if about.centre is None else 2 * about.centre - values
    return matrices
