import numpy as np
from scipy import signal

from eegx.data import BandPower, Coupling, EyesClosed, simulate_cohort
from eegx.data.sites import EMOTIV_SITES
from tests.helpers import SIX_SITES


def by_class(effects=(), ch_names=SIX_SITES, **options):
    """Two (subject, channel, time) arrays."""
    cohort = simulate_cohort(effects, ch_names=ch_names, n_subjects=6, duration_s=60, **options)
    return [
        np.array([e.open()[0].to_array() for e in cohort.entries if e.label == k]) for k in "ab"
    ]


def power(data, low, high):
    freqs, density = signal.welch(data, 128, nperseg=256)
    return density[..., (freqs >= low) & (freqs <= high)].sum(axis=-1)


def test_the_background_looks_like_eeg():
    data, _ = by_class(ch_names=EMOTIV_SITES)
    af3, f3, o1, o2 = (EMOTIV_SITES.index(name) for name in ("AF3", "F3", "O1", "O2"))
    assert 5 < np.median(data.std(axis=2)) < 40
    assert (power(data, 2, 5) > 4 * power(data, 27, 30)).all()
    correlation = np.mean([np.corrcoef(subject) for subject in data], axis=0)
    assert correlation[af3, f3] > 0.6 > correlation[af3, o2]
    freqs, density = signal.welch(data[:, o1], 128, nperseg=512)
    peaks = freqs[freqs > 7][density[:, freqs > 7].argmax(axis=1)]
    assert ((peaks > 8) & (peaks < 12.5)).all()
    assert np.ptp(peaks) > 0.5


def test_closed_eyes_raise_alpha_at_the_back_and_stop_blinks():
    opened, closed = by_class([EyesClosed("b")], ch_names=("Fp1", "O1"))
    gain = power(closed, 8, 12) / power(opened, 8, 12)
    assert (gain[:, 1] > 1.5 * np.maximum(gain[:, 0], 1)).all()
    assert (opened[:, 0].max(axis=1) > 1.3 * closed[:, 0].max(axis=1)).all()


def test_band_power_lands_only_where_it_is_planted():
    plain, raised = by_class([BandPower("b", ("C3",), (18, 22))])
    gain = np.median(power(raised, 18, 22) / power(plain, 18, 22), axis=0)
    assert gain[2] > 5
    np.testing.assert_allclose(np.delete(gain, 2), 1, atol=0.2)
    np.testing.assert_allclose(np.median(power(raised, 28, 40) / power(plain, 28, 40)), 1, atol=0.2)


def test_coupling_changes_coherence_and_lag_but_not_power():
    apart, coupled = by_class([Coupling("b", ("F3", "O2"), (18, 22))])
    coherence = [
        signal.coherence(x[:, 0], x[:, 5], 128, nperseg=128)[1][:, 20] for x in (apart, coupled)
    ]
    assert coherence[0].max() < 0.2 < 0.6 < coherence[1].min()
    lag = np.angle(signal.csd(coupled[:, 0], coupled[:, 5], 128, nperseg=128)[1][:, 20], deg=True)
    np.testing.assert_allclose(lag, -90, atol=12)
    np.testing.assert_allclose(
        np.median(power(coupled, 18, 22) / power(apart, 18, 22), axis=0)[[0, 5]], 1, atol=0.2
    )


def test_between_subjects_each_has_one_class_and_the_seed_decides_all():
    first, again, other = (
        simulate_cohort(design="between", n_subjects=4, seed=s) for s in (1, 1, 2)
    )
    assert [entry.label for entry in first.entries] == list("abab")
    assert len({entry.subject for entry in first.entries}) == 4
    samples = [cohort.entries[0].open()[0].to_array() for cohort in (first, again, other)]
    assert np.array_equal(samples[0], samples[1])
    assert not np.array_equal(samples[0], samples[2])
