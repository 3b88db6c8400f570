"""What a Fusion Forest took from single electrodes."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.data.sites import REGIONS, UNKNOWN_REGION, regions_of
from eegx.data.windows import Windows

if TYPE_CHECKING:
    from eegx.evaluation.crossval import CrossValidation

N_TOP = 100
REGION_CUTS = (5, 10, 20, 100)


@dataclass(frozen=True)
class ElectrodeFindings:
    """Importances are shares of the whole forest's, connectivity included, so they sum below 1."""

    top: list[dict[str, Any]]
    """The most important features: descriptor, channel, region, importance and folds in top."""
    top_values: Array
    """(top feature, window)."""
    kept_importances: Array
    by_channel: Array
    n_columns: int

    def region_counts(self) -> pd.DataFrame:
        """A row per region and a column per cut: how many of the top so many lie there."""
        regions = pd.Series([feature["region"] for feature in self.top], dtype=str)
        cuts = sorted({min(cut, len(regions)) for cut in REGION_CUTS})
        listed = [*REGIONS, UNKNOWN_REGION] if (regions == UNKNOWN_REGION).any() else REGIONS
        return pd.DataFrame(
            {cut: regions[:cut].value_counts().reindex(listed, fill_value=0) for cut in cuts}
        )


def _top_columns(importances: Array) -> Array:
    order = np.argsort(-importances, kind="stable")[:N_TOP]
    return order[importances[order] > 0]


def examine_electrodes(validation: "CrossValidation", windows: Windows) -> ElectrodeFindings:
    final = validation.final
    inputs = final._inputs()
    n_columns = inputs.n_electrode_columns(windows)
    importances = final.feature_importances_[:n_columns]
    columns = _top_columns(importances)
    fold_tops = [
        _top_columns(model.feature_importances_[:n_columns]) for model in validation.models
    ]
    features = final.describe_features()
    region_of = dict(zip(windows.ch_names, regions_of(windows.ch_names), strict=True))
    top = []
    for column in columns:
        descriptor = asdict(features[column])
        (channel,) = descriptor.pop("channels")
        top.append(
            {
                "feature": descriptor.pop("name"),
                "channel": channel,
                "region": region_of[channel],
                "importance": float(importances[column]),
                "folds_in_top": sum(column in fold_top for fold_top in fold_tops),
                **descriptor,
            }
        )
    return ElectrodeFindings(
        top=top,
        top_values=inputs.store.load(windows, inputs.electrodes, columns),
        kept_importances=importances[final.columns_.electrodes.columns],
        by_channel=importances.reshape(len(windows.ch_names), -1).sum(axis=1),
        n_columns=n_columns,
    )
