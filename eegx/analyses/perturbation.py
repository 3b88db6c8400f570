"""Perturbing windows one band at a time, and what a model then says of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.data.windows import Windows
from eegx.features.bands import BANDS, Bands, Span, band_title
from eegx.features.spectra import band_variances

if TYPE_CHECKING:
    from eegx.models.base import WindowClassifier

PAPER_BANDS = {
    "delta": (0.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 12.0),
    "beta": (12.0, 25.0),
    "low gamma": (25.0, 45.0),
    "high gamma": (55.0, 100.0),
}
"""Those of Ellis and colleagues, in which the commands' released keys are given."""
_SAMPLES_PER_READ = 2_000_000
_MOST_WINDOWS = 1000


@dataclass(frozen=True)
class Removable:
    """The paper's bands and the usual ones, as far as a window holds them."""

    paper: dict[str, Span]
    usual: dict[str, Span]
    masks: Array
    """(distinct band, frequency). The paper's come first, and a usual band may be one of them."""
    usual_places: list[int]

    @classmethod
    def at(cls, sfreq: float, n_times: int) -> Self:
        freqs = np.fft.rfftfreq(n_times, 1 / sfreq)
        masks: list[Array] = []

        def take(bands: Bands) -> tuple[dict[str, Span], list[int]]:
            spans, places = {}, []
            for name, (low, high) in bands.items():
                mask = (freqs >= low) & (freqs < high)
                if low < sfreq / 2 and mask[1:].any():
                    same = (n for n, other in enumerate(masks) if (other == mask)[1:].all())
                    places.append(next(same, len(masks)))
                    masks.extend([mask] if places[-1] == len(masks) else [])
                    spans[name] = (low, min(high, sfreq / 2))
            return spans, places

        (paper, _), (usual, places) = take(PAPER_BANDS), take(BANDS)
        return cls(paper, usual, np.array(masks), places)

    def without_each(self, series: Array) -> Array:
        """(window, time) in; (distinct band, window, time) out."""
        return np.fft.irfft(np.fft.rfft(series) * ~self.masks[:, None], series.shape[1])

    @property
    def distinct(self) -> dict[str, Span]:
        usual = zip(self.usual_places, self.usual.values(), strict=True)
        return self.paper | {f"usual {n}": span for n, span in usual if n >= len(self.paper)}

    def in_paper_bands(self, values: Sequence[float]) -> dict[str, float]:
        return dict(zip(self.paper, values, strict=False))

    def titled(self, values: Sequence[float]) -> dict[str, float]:
        """In the usual bands; or in the paper's, where an older run measured only those."""
        bands, places = self.usual, self.usual_places
        if len(values) < len(self.masks):
            bands, places = self.paper, list(range(len(values)))
        return {
            band_title(*band): values[n] for band, n in zip(bands.items(), places, strict=False)
        }


def balanced_sample(windows: Windows, limit: int, seed: int) -> Array:
    from eegx.models.validation import thin_out

    return thin_out(windows, windows.labels, limit, seed)


def band_gains(windows: Windows) -> Array:
    """(class, channel, distinct band): the gain that takes a class to the others' power."""
    sample = windows[balanced_sample(windows, _MOST_WINDOWS, 0)]
    bands, variances = Removable.at(sample.sfreq, sample.n_times).distinct, []
    for rows in batches(len(sample), _SAMPLES_PER_READ // (sample.shape[1] * sample.n_times)):
        series = sample[rows].to_array().reshape(-1, sample.n_times).astype(float)
        variances.append(band_variances(series, sample.sfreq, bands))
    logs = np.log(np.vstack(variances) + 1e-6).reshape(*sample.shape[:2], -1)
    levels = np.array([logs[sample.labels == k].mean(axis=0) for k in np.unique(sample.labels)])
    others = (levels.sum(axis=0) - levels) / (len(levels) - 1)
    return np.asarray(np.exp((others - levels) / 2))


def band_losses(model: "WindowClassifier", windows: Windows, y: Array, gains: Array) -> list[float]:
    """The probability that the classes ``y`` lose when each band takes the other classes' power.

    Filtering a band out would miss evidence that is low power, and unsettle any model.
    """
    samples, own = windows.to_array(), (np.arange(len(y)), y)
    before = model.predict_proba(windows)[own].mean()
    bands = Removable.at(windows.sfreq, windows.n_times)
    filtered = bands.without_each(samples.reshape(-1, windows.n_times))
    losses = []
    for number in range(gains.shape[2]):
        rest = filtered[number].reshape(samples.shape)
        altered = rest + (samples - rest) * gains[y, :, number, None]
        losses.append(float(before - model.predict_samples(windows, altered)[own].mean()))
    return losses
