import base64
import os
import re
from dataclasses import replace
from pathlib import Path

import edfio
import mne
import numpy as np
import pandas as pd
import pytest

from eegx.data import EyesClosed, Windows, simulate_cohort

CHECKOUT = Path(__file__).parent.parent
REAL_DATA = Path(os.environ.get("EEGX_TEST_DATA", CHECKOUT.parent / "shared" / "data"))
SIX_SITES = ("F3", "F4", "C3", "C4", "O1", "O2")
ADHD_SITES = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz".split()  # noqa: SIM905


def thorough(*values):
    """A further case of a test, for make thorough."""
    return pytest.param(*values, marks=pytest.mark.thorough)


def noise(n_channels, n_samples, seed=0):
    return 20 * np.random.default_rng(seed).normal(size=(n_channels, n_samples))


def pink_noise(n_channels, n_samples, seed=0, common=1.0, exponent=1.0):
    """At 128 Hz: a 1/f spectrum, with a part ``common`` to all channels, and nothing else."""
    white = noise(n_channels + 1, n_samples, seed)
    freqs = np.fft.rfftfreq(n_samples, 1 / 128).clip(min=1)
    shaped = np.fft.irfft(np.fft.rfft(white) * freqs ** (-exponent / 2), n_samples)
    mixed = shaped[1:] + common * shaped[0]
    return mixed / mixed.std()


def write_edf(path, data, sfreq=128, names=SIX_SITES, unit="uV", annotations=None):
    """``sfreq`` is one rate or one for each signal."""
    path.parent.mkdir(parents=True, exist_ok=True)
    rates = np.broadcast_to(sfreq, len(names)).tolist()
    signal, file = (
        (edfio.BdfSignal, edfio.Bdf) if path.suffix == ".bdf" else (edfio.EdfSignal, edfio.Edf)
    )
    signals = [
        signal(np.asarray(x, float), rate, label=name, physical_dimension=unit)
        for x, rate, name in zip(data, rates, names, strict=True)
    ]
    file(signals, annotations=annotations).write(path)
    return path


def write_cohort(folder, n_subjects=4, duration_s=12, classes=("open", "closed")):
    """Simulated recordings as '<subject>_<label>.edf', with the eyes closed in the last class."""
    cohort = simulate_cohort(
        [EyesClosed(classes[-1], alpha_gain=4)],
        classes=classes,
        n_subjects=n_subjects,
        duration_s=duration_s,
        ch_names=SIX_SITES,
    )
    return [
        write_edf(folder / f"{entry.subject}_{entry.label}.edf", entry.open()[0].to_array())
        for entry in cohort.entries
    ]


def window_table(labels_by_subject, n_windows=10):
    """A table of windows with one recording for each label that a subject has."""
    return pd.DataFrame(
        {
            "subject": f"s{subject:02d}",
            "session": "",
            "recording": f"s{subject:02d}/{number}",
            "start_s": 2.0 * window,
            "label": label,
        }
        for subject, labels in enumerate(labels_by_subject)
        for number, label in enumerate(labels)
        for window in range(n_windows)
    )


def chb_channel_names(real_data):
    summary = (real_data / "seizure" / "chb01-summary.txt").read_text()
    return ",".join(re.findall(r"Channel \d+: (\S+)", summary))


def raw_array(data, sfreq=128, names=SIX_SITES, types="eeg"):
    """``data`` is in microvolts, and trigger lines in codes."""
    info = mne.create_info(list(names), sfreq, types)
    scale = [[1 if kind == "stim" else 1e-6] for kind in info.get_channel_types()]
    return mne.io.RawArray(data * np.array(scale), info, verbose="error")


def switching_recording(seed=0, n_windows=150, n_patterns=3):
    """Six channels of resting EEG in which one pair after another shares a rhythm.

    Gives (channel, time) at 128 Hz and each 2 s window's pattern. Power never changes.
    """
    rng = np.random.default_rng(seed)
    steps = rng.integers(1, max(n_patterns, 2), n_windows)
    truth = np.repeat(np.cumsum(steps) % n_patterns, rng.integers(6, 18, n_windows))[:n_windows]
    cohort = simulate_cohort(n_subjects=1, duration_s=2 * n_windows, ch_names=SIX_SITES, seed=seed)
    rhythms = 25 * rng.normal(size=(6, n_windows, 256))
    for pattern, (first, second) in enumerate([(0, 5), (1, 2), (3, 4)]):
        rhythms[second, truth == pattern] = rhythms[first, truth == pattern]
    return cohort.entries[0].open()[0].to_array() + rhythms.reshape(6, -1), truth


def one_recording(samples, order=slice(None)):
    windows = samples.reshape(len(samples), -1, 256).swapaxes(0, 1)[order]
    return Windows.from_array(windows, 128, SIX_SITES, ["a"] * len(windows), [1] * len(windows))


def people(n, seed=0, classes=("open", "closed")):
    effect = EyesClosed(classes[-1], alpha_gain=4)
    return simulate_cohort(
        [effect], classes=classes, n_subjects=n, duration_s=20, ch_names=SIX_SITES, seed=seed
    )


def named_doe(cohort):
    """With a name planted in every subject, session and recording."""
    named = (
        replace(e, subject=f"Doe{e.subject}", name=f"Doe/{e.name}", session="DoeDay")
        for e in cohort.entries
    )
    return replace(cohort, entries=tuple(named))


def text_in(folder):
    """All that the files in a folder say, tables and arrays included."""
    parts = []
    for path in folder.rglob("*.*"):
        if path.suffix == ".parquet":
            parts.append(pd.read_parquet(path).to_csv())
        elif path.suffix == ".npz":
            parts += [str(a.tolist()) for a in np.load(path).values() if a.dtype.kind == "U"]
        elif path.suffix != ".pdf":
            parts.append(with_images(path.read_text("utf-8-sig")))
    return "".join(parts)


def with_images(html):
    """A report's figures are SVG, whose comments repeat every label. Their bitmaps say nothing."""
    opened = re.sub(r"xml;base64,([^\"]+)", lambda svg: base64.b64decode(svg[1]).decode(), html)
    return re.sub(r"png;base64,[^\"]+", "", opened)


def names_doe(text):
    return bool(re.search(r"Doe(?!s\b)", text))
