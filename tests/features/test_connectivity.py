import warnings

import numpy as np
import pytest
from mne_connectivity import spectral_connectivity_epochs
from scipy import stats

from eegx import EegxError
from eegx.data import Coupling, make_dataset, simulate_cohort
from eegx.features import BANDS, connectivity
from tests.helpers import SIX_SITES

SPECTRAL = ["coh", "imcoh", "plv", "ppc", "pli", "dpli", "wpli"]


def mixed_noise(n_times):
    rng = np.random.default_rng(n_times)
    return rng.normal(size=(4, 4)) @ rng.normal(size=(2, 4, n_times)).cumsum(axis=2) + 100


def mne_itself(window, sfreq, measure, segment):
    """(band, channel, channel) for every ordered pair."""
    n = len(window)
    epochs = np.stack(
        np.split(
            window[:, : window.shape[1] // segment * segment], window.shape[1] // segment, axis=1
        )
    )
    low, high = zip(*BANDS.values(), strict=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = spectral_connectivity_epochs(
            epochs,
            method=measure,
            indices=tuple(np.indices((n, n)).reshape(2, -1)),
            sfreq=sfreq,
            fmin=low,
            fmax=high,
            faverage=True,
            verbose="error",
        )
    return result.get_data().T.reshape(-1, n, n)


@pytest.mark.parametrize("measure", SPECTRAL)
@pytest.mark.parametrize(
    ("sfreq", "n_times", "segment"),
    [(128, 256, 32), (256, 1280, 128), (256, 2560, 160), (250, 501, 63), (64, 128, 16)],
)
def test_both_directions_match_mne_connectivity(measure, sfreq, n_times, segment):
    windows = mixed_noise(n_times)
    segment = n_times if "coh" in measure else segment
    expected = np.array([mne_itself(window, sfreq, measure, segment) for window in windows])
    apart = ~np.eye(4, dtype=bool)
    for engine in ("compiled", "mne"):
        values = connectivity(windows, sfreq, measure, engine=engine)
        np.testing.assert_allclose(values[..., apart], expected[..., apart], rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("measure", SPECTRAL)
def test_real_eeg_with_a_flat_channel_matches_mne_connectivity(measure, real_data):
    from eegx.data import read_recording

    data = read_recording(next(real_data.rglob("S003R02.edf"))).to_array()[::8, :1280]
    windows = data.reshape(8, 4, 320).transpose(1, 0, 2).copy()
    windows[0, 2] = 0
    ours, theirs = (connectivity(windows, 160, measure, engine=e) for e in ("compiled", "mne"))
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-12)


def test_further_measures_come_from_mne_connectivity():
    windows = mixed_noise(256)
    expected = mne_itself(windows[0], 128, "wpli2_debiased", 32)
    np.testing.assert_allclose(
        connectivity(windows, 128, "wpli2_debiased")[0, :, 2, 1], expected[:, 2, 1]
    )


def test_correlations_match_numpy_and_scipy():
    windows = np.round(mixed_noise(256))
    for window, (pearson, spearman) in zip(
        windows, connectivity(windows, 128, "corr"), strict=True
    ):
        np.testing.assert_allclose(pearson, np.corrcoef(window))
        np.testing.assert_allclose(spearman, stats.spearmanr(window.T).statistic)


def test_a_planted_lead_shows_in_its_band_and_direction():
    effect = Coupling("b", ("F3", "O2"), (16, 30), rms_uv=15)
    windows = make_dataset(simulate_cohort([effect], n_subjects=2, ch_names=SIX_SITES)).windows
    coupled = windows[windows.labels == "b"].to_array()
    imcoh = connectivity(coupled, 128, "imcoh").mean(axis=0)
    assert np.unravel_index(imcoh.argmax(), imcoh.shape) == (list(BANDS).index("beta"), 0, 5)
    assert connectivity(coupled, 128, "dpli").mean(axis=0)[4, 0, 5] > 0.9


def test_phase_measures_are_far_from_one_on_noise():
    windows = np.random.default_rng(0).normal(size=(50, 2, 256))
    means = {
        m: connectivity(windows, 128, m)[:, :, 1, 0].mean() for m in ("plv", "pli", "wpli", "ppc")
    }
    assert max(means.values()) < 0.45
    assert abs(means["ppc"]) < 0.03


def test_a_band_beyond_nyquist_is_undefined_in_both_engines():
    for engine in ("compiled", "mne"):
        values = connectivity(mixed_noise(200), 50, "coh", engine=engine)[:, :, 1, 0]
        assert np.isnan(values).any(axis=0).tolist() == [False] * 5 + [True]


def test_bad_requests_are_explained():
    with pytest.raises(EegxError, match="Choose from: corr, coh"):
        connectivity(mixed_noise(256), 128, "coherence")
    with pytest.raises(EegxError, match="too short"):
        connectivity(mixed_noise(16), 128, "plv")
