import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from scipy import signal
from tsfresh import extract_features
from tsfresh.feature_extraction import EfficientFCParameters

from eegx import EegxError
from eegx.data import read_recording, simulate_cohort
from eegx.features import BANDS, series_features
from eegx.features.sets import ElectrodeFeatures
from eegx.features.univariate.catalog import CATALOG
from tests.helpers import thorough

LENGTHS = {64: 30, 101: 30, 256: 30, 333: 10, 1281: 4, 2560: 4}
"""How many series of each length; a kind of signal gives over a hundred."""


def tsfresh_itself(x, settings=None):
    long = pd.DataFrame({"id": np.repeat(np.arange(len(x)), x.shape[1]), "x": x.ravel()})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        table = extract_features(
            long,
            column_id="id",
            default_fc_parameters=settings or EfficientFCParameters(),
            n_jobs=0,
            disable_progressbar=True,
        )
    return table.sort_index().rename(columns=lambda name: name.removeprefix("x__"))


def excerpts(data, length, n, rng):
    starts = rng.integers(data.shape[1] - length, size=n)
    return np.array([data[rng.integers(len(data)), start : start + length] for start in starts])


def agreement(ours, theirs):
    """Where the values match to a relative 1e-6, or are undefined in both."""
    same = np.isclose(ours[theirs.columns], theirs, rtol=1e-6, atol=0, equal_nan=True)
    return pd.DataFrame(same, columns=theirs.columns)


def eeg_of_kind(kind, request):
    if kind == "simulated and quantised":
        return np.round(simulate_cohort().entries[0].open()[0].to_array() / 0.51) * 0.51, 128
    folder = request.getfixturevalue("real_data")
    if kind == "raw headset":
        return read_recording(next(folder.glob("workload/S02/Idle/*.edf"))).to_array(), 128
    data = read_recording(next(folder.rglob("S002R02.edf"))).to_array()[:, :9600]
    if kind == "filtered":
        data = mne.filter.filter_data(data, 160, 0.5, 45, verbose="error")
    return data, 160


@pytest.mark.parametrize(
    "kind",
    ["simulated and quantised", thorough("filtered"), thorough("raw"), thorough("raw headset")],
)
@pytest.mark.slow
def test_compiled_values_match_tsfresh(kind, request):
    data, sfreq = eeg_of_kind(kind, request)
    rng = np.random.default_rng(0)
    parts = []
    for length, n in LENGTHS.items():
        x = excerpts(data, length, n, rng)
        ours, theirs = series_features(x, sfreq), tsfresh_itself(x)
        assert ours.columns[:777].tolist() == theirs.columns.tolist()
        assert ours.shape == (n, 783)
        assert ours[theirs.columns].isna().to_numpy().tolist() == theirs.isna().to_numpy().tolist()
        parts.append(agreement(ours, theirs))
        assert parts[-1].to_numpy().mean() >= 0.999
    by_column = pd.concat(parts).mean()
    assert by_column[by_column < 0.99].to_dict() == {}


def test_on_oversampled_signals_only_what_tsfresh_cannot_repeat_itself_differs():
    """The documented exception: lagged copies of a very smooth signal are nearly collinear."""
    rng = np.random.default_rng(0)
    smooth = signal.sosfiltfilt(
        signal.butter(8, 25, fs=500, output="sos"), rng.normal(size=(12, 2000))
    )
    x = 100 * smooth[:, 800:1056]
    theirs = tsfresh_itself(x)
    nudged = tsfresh_itself(np.nextafter(x, rng.choice([-np.inf, np.inf], x.shape)))
    differing = ~agreement(series_features(x, 500), theirs).all()
    unrepeatable = ~agreement(nudged, theirs).all()
    families = [
        {name.split("__")[0] for name in mask.index[mask]} for mask in (differing, unrepeatable)
    ]
    assert "augmented_dickey_fuller" in families[0]
    assert families[0] <= families[1] <= {"augmented_dickey_fuller", "ar_coefficient"}


@pytest.mark.parametrize("length", [5, 8, 12, 20, 22, 31, 50, 51])
def test_short_series_are_undefined_where_tsfresh_says(length):
    x = 20 * np.random.default_rng(length).normal(size=(3, length))
    matched = agreement(series_features(x, 128), tsfresh_itself(x)).all()
    assert matched.index[~matched].tolist() == []


def awkward_series(length):
    rng = np.random.default_rng(length)
    noise, time = rng.normal(size=length), np.arange(length)
    return np.array(
        [
            *(np.full(length, level) for level in (0.0, 0.1, -4200.7)),
            *(noise * scale for scale in (5e-324, 1e-300, 1e-12, 1e18, 1e160, 1e307)),
            rng.integers(2, size=length),
            time % 2,
            time,
            time == length // 2,
            np.sin(time / 3),
            1 + (noise > 0) * np.finfo(float).eps,
        ],
        dtype=float,
    )


@pytest.mark.parametrize("length", [2, 3, 7, 21, 64, 257, 2560])
def test_flat_tiny_huge_and_tied_series_neither_crash_nor_disturb_their_neighbours(length):
    ordinary = 20 * np.random.default_rng(0).normal(size=(1, length))
    awkward = awkward_series(length)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        table = series_features(np.vstack([awkward, ordinary]), 128)
    np.testing.assert_array_equal(table.maximum[:-1], awkward.max(axis=1))
    np.testing.assert_array_equal(table.iloc[-1], series_features(ordinary, 128).iloc[0])


def test_a_flat_series_matches_tsfresh():
    x = np.array([[0.0] * 256, [3.0] * 256])
    ours, theirs = series_features(x, 128), tsfresh_itself(x)
    same = np.isclose(ours[theirs.columns], theirs, atol=1e-9, equal_nan=True).all(axis=0)
    # The count of peaks in a flat line is a count of rounding errors.
    assert set(theirs.columns[~same]) <= {"number_cwt_peaks__n_1", "number_cwt_peaks__n_5"}


def test_values_depend_on_neither_the_batch_nor_the_cores(monkeypatch):
    x = 20 * np.random.default_rng(0).normal(size=(500, 255))
    monkeypatch.setenv("EEGX_CORES", "3")
    together = series_features(x, 128)
    monkeypatch.setenv("EEGX_CORES", "1")
    np.testing.assert_array_equal(together, series_features(np.asfortranarray(x[::-1]), 128)[::-1])


@pytest.mark.parametrize(("length", "sfreq"), [(256, 128), (101, 128), (2500, 250)])
def test_band_powers_match_scipy(length, sfreq):
    x = np.random.default_rng(0).normal(size=(4, length)).cumsum(axis=1)
    freqs, density = signal.welch(x, sfreq, nperseg=min(length, 2 * sfreq))
    sums = np.array([density[:, (freqs >= a) & (freqs < b)].sum(axis=1) for a, b in BANDS.values()])
    np.testing.assert_allclose(series_features(x, sfreq).iloc[:, 777:], (sums / sums.sum(axis=0)).T)


@pytest.mark.thorough
def test_the_tsfresh_engine_keeps_rows_in_order_and_takes_custom_settings():
    x = np.random.default_rng(0).normal(size=(40, 64))
    custom = {"sample_entropy": None, "quantile": [{"q": 0.25}], "maximum": None}
    table = series_features(x, 128, "tsfresh", fc_parameters=custom)
    assert table.columns[:3].tolist() == ["sample_entropy", "quantile__q_0.25", "maximum"]
    np.testing.assert_array_equal(table.maximum, x.max(axis=1))
    assert agreement(series_features(x[:2], 128, "tsfresh"), tsfresh_itself(x[:2])).all(axis=None)


def test_the_catalog_is_tsfreshs():
    theirs = dict(EfficientFCParameters())
    del theirs["linear_trend_timewise"]
    assert theirs == CATALOG


def test_every_column_has_words_of_its_own_in_eeg_units():
    features = ElectrodeFeatures(BANDS).describe(["O1"], 128, 256)
    assert [f.name for f in features] == series_features(np.ones((1, 256)), 128).columns.tolist()
    assert len({feature.title for feature in features}) == 783
    assert not any(sign in f.title + f.meaning + f.unit for f in features for sign in "_{}")
    titles = {feature.name: feature.title for feature in features}
    assert titles['fft_coefficient__attr_"abs"__coeff_21'] == "Amplitude at 10.5 Hz"
    assert titles["autocorrelation__lag_6"] == "Self-similarity after 47 ms"


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        (np.ones(64), {}, r"\(series, time\)"),
        (np.full((1, 64), np.nan), {}, "NaN"),
        (np.ones((64, 1)), {}, "order of the axes"),
        (np.ones((1, 64)), {"engine": "numba"}, "compiled, tsfresh"),
        (np.ones((1, 64)), {"fc_parameters": {"mean": None}}, "engine='tsfresh'"),
        (np.ones((1, 64)), {"bands": {"alpha": (12, 8)}}, "lower first"),
    ],
)
def test_bad_input_is_explained(x, options, cause):
    with pytest.raises(EegxError, match=cause):
        series_features(x, 128, **options)
