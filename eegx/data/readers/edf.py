"""EDF, EDF+ and BDF recordings."""

from collections import Counter
from pathlib import Path

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import count, listing
from eegx.data.channels import choose_eeg
from eegx.data.readers.edf_layout import EdfLayout, read_layout
from eegx.data.recording import Recording
from eegx.data.units import microvolt_scales


def read_edf(path: Path, unit: str | None) -> Recording:
    layout = read_layout(path)
    signals = [row for row in range(len(layout.labels)) if row not in layout.annotation_rows]
    if not signals:
        raise EegxError(
            f"{path.name} holds annotations only, no signals. Use the recording's file."
        )
    choice = choose_eeg([layout.labels[row] for row in signals])
    if not choice.rows:
        raise EegxError(
            f"{path.name} holds no EEG channel, only {listing(layout.labels[r] for r in signals)}. "
            "Export it again with the scalp channels."
        )
    notes = list(choice.notes)
    eeg = {name: signals[row] for name, row in zip(choice.names, choice.rows, strict=True)}
    per_record = Counter(layout.samples_per_record[r] for r in eeg.values()).most_common(1)[0][0]
    if per_record == 0 or layout.record_s <= 0:
        raise EegxError(f"{path.name} gives no sampling rate for its EEG. Export it again.")
    if odd := [name for name, row in eeg.items() if layout.samples_per_record[row] != per_record]:
        notes.append(f"Left out {listing(odd)}: not sampled at the rate of the other channels.")
        eeg = {name: row for name, row in eeg.items() if name not in odd}
    if layout.n_records < layout.n_records_declared:
        notes.append(
            f"The file is cut short: it holds {layout.n_records * layout.record_s:g} s of the "
            f"{layout.n_records_declared * layout.record_s:g} s that its header promises."
        )
    rows = list(eeg.values())
    calibrations = [layout.calibration(row) for row in rows]

    def physical(channel: int) -> Array:
        gain, offset = calibrations[channel]
        return layout.digital(rows[channel]) * gain + offset

    scales, unit_notes = microvolt_scales([layout.fields["unit"][r] for r in rows], physical, unit)
    if gaps := _gaps(layout, per_record):
        notes.append(f"The recording has {count(len(gaps), 'gap')}; no window spans one.")
    return Recording(
        ch_names=tuple(eeg),
        sfreq=round(per_record / layout.record_s, 9),
        n_samples=per_record * layout.n_records,
        read_channel=lambda channel: physical(channel) * scales[channel],
        gaps=gaps,
        notes=(*notes, *unit_notes),
    )


def _gaps(layout: EdfLayout, per_record: int) -> tuple[tuple[int, float], ...]:
    if not layout.discontinuous:
        return ()
    times = layout.record_times()
    # Time stamps are often rounded to a millisecond.
    tolerance = max(layout.record_s / per_record / 2, 0.0015)
    after = np.flatnonzero(np.abs(np.diff(times) - layout.record_s) > tolerance) + 1
    return tuple((int(record) * per_record, float(times[record] - times[0])) for record in after)
