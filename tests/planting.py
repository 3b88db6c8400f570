"""Effects to plant in real EEG. Its classes are drawn at random, so nothing else differs."""

import functools
from collections.abc import Callable

import numpy as np

from eegx.data import read_recording
from eegx.data.cohort import Cohort, Entry
from eegx.data.recording import Recording
from tests.helpers import REAL_DATA

SITES = ("Fp1", "Fp2", "F3", "Fz", "F4", "T7", "C3", "C4", "T8", "Pz", "O1", "O2")
SFREQ, SECONDS = 256, 56
Effect = Callable
"""Changes (channel, time) microvolts in place, given whether they are of class 'b', and an rng."""


def band_noise(rng, band, shape, sfreq=SFREQ):
    freqs = np.fft.rfftfreq(shape[-1], 1 / sfreq)
    spectra = np.fft.rfft(rng.normal(size=shape)) * ((freqs >= band[0]) & (freqs <= band[1]))
    noise = np.fft.irfft(spectra, shape[-1])
    return noise / noise.std(axis=-1, keepdims=True)


def _rows(sites):
    return [SITES.index(site) for site in sites]


def rhythm(sites, band, rms_uv=10):
    def plant(signal, is_b, rng):
        signal[_rows(sites)] += is_b * rms_uv * band_noise(rng, band, signal[0].shape)

    return plant


def lagged_coupling(pair, band, rms_uv=10):
    """Both classes carry the rhythm, so power does not differ."""

    def plant(signal, is_b, rng):
        leader, follower = band_noise(rng, band, signal[:2].shape)
        if is_b:
            follower = np.fft.irfft(np.fft.rfft(leader) * -1j, len(leader))
        signal[_rows(pair)] += rms_uv * np.array([leader, follower])

    return plant


def muscle(signal, is_b, rng):
    tension = np.exp(0.5 * band_noise(rng, (0.05, 1), signal[:2].shape))
    signal[_rows(["T7", "T8"])] += is_b * 8 * tension * band_noise(rng, (20, 100), tension.shape)


def blinks(signal, is_b, rng):
    times = np.arange(signal.shape[1]) / SFREQ
    moments = rng.uniform(0, times[-1], round(0.4 * times[-1]))
    wave = 120 * np.exp(-0.5 * ((times - moments[:, None]) / 0.08) ** 2).sum(axis=0)
    signal[:5] += is_b * np.array([1, 1, 0.35, 0.35, 0.35])[:, None] * wave


def mains(signal, is_b, rng):
    hum = np.sin(2 * np.pi * 50 * np.arange(signal.shape[1]) / SFREQ)
    signal += is_b * rng.uniform(20, 60, (len(signal), 1)) * hum


@functools.cache
def _background():
    """Each person once: some of the publisher's files are duplicates."""
    files = sorted((REAL_DATA / "depression").rglob("*EC.edf"))
    signals = (read_recording(path).pick(SITES).to_array()[:, : SFREQ * SECONDS] for path in files)
    whole = (one for one in signals if one.shape[1] == SFREQ * SECONDS)
    return list({one.tobytes(): one for one in whole}.values())


def planted_cohort(effects, seed, paired=False):
    """32 people of one class each; or 24 people, a random half of whose recording is of each."""
    rng, entries = np.random.default_rng(seed), []
    for place, person in enumerate(rng.permutation(len(_background()))[: 24 if paired else 32]):
        whole = _background()[person].astype(float)
        halves = dict(zip(rng.permutation(2), np.hsplit(whole, 2), strict=True))
        for k, signal in (halves if paired else {place % 2: whole}).items():
            for effect in effects:
                effect(signal, k, rng)
            opened = [Recording(SITES, float(SFREQ), signal.shape[1], signal.__getitem__)]
            entries.append(Entry(f"s{place:02d}-{k}.edf", f"s{place:02d}", "ab"[k], opened.copy))
    return Cohort(tuple(entries))


def with_slowing(windows, channel, seed):
    """A 2 to 6 Hz rhythm at one electrode, of twice the person's usual amplitude."""
    samples = windows.to_array()
    usual = np.median(samples.std(axis=2))
    rng, shape = np.random.default_rng(seed), (len(samples) * windows.n_times,)
    samples[:, channel] += (
        2 * usual * band_noise(rng, (2, 6), shape, windows.sfreq).reshape(len(samples), -1)
    )
    return windows.with_samples(samples)
