"""One recording, from raw samples to a shard of windows with an account of their quality."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.machine import check_free_space
from eegx.base.text import comma_joined
from eegx.data.recording import Recording
from eegx.data.windows import Shard
from eegx.preprocessing.filtering import FILTERING
from eegx.preprocessing.recipe import Recipe
from eegx.preprocessing.references import REFERENCING
from eegx.preprocessing.rejection import FAULTS, REJECTION
from eegx.preprocessing.step import Work
from eegx.preprocessing.windowing import Placement

STEPS = (FILTERING, REFERENCING, REJECTION)
"""In the order in which an import, and a prediction after it, apply them."""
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


def describe_recipe(recipe: Recipe) -> str:
    return " ".join(step.describe(recipe) for step in STEPS)


def import_options(recipe: Recipe) -> list[object]:
    """The options with which 'eegx import' arrives at this recipe again."""
    steps = (word for step in STEPS for word in step.options(recipe))
    return ["--pick", comma_joined(recipe.source_channels), *steps]


def process(
    recording: Recording, recipe: Recipe, placement: Placement, folder: Path | None
) -> Processed:
    """Samples go to a file in ``folder``, else stay in memory."""
    samples = _allocate(folder, (len(placement), len(recording.ch_names), recipe.n_times))
    work = Work(recording, recipe, placement, samples)
    for step in STEPS:
        step.apply(work)
    windows = pd.DataFrame(
        {
            "start_s": placement.starts_s(recipe.sfreq),
            "label": placement.labels.astype(str),
            "rejected": work.rejected,
            "rejected_for": work.rejected_for,
        }
    )
    channels = pd.DataFrame(work.faults.mean(axis=0), columns=list(FAULTS)).assign(
        channel=recording.ch_names, amplitude_uv=np.median(work.deviations, axis=0)
    )
    notes = work.notes
    kept = windows[windows.rejected == ""].groupby("label").groups
    spectra = {
        str(label): _spectrum(samples, rows.to_numpy(), recipe) for label, rows in kept.items()
    }

    shard = Shard.of(samples, recipe.sfreq)
    if folder is not None and isinstance(samples, np.memmap):
        samples.flush()
        key = shard.key
        del samples, shard, work
        shard = Shard(key, (folder / "draft.npy").replace(folder / f"{key}.npy"), recipe.sfreq)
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


def _spectrum(samples: Array, rows: Sequence[int] | Array, recipe: Recipe) -> Array:
    from scipy.signal import welch

    chosen = samples[rows[:: 1 + len(rows) // _WINDOWS_PER_SPECTRUM]].astype(float)
    return np.asarray(welch(chosen, recipe.sfreq, nperseg=_segment(recipe))[1].mean(axis=0))
