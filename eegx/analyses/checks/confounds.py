"""Other things that go with the class, and could be what a model has learned."""

import numpy as np
import pandas as pd
from typing_extensions import TypedDict

from eegx.base.arrays import Array
from eegx.data.sites import regions_of
from eegx.stats.associations import as_columns, association_p, by_subject_and_class

EYES, MUSCLE, LENGTH = "eye activity", "muscle activity", "recording length"
LEVEL, NEARLY, CLEARLY_ABOVE_GUESSING = 0.05, 0.05, 0.15
_N_PERMUTATIONS = 1999
_FEW_SUBJECTS_LEVEL = 0.125


class Confound(TypedDict):
    name: str
    p: float
    testable: bool
    goes_with_class: bool
    accuracy: float
    """Of predicting the class from it alone."""
    higher_in: str | None
    predicts: bool
    flagged: bool


def candidates(
    recordings: pd.DataFrame,
    covariates: pd.DataFrame,
    freqs: Array,
    spectra: Array,
    ch_names: list[str],
    positions: Array,
) -> pd.DataFrame:
    """A row for each of ``recordings``; a column for each thing that could be measured."""
    found = covariates.reindex(recordings.recording).reset_index(drop=True)
    found[LENGTH] = recordings.duration_s.to_numpy().round()
    regions, front = (
        np.array(regions_of(ch_names, positions)),
        np.nan_to_num(positions[:, 1], nan=-1),
    )
    # Frontal-polar sites or, on a headset without them, the foremost frontal ones.
    near_eyes = (regions == "frontal") & (front > front.max() - 0.01)
    for name, channels, band in (
        (EYES, near_eyes, (freqs > 0) & (freqs < 4)),
        (MUSCLE, regions == "temporal", freqs > 30),
    ):
        if channels.any() and band.any():
            found[name] = np.log(spectra[:, channels][:, :, band].mean(axis=(1, 2)) + 1e-12)
    return found


def examine_confounds(
    found: pd.DataFrame, recordings: pd.DataFrame, model_accuracy: float, seed: int
) -> list[Confound]:
    """For each: whether it goes with the class over subjects, and how well it predicts it alone."""
    kept = (recordings.n_windows > 0).to_numpy()
    # With one subject, the recordings are all there is to compare.
    units = recordings.subject if recordings.subject.nunique() > 1 else recordings.recording
    owners = pd.DataFrame({"subject": units, "label": recordings.label})
    rows = []
    for name in found:
        table, numeric = by_subject_and_class(owners.assign(value=found[name])[kept])
        distinct = table.value.nunique()
        is_identifier = not numeric and distinct > 2 and distinct == table.subject.nunique()
        if table.label.nunique() > 1 and not is_identifier:
            rows.append(_examine(str(name), table, numeric, model_accuracy, seed))
    return rows


def _examine(
    name: str, table: pd.DataFrame, numeric: bool, model_accuracy: float, seed: int
) -> Confound:
    y, subjects = pd.factorize(table.label, sort=True)[0], pd.factorize(table.subject)[0]
    p, smallest_p, alone, higher_in = 1.0, 0.0, np.nan, None
    if table.value.nunique() > 1:
        x = as_columns(table.value, numeric)
        higher_in = table.groupby("label").value.mean().idxmax() if numeric else None
        p, smallest_p = association_p(x, y, subjects, seed, _N_PERMUTATIONS)
        alone = _accuracy_alone(x, y, subjects)
    # Among a few subjects, going with the class in every one is all that can be shown.
    goes_with_class = p <= max(LEVEL, min(smallest_p, _FEW_SUBJECTS_LEVEL))
    guessing = 1 / (y.max() + 1)
    predicts = bool(alone >= max(model_accuracy - NEARLY, guessing + CLEARLY_ABOVE_GUESSING))
    return {
        "name": name,
        "p": p,
        "testable": smallest_p <= LEVEL,
        "goes_with_class": goes_with_class,
        "accuracy": alone,
        "higher_in": higher_in,
        "predicts": predicts,
        "flagged": goes_with_class or predicts,
    }


def _accuracy_alone(x: Array, y: Array, subjects: Array) -> float:
    """Each subject goes to the nearest of the other subjects' class means."""
    right = np.full(len(y), np.nan)
    for subject in np.unique(subjects):
        own, others = subjects == subject, subjects != subject
        if len(set(y[others])) == y.max() + 1:
            means = np.array([x[others & (y == k)].mean(axis=0) for k in range(y.max() + 1)])
            right[own] = np.square(x[own, None] - means).sum(axis=2).argmin(axis=1) == y[own]
    return float(pd.Series(right).groupby(y).mean().mean(skipna=False))
