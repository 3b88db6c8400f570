"""A new recording, preprocessed as a dataset's recordings were."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.channels import standard_name
from eegx.data.io.labels.events import event_spans, possible_classes
from eegx.data.io.labels.names import folded
from eegx.data.io.labels.rows import UNLABELLED
from eegx.data.preprocessing.pipeline import process
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.preprocessing.rejection import FAULTS, with_outliers
from eegx.data.preprocessing.windowing import FOR_EVER_S, place_windows
from eegx.data.recording import Event, Recording
from eegx.data.windows import Windows


@dataclass(frozen=True)
class Replayed:
    all_windows: Windows
    """With the rejected ones."""
    fingerprints: set[str]
    bad_channels: list[str]
    """Faulty most of the time."""
    repaired: dict[str, str]


def replay(recording: Recording, recipe: Recipe, name: str, events: Sequence[str] = ()) -> Replayed:
    """Channels are matched by name. The messages never hold ``name``, which may be a patient's.

    ``events`` are the classes, where those are stretches of time. Then all of the recording is
    used, outliers too, because an event can come at any time and be of any size.
    """
    spans = (
        [Event(0.0, FOR_EVER_S, UNLABELLED)]
        if recipe.tmin is None
        else _trials(recording, recipe, events)
    )
    if events:
        classes, read = set(map(folded, events)), recording.read_events
        recipe = replace(recipe, crop_s=None)
        recording = replace(
            recording,
            read_events=lambda: [one for one in read() if folded(one.text) not in classes],
        )
    recording = _with_its_reference(_as_the_model_names(recording, recipe), recipe)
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
    placement = place_windows(picked, recipe, spans)
    if not len(placement):
        crop = (
            " inside the run's crop, {:g} to {:g} s".format(*recipe.crop_s) if recipe.crop_s else ""
        )
        raise EegxError(f"It has no usable stretch of {recipe.window_s:g} s{crop}.")
    done = process(picked, recipe, placement, None)
    windows = done.as_windows(recipe, name)
    faulty = done.channels[list(FAULTS)].sum(axis=1) > 0.5
    return Replayed(
        with_outliers(windows) if events and recipe.tmin is None else windows,
        {placement.key, done.shard.key},
        done.channels.channel[faulty].tolist(),
        {name: why for name, why in done.channels[["channel", "repaired"]].to_numpy() if why},
    )


def _trials(recording: Recording, recipe: Recipe, classes: Sequence[str]) -> list[Event]:
    """At the events that are named like the classes or, failing any, at all of them."""
    assert recipe.tmin is not None
    events, wanted = possible_classes(recording, recording.read_events()), set(map(folded, classes))
    if not (events := [one for one in events if folded(one.text) in wanted] or events):
        raise EegxError("It has no events, and this model judges the trials around events.")
    unnamed = [one._replace(text=UNLABELLED) for one in events]
    return event_spans(recording, None, (recipe.tmin, recipe.tmin + recipe.window_s), unnamed)


def _as_the_model_names(recording: Recording, recipe: Recipe) -> Recording:
    """A model may know a channel by its whole label, such as 'F3-Cz' or 'C3A2'."""
    names = {
        name: known
        for label, name in recording.signal_names.items()
        for known in (label, standard_name(label))
        if known in recipe.source_channels and name not in recipe.source_channels
    }
    return replace(recording, ch_names=tuple(names.get(one) or one for one in recording.ch_names))


def _with_its_reference(recording: Recording, recipe: Recipe) -> Recording:
    """Where every name ends in '-Cz', Cz is known: against itself, it is zero."""
    labels = (label for label, name in recording.signal_names.items() if name)
    ends = {(standard_name(label) or "").partition("-")[2] for label in labels}
    absent = set(recipe.source_channels) - set(recording.ch_names)
    if len(absent) != 1 or ends != absent or recipe.reference == "recorded":
        return recording
    n, read = len(recording.ch_names), recording.read_channel
    return replace(
        recording,
        ch_names=(*recording.ch_names, *absent),
        read_channel=lambda row: read(row) if row < n else np.zeros(recording.n_samples),
    )
