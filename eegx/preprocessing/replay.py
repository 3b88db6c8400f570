"""A new recording, preprocessed as a dataset's recordings were."""

from dataclasses import dataclass

import numpy as np

from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.recording import Event, Recording
from eegx.data.sites import positions_of
from eegx.data.windows import Windows
from eegx.io.labels.rows import UNLABELLED
from eegx.preprocessing.pipeline import process
from eegx.preprocessing.recipe import Recipe
from eegx.preprocessing.rejection import FAULTS
from eegx.preprocessing.windowing import FOR_EVER_S, place_windows


@dataclass(frozen=True)
class Replayed:
    all_windows: Windows
    """With the rejected ones."""
    fingerprints: set[str]
    bad_channels: list[str]
    """Faulty most of the time."""


def replay(recording: Recording, recipe: Recipe, name: str) -> Replayed:
    """Channels are matched by name. The messages never hold ``name``, which may be a patient's."""
    if missing := [
        channel for channel in recipe.source_channels if channel not in recording.ch_names
    ]:
        raise EegxError(
            f"It lacks the {'channels' if missing[1:] else 'channel'} {listing(missing, 20)}, "
            "which the model needs. Train a model on the channels that this recording has."
        )
    if recording.sfreq < recipe.sfreq and not (
        recipe.bandpass_hz and recipe.bandpass_hz[1] < recording.sfreq / 2
    ):
        raise EegxError(
            f"At {recording.sfreq:g} Hz, it lacks frequencies that the model was trained on."
        )
    picked = recording.pick(recipe.source_channels)
    placement = place_windows(picked, recipe, [Event(0.0, FOR_EVER_S, UNLABELLED)])
    if not len(placement):
        crop = (
            " inside the run's crop, {:g} to {:g} s".format(*recipe.crop_s) if recipe.crop_s else ""
        )
        raise EegxError(f"It has no usable stretch of {recipe.window_s:g} s{crop}.")
    done = process(picked, recipe, placement, None)
    table = done.windows.assign(
        subject="new", session="", recording=name, shard=0, row=np.arange(len(placement))
    )
    layout = (
        recipe.ch_names,
        positions_of(recipe.ch_names, recipe.places),
        recipe.sfreq,
        recipe.n_times,
    )
    faulty = done.channels[list(FAULTS)].sum(axis=1) > 0.5
    return Replayed(
        Windows((done.shard,), table, *layout),
        {placement.key, done.shard.key},
        done.channels.channel[faulty].tolist(),
    )
