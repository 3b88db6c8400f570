"""The step that re-references, as one matrix from the recorded channels to the new ones."""

import functools

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.preprocessing.montages import REFERENCES
from eegx.preprocessing.recipe import Recipe
from eegx.preprocessing.step import Step, Work

_SQUARE_CM_PER_SQUARE_M = 1e4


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


def _apply(work: Work) -> None:
    recipe = work.recipe
    matrix = reference_matrix(recipe.reference, recipe.source_channels, recipe.ch_names)
    if matrix is not None:
        # Every reference gives as many channels as it takes.
        apply_matrix(matrix, work.samples)


def _describe(recipe: Recipe) -> str:
    if recipe.reference == "recorded":
        return "The reference was left as recorded."
    return f"The signals were re-referenced to the {REFERENCES[recipe.reference]}."


REFERENCING = Step(_apply, _describe, lambda recipe: ["--reference", recipe.reference])
