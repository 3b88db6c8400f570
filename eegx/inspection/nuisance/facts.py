"""What is known of each recording and class, apart from the EEG's content."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from eegx.base.disclosure import SEVERAL, WITHHELD, count_people, shareable
from eegx.data.cohort import EVENT
from eegx.data.datasets.roles import OUTCOME
from eegx.inspection.views import DatasetView

_DATE = re.compile(
    r"\d{1,4}[-/. ](?:\d{1,2}|[A-Za-z]{3,9})[-/. ]\d{1,4}|[A-Za-z]{3,9} \d{1,2},? \d{4}"
)
Origin = Literal["table", "date", "files", "design", "signal", "cleaning"]


@dataclass(frozen=True)
class Fact:
    name: str
    source: Origin
    values: pd.Series
    """For each row of the dataset's ``recordings``."""
    unit: str = ""
    shown: pd.Series | None = None
    """The values as they are written out, where those are shorter or hide the rare ones."""
    is_private: bool = False
    """If so, its values are never written out."""
    is_outcome: bool = False
    """If so, it follows from the class, as a clinical score does, and is no confound."""


def table_facts(dataset: DatasetView) -> Iterator[Fact]:
    """Without the column that the label was cut from, and those that only tell people apart."""
    recordings = dataset.recordings
    covariates = dataset.covariates.drop(columns=dataset.label_name, errors="ignore")
    n_subjects = recordings.subject.nunique()
    for name, values in covariates.reindex(recordings.recording).reset_index(drop=True).items():
        if (days := _days(values)) is not None:
            # Recordings made in a few batches differ by batch, and others by how early they are.
            in_batches = days.nunique() <= n_subjects / 3
            values = days.map("day {}".format, "ignore") if in_batches else days
            fact = Fact(f"date in {name}", "date", values, is_private=True)
        elif values.dtype.kind in "fi" or values.nunique() <= max(2, n_subjects / 2):
            fact = _of_people(str(name), "table", values, recordings.subject)
        else:
            continue
        yield replace(fact, is_outcome=dataset.roles[name] == OUTCOME)


def _of_people(name: str, source: Origin, values: pd.Series, people: pd.Series) -> Fact:
    """A fact whose values someone typed."""
    shown = shareable(name, values, people)
    # A mean of only the common numbers would mislead.
    if shown is None or shown.count() < values.count():
        return Fact(name, source, values, is_private=True)
    return Fact(name, source, values, shown=shown)


def _days(values: pd.Series) -> pd.Series | None:
    """If nearly all are dates. Day and month are read in the order that keeps them closer."""
    if values.dtype.kind in "fi":
        return None
    texts = values.fillna("").astype(str)
    dates = texts.str.extract(f"({_DATE.pattern})")[0]
    if not dates.notna().sum() > 0.8 * (texts != "").sum():
        return None
    readings = (
        pd.to_datetime(dates, format="mixed", dayfirst=first, errors="coerce")
        for first in (True, False)
    )
    days = [(one - one.min()).dt.days for one in readings]
    return min(days, key=lambda one: (one.isna().sum(), one.max()))


def file_facts(dataset: DatasetView) -> Iterator[Fact]:
    recordings = dataset.recordings
    kinds = recordings.groupby("n_signals").signals.transform(lambda own: pd.factorize(own)[0] + 1)
    shown = recordings.n_signals.map("{} signals".format)
    shown = shown.where(kinds == 1, shown + kinds.map(", list {}".format))
    yield Fact("signal list", "files", recordings.signals, shown=shown)
    filters = recordings.header_filter.replace("", "none")
    is_rare = filters.map(count_people(filters, recordings.subject)) < SEVERAL
    yield Fact("filter in the header", "files", filters, shown=filters.mask(is_rare, WITHHELD))
    yield Fact("sampling rate", "files", recordings.sfreq.map("{:g} Hz".format))
    yield Fact("recording length", "files", seconds_used(dataset).round(), "s")
    share = recordings.n_rejected / (recordings.n_rejected + recordings.n_windows)
    yield Fact("share of windows rejected", "files", 100 * share, "%")


def seconds_used(dataset: DatasetView) -> pd.Series:
    """For each row of ``recordings``: the time that its file's windows cover, rejected or not."""
    table, window_s = dataset.all_windows.table.sort_values("start_s"), dataset.recipe.window_s
    added = table.groupby("recording").start_s.diff().fillna(window_s).clip(upper=window_s)
    return dataset.recordings.recording.map(added.groupby(table.recording).sum())


def design_facts(dataset: DatasetView) -> Iterator[Fact]:
    """Groups can differ in what came first, and a class that is always second can be fatigue."""
    factors, recordings = dataset.factors, dataset.recordings
    if EVENT in factors and dataset.label_name != EVENT:
        marked = factors[factors[EVENT] != ""]
        first = recordings.recording.map(marked.groupby("recording")[EVENT].first())
        if first.nunique() <= recordings.subject.nunique() / 2:
            yield _of_people("first event in the recording", "design", first, recordings.subject)
    if recordings.recording.duplicated().any():
        times = dataset.windows.table.groupby(["recording", "label"]).start_s.mean()
        own = times.reindex(pd.MultiIndex.from_frame(recordings[["recording", "label"]]))
        yield Fact("time into the recording", "design", own.reset_index(drop=True), "s")


def cleaning_facts(dataset: DatasetView) -> Iterator[Fact]:
    if cleaning := dataset.cleaning:
        for name, field in (
            ("channels interpolated", "interpolated"),
            ("components removed", "removed"),
        ):
            counts = {recording: len(getattr(one, field)) for recording, one in cleaning.items()}
            yield Fact(name, "cleaning", dataset.recordings.recording.map(counts))
