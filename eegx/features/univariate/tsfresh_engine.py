"""The tsfresh engine: slow, but it takes any settings and it defines the numbers."""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.parallel import batches, core_count
from eegx.features.univariate.catalog import Catalog, column_name, columns

_SERIES_PER_TASK = 16


def statistics(x: Array, catalog: Catalog) -> Array:
    """(series, time) in, (series, column) out, in the catalog's order."""
    tasks = batches(len(x), _SERIES_PER_TASK)
    run = Parallel(n_jobs=min(core_count(), len(tasks)))
    return np.vstack(run(delayed(_extract)(x[rows], dict(catalog)) for rows in tasks))


def _extract(x: Array, catalog: Catalog) -> Array:
    from tsfresh import extract_features
    from tsfresh.feature_extraction import feature_calculators

    if unknown := [name for name in catalog if not hasattr(feature_calculators, name)]:
        raise EegxError(f"tsfresh has no feature '{unknown[0]}'. Check its list of calculators.")
    long = pd.DataFrame({"id": np.repeat(np.arange(len(x)), x.shape[1]), "x": x.ravel()})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table = extract_features(
            long, column_id="id", default_fc_parameters=catalog, n_jobs=0, disable_progressbar=True
        )
    # tsfresh may return rows and columns in any order.
    names = [f"x__{column_name(*column)}" for column in columns(catalog)]
    return np.asarray(table.loc[np.arange(len(x)), names], dtype=float)
