"""Cleaning real resting EEG, with blinks or a noisy electrode planted in it."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import signal

from benchmarks.timing import CountRow, RateRow, Row
from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.parallel import single_threaded_blas
from eegx.data import Preprocessing, read_recording
from eegx.data.preprocessing.pipeline import Processed, process
from eegx.data.preprocessing.recipe import settle
from eegx.data.preprocessing.windowing import place_windows
from eegx.data.recording import Event, Recording
from eegx.data.sites import positions_of, site_positions
from eegx.workspace import Workspace
from tests.helpers import REAL_DATA

_N_RECORDINGS = 10


def resting(kind: str, n: int = _N_RECORDINGS, skip: int = 0) -> list[Recording]:
    """A minute or less each with the eyes closed, so that the only blinks are the planted ones."""
    found = []
    if kind == "headset":
        for path in sorted(REAL_DATA.glob("epilepsy/*.edf"))[skip : skip + n]:
            whole = read_recording(path)
            onset, seconds, _ = next(e for e in whole.read_events() if e.text == "eyes closed")
            samples = whole.to_array()[:, int(onset * 128) : int((onset + seconds) * 128)]
            found.append(Recording.from_array(samples, 128, whole.ch_names))
        return found
    for path in sorted(REAL_DATA.glob("depression/H S* EC.edf"))[skip : skip + n]:
        whole, sfreq = read_recording(path), int(kind.split()[0])
        samples = signal.resample_poly(whole.to_array(), sfreq, 256, axis=1, padtype="line")
        found.append(Recording.from_array(samples, sfreq, whole.ch_names))
    return found


def blinks(recording: Recording, seed: int) -> Array:
    """Fifteen a minute of 150 µV at the forehead, falling off with the distance from the eyes."""
    rng, times = np.random.default_rng(seed), np.arange(recording.n_samples) / recording.sfreq
    onsets = np.arange(1, times[-1] - 3, 4.0)
    onsets += rng.uniform(0, 2.5, len(onsets))
    since = (times - onsets[:, None]).clip(min=0) / 0.06
    course = rng.uniform(0.7, 1.3, len(onsets)) @ (since**2 * np.exp(2 - since) / 4)
    eyes = np.array([site_positions()[name] for name in ("Fp1", "Fp2")]) - [0, 0, 0.03]
    distances = np.linalg.norm(positions_of(recording.ch_names)[:, None] - eyes, axis=2)
    spread = (1 / (distances**2 + 0.03**2)).sum(axis=1)
    return np.asarray(150 * np.outer(spread / spread.max(), course))


def through(recording: Recording, added: Array | float = 0, clean: bool = True) -> Processed:
    changed = Recording.from_array(
        recording.to_array() + added, recording.sfreq, recording.ch_names
    )
    recipe = settle(Preprocessing(clean=clean), changed.ch_names, changed.sfreq, None, None)
    recipe = replace(recipe, notch_hz=50.0)
    return process(changed, recipe, place_windows(changed, recipe, [Event(0, 1e9, "a")]), None)


def blink_outcome(recording: Recording, seed: int) -> tuple[float, float]:
    """The share of the blinks' amplitude that goes, and how far occipital alpha moves, in dB."""
    added = blinks(recording, seed)
    plain = through(recording, clean=False).shard.samples
    planted = through(recording, added, clean=False).shard.samples - plain
    cleaned = through(recording, added).shard.samples
    course = planted[:, planted.std(axis=(0, 2)).argmax()]
    # What still follows the blinks' time course, beyond what the EEG did by chance.
    left, whole = (np.einsum("wct,wt->c", x, course) for x in (cleaned - plain, planted))
    back = [recording.ch_names.index(name) for name in ("O1", "O2")]
    freqs, (before, after) = signal.welch(np.array([plain, cleaned])[:, :, back], 128)
    alpha = (freqs >= 8) & (freqs < 12)
    moved = 10 * np.log10(after[..., alpha].mean() / before[..., alpha].mean())
    return float(1 - np.linalg.norm(left) / np.linalg.norm(whole)), float(abs(moved))


def interpolated(recording: Recording, added: Array | float = 0) -> Sequence[str]:
    try:
        cleaned = through(recording, added).cleaned
    except EegxError:
        return recording.ch_names
    return list(cleaned.interpolated) if cleaned else []


def finds_noisy_electrode(recording: Recording, seed: int) -> bool:
    """White noise of three times the usual amplitude, in one channel."""
    rng, added = (
        np.random.default_rng(seed),
        np.zeros((len(recording.ch_names), recording.n_samples)),
    )
    row, usual = rng.integers(len(added)), through(recording, clean=False).channels.amplitude_uv
    added[row] = rng.normal(0, 3 * usual.median(), recording.n_samples)
    return recording.ch_names[row] in interpolated(recording, added)


def run(workspace: Workspace) -> Iterator[Row | RateRow | CountRow]:
    for kind in ("256 Hz", "128 Hz", "headset"):
        recordings, has_goal = resting(kind), kind != "headset"
        gone, moved = np.transpose([blink_outcome(one, n) for n, one in enumerate(recordings)])
        yield RateRow(
            f"{kind}: the blinks' amplitude that goes", gone.mean(), 0.85 * has_goal, True
        )
        what = f"{kind}: alpha moves under 0.5 dB (by {moved.mean():.2f} on average)"
        yield CountRow(what, (moved < 0.5).tolist(), 9 if has_goal else None, "recordings")
        found = [finds_noisy_electrode(one, n) for n, one in enumerate(recordings)]
        yield CountRow(
            f"{kind}: a noisy electrode is found", found, 9 if has_goal else None, "recordings"
        )
        share = np.mean([len(interpolated(one)) / len(one.ch_names) for one in recordings])
        yield RateRow(
            f"{kind}: channels interpolated", float(share), 0.05 if has_goal else 1, False
        )
    recordings, started = resting("256 Hz"), time.process_time()
    with single_threaded_blas():
        for recording in recordings:
            through(recording)
    seconds = (time.process_time() - started) / len(recordings)
    yield Row("Cleaning a minute of 19 channels, in seconds of one core", seconds, goal=3)
