"""What each control model reads."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegx.analyses.description.facts import Fact, file_facts, table_facts
from eegx.analyses.subjects import DatasetView
from eegx.base.arrays import Array
from eegx.base.parallel import batches, thread_map
from eegx.data.sites import regions_of
from eegx.data.windows import Windows
from eegx.features.bands import Span, span_title
from eegx.features.measures.grid import passband
from eegx.features.measures.pooled import hann_spectra
from eegx.preprocessing.cleaning.mains import MAINS_HZ

MUSCLE, EYES, MAINS, AMPLITUDE, FILES = "muscle", "eyes", "mains", "amplitude", "files"
FAST_FROM_HZ = 30.0
_EYES_HZ, _FAST_WIDTH_HZ, _NARROWEST_HZ = (0.5, 3.0), 10, 3
_SAMPLES_PER_STEP = 1_000_000


@dataclass(frozen=True)
class Source:
    name: str
    title: str
    parts: dict[str, Array]
    """(window, column) values, by the fact that they come from."""

    @property
    def features(self) -> Array:
        return np.hstack(list(self.parts.values()))


def all_sources(dataset: DatasetView, rows: Array) -> list[Source]:
    """For these kept windows. One that does not vary cannot tell anything, and is left out."""
    table, recordings = dataset.windows.table.iloc[rows], dataset.recordings
    keys = pd.MultiIndex.from_frame(recordings[["recording", "label"]])
    places = keys.get_indexer(pd.MultiIndex.from_frame(table[["recording", "label"]]))

    # Where everyone has every class, what is the same throughout a person cannot tell them apart.
    is_paired = table.groupby("subject").label.nunique().min() == table.label.nunique()
    among = table.subject.to_numpy() if is_paired else np.zeros(len(table))

    def of_facts(name: str, title: str, facts: Sequence[Fact]) -> Source:
        varying = [
            one for one in facts if one.values.iloc[places].groupby(among).nunique().max() > 1
        ]
        return Source(name, title, {fact.name: _columns(fact.values)[places] for fact in varying})

    found = [*_in_the_signal(dataset, dataset.windows[rows]), *_mains(dataset, table.recording)]
    found.append(of_facts(FILES, "facts of the files", list(file_facts(dataset))))
    taken = {MUSCLE, EYES, MAINS, AMPLITUDE, FILES}
    for fact in table_facts(dataset):
        column = fact.name.removeprefix("date in ") if fact.source == "date" else fact.name
        title = f"the {fact.name}" if fact.source == "date" else f"the column “{column}”"
        found.append(of_facts(f"column {column}" if column in taken else column, title, [fact]))
    return [source for source in found if source.parts]


def _columns(values: pd.Series) -> Array:
    if values.dtype.kind in "fi":
        return np.asarray(values.to_numpy(float)[:, None])
    return np.asarray(pd.get_dummies(values.replace("", np.nan)).to_numpy(float))


def _fast_span(band: Span) -> Span | None:
    """The top of the band. A band that reaches past the mains may be cut off by the amplifier."""
    if band[1] < FAST_FROM_HZ + _NARROWEST_HZ:
        return None
    low = FAST_FROM_HZ if band[1] > min(MAINS_HZ) else max(FAST_FROM_HZ, band[1] - _FAST_WIDTH_HZ)
    return low, band[1]


def _in_the_signal(dataset: DatasetView, windows: Windows) -> Iterator[Source]:
    band, freqs = passband(dataset.recipe), np.fft.rfftfreq(windows.n_times, 1 / windows.sfreq)
    fast = _fast_span(band)
    spans = (fast or (0, 0), _EYES_HZ, (0, np.inf))
    masks = np.array([(freqs >= low) & (freqs <= high) & (freqs > 0) for low, high in spans])
    masks[0] &= np.abs(freqs[:, None] - np.array(MAINS_HZ)).min(axis=1) > 2

    def log_powers(rows: slice) -> Array:
        spectra = hann_spectra(windows[rows].to_array(), windows.sfreq)[1]
        return np.asarray(np.log((spectra.real**2 + spectra.imag**2) @ masks.T + 1e-12))

    steps = batches(len(windows), _SAMPLES_PER_STEP // (windows.shape[1] * windows.n_times))
    high, slow, whole = np.vstack(thread_map(log_powers, steps)).transpose(2, 0, 1)
    if fast and masks[0].any():
        yield Source(MUSCLE, f"fast activity ({span_title(fast)})", {"": high})
    # Frontal-polar sites or, on a headset without them, the foremost frontal ones.
    front = np.nan_to_num(windows.positions[:, 1], nan=-1)
    near = (np.array(regions_of(windows.ch_names, windows.positions)) == "frontal") & (
        front > front.max() - 0.015
    )
    near |= np.isin(windows.ch_names, ("F7", "F8"))
    if near.any() and not near.all() and masks[1].any() and band[0] < _EYES_HZ[1]:
        beside = np.median(slow[:, ~near], axis=1, keepdims=True)
        yield Source(EYES, "slow activity near the eyes", {"": slow[:, near] - beside})
    yield Source(AMPLITUDE, "overall amplitude", {"": np.median(whole, axis=1, keepdims=True)})


def _mains(dataset: DatasetView, recordings: pd.Series) -> Iterator[Source]:
    """Datasets of format 1 lack it."""
    if "mains_db" in (quality := dataset.channel_quality) and quality.mains_db.notna().any():
        levels = quality.groupby("recording").mains_db.quantile(np.array([0.5, 0.9])).unstack()
        yield Source(
            MAINS, "mains noise before filtering", {"": levels.reindex(recordings).to_numpy()}
        )
