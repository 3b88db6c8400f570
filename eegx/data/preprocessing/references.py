"""The step that re-references, as one matrix from the recorded channels to the new ones."""

import functools
import itertools
from collections.abc import Mapping

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.data.preprocessing.cleaning.channels import interpolation_matrix
from eegx.data.preprocessing.electrodes import plainly_noisy
from eegx.data.preprocessing.montages import REFERENCES
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.preprocessing.rejection import EXTREME_RATIO, FAULTS
from eegx.data.preprocessing.step import Step, Work
from eegx.data.sites import positions_of

_SQUARE_CM_PER_SQUARE_M, _MOST_REPAIRED = 1e4, 0.2


@functools.lru_cache(maxsize=4)
def reference_matrix(
    reference: str, sources: tuple[str, ...], names: tuple[str, ...]
) -> Array | None:
    """(new channel, source channel); None where nothing changes."""
    identity = np.eye(len(sources))
    if reference == "average":
        return identity - 1 / len(sources)
    if reference == "laplacian":
        import mne

        info = mne.create_info(list(sources), 100.0, "eeg").set_montage("colin27_1005")
        impulses = mne.EvokedArray(identity, info, verbose="error")
        density = mne.preprocessing.compute_current_source_density(impulses, verbose="error")
        return np.asarray(density.data / _SQUARE_CM_PER_SQUARE_M)
    if tuple(sources) == tuple(names):
        return None
    ends = [[sources.index(end) for end in name.split("-")] for name in names]
    return np.array([identity[first] - identity[second] for first, second in ends])


def apply_matrix(matrix: Array, samples: Array) -> None:
    """In place, to (window, channel, time)."""
    for rows in batches(len(samples), 2_000_000 // samples[0].size):
        samples[rows] = matrix @ samples[rows]


def repair_and_average(
    samples: Array, common: Array, recipe: Recipe, bad: Mapping[str, str]
) -> dict[str, str]:
    """In place. Gives the channels of ``bad`` that could be interpolated."""
    names, matrix, repaired = recipe.source_channels, np.eye(samples.shape[1]), dict(bad)
    is_good = ~np.isin(names, list(bad)) | (len(bad) > len(names) / 2)
    if len(bad) > _MOST_REPAIRED * len(names) or np.isnan(positions_of(names, recipe.places)).any():
        repaired = {}
    if repaired:
        matrix, is_good = (
            interpolation_matrix(names, list(bad), recipe.places),
            np.ones(len(names), bool),
        )
    mean = is_good / is_good.sum() @ matrix
    for rows in batches(len(samples), 2_000_000 // samples[0].size):
        common[rows, 0] = taken = mean @ samples[rows]
        samples[rows] = (matrix @ samples[rows] if repaired else samples[rows]) - taken[:, None]
    return repaired


def noisy_channels(samples: Array, recipe: Recipe) -> dict[str, str]:
    noisy = plainly_noisy(samples, recipe.sfreq)
    return dict.fromkeys(itertools.compress(recipe.source_channels, noisy), "noisy")


def _average(work: Work) -> None:
    names, bad = work.recording.ch_names, {}
    if not work.cleaned:
        is_faulty = work.faults.any(axis=2).mean(axis=0) > 0.5
        bad = noisy_channels(work.samples, work.recipe)
        bad |= dict.fromkeys(itertools.compress(names, is_faulty), "flat or clipped")
        bad |= {name: "marked bad" for name in names if name in work.recording.bads}
    work.repaired = repair_and_average(work.samples, work.common, work.recipe, bad)
    work.notes += [f"{name} was interpolated: it is {why}." for name, why in work.repaired.items()]
    work.faults[:, np.isin(names, list(work.repaired))] = False
    # Amplitude is judged anew, so that the recorded reference has no say in what is rejected.
    work.swings = np.ptp(work.samples, axis=2).astype(float)
    ratios = work.swings / np.median(work.swings, axis=0).clip(min=1e-6)
    is_source = ratios > ratios.max(axis=1, keepdims=True) / 2
    work.faults[..., FAULTS.index("extreme")] = (ratios > EXTREME_RATIO) & is_source


def _apply(work: Work) -> None:
    recipe = work.recipe
    if recipe.repairs:
        _average(work)
    # Every reference gives as many channels as it takes.
    elif (
        matrix := reference_matrix(recipe.reference, recipe.source_channels, recipe.ch_names)
    ) is not None:
        apply_matrix(matrix, work.samples)


def _describe(recipe: Recipe) -> str:
    if recipe.reference == "recorded":
        return "The reference was left as recorded."
    first = ""
    if recipe.repairs and not (recipe.cleaning and recipe.cleaning.is_spatial):
        first = ", after interpolating any that was flat, marked bad or plainly noisy"
    return f"The signals were re-referenced to the {REFERENCES[recipe.reference]}{first}."


REFERENCING = Step(_apply, _describe, lambda recipe: ["--reference", recipe.reference])
