"""Ablation: how the channels' shares move when a channel, or one band of it, is removed."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.identifiers import Subject
from eegx.base.parallel import (
    batches,
    core_count,
    distribute,
    in_order,
    on_cluster,
    single_threaded_blas,
    thread_imap,
)
from eegx.base.progress import Progress, silent
from eegx.data.datasets.splits import Split
from eegx.data.sites import sided_regions
from eegx.data.windows import Windows
from eegx.features.bands import BANDS, Bands, band_title
from eegx.inspection.perturbation import (
    EVERYWHERE,
    Channels,
    Perturbation,
    Replace,
    bands_held,
    frequencies,
    scale_band,
)
from eegx.inspection.relevance.shares import as_shares
from eegx.models.validation import balanced_sample

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier
    from eegx.models.probes import Probe


PAPER_BANDS = {
    "delta": (0.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 12.0),
    "beta": (12.0, 25.0),
    "low gamma": (25.0, 45.0),
    "high gamma": (55.0, 100.0),
}
"""Those of Ellis and colleagues."""
_CHANNEL_WINDOWS, _FEWEST_WINDOWS, _FOR_REGIONS = 10_000, 100, 150
_OCCLUSION_PAIR_WINDOWS, _FEWEST_WITH_OCCLUSION = 5_000, 40
_SAMPLES_PER_PROBE = 270_000
_FIRST_CHANNEL_WINDOWS, _FEWEST_PER_GROUP = 300, 3


@dataclass(frozen=True)
class Ablations:
    """Changes in percentage points, summed over each group's windows.

    The arrays' axes are form (0: shares among the remaining channels; 1: among all, as published),
    group, removed channel, removal (0: all of it; then each band) and affected channel.
    """

    groups: list[tuple[Subject, str]]
    """Each subject and class."""
    bands: dict[str, list[float]]
    zeroed: bool
    """Whether a removed channel was set to zero, or else taken from a training window."""
    n_windows: int
    counts: Array
    """Without the last axis. A window counts where it has evidence both before and after."""
    sums: Array
    squares: Array
    regions: list[str] = field(default_factory=list)
    """If any, these were removed and measured in place of single channels."""

    @property
    def band_titles(self) -> list[str]:
        return [band_title(*band) for band in self.bands.items()]

    @property
    def has_paper_bands(self) -> bool:
        return all(PAPER_BANDS.get(name, [-1])[0] == span[0] for name, span in self.bands.items())


class _Task(NamedTuple):
    model: "WindowClassifier"
    held_out: Windows
    rows: Array
    stand_ins: Windows
    bands: Bands
    regions: Array | None


def measure_ablations(
    model_of: "Callable[[int], WindowClassifier]",
    windows: Windows,
    split: Split,
    seed: int,
    progress: Progress = silent,
    by_region: bool = False,
    bands: Bands = BANDS,
    is_enough: Callable[[Ablations], bool] = lambda found: False,
    first_picture: bool = False,
) -> Ablations:
    """On held-out windows, each with the model of its own fold, for the true class.

    A third of the sample comes first, and the rest only unless that ``is_enough``.
    """
    sides = sided_regions(windows.ch_names, windows.positions) if by_region else []
    regions, models = pd.get_dummies(sides), list(map(model_of, range(len(split.folds))))
    n, grouped = (
        regions.shape[1] or len(windows.ch_names),
        windows.table.groupby(["subject", "label"]),
    )
    group_of, bands = grouped.ngroup().to_numpy(), bands_held(bands, windows.sfreq, windows.n_times)
    counts = np.zeros((2, grouped.ngroups, n, 1 + len(bands)), np.int32)
    sums, squares = (np.zeros((*counts.shape, n), np.float32) for _ in range(2))
    moments = counts, sums, squares
    spans = {name: list(span) for name, span in bands.items()}
    found = Ablations(
        list(grouped.groups), spans, models[0].reads_samples, 0, *moments, list(regions)
    )
    most = most_windows(models[0].explains_by_occlusion, len(windows.ch_names), by_region)
    rng, sample = np.random.default_rng(seed), balanced_sample(windows, most, seed)
    first = balanced_sample(
        windows, min(most, max(most // 3, _FEWEST_PER_GROUP * grouped.ngroups)), seed
    )
    rounds = [first, np.setdiff1d(sample, first)]
    if first_picture:
        rounds = [rng.permutation(first)[: max(len(models), _FIRST_CHANNEL_WINDOWS // n)]]
    stage = f"Removing each {'region' if by_region else 'channel'} and band in turn"
    progress(stage, 0, len(sample))
    for chosen in rounds:
        tasks, places = [], []
        for model, fold in zip(models, split.folds, strict=True):
            rows = np.flatnonzero(np.isin(fold.test, chosen))
            for part in batches(
                len(rows), _SAMPLES_PER_PROBE // (windows.shape[1] * windows.n_times)
            ):
                stand_ins = windows[rng.choice(fold.train, len(rows[part]))]
                members = regions.to_numpy() if by_region else None
                tasks.append(
                    _Task(model, windows[fold.test], rows[part], stand_ins, bands, members)
                )
                places.append(group_of[fold.test[rows[part]]])
        for place, changes in _ablated(tasks):
            known = np.nan_to_num(changes)
            for total, values in zip(
                moments, (~np.isnan(changes).all(axis=4), known, known**2), strict=True
            ):
                np.add.at(total.swapaxes(0, 1), places[place], values)
            found = replace(found, n_windows=found.n_windows + len(changes))
            progress(stage, found.n_windows, len(sample))
        if is_enough(found):
            break
    return found


def _ablated(tasks: list[_Task]) -> Iterator[tuple[int, Array]]:
    """In the tasks' order, so that sums round alike wherever they are computed."""
    if on_cluster():
        yield from in_order(distribute(_ablate, tasks))
    elif tasks and tasks[0].model.is_thread_safe and len(tasks) >= core_count():
        with single_threaded_blas():
            yield from enumerate(thread_imap(_ablate, tasks))
    else:
        yield from enumerate(map(_ablate, tasks))


def _ablate(task: _Task) -> Array:
    """(window, form, removed channel, removal, affected channel)."""
    model, held_out, rows, others, bands, regions = task
    y = model.class_numbers(held_out[rows])
    stand_ins = np.zeros(others.shape, np.float32) if model.reads_samples else others.to_array()
    removals = functools.partial(_removals, frequencies(held_out), bands)
    if regions is None:
        evidence = _of_channels(model.probe(held_out, rows, y), stand_ins, removals)
    else:
        evidence = _of_regions(model, held_out[rows], y, regions, stand_ins, removals)
    return np.array(list(_changes(evidence)), np.float32).transpose(2, 1, 0, 3, 4)


_Removals = Callable[[Array, Channels], list[Perturbation]]


def _removals(freqs: Array, bands: Bands, stand_ins: Array, place: Channels) -> list[Perturbation]:
    """Of all of a place, and then of each band there."""
    filters = (scale_band(name, freqs, span, 0, place) for name, span in bands.items())
    return [Replace("everything", stand_ins, place), *filters]


def _of_channels(probe: "Probe", stand_ins: Array, removals: _Removals) -> Iterator[Array]:
    """(removal, window, channel) evidence: first with nothing removed, then for each channel."""
    yield probe.relevance(0, probe.samples[None, :, 0])
    for channel in range(probe.samples.shape[1]):
        own, changes = probe.samples[:, [channel]], removals(stand_ins[:, [channel]], EVERYWHERE)
        yield probe.relevance(channel, np.array([change(own)[:, 0] for change in changes]))


def _of_regions(
    model: "WindowClassifier",
    windows: Windows,
    y: Array,
    members: Array,
    stand_ins: Array,
    removals: _Removals,
) -> Iterator[Array]:
    """The same for (channel, region) ``members``."""
    samples = windows.to_array()

    def evidence(altered: Array) -> Array:
        return np.asarray(model.explain_altered(windows, altered, y).clip(min=0) @ members)

    yield evidence(samples)[None]
    for inside in members.T:
        yield np.array([evidence(change(samples)) for change in removals(stand_ins, inside)])


def _changes(evidence: Iterator[Array]) -> Iterator[Array]:
    """For each removed channel: (form, window, removal, affected channel)."""
    before = next(evidence)
    for channel, after in enumerate(evidence):
        remaining = np.arange(after.shape[2]) != channel
        forms = [
            as_shares(after * among) - as_shares(before * among) for among in (remaining, True)
        ]
        yield np.array(forms).swapaxes(1, 2)


def most_windows(by_occlusion: bool, n_channels: int, by_region: bool = False) -> int:
    """Occlusion predicts a window again for every two channels, so it can afford fewer."""
    if by_occlusion:
        return max(_FEWEST_WITH_OCCLUSION, _OCCLUSION_PAIR_WINDOWS // n_channels**2)
    return _FOR_REGIONS if by_region else max(_FEWEST_WINDOWS, _CHANNEL_WINDOWS // n_channels)
