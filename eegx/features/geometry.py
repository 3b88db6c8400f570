"""Each window's covariances, as matrix logarithms, and its spectra. No fold has a say in them."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from eegx.base.arrays import Array
from eegx.base.files import content_key
from eegx.base.machine import Cost
from eegx.base.parallel import batches, single_threaded_blas, thread_map
from eegx.base.progress import Progress
from eegx.data.sites import spread_over_head
from eegx.features.sets import DEFINITION, window_cost

EDGES_HZ, SPECTRUM_EDGES_HZ = (1, 4, 8, 13, 25, 45), tuple(range(1, 47, 2))
MOST_SENSORS, _FEWEST_AVERAGED = 21, 8
_DELAY_S = 1 / 128
# Shares of the mean eigenvalue that are added to each. A short window's matrix is singular.
_BAND_SHRINKAGE, _DELAY_SHRINKAGE, _FLOOR_UV2 = 1e-3, 1e-4, 1e-9
_SAMPLES_PER_TASK = 400_000


def sensors_of(positions: Array) -> tuple[int, ...]:
    """Each channel's sensor. On a dense cap, neighbours are averaged into one."""
    n = len(positions)
    if n <= MOST_SENSORS or not np.isfinite(positions).all():
        return tuple(channel * min(n, MOST_SENSORS) // n for channel in range(n))
    centres = positions[spread_over_head(positions, MOST_SENSORS)]
    nearest = np.linalg.norm(positions[:, None] - centres, axis=2).argmin(axis=1)
    return tuple(np.unique(nearest, return_inverse=True)[1].tolist())


def _logarithms(matrices: Array, shrinkage: float) -> Array:
    """From (..., n, n) to the upper triangles of their logarithms."""
    values, vectors = np.linalg.eigh(matrices)
    logs = np.log(values.clip(min=0) + shrinkage * values.mean(axis=-1, keepdims=True) + _FLOOR_UV2)
    whole = (vectors * logs[..., None, :]) @ vectors.swapaxes(-1, -2)
    return np.asarray(whole[..., *np.triu_indices(values.shape[-1])])


@functools.cache
def _taper(n: int, share: float) -> Array:
    """Tukey's. Importing SciPy's takes longer than a small training."""
    from_end = np.minimum(np.arange(n), n - np.arange(n)) / (share * n / 2)
    return np.asarray(np.sin(np.pi / 2 * from_end.clip(max=1)) ** 2 * np.sqrt(2) / n)


def _in_bands(samples: Array, sfreq: float, edges: Sequence[int], tapered: float) -> list[Array]:
    """For each band, (..., 2 × frequency): real and imaginary parts by turns."""
    n = samples.shape[-1]
    spectra = np.fft.rfft(samples * _taper(n, tapered)).view(float)
    bounds = 2 * np.searchsorted(np.fft.rfftfreq(n, 1 / sfreq), edges)
    return [spectra[..., low:high] for low, high in pairwise(bounds)]


def _centred(samples: Array) -> Array:
    return np.asarray(samples - samples.mean(axis=-1, keepdims=True, dtype=float))


@dataclass(frozen=True)
class Geometry:
    """The blocks of ``owners``, side by side."""

    sensors: tuple[int, ...]
    stage = "Measuring covariances and spectra"
    series_per_step = 8192

    @property
    def keys(self) -> tuple[str, ...]:
        return (content_key(DEFINITION, "geometry", EDGES_HZ, self.sensors),)

    @functools.cached_property
    def mixing(self) -> Array:
        """(sensor, channel)."""
        members = np.equal.outer(np.arange(max(self.sensors) + 1), self.sensors)
        return np.asarray(members / members.sum(axis=1, keepdims=True))

    @functools.cached_property
    def owners(self) -> dict[str, Array]:
        """By block, each column's two sensors. The spectra come after them, channel by channel."""
        n, n_bands = len(self.mixing), len(EDGES_HZ) - 1
        return {
            "covariances": np.tile(np.column_stack(np.triu_indices(n)), (n_bands, 1)),
            "delays": np.column_stack(np.triu_indices(2 * n)) % n,
            "coupling": np.tile(np.column_stack(np.triu_indices(n, 1)), (n_bands, 1)),
        }

    @property
    def n_of_sensors(self) -> int:
        return sum(map(len, self.owners.values()))

    def cost(self, n_channels: int, n_times: int) -> Cost:
        seconds = 1.3e-6 * len(self.mixing) ** 2 + 2.5e-8 * n_channels * n_times
        n_columns = self.n_of_sensors + n_channels * (len(SPECTRUM_EDGES_HZ) - 1)
        return window_cost(seconds, n_columns, n_channels * n_times // 4)

    def prepare(self, progress: Progress) -> None:
        """Nothing to compile."""

    def compute(self, windows: Array, sfreq: float) -> list[Array]:
        def of_part(rows: slice) -> Array:
            own = windows[rows]
            spectra = self.spectra(own, sfreq).reshape(len(own), -1)
            return np.hstack([self.of_sensors(self.mixing @ own, sfreq), spectra], dtype=np.float32)

        with single_threaded_blas():
            parts = batches(len(windows), _SAMPLES_PER_TASK // windows[0].size)
            return [np.vstack(thread_map(of_part, parts))]

    @staticmethod
    def spectra(samples: Array, sfreq: float) -> Array:
        """From (..., time) to (..., step) log power."""
        parts = _in_bands(_centred(samples), sfreq, SPECTRUM_EDGES_HZ, 0.5)
        powers = [np.einsum("...f,...f->...", part, part) for part in parts]
        return np.asarray(np.log(np.stack(powers, axis=-1) + _FLOOR_UV2))

    @staticmethod
    def of_sensors(samples: Array, sfreq: float) -> Array:
        samples, lag = _centred(samples), max(1, round(sfreq * _DELAY_S))
        # Against the average, these do not depend on a site's reference. The delays keep the rest.
        common = samples.mean(axis=1, keepdims=True) if samples.shape[1] >= _FEWEST_AVERAGED else 0
        parts = _in_bands(samples - common, sfreq, EDGES_HZ, 0.25)
        real = np.stack([part @ part.swapaxes(1, 2) for part in parts], axis=1)
        halves = [
            np.ascontiguousarray(part[..., 1::2])
            @ np.ascontiguousarray(part[..., ::2].swapaxes(1, 2))
            for part in parts
        ]
        first, second = np.triu_indices(samples.shape[1], 1)
        imaginary = np.stack(
            [half[:, first, second] - half[:, second, first] for half in halves], 1
        )
        sizes = np.sqrt(np.diagonal(real, axis1=2, axis2=3) + _FLOOR_UV2)
        delayed = np.concatenate([samples[..., lag:], samples[..., :-lag]], axis=1)
        blocks = (
            _logarithms(real, _BAND_SHRINKAGE),
            _logarithms(delayed @ delayed.swapaxes(1, 2) / delayed.shape[2], _DELAY_SHRINKAGE),
            imaginary / (sizes[..., first] * sizes[..., second]),
        )
        return np.hstack([block.reshape(len(samples), -1) for block in blocks])
