"""How many held-out real recordings get a result, and how many stretches of noise."""

import itertools
from collections.abc import Iterator

import numpy as np

from benchmarks.cohorts import COHORTS, dataset
from benchmarks.timing import RateRow
from eegx.data import Windows, split_windows
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.preprocessing.replay import replay
from eegx.data.recording import Recording
from eegx.inspection.profile import make_profile
from eegx.workspace import Workspace
from tests.helpers import pink_noise


def real_is_admitted(windows: Windows, recipe: Recipe) -> list[bool]:
    """Each recording, against a profile of other people's."""
    admitted = []
    for train, test in split_windows(windows, "subject").folds:
        profile, held_out = make_profile(windows[train], [], recipe, invariant=True), windows[test]
        recordings = held_out.table.groupby("recording").indices.values()
        admitted += [not any(profile.compare(held_out[rows], recipe)[:2]) for rows in recordings]
    return admitted


def noise_is_admitted(windows: Windows, recipe: Recipe) -> list[bool]:
    """1/f noise of the cohort's own amplitude, with several slopes and common parts."""
    profile, names, admitted = (
        make_profile(windows, [], recipe, invariant=True),
        recipe.source_channels,
        [],
    )
    size = np.median(windows[::20].to_array().std(axis=2))
    kinds = itertools.product((0, 0.5, 1, 2), (1, 1.5, 2), (10, 60))
    for seed, (common, exponent, seconds) in enumerate(kinds):
        samples = size * pink_noise(len(names), 128 * seconds, seed, common, exponent)
        replayed = replay(Recording.from_array(samples, 128, names), recipe, "noise")
        admitted.append(not any(profile.compare(replayed.all_windows, recipe)[:2]))
    return admitted


def run(workspace: Workspace) -> Iterator[RateRow]:
    for name in ("eyes", *COHORTS):
        stored = dataset(workspace, name)
        if stored.recipe.tmin is not None:
            continue
        real = real_is_admitted(stored.windows, stored.recipe)
        noise = noise_is_admitted(stored.windows, stored.recipe)
        yield RateRow(f"{name}: {len(real)} held-out recordings", float(np.mean(real)), 0.9, True)
        yield RateRow(f"{name}: {len(noise)} kinds of noise", float(np.mean(noise)), 0, False)
