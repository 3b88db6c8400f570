"""Feature sets: what to compute for each window, under which cache keys, and what it means."""

import functools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from eegx.base.arrays import Array
from eegx.base.files import content_key
from eegx.base.machine import Cost
from eegx.base.progress import Progress
from eegx.base.text import sentence_case
from eegx.features.bands import Bands, band_title
from eegx.features.bivariate.engines import pair_values
from eegx.features.bivariate.measures import CORRELATIONS, PAIR_MEASURES
from eegx.features.bivariate.pairs import pair_count
from eegx.features.descriptors import Feature
from eegx.features.univariate.catalog import CATALOG, Catalog, columns
from eegx.features.univariate.descriptions import describe_band_powers, describe_statistics
from eegx.features.univariate.engines import series_values

# Raise this when any feature's value changes, so that cached values are computed again.
DEFINITION = 3


class FeatureSet(Protocol):
    @property
    def stage(self) -> str:
        """What to call the work while it runs."""

    @property
    def keys(self) -> tuple[str, ...]:
        """One cache key for each table that ``compute`` returns."""

    @property
    def series_per_step(self) -> int:
        """How many channel-windows to compute between two reports of progress."""

    def cost(self, n_channels: int, n_times: int) -> Cost:
        """Of one window."""

    def prepare(self, progress: Progress) -> None: ...

    def compute(self, windows: Array, sfreq: float) -> list[Array]:
        """(window, channel, time) in; (window, column) tables out."""


def window_cost(seconds: float, n_columns: int, n_samples: int) -> Cost:
    """Computing holds a few copies of the samples and the values in double precision."""
    return Cost(seconds, 48 * n_samples + 24 * n_columns, 4 * n_columns)


@dataclass(frozen=True)
class ElectrodeFeatures:
    """Every statistic of the first channel, then of the second, and so on."""

    bands: Bands
    engine: str = "compiled"
    fc_parameters: Catalog | None = None
    stage = "Measuring each electrode"

    @property
    def keys(self) -> tuple[str, ...]:
        custom = self.fc_parameters and columns(self.fc_parameters)
        return (
            content_key(DEFINITION, "electrode", self.engine, list(self.bands.values()), custom),
        )

    @property
    def series_per_step(self) -> int:
        return 4096 if self.engine == "compiled" else 256

    @property
    def per_channel(self) -> int:
        return len(columns(self.fc_parameters or CATALOG)) + len(self.bands)

    def cost(self, n_channels: int, n_times: int) -> Cost:
        each = 6e-7 * n_times if self.engine == "compiled" else 0.05 + 4e-5 * n_times
        return window_cost(n_channels * each, n_channels * self.per_channel, n_channels * n_times)

    def prepare(self, progress: Progress) -> None:
        if self.engine == "compiled":
            from eegx.features.univariate.compiled import compile_kernels

            compile_kernels(progress)

    def compute(self, windows: Array, sfreq: float) -> list[Array]:
        series = windows.reshape(-1, windows.shape[2])
        values = series_values(series, sfreq, self.engine, self.bands, self.fc_parameters)
        return [values.reshape(len(windows), -1)]

    def some_of(
        self, series: Array, sfreq: float, families: Collection[str]
    ) -> tuple[Array, Array]:
        """(series, statistic) values, and which statistics those hold: at least these families'."""
        if self.engine != "compiled":
            return self.compute(series[:, None], sfreq)[0], np.ones(self.per_channel, bool)
        values = series_values(series, sfreq, self.engine, self.bands, None, families)
        wanted = [name in families for name, _ in columns(CATALOG)]
        return values, np.array(wanted + [True] * len(self.bands))

    def describe(self, ch_names: Sequence[str], sfreq: float, n_times: int) -> list[Feature]:
        features = describe_statistics(self.fc_parameters or CATALOG, sfreq, n_times)
        features += describe_band_powers(self.bands)
        return [replace(feature, channels=(name,)) for name in ch_names for feature in features]


@dataclass(frozen=True)
class PairFeatures:
    """A table for each measure: every pair in the first band, then in the second, and so on."""

    measures: tuple[str, ...]
    bands: Bands
    engine: str = "compiled"
    stage = "Measuring connectivity"

    @property
    def keys(self) -> tuple[str, ...]:
        spans = list(self.bands.values())
        return tuple(content_key(DEFINITION, name, self.engine, spans) for name in self.measures)

    @property
    def series_per_step(self) -> int:
        return 4096 if self.engine == "compiled" else 1024

    def cost(self, n_channels: int, n_times: int) -> Cost:
        n_pairs = pair_count(n_channels)
        compiled = n_times * (2e-7 * n_channels + 4e-9 * n_pairs * len(self.measures))
        seconds = compiled if self.engine == "compiled" else 0.01 + 20 * compiled
        n_columns = n_pairs * sum(map(self.n_layers, self.measures))
        return window_cost(seconds, n_columns, n_channels * n_times)

    def prepare(self, progress: Progress) -> None:
        if self.engine == "compiled":
            from eegx.base.compiling import compile_once

            noise = np.random.default_rng(0).normal(size=(1, 2, 256))
            trials = [
                functools.partial(pair_values, noise, 128.0, [name], self.bands, self.engine)
                for name in ("coh", "plv")
            ]
            compile_once("connectivity engine", trials, progress)

    def compute(self, windows: Array, sfreq: float) -> list[Array]:
        values = pair_values(windows.astype(float), sfreq, self.measures, self.bands, self.engine)
        return [values[name].reshape(len(windows), -1) for name in self.measures]

    def n_layers(self, measure: str) -> int:
        return len(CORRELATIONS if measure == "corr" else self.bands)

    def of_pairs(self, samples: Array, pairs: Array, sfreq: float) -> Array:
        """(window, band, pair) of a set with one measure."""
        (name,) = self.measures
        return pair_values(samples, sfreq, self.measures, self.bands, self.engine, pairs)[name]

    def describe(self, ch_names: Sequence[str]) -> list[Feature]:
        (name,) = self.measures
        about = PAIR_MEASURES[name]
        layers: list[tuple[str, str | None, str]]
        if name == "corr":
            layers = [(kind, None, f"{kind} correlation") for kind in CORRELATIONS]
        else:
            layers = [
                (band, band, f"{sentence_case(about.title)} in {band_title(band, span)}")
                for band, span in self.bands.items()
            ]
        return [
            Feature(
                name=f"{name}__{layer}",
                family=name,
                parameters={"band" if band else "kind": layer},
                title=title,
                meaning=about.meaning,
                channels=(ch_names[i], ch_names[j]),
                band=band,
            )
            for layer, band, title in layers
            for i in range(len(ch_names))
            for j in range(i)
        ]
