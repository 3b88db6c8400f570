"""Per-electrode features, by either engine."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.parallel import batches, thread_map
from eegx.features.bands import Bands, check_bands
from eegx.features.samples import check_samples
from eegx.features.univariate.catalog import CATALOG, Catalog, column_name, columns
from eegx.features.univariate.descriptions import describe_band_powers
from eegx.features.univariate.spectrum import relative_band_powers

ENGINES = ("compiled", "tsfresh")


def series_features(
    x: ArrayLike,
    sfreq: float,
    engine: str = "compiled",
    *,
    bands: Bands | None = None,
    fc_parameters: Catalog | None = None,
) -> pd.DataFrame:
    """Compute tsfresh's 777 efficient statistics and the relative band powers of each series.

    Parameters
    ----------
    x : array-like of shape (n_series, n_times)
        In microvolts.
    sfreq : float
        The sampling rate in Hz.
    engine : {'compiled', 'tsfresh'}
        Whose code computes them.
    bands : dict, optional
        From a name to a range in Hz; by default, ``BANDS``.
    fc_parameters : dict, optional
        tsfresh's settings, in place of the 777. It needs ``engine='tsfresh'``.

    Returns
    -------
    pandas.DataFrame
        A row for each series, with NaN where a feature is undefined.
    """
    bands = check_bands(bands)
    values = series_values(x, sfreq, engine, bands, fc_parameters)
    names = [column_name(*column) for column in columns(fc_parameters or CATALOG)]
    names += [feature.name for feature in describe_band_powers(bands)]
    return pd.DataFrame(values, columns=names, copy=False)


def check_engine(engine: str, fc_parameters: Catalog | None) -> None:
    if engine not in ENGINES:
        raise unknown_choice("engine", engine, ENGINES)
    if fc_parameters and engine != "tsfresh":
        raise EegxError("Only tsfresh takes custom fc_parameters. Add engine='tsfresh'.")


def series_values(
    x: ArrayLike,
    sfreq: float,
    engine: str,
    bands: Bands,
    fc_parameters: Catalog | None,
    wanted: Collection[str] = CATALOG,
) -> Array:
    check_engine(engine, fc_parameters)
    series = check_samples(x, sfreq, ("series", "time"), shortest=2)
    if engine == "compiled":
        from eegx.features.univariate import compiled

        statistics = compiled.statistics(series, wanted)
    else:
        from eegx.features.univariate import tsfresh_engine

        statistics = tsfresh_engine.statistics(series, fc_parameters or CATALOG)

    def band_powers(rows: slice) -> Array:
        with np.errstate(all="ignore"):
            return relative_band_powers(np.ascontiguousarray(series[rows]), sfreq, bands)

    powers = thread_map(band_powers, batches(len(series), 65_536 // series.shape[1]))
    return np.hstack([statistics, np.vstack(powers)])
