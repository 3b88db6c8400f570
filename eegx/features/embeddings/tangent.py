"""Band covariances as points in the tangent space at the training mean, through pyRiemann."""

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches, single_threaded_blas, thread_map
from eegx.features.bivariate.pairs import pair_count
from eegx.features.graphs.edges import adjacency

_FLOOR_UV2 = 1e-10
_MOST_WINDOWS_AVERAGED = 500
_ENTRIES_PER_TASK = 300_000


def covariances(
    variances: Array, pairs: Array, n_channels: int, n_times: int, relative: bool
) -> Array:
    """(window, band, channel, channel) from the two feature sets, shrunk as OAS does.

    ``relative`` divides each channel by its size above the lowest band, where artefacts live.
    """
    diagonal = variances.reshape(len(variances), n_channels, -1).swapaxes(1, 2).astype(float)
    n, n_bands, _ = diagonal.shape
    matrices = adjacency(pairs.reshape(n, n_bands, pair_count(n_channels)).astype(float))
    matrices[..., range(n_channels), range(n_channels)] = diagonal
    if relative:
        sizes = np.sqrt(diagonal[:, min(1, n_bands - 1) :].sum(axis=1, keepdims=True) + _FLOOR_UV2)
        matrices /= sizes[..., :, None] * sizes[..., None, :]
    mean = np.trace(matrices, axis1=2, axis2=3)[..., None, None] / n_channels
    square = np.square(matrices).mean(axis=(2, 3), keepdims=True)
    with np.errstate(all="ignore"):
        share = np.abs((square + mean**2) / ((n_times + 1) * (square - mean**2 / n_channels)))
    share = np.fmin(share, 1)
    return np.asarray((1 - share) * matrices + (share * mean + _FLOOR_UV2) * np.eye(n_channels))


class TangentSpace:
    """Reads a table of variances and then covariances."""

    def __init__(self, n_bands: int, n_channels: int, n_times: int, relative: bool = False) -> None:
        self._n_variances, self._n_channels = n_bands * n_channels, n_channels
        self._n_bands, self._n_times, self._relative = n_bands, n_times, relative

    def _matrices(self, table: Array) -> Array:
        parts = table[:, : self._n_variances], table[:, self._n_variances :]
        return covariances(*parts, self._n_channels, self._n_times, self._relative)

    @property
    def owners(self) -> Array:
        """(coordinate, 2) channels."""
        return np.tile(np.column_stack(np.triu_indices(self._n_channels)), (self._n_bands, 1))

    @property
    def centre_shape(self) -> tuple[int, int, int]:
        return self._n_bands, self._n_channels, self._n_channels

    def centre(self, table: Array) -> Array:
        """(band, channel, channel): the Riemannian mean of evenly spaced windows."""
        from pyriemann.geometry.mean import mean_riemann

        matrices = self._matrices(table[:: 1 + (len(table) - 1) // _MOST_WINDOWS_AVERAGED])
        with single_threaded_blas():
            return np.array(
                thread_map(lambda band: mean_riemann(band, tol=1e-4), matrices.swapaxes(0, 1))
            )

    def __call__(self, table: Array, centre: Array) -> Array:
        from pyriemann.geometry.tangentspace import tangent_space

        def project(rows: slice) -> Array:
            bands = zip(self._matrices(table[rows]).swapaxes(0, 1), centre, strict=True)
            return np.hstack([tangent_space(band, mean) for band, mean in bands], dtype=np.float32)

        with single_threaded_blas():
            return np.vstack(
                thread_map(project, batches(len(table), _ENTRIES_PER_TASK // centre.size))
            )
