"""Charts of a GKKE run."""

from typing import Any

import numpy as np
import pandas as pd

from eegx.base.text import sentence_case
from eegx.explain.graphs import GraphFindings
from eegx.features.graphs.edges import Edges
from eegx.features.graphs.kernels import KERNELS
from eegx.models.gkke_settings import CLASSIFIERS
from eegx.plots.chart import ACCURACY, class_colours
from eegx.plots.gram import Gram
from eegx.plots.matrix import Matrix


def gram(findings: GraphFindings, table: pd.DataFrame, by_class: bool) -> Gram:
    """Otherwise by subject, recording and time, which is how the findings hold it."""
    windows = table.iloc[findings.gram_rows]
    order = (
        np.argsort(windows.label.to_numpy(), kind="stable") if by_class else np.arange(len(windows))
    )
    windows = windows.iloc[order]
    block = "label" if by_class else "subject" if table.subject.nunique() > 1 else "recording"
    return Gram(
        findings.gram[np.ix_(order, order)],
        windows[block].to_numpy(),
        windows[["recording", "start_s", "label"]],
        class_colours(table.label.unique()),
        findings.spread.collapsed,
    )


def graph_title(cell: dict[str, Any]) -> str:
    measure = Edges(cell["measure"], cell["band"]).title
    return f"{sentence_case(measure)}, {KERNELS[cell['kernel']].title}"


def combinations(cells: list[dict[str, Any]], chance_level: float) -> Matrix:
    """Balanced accuracy in percent, shaded from guessing up."""
    scores: dict[str, dict[str, float]] = {}
    for cell in cells:
        row = scores.setdefault(graph_title(cell), {})
        value = cell["scores"]["overall"]["balanced_accuracy"]["value"]
        row[sentence_case(CLASSIFIERS[cell["classifier"]])] = value
    table = pd.DataFrame.from_dict(scores, orient="index")
    return Matrix(
        (100 * table)
        .round()
        .astype(int)
        .rename_axis(index="Measure and kernel", columns="Classifier"),
        ((table.to_numpy() - chance_level) / (1 - chance_level)).clip(min=0),
        value_title=ACCURACY,
    )
