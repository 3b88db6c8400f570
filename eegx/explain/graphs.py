"""The graphs that a GKKE model compared, and how alike its kernel found them."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.data.windows import Windows
from eegx.features.graphs.edges import Edges
from eegx.features.graphs.kernels import GraphKernel, Spread

if TYPE_CHECKING:
    from eegx.evaluation.crossval import CrossValidation

_WINDOWS_IN_GRAM = 300


@dataclass(frozen=True)
class GraphFindings:
    edge_settings: dict[str, Any]
    kernel_settings: dict[str, Any]
    choices: dict[str, Any]
    """Those of a fold with the commonest graph and kernel, which these findings describe."""
    fold_choices: list[dict[str, Any]]
    groups: list[list[str]]
    """Each subject and class that has windows."""
    group_means: Array
    """(group, pair) mean weight."""
    gram_rows: Array
    """The windows in ``gram``: all of them, or an evenly spaced sample."""
    gram: Array

    @property
    def edges(self) -> Edges:
        return Edges(**self.edge_settings)

    @property
    def kernel(self) -> GraphKernel:
        return GraphKernel(**self.kernel_settings)

    @property
    def spread(self) -> Spread:
        return Spread.of(self.gram)

    @property
    def pair_means(self) -> pd.DataFrame:
        """A row per subject and class, a column per pair."""
        index = pd.MultiIndex.from_tuples(map(tuple, self.groups), names=["subject", "label"])
        return pd.DataFrame(self.group_means, index, dtype=float)

    @property
    def class_means(self) -> pd.DataFrame:
        """A row per class, with subjects counting alike."""
        return self.pair_means.groupby("label").mean()


def examine_graphs(validation: "CrossValidation", windows: Windows) -> GraphFindings:
    kinds = [(model.edges_, model.space_.kernel) for model in validation.models]
    usual = validation.models[kinds.index(max(kinds, key=kinds.count))]
    weights, table = usual._weights(windows), windows.table
    means = pd.DataFrame(usual._measured(windows)).groupby([table.subject, table.label]).mean()
    in_time = table.sort_values(["subject", "recording", "start_s"]).index.to_numpy()
    rows = in_time[np.unique(np.linspace(0, len(table) - 1, _WINDOWS_IN_GRAM).round().astype(int))]
    kernel = usual.space_.kernel
    return GraphFindings(
        edge_settings=asdict(usual.edges_),
        kernel_settings=asdict(kernel),
        choices=usual.choices_,
        fold_choices=[model.choices_ for model in validation.models],
        groups=[list(group) for group in means.index],
        group_means=means.to_numpy(np.float32),
        gram_rows=rows,
        gram=kernel.against(weights[rows], windows.ch_names)(weights[rows]),
    )
