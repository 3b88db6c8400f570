"""Electrode sites of the 10-05 system: where they are and which region they lie over."""

import functools
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from eegx.base.arrays import Array

EMOTIV_SITES = (
    *("AF3", "F7", "F3", "FC5", "T7", "P7", "O1"),
    *("O2", "P8", "T8", "FC6", "F4", "F8", "AF4"),
)
OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8", "T1": "FT9", "T2": "FT10"}
Places = Sequence[tuple[str, float, float, float]]
"""Channels that are named after no site, each with its position in the same frame."""
EARS = frozenset({"A1", "A2", "M1", "M2"})
UNKNOWN_REGION = "unknown"
# The middle of the ring Fpz–T7–Oz–T8, and an outline just outside that ring, as on a 10–20 chart.
HEAD_CENTRE_M = np.array([0.0, 0.016, 0.042])
HEAD_RADIUS_M = 0.12

_ROWS_BY_REGION = {
    "frontal": ("N", "NFp", "Fp", "AFp", "AF", "AFF", "F", "FFC", "FFT"),
    "central": ("FC", "FCC", "C", "CCP"),
    "temporal": ("FT", "FTT", "T", "TTP", "TP", "TPP"),
    "parietal": ("CP", "CPP", "P", "PPO"),
    "occipital": ("PO", "POO", "O", "OI", "I"),
}
REGIONS = tuple(_ROWS_BY_REGION)
_REGION_BY_ROW = {row: region for region, rows in _ROWS_BY_REGION.items() for row in rows}


@functools.cache
def site_positions() -> dict[str, Array]:
    """Each scalp site's (x, y, z) in metres, in MNE's head frame: x right, y front, z up."""
    import mne

    montage = mne.channels.make_standard_montage("colin27_1005")
    to_head = mne.channels.compute_native_head_t(montage)
    return {
        name: mne.transforms.apply_trans(to_head, xyz)
        for name, xyz in montage.get_positions()["ch_pos"].items()
        if name not in EARS and name not in OLD_NAMES
    }


def positions_of(ch_names: Sequence[str], places: Places = ()) -> Array:
    """(channel, 3) positions; NaN for a name that is no site and has no place.

    A bipolar pair lies midway between its ends as they are drawn. In space, the middle of FT9 and
    FT10 would be under the brain.
    """
    sites = {name: np.array(xyz) for name, *xyz in places} | site_positions()
    positions = np.full((len(ch_names), 3), np.nan)
    for row, name in enumerate(ch_names):
        ends = name.split("-")
        if name in sites:
            positions[row] = sites[name]
        elif len(ends) == 2 and all(end in sites for end in ends):
            xyz = np.array([sites[end] for end in ends])
            x, y = flatten(xyz).mean(axis=0)
            radius = np.linalg.norm(xyz - HEAD_CENTRE_M, axis=1).mean()
            from_top, azimuth = (
                np.hypot(x, y) * HEAD_RADIUS_M / radius * np.pi / 2,
                np.arctan2(y, x),
            )
            across = np.sin(from_top) * np.array([np.cos(azimuth), np.sin(azimuth)])
            positions[row] = HEAD_CENTRE_M + radius * np.append(across, np.cos(from_top))
    return positions


def regions_of(ch_names: Sequence[str], positions: Array | None = None) -> list[str]:
    """By a site's letters. Any other channel, or a pair across regions, goes by the nearest."""
    sites = site_positions()
    names, xyz = list(sites), np.array(list(sites.values()))

    def region(site: str) -> str:
        return _REGION_BY_ROW[re.sub(r"(z|\d+h?)$", "", site)]

    regions = []
    known = positions_of(ch_names) if positions is None else positions
    for name, position in zip(ch_names, known, strict=True):
        ends = name.split("-")
        if np.isnan(position).any():
            regions.append(UNKNOWN_REGION)
        elif set(ends) <= sites.keys() and len(of_ends := set(map(region, ends))) == 1:
            regions.append(of_ends.pop())
        else:
            regions.append(region(names[np.linalg.norm(xyz - position, axis=1).argmin()]))
    return regions


def sided_regions(ch_names: Sequence[str], positions: Array) -> list[str]:
    """Such as 'left frontal'. The midline is one region."""
    sides = np.sign(np.nan_to_num(positions[:, 0]).round(2))
    return [
        region
        if region == UNKNOWN_REGION
        else f"{'left' if side < 0 else 'right'} {region}"
        if side
        else "midline"
        for region, side in zip(regions_of(ch_names, positions), sides, strict=True)
    ]


def flatten(positions: Array) -> Array:
    """Project (channel, 3) positions as MNE does: seen from above, the head's outline at 1."""
    x, y, z = (positions - HEAD_CENTRE_M).T
    radius = np.sqrt(x**2 + y**2 + z**2)
    from_top = np.arccos(z / radius) / (np.pi / 2)
    azimuth = np.arctan2(y, x)
    distance = from_top * radius / HEAD_RADIUS_M
    return np.column_stack([distance * np.cos(azimuth), distance * np.sin(azimuth)])


def spread_over_head(positions: Array, n: int) -> list[int]:
    """Channels that lie far apart: each next one is the furthest from those before."""
    distances, chosen = np.linalg.norm(positions[:, None] - positions, axis=2), [0]
    while len(chosen) < n:
        chosen.append(int(distances[chosen].min(axis=0).argmax()))
    return sorted(set(chosen))


def neighbours(positions: Array) -> Array:
    """(edge, 2) channels, by Delaunay's triangulation as in MNE. Without positions, no edge."""
    from scipy.spatial import Delaunay, QhullError

    with suppress(QhullError, ValueError):
        corners = np.sort(Delaunay(flatten(positions)).simplices)
        return np.unique(corners[:, [0, 1, 0, 2, 1, 2]].reshape(-1, 2), axis=0)
    return np.empty((0, 2), int)


def near_the_eyes(ch_names: Sequence[str], positions: Array) -> Array:
    """F7, F8 and the frontal-polar sites or, on a headset without those, the foremost ones."""
    front = np.nan_to_num(positions[:, 1], nan=-1)
    is_frontal = np.array(regions_of(ch_names, positions)) == "frontal"
    return np.asarray(
        (is_frontal & (front > front.max() - 0.015)) | np.isin(ch_names, ("F7", "F8"))
    )
