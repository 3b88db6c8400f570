"""Making classes of a column of numbers."""

import itertools
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError

Cut = Sequence[float] | Literal["median"]
MOST_CODES = 6
"""A column with more different numbers is taken for a measurement."""


def read_cut(text: str) -> Cut:
    try:
        return "median" if text.lower() == "median" else [float(word) for word in text.split(",")]
    except ValueError:
        raise EegxError(f"'{text}' is no cut. Give 'median', or numbers such as 40,60.") from None


def cut_points(cut: Cut, values: Array, subjects: Sequence[Any] | Array, name: str) -> list[float]:
    """The median counts each subject's value once."""
    known = [value for _, value in set(zip(subjects, values, strict=True)) if np.isfinite(value)]
    points = [float(np.median(known))] if cut == "median" else sorted(set(map(float, cut)))
    if not all(min(known) < point <= max(known) for point in points):
        raise EegxError(
            f"{name} runs from {min(known):g} to {max(known):g}, so that cut leaves a class "
            "empty. Give numbers between the two."
        )
    return points


def cut_into_classes(values: Array, points: Sequence[float], name: str) -> Array:
    """A missing value gets no class."""
    between = (f"{name} {low:g} to under {high:g}" for low, high in itertools.pairwise(points))
    titles = np.array([f"{name} under {points[0]:g}", *between, f"{name} {points[-1]:g} or more"])
    return np.where(np.isfinite(values), titles[np.searchsorted(points, values, side="right")], "")


def offer_to_cut(values: Array, name: str) -> str:
    known = values[np.isfinite(values)]
    return (
        f"{name} holds {len(set(known))} different numbers, from {known.min():g} to "
        f"{known.max():g}. To make classes of it, cut it at its median (--cut median) or at "
        f"numbers of your own (--cut {np.median(known):g})."
    )
