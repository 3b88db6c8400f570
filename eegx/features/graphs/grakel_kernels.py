"""Kernels computed by GraKeL."""

import warnings
from typing import Any

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.features.graphs.subtrees import ROUNDS


def _make(name: str) -> Any:
    try:
        import grakel
    except ImportError:
        raise EegxError(
            "This kernel is computed by GraKeL, which has no ready-made build for this Python. "
            "Run 'pip install grakel', which needs a C++ compiler, or choose gaussian, wl, "
            "random-walk or spectral."
        ) from None
    return {
        "wl": grakel.WeisfeilerLehman(n_iter=ROUNDS, normalize=True),
        "wl-assignment": grakel.WeisfeilerLehmanOptimalAssignment(n_iter=ROUNDS, normalize=True),
        "shortest-path": grakel.ShortestPath(normalize=True),
    }[name]


class GrakelKernel:
    def __init__(self, name: str, landmarks: Array, labels: Array) -> None:
        self._labels = dict(enumerate(labels.tolist()))
        self._kernel = _make(name).fit(self._graphs(landmarks))

    def _graphs(self, graphs: Array) -> list[list[Any]]:
        return [[graph.astype(float), dict(self._labels)] for graph in graphs]

    def __call__(self, graphs: Array) -> Array:
        # A graph without edges has no paths, and so no length to normalise by.
        with warnings.catch_warnings(action="ignore"):
            return np.nan_to_num(self._kernel.transform(self._graphs(graphs)))
