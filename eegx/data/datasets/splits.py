"""Dividing windows into folds so that nothing held out has a twin in training."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.seeds import RandomState, as_seed
from eegx.base.text import count, listing
from eegx.data.io.opening import as_windows
from eegx.data.windows import Windows, check_discrete

SPLITS = {
    "subject": "whole subjects held out",
    "session": "whole sessions held out",
    "recording": "whole recordings held out",
    "blocked": "blocks of time held out",
    "random": "windows shuffled across folds",
}
DEFAULT_FOLDS = 5
_ONE_OUT_UP_TO = 10
_GROUP_COLUMNS = {
    "subject": ["subject"],
    "session": ["subject", "session"],
    "recording": ["recording"],
}


class Fold(NamedTuple):
    train: Array
    test: Array


@dataclass(frozen=True)
class Split:
    kind: str
    folds: tuple[Fold, ...]
    per_subject: bool = False
    """Whether each fold trains and tests within one subject."""
    column: str = ""
    """If given, the subjects were held out by its levels."""

    def __str__(self) -> str:
        return describe_split(self.column or self.kind, self.per_subject)


def describe_split(kind: str, per_subject: bool) -> str:
    return SPLITS.get(kind, f"each {kind} held out whole") + (
        ", each subject alone" if per_subject else ""
    )


def split_windows(
    windows: Windows,
    kind: str | None = None,
    n_folds: int | None = None,
    seed: RandomState = 0,
    y: Array | None = None,
    *,
    per_subject: bool = False,
) -> Split:
    """Make folds that test every window once and train on every class.

    Parameters
    ----------
    windows : Windows or mne.Epochs
        The labelled windows.
    kind : {'subject', 'session', 'recording', 'blocked', 'random'}, optional
        What is held out. By default whole subjects; with one subject, whole recordings; and with
        one recording of a class, blocks of time.
    n_folds : int, optional
        By default 5, or one for each of up to 10 subjects who have every class.
    seed : int, numpy.random.RandomState, numpy.random.Generator or None
        For the assignment to folds.
    y : array-like of shape (n_windows,), optional
        Classes to use in place of the windows' labels.
    per_subject : bool
        Whether every subject gets folds of their own.

    Returns
    -------
    Split
        With its ``kind``, and ``folds`` of (train, test) rows, which scikit-learn takes as ``cv``.
    """
    windows, seed = as_windows(windows), as_seed(seed)
    check_discrete(y)
    table = windows.table.assign(label=windows.labels if y is None else np.asarray(y))
    if table.label.nunique() < 2:
        raise EegxError(
            "These windows hold one class, and a classifier needs two or more. Import them with "
            "labels; without any, they can still show clusters and states."
        )
    _refuse_copies(windows)
    if kind and kind not in SPLITS:
        raise unknown_choice("split", kind, SPLITS)
    if n_folds is not None and n_folds < 2:
        raise EegxError(f"Cross-validation needs 2 folds or more, not {n_folds}.")
    if per_subject:
        return _split_each_subject(windows, table, kind, n_folds, seed)
    kind = kind or _default_kind(table)
    rng = np.random.default_rng(seed)
    if kind in _GROUP_COLUMNS:
        fold_of = _deal_groups(table, kind, n_folds, rng)
    else:
        fold_of = _deal_windows(table, kind, n_folds or DEFAULT_FOLDS, rng)
    folds = []
    for number in np.unique(fold_of):
        held_out = fold_of == number
        barred = _near(table, held_out, windows.window_s) if kind == "blocked" else held_out
        folds.append(Fold(np.flatnonzero(~barred), np.flatnonzero(held_out)))
        if missing := set(table.label) - set(table.label[~barred]):
            raise EegxError(
                f"With {SPLITS[kind]}, one fold has nothing of the class '{min(missing)}' left to "
                "train on. Add recordings of it, use more folds or leave the class out."
            )
    return Split(kind, tuple(folds))


def split_by(windows: Windows, levels: pd.Series, n_folds: int | None, seed: int) -> Split:
    """Holds out whole levels of a column, such as sites, and whoever was recorded in them."""
    name, table = str(levels.name), windows.table
    if (lacking := table.subject[levels.isna() | (levels == "")].unique()).size:
        raise EegxError(
            f"{listing(lacking, 3)} has no {name}, and so belongs to no fold. Fill in the table, "
            "or leave them out with 'eegx derive'."
        )
    numbers, distinct = pd.factorize(levels, sort=True)
    n_folds = n_folds or (len(distinct) if len(distinct) <= _ONE_OUT_UP_TO else DEFAULT_FOLDS)
    if not 2 <= n_folds <= len(distinct):
        raise EegxError(
            f"The column {name} has {count(len(distinct), 'level')}, which cannot make "
            f"{max(n_folds, 2)} folds. Choose another column, or fewer folds."
        )
    _refuse_copies(windows)
    fold_of, folds = (
        _deal(np.zeros(len(distinct)), n_folds, np.random.default_rng(seed))[numbers],
        [],
    )
    for held_out in (fold_of == number for number in range(n_folds)):
        barred = table.subject.isin(table.subject[held_out]).to_numpy()
        if missing := set(table.label) - set(table.label[~barred]):
            raise EegxError(
                f"Without the people whose {name} is {listing(levels[held_out].unique(), 3)}, "
                f"nothing of the class '{min(missing)}' is left to train on. Each class needs "
                "people of two levels or more; else the two cannot be told apart."
            )
        folds.append(Fold(np.flatnonzero(~barred), np.flatnonzero(held_out)))
    return Split("subject", tuple(folds), column=name)


def check_calibration_split(split: Split) -> None:
    if split.kind != "subject":
        raise EegxError(
            "Scaling or standardising by subject needs all of a person's windows together, so it "
            "can be tested only with whole subjects held out. Choose that split, or leave it off."
        )


def _split_each_subject(
    windows: Windows, table: pd.DataFrame, kind: str | None, n_folds: int | None, seed: int
) -> Split:
    if kind == "subject":
        raise EegxError(
            "A model for each subject cannot be tested on held-out subjects. Leave out "
            "--per-subject, or hold out sessions, recordings or blocks of time."
        )
    subjects = table.groupby("subject").indices
    for name, rows in subjects.items():
        if missing := set(table.label) - set(table.label.iloc[rows]):
            raise EegxError(
                f"A model for each subject needs every class from every subject, but {name} has "
                f"no '{min(missing)}'. Leave out --per-subject, or import without that subject."
            )
    defaults = {_default_kind(table.iloc[rows]) for rows in subjects.values()}
    kind = kind or ("blocked" if "blocked" in defaults else "recording")
    folds = []
    for name, rows in subjects.items():
        try:
            own = split_windows(windows[rows], kind, n_folds, seed, table.label.to_numpy()[rows])
        except EegxError as error:
            raise EegxError(f"Subject {name}: {error}") from None
        folds += [Fold(rows[fold.train], rows[fold.test]) for fold in own.folds]
    return Split(kind, tuple(folds), per_subject=True)


def _refuse_copies(windows: Windows) -> None:
    first_with_content: dict[str, str] = {}
    for number, name in windows.table.groupby("shard").recording.first().items():
        if (twin := first_with_content.setdefault(windows.shards[number].key, name)) != name:
            raise EegxError(
                f"{name} is a duplicate of {twin}, and would leak between folds. Leave one out."
            )


def _default_kind(table: pd.DataFrame) -> str:
    recordings = _units_per_class(table, "recording")
    if table.subject.nunique() > 1 and recordings.max() > 1:
        return "subject"
    return "recording" if recordings.min() > 1 else "blocked"


def _group_numbers(table: pd.DataFrame, kind: str) -> Array:
    return np.asarray(table.groupby(_GROUP_COLUMNS[kind]).ngroup())


def _units_per_class(table: pd.DataFrame, kind: str) -> pd.Series:
    return pd.Series(_group_numbers(table, kind)).groupby(table.label.to_numpy()).nunique()


def _deal_groups(
    table: pd.DataFrame, kind: str, n_folds: int | None, rng: np.random.Generator
) -> Array:
    per_class = _units_per_class(table, kind)
    if per_class.min() < 2:
        weaker = "recording" if _units_per_class(table, "recording").min() > 1 else "blocked"
        raise EegxError(
            f"The class '{per_class.idxmin()}' comes from a single {kind}, so holding that {kind} "
            "out leaves nothing to learn it from. Add recordings, leave the class out, or accept "
            f"the weaker test with {SPLITS[weaker]} (--split {weaker})."
        )
    groups = _group_numbers(table, kind)
    has_class = pd.crosstab(groups, table.label.to_numpy()).to_numpy() > 0
    n_groups = len(has_class)
    if n_folds is None:
        # Leaving one out suits only groups that hold every class: otherwise the held-out class
        # is always the rarer one in training, which pushes scores below chance.
        one_out = has_class.all() and n_groups <= _ONE_OUT_UP_TO
        n_folds = n_groups if one_out else min(DEFAULT_FOLDS, int(per_class.min()))
    if n_folds > n_groups:
        raise EegxError(
            f"{n_folds} folds cannot be made from {count(n_groups, kind)}. Ask for "
            f"{n_groups} or fewer."
        )
    kinds = np.unique(has_class, axis=0, return_inverse=True)[1].ravel()
    for _ in range(20):
        fold_of = _deal(kinds, n_folds, rng)
        if all(has_class[fold_of != number].any(axis=0).all() for number in range(n_folds)):
            break
    return fold_of[groups]


def _deal(strata: Array, n_folds: int, rng: np.random.Generator) -> Array:
    """Shuffle within each stratum, then deal all of them round like cards."""
    order = np.lexsort((rng.random(len(strata)), strata))
    fold_of = np.empty(len(strata), dtype=int)
    fold_of[order] = np.arange(len(strata)) % n_folds
    return fold_of


def _deal_windows(table: pd.DataFrame, kind: str, n_folds: int, rng: np.random.Generator) -> Array:
    if n_folds > len(table):
        raise EegxError(f"{n_folds} folds cannot be made from {count(len(table), 'window')}.")
    if kind == "random":
        return _deal(pd.factorize(table.label)[0], n_folds, rng)
    return time_blocks(table, n_folds)


def time_blocks(table: pd.DataFrame, n_blocks: int) -> Array:
    """Number each window by which of ``n_blocks`` equal parts of its recording's class it is in."""
    times = table.groupby(["recording", "label"]).start_s
    return np.asarray((times.rank(method="first") - 1) * n_blocks // times.transform("size"), int)


def _near(table: pd.DataFrame, held_out: Array, window_s: float) -> Array:
    """The held-out windows, and those that overlap or touch one."""
    barred = held_out.copy()
    starts = table.start_s.to_numpy()
    reach = window_s * 1.001
    for rows in table.groupby("recording").indices.values():
        tested = np.sort(starts[rows][held_out[rows]])
        first = np.searchsorted(tested, starts[rows] - reach)
        barred[rows] |= np.searchsorted(tested, starts[rows] + reach) > first
    return barred
