"""The compiled parts against the libraries that define them, each on one core."""

import functools
import os
import warnings
from collections.abc import Iterator
from unittest import mock

import numpy as np
import pandas as pd
from mne_connectivity import spectral_connectivity_epochs
from scipy import stats
from sklearn.ensemble import RandomForestClassifier
from threadpoolctl import threadpool_limits
from tsfresh import extract_features
from tsfresh.feature_extraction import EfficientFCParameters

from benchmarks.timing import Row, race
from eegx.base.arrays import Array
from eegx.data.windows import Windows
from eegx.features import BANDS, FeatureStore, connectivity, series_features
from eegx.features.bivariate.measures import CANDIDATES, PAIR_MEASURES
from eegx.features.sets import ElectrodeFeatures, PairFeatures
from eegx.models.trees.bagging import grow_random_forest
from eegx.models.trees.feature_selection import select_columns
from eegx.workspace import Workspace


def run(workspace: Workspace) -> Iterator[Row]:
    windows = workspace.dataset("eyes").windows
    with (
        mock.patch.dict(os.environ, EEGX_CORES="1"),
        threadpool_limits(1),
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")
        yield from _series(windows)
        yield from _connectivity(windows)
        yield from _filter_and_trees(windows)


def _tsfresh(x: Array) -> None:
    long = pd.DataFrame({"id": np.repeat(np.arange(len(x)), x.shape[1]), "x": x.ravel()})
    settings = EfficientFCParameters()
    extract_features(
        long, column_id="id", default_fc_parameters=settings, n_jobs=0, disable_progressbar=True
    )


def _series(windows: Windows) -> Iterator[Row]:
    samples = windows.to_array().transpose(1, 0, 2).astype(float).ravel()
    for length, n, goal in ((256, 140, 100), (2560, 28, 50)):
        series = samples[: len(samples) // length * length].reshape(-1, length)
        x = series[np.random.default_rng(0).choice(len(series), n, replace=False)]
        ours, peer = race(
            functools.partial(series_features, x, windows.sfreq), functools.partial(_tsfresh, x), 2
        )
        yield Row(f"A series of {length:,} samples, against tsfresh", ours / n, peer / n, goal)


def _mne_connectivity(windows: Array, sfreq: float, measure: str) -> None:
    low, high = zip(*BANDS.values(), strict=True)
    for window in windows:
        epochs = np.stack(
            np.split(window, 1 if PAIR_MEASURES[measure].over == "window" else 8, axis=1)
        )
        spectral_connectivity_epochs(
            epochs, method=measure, sfreq=sfreq, fmin=low, fmax=high, faverage=True, verbose="error"
        )


def _connectivity(windows: Windows) -> Iterator[Row]:
    x = windows.to_array()[::3].astype(float)
    for measure in CANDIDATES[1:]:
        ours, peer = race(
            functools.partial(connectivity, x, windows.sfreq, measure),
            functools.partial(_mne_connectivity, x, windows.sfreq, measure),
        )
        yield Row(
            f"`{measure}` of a window, against mne-connectivity", ours / len(x), peer / len(x), 20
        )


def _filter_and_trees(windows: Windows) -> Iterator[Row]:
    store, y = FeatureStore(), np.unique(windows.labels, return_inverse=True)[1]
    values = np.nan_to_num(store.load(windows, ElectrodeFeatures(BANDS)))
    times = race(
        lambda: select_columns(values.__getitem__, len(values), y, 0.05),
        lambda: stats.ks_2samp(values[:, y == 0], values[:, y == 1], axis=1),
        rounds=1,
    )
    yield Row(f"The filter over {len(values):,} columns, against SciPy", *times)
    pairs = store.load(windows, PairFeatures(("coh",), BANDS))
    times = race(
        lambda: grow_random_forest(pairs, y, np.ones(2), 100, 0)[0].probabilities(pairs),
        lambda: RandomForestClassifier().fit(pairs.T, y).predict_proba(pairs.T),
    )
    yield Row("Growing and applying 100 trees, against scikit-learn", *times)
