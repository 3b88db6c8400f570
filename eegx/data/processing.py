"""One recording, from raw samples to a shard of windows with an account of their quality."""

import contextlib
import mmap
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import welch

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.machine import check_free_space
from eegx.base.threads import batches
from eegx.data import quality
from eegx.data.cutting import cut_channel
from eegx.data.labels.events import is_artefact_mark
from eegx.data.placement import Placement
from eegx.data.preprocessing import Recipe
from eegx.data.recording import Recording
from eegx.data.windows import Shard

_WINDOWS_PER_SPECTRUM = 300
_SPECTRUM_SEGMENT_S = 2.0


@dataclass(frozen=True)
class Processed:
    shard: Shard
    windows: pd.DataFrame
    """A row per window: start_s, label, rejected (the reason, or empty) and rejected_for."""
    channels: pd.DataFrame
    """A row per recorded channel: its amplitude, and the share of windows with each fault."""
    spectra: dict[str, Array]
    """By label, the kept windows' mean (channel, frequency) density."""
    notes: list[str]


def _segment(recipe: Recipe) -> int:
    return min(recipe.n_times, round(_SPECTRUM_SEGMENT_S * recipe.sfreq))


def spectrum_freqs(recipe: Recipe) -> Array:
    return np.fft.rfftfreq(_segment(recipe), 1 / recipe.sfreq)


def process(
    recording: Recording,
    recipe: Recipe,
    placement: Placement,
    matrix: Array | None,
    folder: Path | None,
) -> Processed:
    """``matrix`` re-references. Samples go to a file in ``folder``, else stay in memory."""
    n, n_channels = len(placement), len(recording.ch_names)
    samples = _allocate(folder, (n, n_channels, recipe.n_times))
    faults = np.empty((n, n_channels, len(quality.FAULTS)), bool)
    swings, spreads = np.empty((2, n, n_channels))
    for channel in range(n_channels):
        raw = recording.read_channel(channel)
        samples[:, channel] = cut = cut_channel(raw, recording.sfreq, recipe, placement)
        faults[:, channel] = quality.find_faults(raw, cut, recording.sfreq, recipe, placement)
        swings[:, channel], spreads[:, channel] = np.ptp(cut, axis=1), cut.std(axis=1, dtype=float)
        del raw, cut
        _release(samples)
    if matrix is not None:
        # Every reference gives as many channels as it takes.
        for rows in batches(n, 2_000_000 // samples[0].size):
            samples[rows] = matrix @ samples[rows]

    starts_s, marks = placement.starts_s(recipe.sfreq), []
    with contextlib.suppress(EegxError):
        marks = list(filter(is_artefact_mark, recording.read_events()))
    marked = quality.overlapping(starts_s, recipe.n_times / recipe.sfreq, marks)
    reasons, culprits, notes = quality.judge_windows(
        faults, swings, marked, recording.ch_names, recipe
    )
    windows = pd.DataFrame(
        {
            "start_s": starts_s,
            "label": placement.labels.astype(str),
            "rejected": reasons,
            "rejected_for": culprits,
        }
    )
    channels = pd.DataFrame(faults.mean(axis=0), columns=list(quality.FAULTS))
    channels = channels.assign(channel=recording.ch_names, amplitude_uv=np.median(spreads, axis=0))
    kept = windows[windows.rejected == ""].groupby("label").groups
    spectra = {
        str(label): _spectrum(samples, rows.to_numpy(), recipe) for label, rows in kept.items()
    }

    shard = Shard.of(samples, recipe.sfreq)
    if folder is not None and isinstance(samples, np.memmap):
        samples.flush()
        key = shard.key
        del samples, shard
        shard = Shard(key, (folder / "draft.npy").replace(folder / f"{key}.npy"))
    return Processed(shard, windows, channels, spectra, notes)


def _allocate(folder: Path | None, shape: tuple[int, int, int]) -> Array:
    if folder is None:
        return np.empty(shape, np.float32)
    folder.mkdir(parents=True, exist_ok=True)
    check_free_space(folder, 4 * int(np.prod(shape)), f"Storing {shape[0]:,} windows")
    samples = np.lib.format.open_memmap(path := folder / "draft.npy", "w+", np.float32, shape)
    # Writing to a mapped file on a disk that has filled up would kill the process without a word.
    if hasattr(os, "posix_fallocate"):
        with path.open("r+b") as file:
            os.posix_fallocate(file.fileno(), 0, path.stat().st_size)
    return samples


def _release(samples: Array) -> None:
    """Leave a mapped file's pages to the system, so that they do not count as this process's."""
    if isinstance(samples.base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        samples.base.madvise(mmap.MADV_DONTNEED)


def _spectrum(samples: Array, rows: Sequence[int] | Array, recipe: Recipe) -> Array:
    chosen = samples[rows[:: 1 + len(rows) // _WINDOWS_PER_SPECTRUM]].astype(float)
    return np.asarray(welch(chosen, recipe.sfreq, nperseg=_segment(recipe))[1].mean(axis=0))
