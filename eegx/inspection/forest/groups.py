"""Which of a forest's top features say the same, and which familiar measure each follows."""

from collections.abc import Sequence

import numpy as np
from typing_extensions import TypedDict

from eegx.base.arrays import Array
from eegx.data.preprocessing.recipe import Recipe
from eegx.data.windows import Windows
from eegx.features.measures.grid import Grid, at_channels, evenly
from eegx.features.measures.pooled import hann_spectra
from eegx.features.measures.registry import MEASURES
from eegx.stats.correlations import unit_ranks

SAME_FROM, FOLLOWS_FROM = 0.7, 0.5
_MOST_SAMPLES, _MOST_WINDOWS = 5_000_000, 1000


class Follows(TypedDict):
    measure: str
    band: str
    r: float


def _ranks(values: Array) -> Array:
    return unit_ranks(values.T, [np.arange(values.shape[1])])


def group_numbers(values: Array, channels: Sequence[str]) -> list[int]:
    """For (feature, window) values in order of importance: the first of each one's group."""
    ranks, leaders = (
        _ranks(values[:, evenly(np.arange(values.shape[1]), _MOST_WINDOWS)]),
        list[int](),
    )
    alike = (np.abs(ranks.T @ ranks) >= SAME_FROM) & np.equal.outer(channels, channels)
    for feature in range(len(values)):
        leaders.append(next((leader for leader in leaders if alike[feature, leader]), feature))
    return leaders


def followed(
    values: Array, channels: Sequence[str], windows: Windows, recipe: Recipe
) -> list[Follows | None]:
    """For each feature, the measure at its own channel with the largest r over windows."""
    most = min(_MOST_WINDOWS, _MOST_SAMPLES // (windows.shape[1] * windows.n_times))
    rows, blocks = (
        evenly(np.arange(len(windows)), max(most, 50)),
        Grid.of(recipe, windows.positions).blocks,
    )
    if not blocks:
        return [None] * len(channels)
    samples, features, found = windows[rows].to_array(), _ranks(values[:, rows]), {}
    for channel in dict.fromkeys(channels):
        freqs, spectra = hann_spectra(samples[:, [windows.ch_names.index(channel)]], windows.sfreq)
        density = np.square(np.abs(spectra[:, 0]))
        found[channel] = _ranks(
            np.array([at_channels(name, band, freqs, density) for name, band in blocks])
        )

    def best(r: Array) -> Follows | None:
        measure, band = blocks[top := int(np.abs(r).argmax())]
        return (
            {"measure": measure, "band": band, "r": float(r[top])}
            if abs(r[top]) >= FOLLOWS_FROM
            else None
        )

    return [best(own @ found[channel]) for own, channel in zip(features.T, channels, strict=True)]


def in_words(follows: Follows | None) -> str:
    if not follows:
        return "follows no familiar measure closely"
    way = "rises" if follows["r"] > 0 else "falls"
    title = MEASURES[follows["measure"]].title_in(follows["band"])
    return f"{way} with {title} (r = {follows['r']:.2f})"
