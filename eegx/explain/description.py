"""The table that a paper opens with, who was left out, and what differs between the classes."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from typing_extensions import TypedDict

from eegx.base.text import count, listing, p_value, sentence_case, with_unit
from eegx.explain.analysis import Analysis, View
from eegx.inspection.nuisance.facts import Fact
from eegx.inspection.nuisance.sources import EDGE_HZ, LOW_EDGE, all_facts, nuisance_sources
from eegx.inspection.views import DatasetView
from eegx.report.section import Section
from eegx.stats.associations import as_columns, association_p, by_subject_and_class
from eegx.stats.corrections import holm

LEVEL = 0.05
_MOST_LEVELS_SHOWN = 5
_REASONS = {
    "the same samples as another recording": r"^Skipped: .*It is a duplicate",
    "too many bad channels": r"^Skipped: .*too many bad channels",
    "a channel is missing": r"^Skipped: .*It lacks the channel",
    "no usable stretch with a class": r"^Skipped: .*(no usable stretch|none of the classes)",
    "the user's decision": r"^Skipped: .*left out by the user",
    "it could not be read or used": r"^Skipped: (?!\d+ links?)",
    "the pattern does not fit its path": r"^Left out ([\d,]+) files? that the pattern",
    "no class is given": r"^Left out, with no class.*?: ([\d,]+) (?:file|recording|subject)",
    "no seizure summary lists it": r"^Left out ([\d,]+) files? that no summary",
}


class Imbalance(TypedDict):
    fact: str
    source: str
    p: float
    p_corrected: float
    """By Holm's method, for all the facts."""
    flagged: bool
    """An outcome never is."""
    sentence: str


@dataclass(frozen=True)
class Description:
    """It names nobody."""

    classes: dict[str, dict[str, Any]]
    rows: list[list[Any]]
    """Of the table: a title, a cell for each class, and a corrected p."""
    imbalances: list[Imbalance]
    left_out: dict[str, int]
    """By reason. Of a subset, only the recordings that would be in it."""
    left_out_before: dict[str, int]
    """Those that the import left out, of which it is not known whether they would."""


def describe(dataset: DatasetView) -> Description:
    recordings, classes = dataset.recordings, dataset.classes
    kept = recordings.n_windows > 0
    # With one subject, the recordings are all there is to compare.
    units = recordings.subject if recordings.subject.nunique() > 1 else recordings.recording
    owners = pd.DataFrame({"subject": units, "label": recordings.label})
    facts = all_facts(dataset)
    values = [fact.values if fact.shown is None else fact.shown for fact in facts]
    tables = [by_subject_and_class(owners.assign(value=own)[kept]) for own in values]
    p = np.array([_test(*table) for table in tables])
    corrected = holm(p)
    counts = {label: _counts(recordings[recordings.label == label], dataset) for label in classes}
    rows: list[list[Any]] = [
        [title, *(f"{own[key]:,.0f}" for own in counts.values()), None]
        for key, title in (
            ("n_subjects", "Subjects"),
            ("n_recordings", "Recordings"),
            ("n_windows", "Windows kept"),
            ("minutes", "Minutes of EEG kept"),
        )
    ]
    imbalances: list[Imbalance] = []
    for fact, (table, is_numeric), own_p, own_corrected in zip(
        facts, tables, p, corrected, strict=True
    ):
        tested = None if np.isnan(own_p) else float(own_corrected)
        if table.value.nunique() > 1:
            rows += _rows(fact, table, is_numeric, classes, tested)
        if tested is not None:
            imbalances.append(
                {
                    "fact": fact.name,
                    "source": fact.source,
                    "p": float(own_p),
                    "p_corrected": tested,
                    "flagged": tested <= LEVEL and not fact.is_outcome,
                    "sentence": _sentence(fact, table, is_numeric),
                }
            )
    imbalances.sort(key=lambda one: one["p"])
    left_out, before = (_left_out(_notes(dataset, is_within)) for is_within in (True, None))
    return Description(counts, rows, imbalances, left_out, before)


def _counts(own: pd.DataFrame, dataset: DatasetView) -> dict[str, Any]:
    kept, recipe = own[own.n_windows > 0], dataset.recipe
    cleaned = [dataset.cleaning[name] for name in kept.recording if name in dataset.cleaning]
    return {
        "n_subjects": kept.subject.nunique(),
        "n_recordings": len(kept),
        "n_windows": int(own.n_windows.sum()),
        "n_rejected": int(own.n_rejected.sum()),
        "minutes": float(
            own.n_windows.sum() * min(recipe.step, recipe.n_times) / recipe.sfreq / 60
        ),
        "channels_interpolated": sum(len(one.interpolated) for one in cleaned),
    }


def _test(table: pd.DataFrame, is_numeric: bool) -> float:
    """NaN for a fact that cannot differ: it is the same for all, or in every class of a subject."""
    by_subject = table.groupby("subject").value
    is_paired = len(table) and by_subject.size().min() > 1
    if table.label.nunique() < 2 or table.value.nunique() < 2:
        return np.nan
    if is_paired and by_subject.nunique().max() == 1:
        return np.nan
    y, subjects = pd.factorize(table.label, sort=True)[0], pd.factorize(table.subject)[0]
    return association_p(as_columns(table.value, is_numeric), y, subjects, seed=0)[0]


def _rows(
    fact: Fact, table: pd.DataFrame, is_numeric: bool, classes: list[str], p: float | None
) -> list[list[Any]]:
    title, groups = (
        with_unit(sentence_case(fact.name), fact.unit),
        [table.value[table.label == k] for k in classes],
    )
    if fact.is_private or (not is_numeric and table.value.nunique() > _MOST_LEVELS_SHOWN):
        return [[title, *(count(own.nunique(), "different value") for own in groups), p]]
    if is_numeric:
        return [[f"{title}, mean (SD)", *map(_mean_and_sd, groups), p]]
    return [
        [
            f"{title}: {level}",
            *(
                f"{(own == level).sum()} ({(own == level).mean():.0%})" if len(own) else ""
                for own in groups
            ),
            None if place else p,
        ]
        for place, level in enumerate(table.value.value_counts().index)
    ]


def _mean_and_sd(values: pd.Series) -> str:
    if len(values) < 2:
        return "".join(map(_number, values))
    return f"{_number(values.mean())} ({_number(values.std())})"


def _number(value: float) -> str:
    return (
        f"{value:.0f}"
        if abs(value) >= 100
        else f"{value:.3g}"
        if abs(value) >= 1
        else f"{value:z.2f}"
    )


def _sentence(fact: Fact, table: pd.DataFrame, is_numeric: bool) -> str:
    name = sentence_case(fact.name)
    if is_numeric:
        means = table.groupby("label").value.mean()
        high, low = means.idxmax(), means.idxmin()
        if fact.is_private:
            higher = "later" if fact.source == "date" else "higher"
            return f"{name} is {higher} in “{high}” than in “{low}”"
        unit = fact.unit if fact.unit in ("", "%") else f" {fact.unit}"
        sizes = f"{_number(means[high])}{unit} against {_number(means[low])}{unit}"
        return f"{name} is higher in “{high}” than in “{low}”: {sizes}"
    counts = pd.crosstab(table.label, table.value)
    shares = counts.div(counts.sum(axis=1), axis=0)
    level = (shares.max() - shares.min()).idxmax()
    high, low = (
        f"{counts.at[label, level]} of {counts.loc[label].sum()} in “{label}”"
        for label in (shares[level].idxmax(), shares[level].idxmin())
    )
    have = "share one value" if fact.is_private else f"have {level}"
    return f"{name} differs: {high} {have}, against {low}"


def _reason(note: str) -> tuple[str, int] | None:
    for reason, pattern in _REASONS.items():
        if found := re.search(pattern, note):
            number = found[1].replace(",", "") if found.groups() else ""
            return reason, int(number) if number.isdecimal() else 1
    return None


def _notes(dataset: DatasetView, is_within: bool | None) -> list[str]:
    return [n for n in filter(_reason, dataset.notes) if dataset.is_in_subset(n) is is_within]


def _left_out(notes: list[str]) -> dict[str, int]:
    counts: dict[str, int] = {}
    for reason, n in filter(None, map(_reason, notes)):
        counts[reason] = counts.get(reason, 0) + n
    return counts


def _present(section: Section, found: Description, dataset: DatasetView) -> None:
    people = (f"{own['n_subjects']} in “{label}”" for label, own in found.classes.items())
    n_subjects = dataset.windows.table.subject.nunique()
    section.finding(f"The cohort has {count(n_subjects, 'subject')}: {listing(people, 12)}.")
    flagged = [one for one in found.imbalances if one["flagged"]]
    if flagged:
        said = (f"{one['sentence']} ({p_value(one['p_corrected'])}, corrected)." for one in flagged)
        section.warn(
            "The classes differ in more than their label, and a model or a comparison may pick "
            f"that up. {' '.join(said)}"
        )
    elif found.imbalances:
        facts = listing((one["fact"] for one in found.imbalances if one["p_corrected"] > LEVEL), 12)
        section.say(facts and f"None of these differs significantly between the classes: {facts}.")
    if outcomes := [n for n in found.imbalances if n["p_corrected"] <= LEVEL and not n["flagged"]]:
        said = (f"{one['sentence']}." for one in outcomes)
        section.say(f"{' '.join(said)} That counts as an outcome of the class, and is no confound.")
    tested = {one["fact"].removeprefix("date in ") for one in found.imbalances} | {
        dataset.label_name
    }
    untested = [name for name in dataset.covariates if name not in tested]
    if untested and found.imbalances:
        why = "Such a column is the same throughout, or is text with many different values."
        if all(own["n_subjects"] == n_subjects for own in found.classes.values()):
            why = "Everyone is in every class, so what is fixed for a person cannot differ."
        section.say(f"Not tested: {listing(untested, 12)}. {why}")
    section.say(dataset.derivation)
    table = pd.DataFrame(
        found.rows, columns=["", *(f"“{k}”" for k in found.classes), "Corrected p"]
    )
    section.table("The cohort", table, formats={"Corrected p": ".2g"}, sortable=False)
    section.method(
        "Each subject counts once in each of their classes. Differences are tested by permuting "
        "the classes over subjects, with Holm's correction for all the rows."
    )
    for opening, left_out in (
        ("Left out", found.left_out),
        ("Left out of the whole import, before this subset was taken", found.left_out_before),
    ):
        if counts := [f"{count(n, 'recording')} ({why})" for why, n in left_out.items()]:
            section.say(f"{opening}: {listing(counts)}.")
    section.data |= {
        "classes": found.classes,
        "imbalances": found.imbalances,
        "not_tested": untested,
        "left_out": found.left_out,
        "who_was_left_out": _notes(dataset, True) if dataset.has_names else [],
    }


DESCRIPTION = Analysis(
    name="description",
    of="dataset",
    views=(View("The cohort", "data", _present),),
    result=Description,
    compute=describe,
)


@functools.lru_cache(maxsize=4)
def uneven_facts(dataset: DatasetView) -> tuple[str, ...]:
    """What the classes differ in, other than their label."""
    return tuple(one["fact"] for one in describe(dataset).imbalances if one["flagged"])


def low_edge_warning(dataset: DatasetView, span_hz: Sequence[float]) -> str | None:
    """For a comparison in a band that reaches down to where filters differ."""
    if span_hz[0] > EDGE_HZ[1]:
        return None
    facts = (
        one
        for source in nuisance_sources(dataset)
        if source.name == LOW_EDGE
        for one in source.facts
    )
    for fact in facts:
        rows = dataset.recordings[["subject", "label"]].assign(value=fact.values).dropna()
        table, _ = by_subject_and_class(rows)
        if table.subject.is_unique and _test(table, True) <= LEVEL / 5:
            return (
                f"{_sentence(fact, table, True)}. That points to different high-pass filters, "
                "which would also show in this band. Try one from 2 Hz."
            )
    return None
