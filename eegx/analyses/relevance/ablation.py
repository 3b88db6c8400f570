"""Ablation: how the channels' shares move when a channel, or one band of it, is removed."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eegx.analyses.perturbation import Removable, balanced_sample
from eegx.analyses.relevance.shares import as_shares
from eegx.base.arrays import Array
from eegx.base.identifiers import Subject
from eegx.base.parallel import batches
from eegx.base.progress import Progress, silent
from eegx.data.sites import sided_regions
from eegx.data.windows import Windows
from eegx.datasets.splits import Split
from eegx.features.bands import band_title

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier
    from eegx.models.probes import Probe


_CHANNEL_WINDOWS, _FEWEST_WINDOWS, _FOR_REGIONS = 10_000, 100, 150
_OCCLUSION_PAIR_WINDOWS, _FEWEST_WITH_OCCLUSION = 5_000, 40
_SAMPLES_PER_PROBE, _TRIAL_WINDOWS = 1_000_000, 32


@dataclass(frozen=True)
class Ablations:
    """Changes in percentage points, summed over each group's windows.

    The arrays' axes are form (0: shares among the remaining channels; 1: among all, as published),
    group, removed channel, removal (0: all of it; then each band) and affected channel.
    """

    groups: list[tuple[Subject, str]]
    """Each subject and class."""
    bands: dict[str, list[float]]
    """The CNN paper's."""
    zeroed: bool
    """Whether a removed channel was set to zero, or else taken from a training window."""
    n_windows: int
    counts: Array
    """Without the last axis. A window counts where it has evidence both before and after."""
    sums: Array
    squares: Array
    usual_bands: dict[str, list[float]] = field(default_factory=dict)
    """With the next three, the same for the bands of every other screen. Older runs lack them."""
    usual_counts: Array | None = None
    usual_sums: Array | None = None
    usual_squares: Array | None = None
    regions: list[str] = field(default_factory=list)
    """If any, these were removed and measured in place of single channels."""

    def for_display(self, paper: bool = False) -> "Ablations":
        """With each band under its title, and in the usual bands where the run has them."""
        own = self
        if self.usual_bands and not paper:
            moments: dict[str, Any] = {
                name: getattr(self, f"usual_{name}") for name in ("counts", "sums", "squares")
            }
            own = replace(self, bands=self.usual_bands, **moments)
        return replace(own, bands={band_title(*band): band[1] for band in own.bands.items()})


def measure_ablations(
    model_of: "Callable[[int], WindowClassifier]",
    windows: Windows,
    split: Split,
    seed: int,
    progress: Progress = silent,
    by_region: bool = False,
) -> Ablations:
    """On held-out windows, each with the model of its own fold, for the true class."""
    regions = (
        pd.get_dummies(sided_regions(windows.ch_names, windows.positions))
        if by_region
        else pd.DataFrame()
    )
    n_channels, table = regions.shape[1] or len(windows.ch_names), windows.table
    most = most_windows(model_of(0).explains_by_occlusion, len(windows.ch_names), by_region)
    sample = balanced_sample(windows, most, seed)
    grouped = table.groupby(["subject", "label"])
    group_of, bands = grouped.ngroup().to_numpy(), Removable.at(windows.sfreq, windows.n_times)
    counts = np.zeros((2, grouped.ngroups, n_channels, 1 + len(bands.masks)), np.int32)
    sums, squares = (np.zeros((*counts.shape, n_channels), np.float32) for _ in range(2))
    rng, done, zeroed = np.random.default_rng(seed), 0, False
    stage = f"Removing each {'region' if by_region else 'channel'} and band in turn"
    progress(stage, 0, len(sample) * n_channels)
    for number, fold in enumerate(split.folds):
        model, held_out = model_of(number), windows[fold.test]
        y, zeroed = model.class_numbers(held_out), model.reads_samples
        chosen = np.flatnonzero(np.isin(fold.test, sample))
        for part in batches(
            len(chosen), _SAMPLES_PER_PROBE // (windows.shape[1] * windows.n_times)
        ):
            rows = chosen[part]
            stand_ins = np.zeros(held_out[rows].shape, np.float32)
            if not zeroed:
                stand_ins = windows[rng.choice(fold.train, len(rows))].to_array()
            evidence = (
                _of_regions(model, held_out[rows], y[rows], regions.to_numpy(), stand_ins, bands)
                if by_region
                else _of_channels(model.probe(held_out, rows, y[rows]), stand_ins, bands)
            )
            for channel, changes in enumerate(_changes(evidence)):
                counted = np.asarray(~np.isnan(changes).all(axis=3))
                changes = np.nan_to_num(changes)
                for total, values in ((counts, counted), (sums, changes), (squares, changes**2)):
                    by_group = total[:, :, channel].swapaxes(0, 1)
                    np.add.at(by_group, group_of[fold.test[rows]], values.swapaxes(0, 1))
                done += len(rows)
                progress(stage, done, len(sample) * n_channels)
    paper, usual = range(1 + len(bands.paper)), [0, *(1 + n for n in bands.usual_places)]
    return Ablations(
        groups=list(grouped.groups),
        bands={name: list(span) for name, span in bands.paper.items()},
        zeroed=zeroed,
        n_windows=len(sample),
        counts=counts[:, :, :, paper],
        sums=sums[:, :, :, paper],
        squares=squares[:, :, :, paper],
        usual_bands={name: list(span) for name, span in bands.usual.items()},
        usual_counts=counts[:, :, :, usual],
        usual_sums=sums[:, :, :, usual],
        usual_squares=squares[:, :, :, usual],
        regions=list(regions.columns),
    )


def _of_channels(probe: "Probe", stand_ins: Array, bands: Removable) -> Iterator[Array]:
    """(removal, window, channel) evidence: first with nothing removed, then for each channel."""
    yield probe.relevance(0, probe.samples[None, :, 0])
    for channel in range(probe.samples.shape[1]):
        filtered = bands.without_each(probe.samples[:, channel])
        yield probe.relevance(
            channel, np.vstack([stand_ins[None, :, channel], filtered], dtype="f4")
        )


def _of_regions(
    model: "WindowClassifier",
    windows: Windows,
    y: Array,
    members: Array,
    stand_ins: Array,
    bands: Removable,
) -> Iterator[Array]:
    """The same for (channel, region) ``members``."""
    samples = windows.to_array()

    def evidence(inside: Array, series: Array) -> Array:
        altered = samples.copy()
        altered[:, inside] = series.reshape(len(samples), -1, windows.n_times)
        return np.asarray(model.explain_altered(windows, altered, y).clip(min=0) @ members)

    yield evidence(np.ones(len(members), bool), samples)[None]
    for inside in members.T:
        filtered = bands.without_each(samples[:, inside].reshape(-1, windows.n_times))
        yield np.array([evidence(inside, series) for series in (stand_ins[:, inside], *filtered)])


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


def pace(model: "WindowClassifier", windows: Windows) -> float:
    """The seconds that the maps take for one channel of one window, from a short trial."""
    n = max(
        1,
        min(
            len(windows), _TRIAL_WINDOWS, _SAMPLES_PER_PROBE // (windows.shape[1] * windows.n_times)
        ),
    )
    probe = model.probe(windows[:n], np.arange(n), model.class_numbers(windows[:n]))
    steps = _of_channels(probe, probe.samples, Removable.at(windows.sfreq, windows.n_times))
    next(steps)
    started = time.perf_counter()
    next(steps)
    return (time.perf_counter() - started) / n
