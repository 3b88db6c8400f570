"""The importance of each pair and band in a Fusion Forest, and the bands' ranking."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import pandas as pd
from typing_extensions import TypedDict

from eegx.base.arrays import Array
from eegx.base.identifiers import Subject
from eegx.features.bands import band_title
from eegx.features.bivariate.measures import PAIR_MEASURES, smears, smoothing_hz
from eegx.features.bivariate.pairs import all_pairs, involving
from eegx.inspection.views import Inputs


class FoldChoice(TypedDict):
    measure: str
    scores: dict[str, float]
    n_trees: int


@dataclass(frozen=True)
class PairFindings:
    """Pairs are in the order of ``np.tril_indices(n_channels, -1)``."""

    measure: str
    band_measure: str
    """Behind the band views: a companion's, where ``measure`` cannot tell bands apart."""
    bands: dict[str, list[float]]
    smoothing_hz: float
    scores: dict[str, float]
    """Each measure's validation score on all the data; empty if there was no choice."""
    fold_choices: list[FoldChoice]
    share: float
    """Connectivity's share of the importance in the forest that predicts."""
    importances: Array
    """(band, pair)."""
    groups: list[tuple[Subject, str]]
    """Each subject and class that has windows."""
    group_means: Array
    """(group, band, pair) mean strength."""

    @property
    def smears_bands(self) -> bool:
        return smears(self.smoothing_hz, self.bands.values())

    @property
    def has_leading_band(self) -> bool:
        """Whether the best band has more points than random ranks give one time in twenty."""
        n_bands, n_pairs = self.importances.shape
        spread = np.sqrt(n_pairs * (n_bands**2 - 1) / 12)
        excess = rank_bands(self.importances).max() - n_pairs * (n_bands - 1) / 2
        return bool(excess > NormalDist().inv_cdf(1 - 0.05 / n_bands) * spread)

    def band_rank(self) -> dict[str, float]:
        """Best first."""
        scores = dict(zip(self.bands, rank_bands(self.importances).tolist(), strict=True))
        return dict(sorted(scores.items(), key=lambda item: -item[1]))

    def title_of(self, band: str) -> str:
        return band_title(band, self.bands[band])

    def pair_means(self, band: str) -> pd.DataFrame:
        """A row per subject and class, a column per pair."""
        index = pd.MultiIndex.from_tuples(map(tuple, self.groups), names=["subject", "label"])
        return pd.DataFrame(self.group_means[:, list(self.bands).index(band)], index, dtype=float)

    def class_means(self, band: str) -> pd.DataFrame:
        """A row per class, with subjects counting alike."""
        return self.pair_means(band).groupby("label").mean()

    def node_strengths(self, band: str, n_channels: int) -> pd.DataFrame:
        """A row per class: each electrode's summed connectivity."""
        means, touching = self.class_means(band), involving(all_pairs(n_channels), n_channels)
        sums = (means.loc[:, own].sum(axis=1, min_count=1) for own in touching)
        return pd.DataFrame(dict(enumerate(sums)))


def rank_bands(importances: Array) -> Array:
    """For each pair rank the (band, pair) importances from 0 up, ties sharing; sum over pairs."""
    return np.asarray((pd.DataFrame(importances).rank() - 1).sum(axis=1))


def examine_pairs(given: Inputs) -> PairFindings:
    final, windows = given.model_of(None), given.windows
    inputs = final.inputs()
    bands, name = inputs.settings.bands, final.band_measure_
    groups = windows.table.groupby(["subject", "label"]).indices
    means = []
    for rows in groups.values():
        values = inputs.store.load(windows[rows], inputs.pairs(name))
        if (centre := PAIR_MEASURES[name].centre) is not None:
            values = np.abs(values - centre)
        means.append(pd.DataFrame(values.T).mean().to_numpy().reshape(len(bands), -1))
    return PairFindings(
        measure=final.measure_,
        band_measure=name,
        bands={band: list(span) for band, span in bands.items()},
        smoothing_hz=smoothing_hz(name, windows.n_times, windows.sfreq),
        scores=final.measure_scores_,
        fold_choices=[
            {"measure": model.measure_, "scores": model.measure_scores_, "n_trees": model.n_trees_}
            for model in given.fold_models
        ],
        share=float(final.feature_importances_[inputs.n_electrode_columns(windows) :].sum()),
        importances=final.band_importances(windows).reshape(len(bands), -1),
        groups=list(groups),
        group_means=np.array(means, dtype=np.float32),
    )
