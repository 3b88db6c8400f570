"""The Weisfeiler–Lehman subtree kernel, for many graphs at once.

A node's colour is a 64-bit hash of its last colour and its neighbours'. Colours then mean the
same in every graph, and a new graph needs no dictionary from training.
"""

import numpy as np
from scipy import sparse

from eegx.base.arrays import Array

ROUNDS = 3
_COMMON_SHARE = 0.05


def _scramble(words: Array) -> Array:
    """SplitMix64's finaliser."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.asarray(words ^ (words >> np.uint64(31)))


def _colours(graphs: Array, labels: Array) -> Array:
    """(graph, round × node), sorted within each graph."""
    rounds = [np.broadcast_to(_scramble(labels.astype(np.uint64)), graphs.shape[:2])]
    links = graphs.astype(np.uint64)
    for _ in range(ROUNDS):
        around = np.einsum("gij,gj->gi", links, _scramble(rounds[-1]))
        rounds.append(_scramble(_scramble(~rounds[-1]) + around))
    return np.sort(np.hstack(rounds), axis=1)


def _lengths(colours: Array) -> Array:
    """The length of each graph's histogram: a run of r equal colours adds 1 + 3 + … = r²."""
    places = np.arange(colours.shape[1])
    is_new = np.diff(colours, axis=1, prepend=~colours[:, :1]) != 0
    in_run = places - np.maximum.accumulate(places * is_new, axis=1)
    return np.asarray(np.sqrt((2 * in_run + 1).sum(axis=1)))


class SubtreeKernel:
    def __init__(self, landmarks: Array, labels: Array) -> None:
        self._labels = labels
        colours = _colours(landmarks, labels)
        self._known, frequency = np.unique(colours, return_counts=True)
        # Sparse products are slow on the few colours that most graphs have.
        self._common = frequency > _COMMON_SHARE * len(landmarks)
        self._dense, self._sparse = self._histograms(colours)

    def _histograms(self, colours: Array) -> tuple[Array, sparse.csr_array]:
        """Unit-length histograms over the landmarks' colours: the common ones, and the rest."""
        column = np.searchsorted(self._known, colours).clip(max=len(self._known) - 1)
        graph, node = np.nonzero(self._known[column] == colours)
        counts = sparse.csr_array(
            (1 / _lengths(colours)[graph], (graph, column[graph, node])),
            shape=(len(colours), len(self._known)),
        )
        return counts[:, self._common].toarray(), counts[:, ~self._common]

    def __call__(self, graphs: Array) -> Array:
        common, rare = self._histograms(_colours(graphs, self._labels))
        return np.asarray(common @ self._dense.T + (rare @ self._sparse.T).toarray())
