"""What is known of each recording and class, apart from the EEG's content."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from eegx.analyses.subjects import DatasetView
from eegx.base.identifiers import impersonal_columns
from eegx.data.cohort import EVENT

_DATE = re.compile(
    r"\d{1,4}[-/. ](?:\d{1,2}|[A-Za-z]{3,9})[-/. ]\d{1,4}|[A-Za-z]{3,9} \d{1,2},? \d{4}"
)
Source = Literal["table", "date", "files", "design", "signal", "cleaning"]


@dataclass(frozen=True)
class Fact:
    name: str
    source: Source
    values: pd.Series
    """For each row of the dataset's ``recordings``."""
    unit: str = ""
    shown: pd.Series | None = None
    """Shorter words for the values."""
    is_private: bool = False
    """If so, its values are never written out."""


def all_facts(dataset: DatasetView) -> list[Fact]:
    found = (*table_facts(dataset), *file_facts(dataset), *_order(dataset), *_signal(dataset))
    return [fact for fact in found if fact.values.replace("", np.nan).notna().any()]


def table_facts(dataset: DatasetView) -> Iterator[Fact]:
    """Without the column that the label was cut from, and those that only tell people apart."""
    recordings = dataset.recordings
    covariates = dataset.covariates.drop(columns=dataset.label_name, errors="ignore")
    n_subjects = recordings.subject.nunique()
    impersonal = impersonal_columns(covariates, n_subjects)
    for name, values in covariates.reindex(recordings.recording).reset_index(drop=True).items():
        if (days := _days(values)) is not None:
            # Recordings made in a few batches differ by batch, and others by how early they are.
            in_batches = days.nunique() <= n_subjects / 3
            values = days.map("day {}".format, "ignore") if in_batches else days
            yield Fact(f"date in {name}", "date", values, is_private=True)
        elif values.dtype.kind in "fi" or values.nunique() <= max(2, n_subjects / 2):
            yield Fact(str(name), "table", values, is_private=name not in impersonal)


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
    """Datasets of format 1 lack the signal lists and the headers' filters."""
    recordings = dataset.recordings
    if "signals" in recordings:
        kinds = recordings.groupby("n_signals").signals.transform(
            lambda own: pd.factorize(own)[0] + 1
        )
        shown = recordings.n_signals.map("{} signals".format)
        shown = shown.where(kinds == 1, shown + kinds.map(", list {}".format))
        yield Fact("signal list", "files", recordings.signals, shown=shown)
        yield Fact("filter in the header", "files", recordings.header_filter.replace("", "none"))
    yield Fact("sampling rate", "files", recordings.sfreq.map("{:g} Hz".format))
    yield Fact("recording length", "files", recordings.duration_s.round(), "s")
    share = recordings.n_rejected / (recordings.n_rejected + recordings.n_windows)
    yield Fact("share of windows rejected", "files", 100 * share, "%")


def _order(dataset: DatasetView) -> Iterator[Fact]:
    """Groups can differ in what came first, and a class that is always second can be fatigue."""
    factors, recordings = dataset.factors, dataset.recordings
    if EVENT in factors and dataset.label_name != EVENT:
        marked = factors[factors[EVENT] != ""]
        first = marked.groupby("recording")[EVENT].first()
        few = impersonal_columns(first.to_frame(), recordings.subject.nunique())
        if few:
            yield Fact("first event in the recording", "design", recordings.recording.map(first))
    if recordings.recording.duplicated().any():
        times = dataset.windows.table.groupby(["recording", "label"]).start_s.mean()
        own = times.reindex(pd.MultiIndex.from_frame(recordings[["recording", "label"]]))
        yield Fact("time into the recording", "design", own.reset_index(drop=True), "s")


def _signal(dataset: DatasetView) -> Iterator[Fact]:
    recordings, (freqs, spectra) = dataset.recordings, dataset.spectra
    amplitude = np.median(np.sqrt(spectra.sum(axis=2) * freqs[1]), axis=1)
    yield Fact("amplitude", "signal", pd.Series(amplitude), dataset.recipe.unit)
    if "mains_db" in (quality := dataset.channel_quality):
        mains = quality.groupby("recording").mains_db.median()
        yield Fact("mains noise", "signal", recordings.recording.map(mains), "dB")
    if cleaning := dataset.cleaning:
        for name, field in (
            ("channels interpolated", "interpolated"),
            ("components removed", "removed"),
        ):
            counts = {recording: len(getattr(one, field)) for recording, one in cleaning.items()}
            yield Fact(name, "cleaning", recordings.recording.map(counts))
