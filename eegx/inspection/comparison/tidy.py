"""Every subject's measures as one tidy table, for a statistics package."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.progress import Progress, silent, track
from eegx.features.bands import BANDS, Span, band_span
from eegx.features.bivariate.pairs import all_pairs
from eegx.features.measures import timed
from eegx.features.measures.pooled import band_bins
from eegx.features.measures.registry import MEASURES, SPECTRUM, TIMED
from eegx.features.measures.subjects import SubjectSpectra
from eegx.inspection.views import DatasetView

COLUMNS = ["subject", "class", "measure", "band", "channel", "channel_2", "value"]
MOST_ROWS = 20_000_000


def measure_table(
    dataset: DatasetView,
    measures: Sequence[str],
    bands: Sequence[str],
    span_s: Span | None = None,
    progress: Progress = silent,
) -> pd.DataFrame:
    """With none named: every measure, in every band that the windows hold."""
    windows, names = dataset.windows, np.array(dataset.recipe.ch_names)
    offered = [
        m
        for m, one in MEASURES.items()
        if m != SPECTRUM
        and (one.level == "channel" or names[1:].size)
        and (m not in TIMED or windows.tmin is not None)
    ]
    if unknown := [name for name in measures if name not in offered]:
        raise unknown_choice("measure", unknown[0], offered)
    tasks = [
        (name, band)
        for name in measures or offered
        if name not in TIMED
        for band in _bands_of(name, bands, bool(measures))
    ]
    pairs = all_pairs(len(names))[:, ::-1]
    n_cells = sum(len(pairs if MEASURES[name].level == "pair" else names) for name, _ in tasks)
    if (n_rows := n_cells * len(dataset.recordings)) > MOST_ROWS:
        raise EegxError(
            f"That would be about {n_rows:,} rows, and the limit is {MOST_ROWS:,}. Name fewer "
            "measures (--measure) or bands (--band)."
        )
    sources = functools.cache(lambda on_pairs: SubjectSpectra.of(windows, on_pairs, everyone=True))
    parts = []
    for name, band in track(tasks, "Measuring", progress):
        source = sources(on_pairs := MEASURES[name].level == "pair")
        try:
            values = source.measure([name], band).values[name]
        except EegxError:
            if bands or (measures and MEASURES[name].own_band):
                raise
            continue  # These windows hold no such band.
        ends = names[pairs].T if on_pairs else (names, np.full(len(names), ""))
        who = source.groups[["subject", "label"]].to_numpy().repeat(values.shape[1], axis=0).T
        columns = (*who, name, band, *(np.tile(end, len(values)) for end in ends), values.ravel())
        parts.append(pd.DataFrame(dict(zip(COLUMNS, columns, strict=True))))
    for name in TIMED:
        if name in (measures or offered):
            parts += _over_time(dataset, name, bands, span_s)
    return pd.concat(parts, ignore_index=True).join(_covariates(dataset), on=["subject", "class"])


def _over_time(
    dataset: DatasetView, measure: str, bands: Sequence[str], span_s: Span | None
) -> Iterator[pd.DataFrame]:
    """Mean amplitudes or power. A waveform also gives the times of its peaks, in milliseconds."""
    windows, recipe = dataset.windows, dataset.recipe
    groups = windows.table.groupby(["subject", "label"]).indices
    values, times, freqs = MEASURES[measure].compute(
        windows, list(groups.values()), recipe.baseline_s
    )
    rows = [(*key, name) for key in groups for name in windows.ch_names]
    who = pd.DataFrame(rows, columns=["subject", "class", "channel"]).assign(channel_2="")

    def table(name: str, band: str, span: Span, own: Array) -> pd.DataFrame:
        whole = who.assign(measure=name, band=band, value=own.ravel())[COLUMNS]
        return whole.assign(start_s=span[0], end_s=span[1])

    spans = [timed.span_of([one]) for one in timed.moments(windows.tmin, windows.window_s)]
    held = [one for one in spans if ((times >= one[0]) & (times < one[1])).any()]
    bands = bands or [name for name, (low, high) in BANDS.items() if low in freqs]
    for band in bands if len(freqs) else [""]:
        own = values[:, :, band_bins(freqs, band_span(band)) if band else [0]].mean(axis=2)
        for span in [span_s] if span_s else held:
            yield table(measure, band, span, own[..., timed.during(times, span)].mean(axis=-1))
    if measure == timed.ERP:
        span = span_s or (max(times[0], 0), times[0] + windows.window_s)
        inside = timed.during(times, span)
        for name, sign in (("positive-peak-ms", 1), ("negative-peak-ms", -1)):
            peaks = (sign * values[..., inside]).argmax(axis=-1)
            yield table(name, "", span, 1000 * times[inside][peaks])


def _bands_of(measure: str, bands: Sequence[str], is_named: bool) -> Sequence[str]:
    """A measure with a range of its own takes only ranges and ratios, and only if it is named."""
    if own := MEASURES[measure].own_band:
        fitting = [band for band in bands if band not in BANDS and ("/" in band) == ("/" in own)]
        return fitting if fitting and (is_named or "/" in own) else [own]
    return [band for band in bands if "/" not in band] or list(BANDS)


def _covariates(dataset: DatasetView) -> pd.DataFrame:
    """By subject and class: the mean of numbers, and text where the recordings agree."""
    recordings = dataset.recordings
    table = dataset.covariates.reindex(recordings.recording).reset_index(drop=True)
    grouped = table.groupby([recordings.subject, recordings.label])
    columns = {
        f"{name} (table)" if name in COLUMNS else name: grouped[name].mean()
        if values.dtype.kind in "fi"
        else grouped[name].first().where(grouped[name].nunique() == 1)
        for name, values in table.items()
    }
    return pd.DataFrame(columns, grouped.size().index)
