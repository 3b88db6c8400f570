"""What every reader does alike: choose the EEG, settle rate and unit, and keep to the limits."""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import count, listing
from eegx.data import signals
from eegx.data.channels import is_inverted, standard_name
from eegx.data.io import limits
from eegx.data.io.decoding import decode
from eegx.data.io.readers.options import RateNeededError, ReadOptions
from eegx.data.io.signal_choice import ChannelChoice, SignalsUnclearError, choose_eeg
from eegx.data.io.units import MICROVOLTS_PER_UNIT, known_unit, microvolt_scales
from eegx.data.recording import FLAGGED, Event, Recording

_MOSTLY, _HIGH_BYTE = 0.75, 0xFF00


@contextmanager
def faults_named(name: str, kind: str, quote: bool = True) -> Iterator[None]:
    """Libraries fail on a damaged file in every way there is; the user needs one message.

    Do not ``quote`` a library that parses a patient's details, as its errors repeat them.
    """
    try:
        yield
    except (EegxError, MemoryError):
        raise
    except Exception as error:
        said = " ".join(str(error).split())[:160] if quote or isinstance(error, OSError) else ""
        reason = said or type(error).__name__
        raise EegxError(
            f"{name} is not a readable {kind} file ({reason}). Check that it is complete and that "
            "its ending matches its format, or export it again."
        ) from (error if quote else None)


def looks_of(rows: Array, stated: Sequence[object] = ()) -> list[signals.Look]:
    """From (signal, time) samples. Too many signals are left for ``choose_signals`` to refuse."""
    if len(rows) > 2 * limits.MOST_CHANNELS:
        return []
    excerpt = np.hstack([rows[:, piece] for piece in signals.pieces(rows.shape[1])])
    return list(map(signals.look_at, excerpt, stated or itertools.repeat(None)))


def choose_signals(
    name: str,
    labels: Sequence[str] | int,
    options: ReadOptions,
    other: Collection[int] = (),
    looks: Sequence[signals.Look] = (),
) -> ChannelChoice:
    """``labels`` is a count where the file names nothing; ``other`` is what it says is no EEG."""
    n_signals = labels if isinstance(labels, int) else len(labels)
    if n_signals - len(other) > limits.MOST_CHANNELS:
        raise EegxError(
            f"{name} seems to hold {n_signals:,} channels, and the limit is "
            f"{limits.MOST_CHANNELS:,}. Check that it is a recording, or export fewer channels."
        )
    notes = []
    if isinstance(labels, int):
        # A flat electrode keeps its number, so that the others' do not shift.
        if any(one.kind == signals.LIVE for one in looks):
            kinds = signals.LIVE, signals.CONSTANT
            other = {*other, *(row for row, one in enumerate(looks) if one.kind not in kinds)}
        numbers = iter(range(1, labels + 1))
        labels = [f"column {r + 1}" if r in other else str(next(numbers)) for r in range(labels)]
        if not options.channel_names:
            notes.append(
                "The file does not name its channels, so they are numbered. Give their names "
                "(--channel-names) to draw them on the head."
            )
    if options.channel_names:
        labels = _apply_names(name, labels, options.channel_names, other, looks, notes)
    try:
        choice = choose_eeg(labels, other, options.rename, looks)
    except SignalsUnclearError as error:
        error.args = (f"{name}: {error}",)
        raise
    if not choice.rows:
        raise EegxError(
            f"{name} holds no EEG channel, only {listing(labels) or 'nothing'}. Export it with the "
            "scalp channels, or rename those that are EEG (--rename)."
        )
    return choice.noting(notes)


def _apply_names(
    name: str,
    labels: Sequence[str],
    given: Sequence[str],
    other: Collection[int],
    looks: Sequence[signals.Look],
    notes: list[str],
) -> list[str]:
    eeg = choose_eeg(labels, other).rows
    if len(given) != len(eeg):
        with suppress(SignalsUnclearError):
            eeg = choose_eeg(labels, other, None, looks).rows
    rows = range(len(labels)) if len(given) == len(labels) else eeg
    if len(given) != len(rows):
        held = (
            f"{len(eeg)} EEG channels among {len(labels)} signals"
            if len(eeg) < len(labels)
            else len(eeg)
        )
        raise EegxError(
            f"{count(len(given), 'channel name')} given, but {name} has {held}. Give one name for "
            "each, in the file's order."
        )
    names = dict(zip(rows, given, strict=True))
    changed = [
        f"{labels[row]} as {new}"
        for row, new in names.items()
        if standard_name(labels[row]) not in (None, standard_name(new))
    ]
    if changed:
        notes.append(f"The names given overrule the file's own, reading {listing(changed)}.")
    return [names.get(row, label) for row, label in enumerate(labels)]


def assemble(
    name: str,
    choice: ChannelChoice,
    options: ReadOptions,
    *,
    read_signal: Callable[[int], Array],
    units: Sequence[str] | None,
    sfreq: float | None,
    n_samples: int,
    notes: Sequence[str] = (),
    **more: Any,
) -> Recording:
    """``read_signal`` and ``units`` go by place in the file; ``sfreq`` is what the file states."""
    notes = [*choice.notes, *notes]
    if sfreq is None and options.sfreq is None:
        raise RateNeededError(f"{name} does not say its sampling rate. Give it in Hz (--sfreq).")
    if sfreq is not None and options.sfreq and not math.isclose(sfreq, options.sfreq):
        notes.append(
            f"The file says {sfreq:g} Hz, which is used instead of the {options.sfreq:g} given."
        )
    rate = float(options.sfreq or 0) if sfreq is None else sfreq
    check_rate(name, rate)
    if not 2 <= n_samples <= limits.MOST_SAMPLES:
        raise EegxError(
            f"{name} holds {count(n_samples, 'sample')} a channel; eegx reads from 2 to "
            f"{limits.MOST_SAMPLES:,}. Export it again, in parts if it is too long."
        )

    def unscaled(channel: int) -> Array:
        return np.asarray(read_signal(choice.rows[channel]), dtype=float)

    declared = [units[row] if units else "" for row in choice.rows]
    if options.scale is None:
        scales, unit_notes, more["units"] = microvolt_scales(
            choice.names, declared, unscaled, options.unit
        )
    else:
        stated = (options.unit or known_unit(text) or "uV" for text in declared)
        scales = options.scale * np.array([MICROVOLTS_PER_UNIT[unit] for unit in stated])
        unit_notes = [f"The values were multiplied by {options.scale:g}."]
    if inverted := [n for n, row in enumerate(choice.rows) if is_inverted(choice.labels[row])]:
        scales = np.where(np.isin(range(len(scales)), inverted), -1, 1) * scales
        turned = (f"{choice.labels[choice.rows[n]]} as {choice.names[n]}" for n in inverted)
        notes.append(f"Turned over, to lie against the ear: {listing(turned)}.")
    if more.get("gaps") and not more.get("epoch_samples"):
        notes.append(f"The recording has {count(len(more['gaps']), 'gap')}; no window spans one.")

    def read_channel(channel: int) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            samples = np.asarray(unscaled(channel) * scales[channel])
        # An empty channel is a dead electrode, and no gap in all the others.
        is_empty = np.isnan(samples[:1]).all() and np.isnan(samples).all()
        return np.zeros_like(samples) if is_empty else samples

    return Recording(
        ch_names=choice.names,
        sfreq=rate,
        n_samples=n_samples,
        read_channel=read_channel,
        notes=(*notes, *unit_notes),
        signal_names=choice.by_label,
        signal_reasons=dict(zip(choice.labels, choice.reasons, strict=True)),
        **more,
    )


def check_rate(name: str, sfreq: float) -> None:
    if not limits.LOWEST_RATE_HZ <= sfreq <= limits.HIGHEST_RATE_HZ:
        raise EegxError(
            f"{name} has a sampling rate of about {sfreq:.3g} Hz, and EEG needs "
            f"{limits.LOWEST_RATE_HZ} to {limits.HIGHEST_RATE_HZ:,}. Record or export the raw "
            "signal at the device's full rate."
        )


def epoch_fields(
    lengths: Sequence[int],
    sfreq: float,
    labels: Sequence[str] | None,
    tmin: float = 0.0,
    flagged: Iterable[bool] = (),
) -> dict[str, Any]:
    """The Recording fields for pieces that were cut before, laid end to end."""
    starts = np.cumsum([0, *lengths[:-1]]).tolist()
    spans = [(start / sfreq, length / sfreq) for start, length in zip(starts, lengths, strict=True)]
    events = [
        Event(*span, label) for span, label in zip(spans, labels or (), strict=False) if label
    ]
    # A mark stays clear of the neighbouring pieces, whatever the rounding.
    marks = [
        Event(onset + 1 / sfreq, length - 2 / sfreq, FLAGGED)
        for onset, length in itertools.compress(spans, flagged)
    ]
    return {
        "gaps": tuple((start, start / sfreq) for start in starts[1:]),
        "epoch_samples": min(lengths),
        "epoch_tmin": tmin,
        "read_events": lambda: events + marks,
        "events_are_labels": bool(events),
    }


def flagged_trials(starts_s: Sequence[float], flagged: Iterable[bool], end_s: float) -> list[Event]:
    """In a continuous recording, each lasts until the next trial starts."""
    spans = itertools.compress(itertools.pairwise([*starts_s, end_s]), flagged)
    return [Event(float(start), float(stop - start), FLAGGED) for start, stop in spans]


def code_text(value: object) -> str:
    """A code as the same text in every file: 2.0 is '2', and a missing one is empty."""
    if isinstance(value, float | np.floating):
        return "" if not np.isfinite(value) else f"{float(value):.15g}"
    return " ".join(
        (decode(value, "A name", None) if isinstance(value, bytes) else str(value)).split()
    )


def _resting_level(codes: Array) -> float:
    """Inputs with nothing plugged in stay high, so a line may rest at 65280 and never reach 0."""
    levels, counts = np.unique(codes, return_counts=True)
    if not len(codes) or 0 in levels:
        return 0
    usual = levels[counts.argmax()]
    n_returns = np.count_nonzero(np.diff(codes == usual, prepend=False)[codes == usual])
    if counts.max() > _MOSTLY * len(codes) and n_returns > 1:
        return float(usual)
    return _HIGH_BYTE if levels[0] == _HIGH_BYTE else 0


def trigger_events(codes: Array, recording: Recording, pace: float = 1.0) -> list[Event]:
    """A marker wherever a trigger line changes to something other than its resting level.

    ``pace`` is the number of EEG samples to one of the line's.
    """
    codes = np.nan_to_num(codes)
    codes = np.where(codes == _resting_level(codes), 0, codes)
    samples = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
    if len(samples) > len(codes) / 4 and (codes != 0).mean() > 0.9:
        return []  # Never at rest and always changing: an analogue signal.
    return [
        Event(float(time), 0.0, code_text(float(code)))
        for time, code in zip(recording.times_of(samples * pace), codes[samples], strict=True)
    ]
