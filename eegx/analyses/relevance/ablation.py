"""Ablation: how the channels' shares move when a channel, or one band of it, is removed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from eegx.analyses.perturbation import Removable, balanced_sample
from eegx.analyses.relevance.shares import as_shares
from eegx.base.arrays import Array
from eegx.base.identifiers import Subject
from eegx.base.parallel import batches
from eegx.base.progress import Progress, silent
from eegx.data.windows import Windows
from eegx.datasets.splits import Split
from eegx.features.bands import band_title

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier
    from eegx.models.probes import Probe


_CHANNEL_WINDOWS, _FEWEST_WINDOWS = 10_000, 200
_OCCLUSION_PAIR_WINDOWS, _FEWEST_WITH_OCCLUSION = 5_000, 40
_SAMPLES_PER_PROBE = 500_000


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
) -> Ablations:
    """On held-out windows, each with the model of its own fold, for the true class."""
    n_channels, table = len(windows.ch_names), windows.table
    sample = balanced_sample(windows, _most_windows(model_of(0), n_channels), seed)
    grouped = table.groupby(["subject", "label"])
    group_of, bands = grouped.ngroup().to_numpy(), Removable.at(windows.sfreq, windows.n_times)
    counts = np.zeros((2, grouped.ngroups, n_channels, 1 + len(bands.masks)), np.int32)
    sums, squares = (np.zeros((*counts.shape, n_channels), np.float32) for _ in range(2))
    rng, done, zeroed = np.random.default_rng(seed), 0, False
    stage = "Removing each channel and band in turn"
    progress(stage, 0, len(sample) * n_channels)
    for number, fold in enumerate(split.folds):
        model, held_out = model_of(number), windows[fold.test]
        y, zeroed = model.class_numbers(held_out), model.reads_samples
        chosen = np.flatnonzero(np.isin(fold.test, sample))
        for part in batches(len(chosen), _SAMPLES_PER_PROBE // (n_channels * windows.n_times)):
            rows = chosen[part]
            probe = model.probe(held_out, rows, y[rows])
            stand_ins = np.zeros_like(probe.samples)
            if not zeroed:
                stand_ins = windows[rng.choice(fold.train, len(rows))].to_array()
            for channel, changes in enumerate(_changes(probe, stand_ins, bands)):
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
    )


def _changes(probe: "Probe", stand_ins: Array, bands: Removable) -> Iterator[Array]:
    """For each removed channel: (form, window, removal, affected channel)."""
    before = probe.relevance(0, probe.samples[None, :, 0])
    for channel in range(probe.samples.shape[1]):
        filtered = bands.without_each(probe.samples[:, channel])
        after = probe.relevance(
            channel, np.vstack([stand_ins[None, :, channel], filtered], dtype="f4")
        )
        remaining = np.arange(probe.samples.shape[1]) != channel
        forms = [
            as_shares(after * among) - as_shares(before * among) for among in (remaining, True)
        ]
        yield np.array(forms).swapaxes(1, 2)


def _most_windows(model: "WindowClassifier", n_channels: int) -> int:
    """Occlusion predicts a window again for every two channels, so it can afford fewer."""
    if model.explains_by_occlusion:
        return max(_FEWEST_WITH_OCCLUSION, _OCCLUSION_PAIR_WINDOWS // n_channels**2)
    return max(_FEWEST_WINDOWS, _CHANNEL_WINDOWS // n_channels)
