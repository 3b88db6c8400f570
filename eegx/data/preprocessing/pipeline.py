"""One recording, from raw samples to a shard of windows with an account of their quality."""

import os
import secrets
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.machine import check_free_space
from eegx.base.text import comma_joined
from eegx.data.preprocessing.cleaning.record import Cleaned, Numbered, uncleaned_path
from eegx.data.preprocessing.cleaning.step import CLEANING
from eegx.data.preprocessing.filtering import FILTERING
from eegx.data.preprocessing.overruling import Overrule
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.preprocessing.references import REFERENCING
from eegx.data.preprocessing.rejection import FAULTS, REJECTION
from eegx.data.preprocessing.step import Work
from eegx.data.preprocessing.windowing import Placement
from eegx.data.recording import Recording
from eegx.data.sites import positions_of
from eegx.data.windows import Shard, Windows

STEPS = (FILTERING, CLEANING, REFERENCING, REJECTION)
"""In the order in which an import, and a prediction after it, apply them."""
_WINDOWS_PER_SPECTRUM = 300
_SAMPLES_IN_MEMORY = 10_000_000
_SPECTRUM_SEGMENT_S = 2.0


@dataclass(frozen=True)
class Processed:
    shard: Shard
    windows: pd.DataFrame
    """A row per window: start_s, label, rejected (the reason, or empty), rejected_for, outlying."""
    channels: pd.DataFrame
    """A row per recorded channel: amplitude, mains noise and each fault's share of windows."""
    notes: list[str]
    swings: Array
    """Each window's largest, peak to peak."""
    cleaned: Cleaned | None
    overrule: Overrule
    """With its components numbered as in ``cleaned``."""

    def as_windows(self, recipe: Recipe, name: str = "") -> Windows:
        """With the rejected ones."""
        rows = np.arange(len(self.windows))
        table = self.windows.assign(subject="new", session="", recording=name, shard=0, row=rows)
        positions = positions_of(recipe.ch_names, recipe.places)
        return Windows(
            (self.shard,),
            table,
            recipe.ch_names,
            positions,
            recipe.sfreq,
            recipe.n_times,
            recipe.tmin,
        )


def _segment(recipe: Recipe) -> int:
    return min(recipe.n_times, round(_SPECTRUM_SEGMENT_S * recipe.sfreq))


def spectrum_freqs(recipe: Recipe) -> Array:
    return np.fft.rfftfreq(_segment(recipe), 1 / recipe.sfreq)


def describe_recipe(recipe: Recipe) -> str:
    return " ".join(filter(None, (step.describe(recipe) for step in STEPS)))


def import_options(recipe: Recipe) -> list[object]:
    """The options with which 'eegx import' arrives at this recipe again."""
    steps = (word for step in STEPS for word in step.options(recipe))
    return ["--pick", comma_joined(recipe.source_channels), *steps]


def process(
    recording: Recording,
    recipe: Recipe,
    placement: Placement,
    folder: Path | None,
    overrule: Overrule | None = None,
    earlier: Numbered | None = None,
) -> Processed:
    """Samples go to a file in ``folder``, else stay in memory."""
    draft = folder and folder / f"{secrets.token_hex(8)}.draft.npy"
    n = len(recording.ch_names)
    samples = _allocate(draft, (len(placement), n + recipe.repairs, recipe.n_times))
    parts = samples[:, :n], samples[:, n:]
    work = Work(recording, recipe, placement, *parts, overrule or Overrule(), earlier)
    for step in STEPS:
        step.apply(work)
    windows = pd.DataFrame(
        {
            "start_s": placement.starts_s(recipe.sfreq),
            "label": placement.labels.astype(str),
            "rejected": work.rejected,
            "rejected_for": work.rejected_for,
            "outlying": work.outlying,
        }
    )
    mains = work.mains_db[:, np.nan_to_num(np.median(work.mains_db, axis=0), nan=-np.inf).argmax()]
    channels = pd.DataFrame(work.faults.mean(axis=0), columns=list(FAULTS)).assign(
        channel=recording.ch_names,
        amplitude_uv=np.median(work.deviations, axis=0),
        mains_db=mains,
        shared_r=work.shared_r,
        repaired=[work.repaired.get(name, "") for name in recording.ch_names],
    )
    shard = Shard.of(samples, recipe.sfreq, recipe.repairs)
    is_decomposed = work.cleaned and work.cleaned.decomposition
    decided = work.overrule.model_copy(update={} if is_decomposed else {"remove": (), "keep": ()})
    swings = work.swings.max(axis=1)
    done = Processed(shard, windows, channels, work.notes, swings, work.cleaned, decided)
    if draft is None:
        return done
    path = draft.with_name(f"{shard.key}.npy")
    if work.uncleaned is not None:
        np.save(uncleaned_path(path), work.uncleaned)
    done = replace(done, shard=replace(shard, source=path))
    if isinstance(samples, np.memmap):
        samples.flush()
    else:
        np.save(draft, samples)
    # Windows cannot rename a file that is still mapped.
    del samples, parts, shard, work
    draft.replace(path)
    return done


def _allocate(path: Path | None, shape: tuple[int, int, int]) -> Array:
    if path is None:
        return np.empty(shape, np.float32)
    path.parent.mkdir(parents=True, exist_ok=True)
    check_free_space(path.parent, 4 * int(np.prod(shape)), f"Storing {shape[0]:,} windows")
    if np.prod(shape) <= _SAMPLES_IN_MEMORY:
        return np.empty(shape, np.float32)
    samples = np.lib.format.open_memmap(path, "w+", np.float32, shape)
    # Writing to a mapped file on a disk that has filled up would kill the process without a word.
    if hasattr(os, "posix_fallocate"):
        with path.open("r+b") as file:
            os.posix_fallocate(file.fileno(), 0, path.stat().st_size)
    return samples


def mean_spectrum(samples: Array, rows: Array, recipe: Recipe) -> Array:
    """Welch's (channel, frequency) density over some of these rows; NaN if there is none.

    It is spelled out because importing SciPy's would take a third of the time of a relabelling.
    """
    n = _segment(recipe)
    if not len(rows):
        return np.full((samples.shape[1], n // 2 + 1), np.nan)
    chosen = samples[rows[:: 1 + len(rows) // _WINDOWS_PER_SPECTRUM]]
    segments = np.lib.stride_tricks.sliding_window_view(chosen, n, axis=2)[:, :, :: n - n // 2]
    taper = np.hanning(n + 1)[:-1].astype(np.float32)
    spectra = np.fft.rfft((segments - segments.mean(axis=3, keepdims=True)) * taper)
    density = (spectra.real**2 + spectra.imag**2).mean(axis=(0, 2)) / (recipe.sfreq * taper @ taper)
    density[:, 1 : (n + 1) // 2] *= 2
    return np.asarray(density)
