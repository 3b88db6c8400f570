"""A window's weighted edges, and the binary graph of the strongest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.files import content_key
from eegx.base.machine import Cost
from eegx.base.progress import Progress
from eegx.data.windows import Windows
from eegx.features.bands import BANDS, band_span, band_title
from eegx.features.bivariate.correlation import mean_phase_locking, pearson
from eegx.features.bivariate.engines import pair_values
from eegx.features.bivariate.measures import PAIR_MEASURES
from eegx.features.bivariate.pairs import all_pairs, pair_count
from eegx.features.sets import DEFINITION, PairFeatures, window_cost
from eegx.features.store import FeatureStore

BROADBAND = {"corr": pearson, "mplv": mean_phase_locking}
GRAPH_MEASURES = {"corr": "correlation", "mplv": "broadband phase locking"} | {
    name: measure.title for name, measure in PAIR_MEASURES.items()
}
DEFAULT_BAND = "alpha"


@dataclass(frozen=True)
class Edges:
    """The feature set of one weight for each pair, in the order of ``np.tril_indices``."""

    measure: str = "corr"
    band: str | None = None
    """A band's name or a range such as '8-13'; None for the broadband measures."""
    stage = "Making each window's graph"
    series_per_step = 8192

    @classmethod
    def of(cls, measure: str, band: str | None = None) -> "Edges":
        if measure not in GRAPH_MEASURES:
            raise unknown_choice("connectivity measure", measure, GRAPH_MEASURES)
        if measure in BROADBAND and band:
            raise EegxError(
                f"The measure {measure} covers all frequencies and takes no band. Leave the band "
                "out, or choose a measure such as coh."
            )
        edges = cls(measure, None if measure in BROADBAND else band or DEFAULT_BAND)
        _ = edges.bands
        return edges

    @property
    def bands(self) -> dict[str, tuple[float, float]]:
        return {} if self.band is None else {self.band: band_span(self.band)}

    @property
    def title(self) -> str:
        within = "".join(
            f" in {band_title(name if name in BANDS else 'a band', span)}"
            for name, span in self.bands.items()
        )
        return GRAPH_MEASURES[self.measure] + within

    @property
    def keys(self) -> tuple[str, ...]:
        return (content_key(DEFINITION, "edges", self.measure, list(self.bands.values())),)

    def cost(self, n_channels: int, n_times: int) -> Cost:
        if self.band:
            return PairFeatures((self.measure,), self.bands).cost(n_channels, n_times)
        n_pairs, n_samples = pair_count(n_channels), n_channels * n_times
        return window_cost(5e-8 * n_samples + 2e-9 * n_pairs * n_times, n_pairs, n_samples)

    def prepare(self, progress: Progress) -> None:
        if self.band:
            PairFeatures((self.measure,), BANDS).prepare(progress)

    def compute(self, windows: Array, sfreq: float) -> list[Array]:
        return [self.of_pairs(windows.astype(float), all_pairs(windows.shape[1]), sfreq)]

    def of_pairs(self, samples: Array, pairs: Array, sfreq: float) -> Array:
        if self.measure in BROADBAND:
            return BROADBAND[self.measure](samples, pairs)
        found = pair_values(samples, sfreq, [self.measure], self.bands, "compiled", pairs)
        values, centre = found[self.measure][:, 0], PAIR_MEASURES[self.measure].centre
        return values if centre is None else np.abs(values - centre)

    def load(self, windows: Windows, store: FeatureStore) -> Array:
        """(window, pair) float32; NaN where a channel is flat."""
        if len(windows.ch_names) < 2:
            raise EegxError("A graph needs two channels or more. Import the data with more.")
        return np.ascontiguousarray(store.load(windows, self).T)

    def check_defined(self, weights: Array) -> None:
        if np.isnan(weights).all():
            raise EegxError(
                f"These windows have no {self.title}: the channels are flat, or the band holds no "
                "frequency at this rate and window length. Choose another measure or band."
            )


def pair_names(ch_names: Sequence[str]) -> list[str]:
    return [f"{ch_names[j]} – {name}" for i, name in enumerate(ch_names) for j in range(i)]


def n_nodes(n_pairs: int) -> int:
    return (1 + math.isqrt(1 + 8 * n_pairs)) // 2


def adjacency(values: Array, diagonal: float = 0) -> Array:
    """(..., pair) to symmetric (..., node, node)."""
    n = n_nodes(values.shape[-1])
    rows, columns = np.tril_indices(n, -1)
    matrices = np.full((*values.shape[:-1], n, n), diagonal, values.dtype)
    matrices[..., rows, columns] = matrices[..., columns, rows] = values
    return matrices


def strongest(weights: Array, density: float) -> Array:
    """(graph, pair) booleans: that share of each graph's pairs, by signed weight. Ties stay."""
    defined = np.where(np.isnan(weights), -np.inf, weights)
    dropped = weights.shape[1] - max(1, round(density * weights.shape[1]))
    threshold = np.partition(defined, dropped, axis=1)[:, [dropped]]
    return np.asarray(weights >= threshold)


def density_at_percentile(percentile: float, n_channels: int) -> float:
    """The share of pairs at or above a percentile of the whole matrix, its diagonal on top."""
    n_pairs = pair_count(n_channels)
    first_kept = math.ceil(percentile / 100 * (n_channels**2 - 1) - 1e-9)
    return 1 - first_kept // 2 / n_pairs
