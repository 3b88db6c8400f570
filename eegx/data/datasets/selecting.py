"""Another label, or a subset, of the same windows."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.disclosure import WITHHELD, is_measurement, shareable
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.identifiers import COLUMNS
from eegx.base.text import count, listing
from eegx.data.cohort import EVENT, Selection
from eegx.data.datasets.dataset import BY_WINDOW, Dataset, find_factor, recording_table
from eegx.data.datasets.remarks import remarks
from eegx.data.io.labels.cutting import MOST_CODES, cut_into_classes, cut_points, offer_to_cut
from eegx.data.io.labels.names import folded, loose, rename, unify
from eegx.data.io.labels.rows import UNLABELLED
from eegx.data.io.limits import MOST_CLASSES

CONDITION = "only where "
"""Starts the words for a condition, where they hold its values."""


def settle_selection(dataset: Dataset, asked: Selection) -> Selection:
    """Checked against the dataset, and spelled so that it can be applied again."""
    factors = dataset.factors

    def column(name: str) -> str:
        found = find_factor(factors, name)
        return dataset.label_name if found == "label" else found

    settled: Selection = {
        "where": {column(name): list(v) for name, v in asked.get("where", {}).items()}
    }
    for name, values in settled["where"].items():
        if absent := [one for one in values if not _matches(factors[name], [one]).any()]:
            raise unknown_choice(
                f"value of {name}", absent[0], sorted(set(_as_text(factors[name])) - {""})[:20]
            )
    settled["exclude"] = [
        _subject(name, factors.subject.unique()) for name in asked.get("exclude", ())
    ]
    if asked.get("label") or asked.get("cut") or asked.get("labels"):
        name = settled["label"] = column(asked.get("label") or "label")
        own = factors[_chosen(factors, settled)]
        if asked.get("labels"):
            settled["labels"] = asked["labels"]
        is_number = own[name].dtype.kind in "fi" and own[name].notna().any()
        if (cut := asked.get("cut")) and not is_number:
            raise EegxError(f"{name} does not hold numbers, so it cannot be cut.")
        if cut:
            settled["cut"] = cut_points(cut, own[name].to_numpy(), own.subject.to_numpy(), name)
        elif is_number and own[name].nunique() > MOST_CODES and "labels" not in settled:
            raise EegxError(offer_to_cut(own[name].to_numpy(), name))
    return settled


def _subject(name: str, subjects: Sequence[str]) -> str:
    for same in (str, folded, loose):
        if len(found := [one for one in subjects if same(one) == same(name)]) == 1:
            return found[0]
    if placed := dict(zip(places_of(subjects, subjects), subjects, strict=True)).get(name):
        return placed
    raise unknown_choice("subject", name, sorted(subjects)[:20])


def places_of(names: Iterable[str], subjects: Iterable[str]) -> list[str]:
    """'#3' for the third subject in the order of their names, so that a command can name nobody."""
    places = {name: f"#{place}" for place, name in enumerate(sorted(set(subjects)), start=1)}
    return [places[name] for name in names]


def _as_text(values: pd.Series) -> pd.Series:
    if values.dtype.kind in "fi":
        return values.map(lambda value: "" if np.isnan(value) else f"{value:.15g}")
    return values.fillna("").astype(str)


def _matches(values: pd.Series, wanted: Sequence[str]) -> Array:
    """Numbers also match a range such as 18..65, whose ends count and may be left open."""
    if values.dtype.kind not in "fi":
        levels = {one for one in values.dropna().unique() if folded(one) in map(folded, wanted)}
        return np.asarray(values.isin(levels))
    found = np.zeros(len(values), bool)
    for word in wanted:
        low, is_range, high = word.partition("..")
        try:
            ends = float(low or "-inf"), float((high or "inf") if is_range else low)
        except ValueError:
            raise EegxError(
                f"{values.name} holds numbers. Give one, or a range such as 18..65, not '{word}'."
            ) from None
        found |= values.between(*ends).to_numpy()
    return found


def _chosen(factors: pd.DataFrame, selection: Selection) -> Array:
    chosen = ~factors.subject.isin(selection.get("exclude", ())).to_numpy()
    for name, values in selection.get("where", {}).items():
        chosen = chosen & _matches(factors[name], values)
    return np.asarray(chosen)


def recordings_left_out(dataset: Dataset, selection: Selection) -> list[str]:
    """Those that go whole, whatever their windows, and so need not be read again."""
    where = {name: v for name, v in selection["where"].items() if name in dataset.covariates}
    chosen = _chosen(dataset.factors, {"where": where, "exclude": selection["exclude"]})
    return sorted(set(dataset.factors.recording[~chosen]))


def would_be_chosen(file: Mapping[str, Any], selections: Sequence[Selection]) -> bool:
    """Of a file that was skipped, by its factors. A condition on anything else holds."""
    known = {name: pd.Series([value], name=name) for name, value in file.items()}
    for selection in selections:
        if folded(file["subject"]) in map(folded, selection.get("exclude", ())):
            return False
        for name, values in selection.get("where", {}).items():
            if name in known and not _matches(known[name], values)[0]:
                return False
        if (name := selection.get("label", "")) in known and "cut" not in selection:
            if not (label := rename(_as_text(known[name])[0], selection.get("labels"))):
                return False
            known[name] = pd.Series([label])
    return True


def select(dataset: Dataset, selection: Selection) -> Dataset:
    """The samples stay where they are."""
    chosen, notes = _chosen(dataset.factors, selection), list[str]()
    if name := selection.get("label"):
        labels = _labels(dataset.factors[name], selection, notes)
        has_class = (labels != "").to_numpy()
        subjects = dataset.factors.subject
        if lost := sorted(set(subjects[chosen]) - set(subjects[chosen & has_class])):
            n_recordings = dataset.factors.recording[chosen & subjects.isin(lost)].nunique()
            notes.append(
                f"Left out, with no class: {count(n_recordings, 'recording')} of "
                f"{count(len(lost), 'subject')} ({listing(lost, 5)})."
            )
        dataset, chosen = _relabelled(dataset, name, labels, "cut" in selection), chosen & has_class
    return keep_windows(replace(dataset, notes=(*notes, *dataset.notes)), chosen)


def _labels(values: pd.Series, selection: Selection, notes: list[str]) -> pd.Series:
    if not isinstance(points := selection.get("cut"), str | None):
        texts = pd.Series(cut_into_classes(values.to_numpy(), points, str(values.name)))
    else:
        texts = _as_text(values)
    spelling, labels = unify("labels", texts, notes), selection.get("labels")
    if absent := [old for old in labels or () if not any(rename(t, {old: old}) for t in spelling)]:
        raise unknown_choice("label", absent[0], sorted(set(spelling) - {""})[:20])
    return texts.map({text: text and rename(usual, labels) for text, usual in spelling.items()})


def _relabelled(dataset: Dataset, name: str, labels: pd.Series, is_cut: bool) -> Dataset:
    """The former label stays as a factor, and the new one is no longer among the covariates."""
    table, covariates, former = (
        dataset.all_windows.table.copy(),
        dataset.covariates,
        dataset.label_name,
    )
    is_kept = former in covariates or BY_WINDOW + former in table
    if former != name and not is_kept and set(table.label) != {UNLABELLED}:
        by_recording = table.groupby("recording").label
        if by_recording.nunique().max() == 1 and former != EVENT:
            covariates = covariates.assign(**{former: by_recording.first()})
        else:
            table[BY_WINDOW + former] = table.label
    if not is_cut:
        covariates = covariates.drop(columns=name, errors="ignore")
        table = table.drop(columns=BY_WINDOW + name, errors="ignore")
    windows = replace(dataset.all_windows, table=table.assign(label=labels))
    return replace(dataset, all_windows=windows, covariates=covariates, label_name=name)


def keep_windows(dataset: Dataset, chosen: Array) -> Dataset:
    """With every table and remark brought up to date."""
    windows = dataset.all_windows[chosen]
    if not (windows.table.rejected == "").any():
        raise EegxError("No window is left. Loosen the conditions.")
    used, numbers = np.unique(windows.table.shard, return_inverse=True)
    windows = replace(
        windows,
        shards=tuple(windows.shards[number] for number in used),
        table=windows.table.assign(shard=numbers),
    )
    recordings, spectra = recording_table(windows, dataset.recordings, dataset.recipe)
    names, outdated = set(recordings.recording), remarks(dataset.recordings)
    quality = dataset.channel_quality
    return replace(
        dataset,
        all_windows=windows,
        recordings=recordings,
        spectra=spectra,
        covariates=dataset.covariates[dataset.covariates.index.isin(names)],
        channel_quality=quality[quality.recording.isin(names)].reset_index(drop=True),
        cleaning={name: one for name, one in dataset.cleaning.items() if name in names},
        notes=(*remarks(recordings), *(note for note in dataset.notes if note not in outdated)),
    )


def check_classes(dataset: Dataset) -> Dataset:
    """One class is allowed, as a step towards another label."""
    classes = sorted(set(dataset.windows.labels))
    if len(classes) > MOST_CLASSES:
        raise EegxError(
            f"{dataset.label_name} gives {len(classes)} classes, and the limit is {MOST_CLASSES}. "
            "Name those to keep (--labels)."
        )
    if len(classes) == 1 and classes != [UNLABELLED]:
        note = f"Every window is of the class {classes[0]}. Choose another label before you train."
        return replace(dataset, notes=(note, *dataset.notes))
    return dataset


def may_be_named(factors: pd.DataFrame, column: str, wanted: Collection[str]) -> bool:
    """Whether these values or ranges of a column may be written where names are withheld."""
    if not wanted:
        return True
    if column in COLUMNS or column not in factors:
        return False
    own = factors[["subject", column]].drop_duplicates()
    if is_measurement(column, own[column], own.subject):
        return True
    shared = shareable(column, own[column], own.subject)
    levels = set() if shared is None else set(map(folded, _as_text(shared))) - {WITHHELD}
    return levels >= set(map(folded, wanted))


def describe_condition(column: str, values: Sequence[str], with_values: bool = True) -> str:
    if column in COLUMNS:
        return f"only {count(len(values), f'chosen {column}')}"
    if with_values:
        return f"{CONDITION}{column} is {' or '.join(values)}"
    return f"only chosen values of {column}"


def describe_selection(selection: Selection) -> list[str]:
    """It names no subject, but its conditions hold values of the table."""
    said = [describe_condition(*condition) for condition in selection.get("where", {}).items()]
    if excluded := selection.get("exclude"):
        said.append(f"without {count(len(excluded), 'excluded subject')}")
    if name := selection.get("label"):
        said.append(f"labelled by {name}")
    return said
