"""EDF, EDF+ and BDF recordings."""

import functools
import itertools
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import listing
from eegx.data.channels import is_trigger
from eegx.data.io.confinement import check_companion
from eegx.data.io.readers.assembly import assemble, choose_signals, trigger_events
from eegx.data.io.readers.edf_layout import EdfLayout, read_layout
from eegx.data.io.readers.options import ReadOptions
from eegx.data.recording import Event, Recording
from eegx.data.signals import EXCERPT, Look, look_at, pieces

_NEW_EPOCH_BIT, _SPEED_BITS = 16, 0x2E0000
_DAY_S = 86_400


def read(path: Path, options: ReadOptions) -> list[Recording]:
    layout = read_layout(path, options.encoding)
    signals = layout.signal_rows
    if not signals:
        raise EegxError(
            f"{path.name} holds annotations only, no signals. Keep it in the recording's folder, "
            "and its annotations are offered as that recording's labels."
        )
    choice = choose_signals(
        path.name,
        [layout.labels[row] for row in signals],
        options,
        looks=_looks(path, path.stat().st_mtime_ns, path.stat().st_size, options.encoding),
    )
    lengths = [layout.samples_per_record[row] for row in signals]
    per_record = Counter(lengths[row] for row in choice.rows).most_common(1)[0][0]
    if per_record == 0 or layout.record_s <= 0:
        raise EegxError(f"{path.name} gives no sampling rate for its EEG. Export it again.")
    notes = []
    if odd := [
        n for n, row in zip(choice.names, choice.rows, strict=True) if lengths[row] != per_record
    ]:
        notes.append(f"Left out {listing(odd)}: not sampled at the rate of the other channels.")
        choice = choice.without(odd)
    if layout.n_records < layout.n_records_declared:
        notes.append(
            f"The file is cut short: it holds {layout.n_records * layout.record_s:g} s of the "
            f"{layout.n_records_declared * layout.record_s:g} s that its header promises."
        )
    calibrations = {row: layout.calibration(signals[row]) for row in choice.rows}

    def physical(row: int) -> Array:
        gain, offset = calibrations[row]
        return layout.digital(signals[row]) * gain + offset

    recording = assemble(
        path.name,
        choice,
        options,
        read_signal=physical,
        units=[layout.fields["unit"][row] for row in signals],
        sfreq=round(per_record / layout.record_s, 9),
        n_samples=per_record * layout.n_records,
        gaps=tuple(sorted((_pauses(layout, per_record) | dict(_gaps(layout, per_record))).items())),
        notes=notes,
        header_filter=layout.fields["prefilter"][signals[choice.rows[0]]].strip(),
    )
    return [replace(recording, read_events=lambda: _events(layout, recording, per_record))]


@functools.lru_cache(maxsize=1000)
def _looks(path: Path, changed_ns: int, n_bytes: int, encoding: str | None) -> list[Look]:
    """An import opens each file several times."""
    layout = read_layout(path, encoding)
    n = -(-EXCERPT // max(max(layout.samples_per_record), 1))
    parts = [layout.excerpt(one.start, one.stop - one.start) for one in pieces(layout.n_records, n)]
    looks = []
    for row, *own in zip(layout.signal_rows, *parts, strict=True):
        values = np.hstack([part[: EXCERPT // len(own)] for part in own])
        gain, offset = 1.0, 0.0
        with suppress(EegxError):  # It matters only for a signal that is kept.
            gain, offset = layout.calibration(row)
        stated = layout.samples_per_record[row], layout.fields["unit"][row].strip().lower()
        looks.append(look_at(values * gain + offset, stated))
    return looks


def _gaps(layout: EdfLayout, per_record: int) -> tuple[tuple[int, float], ...]:
    if not layout.discontinuous:
        return ()
    times = layout.record_times()
    # Time stamps are often rounded to a millisecond.
    tolerance = max(layout.record_s / per_record / 2, 0.0015)
    after = np.flatnonzero(np.abs(np.diff(times) - layout.record_s) > tolerance) + 1
    return tuple((int(record) * per_record, float(times[record] - times[0])) for record in after)


def _pauses(layout: EdfLayout, per_record: int) -> dict[int, float]:
    """BioSemi raises a status bit when it goes on after a pause. Its length is not stored."""
    labels = [label.lower() for label in layout.labels]
    if layout.bytes_per_sample != 3 or "status" not in labels or layout.discontinuous:
        return {}
    status = layout.digital(row := labels.index("status"))
    if not len(status) or np.ptp(status & _SPEED_BITS):
        return {}  # Another writer's numbers, in which these bits mean nothing.
    starts = np.flatnonzero(np.diff(status >> _NEW_EPOCH_BIT & 1) == 1) + 1
    samples = starts * per_record // layout.samples_per_record[row]
    return {int(at): float(at * layout.record_s / per_record) for at in samples if at > 1}


def _events(layout: EdfLayout, recording: Recording, per_record: int) -> list[Event]:
    notes = recording.event_notes
    events = layout.annotations(notes) + _companion_annotations(layout, notes)
    for row in layout.signal_rows:
        if is_trigger(layout.labels[row]) and layout.samples_per_record[row]:
            if layout.bytes_per_sample == 3:
                # BioSemi's upper byte is the amplifier's state.
                codes = layout.digital(row) & 0xFFFF
            else:
                gain, offset = layout.calibration(row)
                codes = np.round(layout.digital(row) * gain + offset)
            events += trigger_events(codes, recording, per_record / layout.samples_per_record[row])
    return sorted(events)


def holds_annotations_only(path: Path) -> bool:
    try:
        return path.suffix.lower() == ".edf" and not read_layout(path).signal_rows
    except (EegxError, OSError):
        return False


@functools.lru_cache(maxsize=4)
def _edfs_in(folder: Path, changed_ns: int) -> tuple[list[Path], list[Path]]:
    """A folder's recordings and its annotation files, sorted out once for all of them."""
    edfs = {path: holds_annotations_only(path) for path in sorted(folder.glob("*.[eE][dD][fF]"))}
    return [path for path in edfs if not edfs[path]], [path for path in edfs if edfs[path]]


def _likeness(first: Path, second: Path) -> int:
    """How many letters the names share at the start."""
    pairs = zip(first.stem, second.stem, strict=False)
    return len(list(itertools.takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _companion_annotations(layout: EdfLayout, notes: list[str]) -> list[Event]:
    """Those of a hypnogram beside it that is named most like it, on the recording's clock."""
    folder = layout.path.parent
    recordings, hypnograms = _edfs_in(folder, folder.stat().st_mtime_ns)
    events = []
    for path in hypnograms:
        alike = _likeness(path, layout.path)
        # Anonymised files all start at the same moment, so the name must single this one out.
        rivals = (other for other in recordings if other != layout.path)
        if alike >= 3 and all(_likeness(path, other) < alike for other in rivals):
            check_companion(layout.path, path)
            companion = read_layout(path, layout.encoding)
            delay = companion.seconds_after(layout)
            if delay is None or not -_DAY_S / 2 < delay < layout.n_records * layout.record_s:
                notes.append("The hypnogram beside it starts at another time, and was not used.")
                continue
            events += [
                one._replace(onset_s=one.onset_s + delay) for one in companion.annotations(notes)
            ]
    return events
