"""The head seen from above, nose up and left on the left, and values spread over it."""

from collections.abc import Sequence

import numpy as np

from eegx.base.arrays import Array

RESOLUTION = 120
FEWEST_FOR_A_MAP = 4


def outline() -> Array:
    """(point, 2) of the head, nose and ears as one line, with NaN where the pen lifts."""
    turn = np.linspace(0, 2 * np.pi, 121)
    head = np.column_stack([np.cos(turn), np.sin(turn)])
    nose = np.array([[-0.17, 0.985], [0, 1.16], [0.17, 0.985]])
    half = np.linspace(-0.58, 0.58, 21) * np.pi
    ear = np.column_stack([1.005 + 0.085 * np.cos(half), 0.19 * np.sin(half)])
    lift = np.full((1, 2), np.nan)
    return np.vstack([head, lift, nose, lift, ear, lift, ear * [-1, 1]])


def map_radius(xy: Array) -> float:
    """The map reaches past the outline when low electrodes do."""
    return max(1.0, 1.01 * float(np.linalg.norm(xy, axis=1).max()))


def interpolate(xy: Array, values: Array) -> tuple[Array, Array]:
    """Grid coordinates, and a (y, x) image that is NaN outside the head.

    As in MNE, the interpolant is Clough–Tocher, anchored by a ring of points outside the head
    that each take the mean of their neighbouring electrodes.
    """
    from scipy.interpolate import CloughTocher2DInterpolator
    from scipy.spatial import Delaunay, QhullError

    radius = map_radius(xy)
    xy, place = np.unique(xy.round(6), axis=0, return_inverse=True)
    values = np.bincount(place.ravel(), values) / np.bincount(place.ravel())
    try:
        corners = xy[Delaunay(xy).simplices]
        spacing = float(np.median(np.linalg.norm(np.diff(corners, axis=1), axis=2)))
    except QhullError:
        spacing = 0.5
    n_anchors = max(12, round(2 * np.pi / np.arcsin(min(spacing / radius, 1))))
    turn = np.arange(n_anchors) * 2 * np.pi / n_anchors
    ring = (1.1 * radius + spacing) * np.column_stack([np.cos(turn), np.sin(turn)])
    mesh = Delaunay(np.vstack([xy, ring]))
    starts, neighbours = mesh.vertex_neighbor_vertices
    anchors = np.full(n_anchors, np.nan)
    for anchor in range(n_anchors):
        near = neighbours[starts[len(xy) + anchor] : starts[len(xy) + anchor + 1]]
        if (near < len(xy)).any():
            anchors[anchor] = values[near[near < len(xy)]].mean()
    anchors[np.isnan(anchors)] = np.nanmean(anchors)
    axis = np.linspace(-radius, radius, RESOLUTION)
    x, y = np.meshgrid(axis, axis)
    image = CloughTocher2DInterpolator(mesh, np.append(values, anchors))(x, y)
    return axis, np.where(np.hypot(x, y) <= radius, image, np.nan)


SIDES = {
    "top center": (0, 1),
    "bottom center": (0, -1),
    "middle left": (-1, 0),
    "middle right": (1, 0),
}
_LETTER_WIDTH, _LINE_HEIGHT = 0.0044, 0.009


def label_size(names: Sequence[str]) -> int:
    letters = sum(map(len, names))
    return 12 if letters <= 55 else 10 if letters <= 100 else 9 if letters <= 140 else 8


def label_sides(xy: Array, names: Sequence[str]) -> list[str]:
    """For each label, the side of its electrode that is least in the way, and inside the map."""
    size, radius = label_size(names), map_radius(xy)
    halves = (
        np.array([(len(name) * _LETTER_WIDTH, _LINE_HEIGHT) for name in names]) * size / 2 * radius
    )
    centres, sides = xy.copy(), [""] * len(names)
    dots = np.full_like(halves, 0.02)
    for own in [*range(len(names))] * 2:
        boxes = np.vstack([np.delete(centres, own, 0), xy])
        sizes = np.vstack([np.delete(halves, own, 0), dots])
        places = xy[own] + np.array(list(SIDES.values())) * (halves[own] + 0.025)
        overlap = (
            (halves[own] + sizes - np.abs(places[:, None] - boxes))
            .clip(min=0)
            .prod(axis=2)
            .sum(axis=1)
        )
        outside = (np.linalg.norm(np.abs(places) + halves[own], axis=1) - radius).clip(min=0)
        best = int((overlap + 0.1 * outside).argmin())
        centres[own], sides[own] = places[best], list(SIDES)[best]
    return sides
