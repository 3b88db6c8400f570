"""The kernel Koopman operator, whose slow eigenfunctions mark states that last.

(G + εI)⁻¹A v = λv is solved in the kernel's feature space. That gives the same eigenvalues and
eigenfunctions, in matrices whose size does not grow with the recordings.
"""

import numpy as np
from scipy import linalg

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import count
from eegx.features.embeddings.landmarks import Projection, Similarities

FEWEST_PAIRS = 10
# Directions beyond these hold far less variance than the ridge, which would erase them anyway.
_MOST_FEATURES = 150
_RIDGE_SHARE = 0.01


class Koopman:
    def __init__(self, similarities: Similarities, pairs: Array) -> None:
        if len(pairs) < FEWEST_PAIRS:
            raise EegxError(
                f"Following the EEG through time needs {FEWEST_PAIRS} pairs of windows that come "
                f"one after the other, but there {'is' if len(pairs) == 1 else 'are'} "
                f"{count(len(pairs), 'pair')}. Use longer recordings, shorter windows or a "
                "shorter lag."
            )
        self._pairs = pairs
        self._to_features = similarities.feature_map(_MOST_FEATURES)
        self._features = np.vstack([rows @ self._to_features for rows in similarities.in_batches()])
        gram = similarities.gram
        # A share of the centred Gram matrix's trace: about 0.5 for 120 windows of Gaussian kernel.
        variance = max(np.diagonal(gram).mean() - gram.mean(), 1e-9)
        self.ridge = float(_RIDGE_SHARE * len(pairs) * variance)

    def _operator(self, pairs: Array) -> Array:
        before, after = self._features[pairs[:, 0]], self._features[pairs[:, 1]]
        covariance = before.T @ before + self.ridge * np.eye(before.shape[1])
        return np.asarray(linalg.cho_solve(linalg.cho_factor(covariance), before.T @ after))

    def shuffled_eigenvalues(self, rng: np.random.Generator) -> Array:
        """The real parts, largest first, with the windows in a random order."""
        used, places = np.unique(self._pairs, return_inverse=True)
        shuffled = rng.permutation(used)[places.reshape(-1, 2)]
        return np.sort(np.linalg.eigvals(self._operator(shuffled)).real)[::-1]

    def eigenfunctions(self, most: int) -> tuple[Projection, Array]:
        """The slowest, and the real parts of their eigenvalues. The first is nearly constant.

        A complex pair gives its real and imaginary part. Each has the size of its eigenvalue.
        """
        values, vectors = np.linalg.eig(self._operator(self._pairs))
        order = np.lexsort((-values.imag, -values.real))[:most]
        values, vectors = values[order], vectors[:, order]
        real = np.where(values.imag < 0, vectors.imag, vectors.real)
        sizes = np.sqrt(np.mean((self._features @ real) ** 2, axis=0))
        weights = self._to_features @ real * np.abs(values) / np.maximum(sizes, 1e-12)
        return Projection(weights, np.zeros(len(values))), values.real
