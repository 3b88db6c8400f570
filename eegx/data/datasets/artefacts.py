"""Whether blinks or muscle show in a dataset's spectra, so that cleaning is worth offering."""

from collections.abc import Sequence

import numpy as np

from eegx.base.arrays import Array
from eegx.base.text import count, listing
from eegx.data.preprocessing.cleaning.step import FEWEST_CHANNELS
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.sites import near_the_eyes, positions_of

_EYES_HZ, _MUSCLE_HZ, _BETA_HZ = (0.5, 3.0), (30.0, 40.0), (15.0, 25.0)
# The brain's slow power is about even over the head, and its spectrum keeps falling above beta.
_EYES_RATIO, _MUSCLE_RATIO, _WORTH_OFFERING = 4.0, 0.8, 0.2


def why_clean(
    recipe: Recipe, recordings: Sequence[str], freqs: Array, spectra: Array
) -> str | None:
    """``spectra`` is (row, channel, frequency), with a name in ``recordings`` for each row."""
    positions = positions_of(recipe.ch_names, recipe.places)
    if (
        (recipe.cleaning and "ica" in recipe.cleaning.steps)
        or len(recipe.ch_names) < FEWEST_CHANNELS
        or any("-" in name for name in recipe.source_channels)
        or not np.isfinite(positions).all()
    ):
        return None
    low, high = recipe.bandpass_hz or (0, recipe.sfreq / 2)

    def power(span: tuple[float, float]) -> Array:
        return np.asarray(spectra[:, :, (freqs >= span[0]) & (freqs <= span[1])].mean(axis=2))

    shows, near = {}, near_the_eyes(recipe.ch_names, positions)
    if low < _EYES_HZ[1] and freqs[1] <= _EYES_HZ[1] and near.any() and not near.all():
        slow = power(_EYES_HZ)
        shows["blinks"] = slow[:, near].max(axis=1) > _EYES_RATIO * np.median(
            slow[:, ~near], axis=1
        )
    if low < _BETA_HZ[0] and high >= _MUSCLE_HZ[1]:
        shows["muscle"] = (power(_MUSCLE_HZ) > _MUSCLE_RATIO * power(_BETA_HZ)).any(axis=1)
    names, total = np.asarray(recordings), len(set(recordings))
    numbers = {kind: len(set(names[rows])) for kind, rows in shows.items()}
    found = [f"{kind} in {n}" for kind, n in numbers.items() if n >= _WORTH_OFFERING * total]
    if not found:
        return None
    seen = f"{listing(found)} of {count(total, 'recording')}"
    return f"There are signs of {seen}. Cleaning removes some."
