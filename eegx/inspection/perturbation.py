"""Changes to the samples of windows. Every question of "what if" is put to a model through one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from scipy import fft

from eegx.base.arrays import Array
from eegx.data.windows import Windows
from eegx.features.bands import Bands, Span

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier

Channels = Sequence[int] | Array | slice
EVERYWHERE = slice(None)


@dataclass(frozen=True)
class Perturbation(ABC):
    name: str

    @abstractmethod
    def __call__(self, samples: Array) -> Array:
        """A changed copy of (window, channel, time) samples."""

    def then(self, other: "Perturbation") -> "Chain":
        return Chain(f"{self.name}, then {other.name}", (self, other))

    def probabilities(self, model: "WindowClassifier", windows: Windows) -> Array:
        """What the model says of the changed windows."""
        return model.predict_samples(windows, self(windows.to_array()))


@dataclass(frozen=True)
class Chain(Perturbation):
    steps: Sequence[Perturbation] = ()

    def __call__(self, samples: Array) -> Array:
        for step in self.steps:
            samples = step(samples)
        return samples


UNCHANGED = Chain("no change")


@dataclass(frozen=True)
class Replace(Perturbation):
    stand_ins: Array
    """Shaped as the samples are."""
    channels: Channels = field(default_factory=lambda: EVERYWHERE)

    def __call__(self, samples: Array) -> Array:
        changed = samples.copy()
        changed[:, self.channels] = self.stand_ins[:, self.channels]
        return changed


@dataclass(frozen=True)
class Filter(Perturbation):
    response: Array
    """Broadcast over (window, chosen channel, frequency). A complex one also turns the phases."""
    channels: Channels = field(default_factory=lambda: EVERYWHERE)
    keeps_trend: bool = False
    """If not, the step between a window's two ends is filtered too, and rings."""

    def __call__(self, samples: Array) -> Array:
        own, changed, n = samples[:, self.channels].astype(float), samples.copy(), samples.shape[2]
        trend = np.linspace(own[..., 0], own[..., -1], n, axis=2) if self.keeps_trend else 0
        changed[:, self.channels] = (
            np.fft.irfft(np.fft.rfft(own - trend) * self.response, n) + trend
        )
        return changed


@dataclass(frozen=True)
class Mix(Perturbation):
    matrix: Array
    """(channel, channel)."""

    def __call__(self, samples: Array) -> Array:
        return np.asarray(self.matrix @ samples, samples.dtype)


@dataclass(frozen=True)
class Add(Perturbation):
    signal: Array

    def __call__(self, samples: Array) -> Array:
        return np.asarray(samples + self.signal, samples.dtype)


@dataclass(frozen=True)
class Along(Perturbation):
    """Changes windows that follow one another as one signal, as a change to the file would."""

    windows: Windows
    change: Callable[[Array, Array], Array]
    """From frequencies and (channel, frequency) Fourier coefficients to other coefficients."""

    def __call__(self, samples: Array) -> Array:
        table, sfreq, changed = self.windows.table, self.windows.sfreq, np.empty_like(samples)
        follows = np.abs(table.start_s.diff() - self.windows.window_s) < 0.5 / sfreq
        for rows in np.split(np.arange(len(table)), np.flatnonzero(~follows)[1:]):
            joined = np.concatenate(samples[rows], axis=1)
            n, margin = joined.shape[1], round(2 * sfreq)
            length = fft.next_fast_len(n + 2 * margin, real=True)
            padded = np.pad(joined, ((0, 0), (margin, length - n - margin)), "reflect")
            spectra = self.change(np.fft.rfftfreq(length, 1 / sfreq), fft.rfft(padded))
            changed[rows] = np.split(fft.irfft(spectra, length)[:, margin:][:, :n], len(rows), 1)
        return changed


def frequencies(windows: Windows) -> Array:
    return np.fft.rfftfreq(windows.n_times, 1 / windows.sfreq)


def within(freqs: Array, span: Sequence[float]) -> Array:
    return np.asarray((freqs >= span[0]) & (freqs < span[1]))


def bands_held(bands: Bands, sfreq: float, n_times: int) -> dict[str, Span]:
    """Those of which a window holds a frequency, cut off at the highest that it holds."""
    freqs = np.fft.rfftfreq(n_times, 1 / sfreq)[1:]
    return {
        name: (low, min(high, sfreq / 2))
        for name, (low, high) in bands.items()
        if low < sfreq / 2 and within(freqs, (low, high)).any()
    }


def scale_band(
    name: str, freqs: Array, span: Span, gain: Array | float, channels: Channels = EVERYWHERE
) -> Filter:
    """``gain`` is of the amplitude, and may be given by (window, channel). With 0, it is gone."""
    response = np.where(within(freqs, span), np.expand_dims(gain, -1), 1)
    return Filter(name, response, channels)
