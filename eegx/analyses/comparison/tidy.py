"""Every subject's measures as one tidy table, for a statistics package."""

import functools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegx.analyses.subjects import DatasetView
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.progress import Progress, silent, track
from eegx.features.bands import BANDS
from eegx.features.bivariate.pairs import all_pairs
from eegx.features.measures.registry import MEASURES, SPECTRUM
from eegx.features.measures.subjects import SubjectSpectra

COLUMNS = ["subject", "class", "measure", "band", "channel", "channel_2", "value"]
MOST_ROWS = 20_000_000


def measure_table(
    dataset: DatasetView, measures: Sequence[str], bands: Sequence[str], progress: Progress = silent
) -> pd.DataFrame:
    """With none named: every measure, in every band that the windows hold."""
    windows, names = dataset.windows, np.array(dataset.recipe.ch_names)
    offered = [
        m
        for m, one in MEASURES.items()
        if m != SPECTRUM and (one.level == "channel" or names[1:].size)
    ]
    if unknown := [name for name in measures if name not in offered]:
        raise unknown_choice("measure", unknown[0], offered)
    tasks = [
        (name, band)
        for name in measures or offered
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
    return pd.concat(parts, ignore_index=True).join(_covariates(dataset), on=["subject", "class"])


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
