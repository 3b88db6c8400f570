"""What a user should know about a dataset before trusting a model of it."""

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from eegx.base.text import count, listing
from eegx.data.preprocessing.rejection import REASONS

_IMBALANCE_RATIO = 3
UNEVEN_REJECTION = 0.1


def merge_notes(notes_by_name: Iterable[tuple[str, Iterable[str]]]) -> list[str]:
    """Say once what holds for many files."""
    names_by_note, everyone = defaultdict(list), set()
    for name, notes in notes_by_name:
        everyone.add(name)
        for note in dict.fromkeys(notes):
            names_by_note[note].append(name)
    return [
        note if set(names) == everyone else f"{listing(names, 3)}: {note}"
        for note, names in names_by_note.items()
    ]


def remarks(recordings: pd.DataFrame) -> list[str]:
    notes = []
    if dropped := int(recordings.n_dropped.sum()):
        notes.append(f"Dropped {count(dropped, 'window')} of padding or missing samples.")
    by_class = recordings.groupby("label")[["n_windows", "n_rejected"]].sum()
    if rejected := int(by_class.n_rejected.sum()):
        reasons = (f"{n:,} {reason}" for reason in REASONS if (n := recordings[reason].sum()))
        classes = (f"{n:,} of {label}" for label, n in by_class.n_rejected.items())
        notes.append(
            f"Rejected {count(rejected, 'window')} ({listing(reasons)}): {listing(classes)}."
        )
        share = by_class.n_rejected / by_class.sum(axis=1)
        if share.max() - share.min() > UNEVEN_REJECTION:
            notes.append(
                f"Rejection took {share.max():.0%} of {share.idxmax()} but {share.min():.0%} of "
                f"{share.idxmin()}. Look at the traces: it may be removing what marks the class."
            )
    rates = recordings.groupby("label").sfreq.agg(
        lambda found: listing(f"{rate:g}" for rate in sorted(set(found)))
    )
    if rates.nunique() > 1:
        notes.append(
            "The classes were recorded at different rates "
            f"({'; '.join(f'{k} at {v} Hz' for k, v in rates.items())}). "
            "A model may learn the device instead of the brain."
        )
    sizes = by_class.n_windows[by_class.n_windows > 0].sort_values()
    if len(sizes) and sizes.iloc[-1] >= _IMBALANCE_RATIO * sizes.iloc[0]:
        notes.append(
            f"The classes are uneven: {sizes.iloc[-1]:,} windows of {sizes.index[-1]} against "
            f"{sizes.iloc[0]:,} of {sizes.index[0]}. Read balanced accuracy, not accuracy."
        )
    return notes
