"""The checks of a run that need its dataset and further training."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from typing_extensions import TypedDict

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.progress import Progress, track
from eegx.data.datasets.splits import Split, split_windows
from eegx.data.windows import Windows
from eegx.evaluation import chance
from eegx.evaluation.retraining import held_out_calls, split_like
from eegx.evaluation.scores import point_scores
from eegx.features.bands import BANDS, band_title
from eegx.inspection.perturbation import Replace, bands_held
from eegx.inspection.relevance.bands import band_gains, band_losses
from eegx.inspection.relevance.shares import Relevance, as_shares
from eegx.inspection.views import ModelOf
from eegx.models.validation import balanced_sample
from eegx.stats.permutations import arrange

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier

N_RANDOM_SETS, N_SHUFFLES = 9, 2
_MOST_WINDOWS = 240


class Removal(TypedDict):
    """Balanced accuracies."""

    intact: float
    top: float
    """Without the top channels."""
    random: list[float]
    """Without each of several random sets of as many."""


@dataclass(frozen=True)
class Checks:
    shuffled_windows: float | None
    """The balanced accuracy that a random split would have claimed."""
    band_losses: list[dict[str, float]]
    """By fold and the bands' titles."""
    n_removed: int
    removal: Removal
    shuffled_shares: Array
    """(shuffle, channel) percent of the evidence in models of shuffled labels."""


def run_checks(
    model_of: ModelOf,
    windows: Windows,
    split: Split,
    relevance: Relevance,
    seed: int,
    progress: Progress,
) -> Checks:
    model, y = model_of(None), np.unique(windows.labels, return_inverse=True)[1]
    progress("Training on shuffled windows", 0, 1)
    leaky = None
    if split.kind != "random" and not model.calibrates_on_subject:
        shuffled = split_windows(windows, "random", 3, seed, per_subject=split.per_subject)
        leaky = _accuracy(windows, held_out_calls(model, windows, y, shuffled), split)
    n_removed = max(1, len(windows.ch_names) // 5)
    losses, removal = _take_away(model_of, windows, split, relevance, n_removed, seed, progress)
    shares = _under_shuffled_labels(model, windows, y, split, seed, progress)
    return Checks(leaky, losses, n_removed, removal, shares)


def _accuracy(windows: Windows, calls: Array, split: Split) -> float:
    classes = np.unique(windows.labels).tolist()
    scores = point_scores(windows.table, classes, np.eye(len(classes))[calls], split.per_subject)
    return float(scores["overall"]["balanced_accuracy"]["value"])


def _take_away(
    model_of: ModelOf,
    windows: Windows,
    split: Split,
    relevance: Relevance,
    n_removed: int,
    seed: int,
    progress: Progress,
) -> tuple[list[dict[str, float]], Removal]:
    sample = balanced_sample(windows, _MOST_WINDOWS, seed)
    rng, n_channels = np.random.default_rng(seed), len(windows.ch_names)
    calls, losses = np.zeros((2 + N_RANDOM_SETS, len(windows)), int), []
    held = bands_held(BANDS, windows.sfreq, windows.n_times)
    bands = {band_title(name, span): span for name, span in held.items()}
    for number in track(range(len(split.folds)), "Taking away channels and bands", progress):
        model, (train, test) = model_of(number), split.folds[number]
        if not len(rows := np.intersect1d(test, sample)):
            continue
        # Ranked on the other folds' windows, so that these windows do not pick their own channels.
        top = np.argsort(-np.nansum(relevance.shares[train], axis=0))[:n_removed]
        others = np.setdiff1d(range(n_channels), top)
        sets = [top[:0], top, *(rng.permutation(others)[:n_removed] for _ in range(N_RANDOM_SETS))]
        held_out, stand_ins = windows[rows], windows[rng.choice(train, len(rows))].to_array()
        for place, channels in enumerate(sets):
            change = Replace("other windows' channels", stand_ins, channels)
            calls[place, rows] = change.probabilities(model, held_out).argmax(axis=1)
        y, gains = model.class_numbers(held_out), band_gains(windows[train], bands)
        losses.append(band_losses(model, held_out, y, bands, gains))
    intact, without_top, *random = (_accuracy(windows[sample], own[sample], split) for own in calls)
    return losses, {"intact": intact, "top": without_top, "random": random}


def _under_shuffled_labels(
    model: "WindowClassifier",
    windows: Windows,
    y: Array,
    split: Split,
    seed: int,
    progress: Progress,
) -> Array:
    """Of a few shuffles, those least like the truth: a near copy of it would prove nothing."""
    from sklearn.base import clone

    units, rng = chance.Units.of(windows.table, y, split.kind), np.random.default_rng(seed)
    shuffles = arrange(units.labels, units.blocks, 50, seed)
    likeness = np.abs((shuffles == units.labels).mean(axis=1) - 1 / (y.max() + 1))
    least_alike = np.argsort(likeness, kind="stable")[:N_SHUFFLES].tolist()
    shares = []
    for number in track(least_alike, "Training on shuffled labels", progress):
        labels, folds = rng.permutation(y), split.folds
        if not split.per_subject and units.are_held_out(windows.table, split.kind):
            labels = shuffles[number][units.of_window].astype(int)
            folds = split_like(split, windows, labels, seed).folds
        evidence = np.full(windows.shape[:2], np.nan)
        for train, test in folds:
            try:
                fitted = clone(model).fit(windows[train], labels[train])
                evidence[test] = fitted.channel_relevance(windows[test], labels[test])
            except EegxError:
                continue  # The shuffle left this fold without a class.
        shares.append(Relevance(as_shares(evidence)).by_channel(windows.table))
    return np.array(shares)
