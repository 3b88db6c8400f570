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
from eegx.features import responses
from eegx.features.sets import DEFINITION, window_cost

EDGES_HZ, SPECTRUM_EDGES_HZ = (1, 4, 8, 13, 25, 45), tuple(range(1, 47, 2))
INVARIANT_EDGES_HZ, INVARIANT_STEPS_HZ = (2, 4, 8, 13, 20, 30), tuple(range(2, 31, 2))
"""Every amplifier passes these."""
MOST_SENSORS, _FEWEST_AVERAGED = 21, 8
ALL_SENSORS = -1
_DELAY_S = 1 / 128
# Shares of the mean eigenvalue that are added to each, in the bands and with delays. A short
# window's matrix is singular.
_SHRINKAGES, _FLOOR_UV2 = (1e-3, 1e-4), 1e-9
_INVARIANT_SHRINKAGES = 0.03, 1e-3
_SHAPE_FLOOR, _TINY = 1e-6, 1e-30
_SAMPLES_PER_TASK = 400_000


def sensors_of(positions: Array) -> tuple[int, ...]:
    """Each channel's sensor. On a dense cap, neighbours are averaged into one."""
    n = len(positions)
    if n <= MOST_SENSORS or not np.isfinite(positions).all():
        return tuple(channel * min(n, MOST_SENSORS) // n for channel in range(n))
    centres = positions[spread_over_head(positions, MOST_SENSORS)]
    nearest = np.linalg.norm(positions[:, None] - centres, axis=2).argmin(axis=1)
    return tuple(np.unique(nearest, return_inverse=True)[1].tolist())


def logarithms(matrices: Array, shrinkage: float) -> Array:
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


def in_bands(samples: Array, sfreq: float, edges: Sequence[int], tapered: float) -> list[Array]:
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
    invariant: bool = False
    """If so, nothing depends on the gain, the filters' edges or fast activity."""
    n_bins: int = 0
    """Of the evoked response, for trials."""
    steady: bool = False
    stage = "Measuring covariances and spectra"
    series_per_step = 8192

    @property
    def keys(self) -> tuple[str, ...]:
        return (
            content_key(DEFINITION, "geometry", self.edges, self.sensors, self.n_bins, self.steady),
        )

    @property
    def edges(self) -> Sequence[int]:
        return INVARIANT_EDGES_HZ if self.invariant else EDGES_HZ

    @property
    def steps(self) -> Sequence[int]:
        return INVARIANT_STEPS_HZ if self.invariant else SPECTRUM_EDGES_HZ

    @functools.cached_property
    def mixing(self) -> Array:
        """(sensor, channel)."""
        members = np.equal.outer(np.arange(max(self.sensors) + 1), self.sensors)
        return np.asarray(members / members.sum(axis=1, keepdims=True))

    @functools.cached_property
    def owners(self) -> dict[str, Array]:
        """By block, each column's two sensors. The spectra come after them, channel by channel."""
        n, n_bands = len(self.mixing), len(self.edges) - 1
        found = {
            "covariances": np.tile(np.column_stack(np.triu_indices(n)), (n_bands, 1)),
            "delays": np.column_stack(np.triu_indices(2 * n)) % n,
            "coupling": np.tile(np.column_stack(np.triu_indices(n, 1)), (n_bands, 1)),
            "evoked": np.repeat(np.arange(n), 2 * self.n_bins).reshape(-1, 2),
            "steady": np.full((self.steady * len(responses.STEADY_HZ), 2), ALL_SENSORS),
        }
        return {name: own for name, own in found.items() if len(own) or name == "coupling"}

    @property
    def n_of_sensors(self) -> int:
        return sum(map(len, self.owners.values()))

    def cost(self, n_channels: int, n_times: int) -> Cost:
        seconds = 1.3e-6 * len(self.mixing) ** 2 + 2.5e-8 * n_channels * n_times
        n_columns = self.n_of_sensors + n_channels * (len(self.steps) - 1)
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

    def _prepared(self, samples: Array) -> Array:
        """Differences flatten the spectrum, so that slow drift cannot leak into the bands."""
        if self.invariant:
            samples = np.diff(samples, prepend=samples[..., :1])
        return _centred(samples)

    def spectra(self, samples: Array, sfreq: float) -> Array:
        """From (..., time) to (..., step) log power; if invariant, against its own mean."""
        parts = in_bands(self._prepared(samples), sfreq, self.steps, 0.5)
        powers = np.stack([np.einsum("...f,...f->...", part, part) for part in parts], axis=-1)
        if not self.invariant:
            return np.asarray(np.log(powers + _FLOOR_UV2))
        logs = np.log(powers + _SHAPE_FLOOR * powers.mean(axis=-1, keepdims=True) + _TINY)
        return _centred(logs)

    @property
    def shrinkages(self) -> tuple[float, float]:
        return _INVARIANT_SHRINKAGES if self.invariant else _SHRINKAGES

    @property
    def referencing(self) -> Array:
        """(sensor, sensor). Against the average, the bands do not depend on a site's reference."""
        n = len(self.mixing)
        return np.eye(n) - (n >= _FEWEST_AVERAGED) / n

    def factors(
        self, samples: Array, sfreq: float, referenced: bool = True
    ) -> tuple[list[Array], Array]:
        """Each band's (window, sensor, value), and the delays' (window, 2 × sensor, value).

        They are linear in the samples, and their products with themselves are the covariances.
        """
        samples, lag = self._prepared(samples), max(1, round(sfreq * _DELAY_S))
        parts = in_bands(
            self.referencing @ samples if referenced else samples, sfreq, self.edges, 0.25
        )
        if self.invariant:
            return parts, _delayed(parts, self.edges[0], samples.shape[2], sfreq)
        delayed = np.concatenate([samples[..., lag:], samples[..., :-lag]], axis=1)
        return parts, delayed / np.sqrt(delayed.shape[2])

    def of_events(self, samples: Array, sfreq: float) -> list[Array]:
        found = [responses.evoked(samples, self.n_bins)] if self.n_bins else []
        return found + ([responses.steady(samples, sfreq)] if self.steady else [])

    def squared_gains(self, powers: Array) -> Array:
        """From (..., band, sensor) to (...): the typical power, if that is to be ignored."""
        held = powers[..., powers.reshape(-1, *powers.shape[-2:]).any(axis=(0, 2)), :]
        if not self.invariant or not held.size:
            return np.ones(powers.shape[:-2])
        floor = _SHAPE_FLOOR * held.mean(axis=(-2, -1), keepdims=True) + _TINY
        return np.asarray(np.exp(np.log(held.clip(min=0) + floor).mean(axis=(-2, -1))))

    def of_sensors(self, samples: Array, sfreq: float) -> Array:
        parts, delayed = self.factors(samples, sfreq)
        real = np.stack([part @ part.swapaxes(1, 2) for part in parts], axis=1)
        gains = self.squared_gains(np.diagonal(real, axis1=2, axis2=3))[:, None, None]
        real, delays = real / gains[:, None], delayed @ delayed.swapaxes(1, 2) / gains
        imaginary = np.stack([imaginary_cross(part, part) for part in parts], axis=1)
        blocks = (
            *map(logarithms, (real, delays), self.shrinkages),
            coherency(imaginary / gains[:, None], np.diagonal(real, axis1=2, axis2=3)),
            *self.of_events(samples, sfreq),
        )
        return np.hstack([block.reshape(len(samples), -1) for block in blocks])


def _delayed(parts: list[Array], lowest_hz: float, n_times: int, sfreq: float) -> Array:
    """The sensors, and the same a moment earlier, within the bands alone."""
    now = np.concatenate(parts, axis=2).view(complex)
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
    freqs = freqs[np.searchsorted(freqs, lowest_hz) :][: now.shape[2]]
    now = now / np.sin(np.pi * freqs / sfreq)  # Undoes the differences.
    return np.concatenate([now, now * np.exp(-2j * np.pi * freqs * _DELAY_S)], axis=1).view(float)


def imaginary_cross(first: Array, second: Array) -> Array:
    """Of two (..., sensor, value) factors."""
    turned = np.ascontiguousarray(second).view(complex) * 1j
    return np.asarray(first @ turned.view(float).swapaxes(-1, -2))


def coherency(cross: Array, powers: Array) -> Array:
    """From (..., n, n) and (..., n) to each pair's."""
    first, second = np.triu_indices(cross.shape[-1], 1)
    sizes = np.sqrt(powers.clip(min=0) + _FLOOR_UV2)
    return np.asarray(cross[..., first, second] / (sizes[..., first] * sizes[..., second]))
