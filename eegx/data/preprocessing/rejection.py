"""Which windows are unfit to learn from. No rule looks at a label, and none needs the unit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.data.io.labels.events import artefact_marks
from eegx.data.io.labels.names import folded
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.preprocessing.step import Step, Work
from eegx.data.preprocessing.windowing import Placement, runs
from eegx.data.recording import Event
from eegx.data.windows import Windows

FAULTS = ("flat", "clipped", "extreme")
MARKED = "marked bad"
REASONS = (*FAULTS, MARKED)
EXTREME_RATIO = 20
_LEAST_OUTLYING_RATIO, _ROUNDING_UV = 2.5, 1.0
_FLAT_S, _CLIPPED_S, _CLIPPED_SAMPLES = 0.5, 0.05, 4


def is_zero(raw: Array) -> bool:
    """Throughout, give or take the rounding of a file's whole numbers."""
    return bool(np.nanmin(raw) == np.nanmax(raw) and abs(np.nanmax(raw)) < _ROUNDING_UV)


def find_faults(
    raw: Array, cut: Array, source_hz: float, recipe: Recipe, placement: Placement
) -> Array:
    """(window, fault) for one channel, from its raw samples and its (window, time) cut ones."""
    scale = source_hz / recipe.sfreq
    starts = np.array(placement.stretches)[placement.stretch, 0] + placement.offset * scale
    stops = starts + recipe.n_times * scale

    still = runs(raw[1:] == raw[:-1], round(min(_FLAT_S * source_hz, recipe.n_times * scale / 2)))
    flat = np.searchsorted(still[:, 0], stops - 1) > np.searchsorted(
        still[:, 1], starts, side="right"
    )
    at_limit = np.flatnonzero((raw == np.nanmax(raw)) | (raw == np.nanmin(raw)))
    n_at_limit = np.searchsorted(at_limit, stops) - np.searchsorted(at_limit, starts)
    clipped = n_at_limit >= max(_CLIPPED_S * source_hz, _CLIPPED_SAMPLES)
    swing = np.ptp(cut, axis=1)
    usual = np.median(swing[~flat]) if not flat.all() else np.inf
    return np.column_stack([flat, clipped & ~flat, (swing > EXTREME_RATIO * usual) & ~flat])


def judge_windows(
    faults: Array, swings: Array, marked: Array, ch_names: Sequence[str], recipe: Recipe
) -> tuple[Array, Array, Array, list[str]]:
    """Each window's reason for rejection, the channel at fault, ``Work.outlying``, and notes.

    ``faults`` is (window, channel, fault) and ``swings`` (window, channel), peak to peak.
    """
    notes = []
    counted = faults.copy()
    # Rejecting for a channel that is nearly always faulty would lose the whole recording.
    for channel in np.flatnonzero(faults.any(axis=2).mean(axis=0) > 0.5).tolist():
        counted[:, channel] = False
        fault = FAULTS[faults[:, channel].sum(axis=0).argmax()]
        notes.append(
            f"{ch_names[channel]} is {fault} most of the time. It was kept, and a model may "
            "recognise the recording by it; consider leaving it out."
        )
    if recipe.reject and (counted.any(axis=(1, 2)) | marked).all():
        notes.append(
            "Every window has a fault on some channel. None was rejected; look at the traces."
        )
    if not recipe.reject or (counted.any(axis=(1, 2)) | marked).all():
        counted[:], marked = False, np.zeros_like(marked)
    if recipe.cleaning and "reject" in recipe.cleaning.steps:
        counted[:, :, FAULTS.index("extreme")] |= outlying(swings, recipe.cleaning.reject_fence)
    too_large = swings > (recipe.reject_uv or np.inf)
    # A swing that saturates the amplifier is the largest outlier of all.
    faulty = counted[:, :, FAULTS.index("flat")] | too_large
    only_outlying = counted.any(axis=(1, 2)) & ~faulty.any(axis=1) & ~marked
    counted[:, :, FAULTS.index("extreme")] |= too_large
    by_reason = np.column_stack([counted.any(axis=1), marked])
    reasons = np.where(by_reason.any(axis=1), np.array(REASONS)[by_reason.argmax(axis=1)], "")
    first_fault = counted[np.arange(len(counted)), :, counted.any(axis=1).argmax(axis=1)]
    culprits = np.where(first_fault.any(axis=1), np.array(ch_names)[first_fault.argmax(axis=1)], "")
    return reasons, culprits, only_outlying, notes


def outlying(swings: Array, fence: float) -> Array:
    """(window, channel): beyond Tukey's fence for the recording's own windows, in logarithms.

    Each channel is measured against its own median, so that a strong rhythm is not an outlier.
    """
    with np.errstate(all="ignore"):
        excess = np.nan_to_num(np.log(swings / np.median(swings, axis=0)), posinf=0, neginf=0)
    low, high = np.quantile(excess.max(axis=1), [0.25, 0.75])
    return np.asarray(excess > max(high + fence * (high - low), np.log(_LEAST_OUTLYING_RATIO)))


def with_outliers(windows: Windows) -> Windows:
    """Takes back the rejections that are for a large swing alone: an extreme or a clipped one."""
    table = windows.table.copy()
    table.loc[table.outlying, ["rejected", "rejected_for"]] = ""
    return replace(windows, table=table)


def overlapping(starts_s: Array, window_s: float, spans: Sequence[Event]) -> Array:
    """Whether each window, in order of time, reaches into one of the spans."""
    hit = np.zeros(len(starts_s), bool)
    for onset, duration, _ in spans:
        first = np.searchsorted(starts_s, onset - window_s, side="right")
        hit[first : np.searchsorted(starts_s, onset + duration)] = True
    return hit


def _apply(work: Work) -> None:
    recording, recipe, marks = work.recording, work.recipe, []
    try:
        marks = artefact_marks(recording, recording.read_events())
    except EegxError:
        work.notes.append("Its events could not be read, so any marked artefacts were kept.")
    # A mark that was asked for as a class is no reason against its own windows.
    classes = set(map(folded, work.placement.labels))
    marks = [mark for mark in marks if folded(mark.text) not in classes]
    marked = overlapping(work.placement.starts_s(recipe.sfreq), recipe.window_s, marks)
    work.rejected, work.rejected_for, work.outlying, notes = judge_windows(
        work.faults, work.swings, marked, recording.ch_names, recipe
    )
    work.notes += recording.event_notes + notes


def _describe(recipe: Recipe) -> str:
    reasons = []
    if recipe.reject:
        reasons += [
            "it was marked as an artefact in the file",
            "a channel was flat"
            if recipe.keeps_outliers
            else f"a channel was flat, clipped or over {EXTREME_RATIO} times its median amplitude",
        ]
    if recipe.cleaning and "reject" in recipe.cleaning.steps and not recipe.keeps_outliers:
        reasons.append(
            "after cleaning, a channel's swing against its median lay over "
            f"{recipe.cleaning.reject_fence:g} interquartile ranges above the recording's upper "
            f"quartile, in logarithms, and was at least {_LEAST_OUTLYING_RATIO:g} times that median"
        )
    if recipe.reject_uv:
        reasons.append(f"a channel exceeded {recipe.reject_uv:g} µV peak to peak")
    if not reasons:
        return "No window was rejected."
    return f"A window was rejected if {', or if '.join(reasons)}."


def _options(recipe: Recipe) -> list[object]:
    words: list[object] = [] if recipe.reject else ["--no-reject"]
    if recipe.reject_uv:
        words += ["--reject-uv", recipe.reject_uv]
    return words


REJECTION = Step(_apply, _describe, _options)
