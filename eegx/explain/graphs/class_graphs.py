"""The graphs that a GKKE model compared, and how alike its kernel found them."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.identifiers import Subject
from eegx.base.text import count
from eegx.explain.analysis import Analysis, View
from eegx.explain.graphs.drawing import choose_form, gram_warning
from eegx.explain.performance.sentences import doubt
from eegx.features.graphs.edges import Edges, pair_names
from eegx.features.graphs.kernels import KERNELS, GraphKernel, Spread
from eegx.inspection.views import Inputs, RunView
from eegx.models.gkke.settings import CLASSIFIERS
from eegx.plots.chart import class_colours
from eegx.plots.gram import Gram
from eegx.plots.networks import Signs, limits_of, network, network_reading
from eegx.report.section import Link, Panel, Section
from eegx.stats.descriptive import class_difference, contrast

_WINDOWS_IN_GRAM = 300


@dataclass(frozen=True)
class GraphFindings:
    edge_settings: dict[str, Any]
    kernel_settings: dict[str, Any]
    choices: dict[str, Any]
    """Those of a fold with the commonest graph and kernel, which these findings describe."""
    fold_choices: list[dict[str, Any]]
    groups: list[tuple[Subject, str]]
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


def examine_graphs(inputs: Inputs) -> GraphFindings:
    models, windows = inputs.fold_models, inputs.windows
    kinds = [(model.edges_, model.space_.kernel) for model in models]
    usual = models[kinds.index(max(kinds, key=kinds.count))]
    weights, table = usual.graph_weights(windows), windows.table
    means = pd.DataFrame(usual.edge_values(windows)).groupby([table.subject, table.label]).mean()
    in_time = table.sort_values(["subject", "recording", "start_s"]).index.to_numpy()
    rows = in_time[np.unique(np.linspace(0, len(table) - 1, _WINDOWS_IN_GRAM).round().astype(int))]
    kernel = usual.space_.kernel
    return GraphFindings(
        edge_settings=asdict(usual.edges_),
        kernel_settings=asdict(kernel),
        choices=usual.choices_,
        fold_choices=[model.choices_ for model in models],
        groups=list(means.index),
        group_means=means.to_numpy(np.float32),
        gram_rows=rows,
        gram=kernel.against(weights[rows], windows.ch_names)(weights[rows]),
    )


def model_choice(findings: GraphFindings) -> str:
    keys = ("measure", "kernel")
    votes = sum(all(f[k] == findings.choices[k] for k in keys) for f in findings.fold_choices)
    return (
        f"The graphs are {findings.edges.title}, compared by the {findings.kernel.title}, which "
        f"{KERNELS[findings.kernel.name].meaning}. A {CLASSIFIERS[findings.choices['classifier']]} "
        f"classifies them. {votes} of {count(len(findings.fold_choices), 'fold')} used this "
        "measure and kernel."
    )


def largest_difference(findings: GraphFindings, ch_names: Sequence[str]) -> str:
    means = findings.class_means
    pair = int((means.max() - means.min()).fillna(0).idxmax())
    name = pair_names(ch_names)[pair]
    difference = class_difference(
        f"its {findings.edges.title}", contrast(findings.pair_means[pair])
    )
    return f"The classes' graphs differ most at {name}. {difference}"


def gram_blocks(gram: Array, windows: pd.DataFrame) -> str:
    """One person's windows are alike for many reasons, so such pairs are left out if possible."""

    def same(column: str) -> Array:
        values = windows[column].to_numpy()
        return np.asarray(values[:, None] == values)

    of_a_class = same("label")
    for apart, opening in (
        (~same("subject"), "From different people, two"),
        (~same("recording"), "From different recordings, two"),
        (~np.eye(len(gram), dtype=bool), "Two"),
    ):
        if (apart & of_a_class).any() and (apart & ~of_a_class).any():
            within, between = gram[apart & of_a_class].mean(), gram[apart & ~of_a_class].mean()
            digits = next((d for d in range(2, 9) if round(within, d) != round(between, d)), 2)
            return (
                f"{opening} windows of one class have a mean similarity of {within:.{digits}f}, "
                f"and two of different classes {between:.{digits}f}."
            )
    return "There are too few windows to compare the classes."


def _gram(findings: GraphFindings, table: pd.DataFrame, by_class: bool) -> Gram:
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


def _by_class(section: Section, found: GraphFindings, run: RunView) -> None:
    section.warn(*([] if doubt(run.scores) else run.scores["warnings"][:1]))
    section.finding(largest_difference(found, run.ch_names))
    section.method(
        "This describes the data and is not a test: among many pairs, one always differs most. "
        + model_choice(found)
    )
    form, (first, second) = choose_form(section, run.positions), section.choose_two(run.classes)
    means, measure, n = found.class_means, found.edges.title, len(run.ch_names)
    layout, colours = (run.ch_names, run.positions, form), class_colours(run.classes)
    panels = [
        Panel(
            network(means.loc[label].to_numpy(), *layout, measure, limits_of(means.to_numpy())),
            f"Mean graph: {label}",
            f"{network_reading(form, measure, n)} Classes share one scale.",
        )
        for label in run.classes
    ]
    signs = Signs.higher_in((first, second), (colours[first], colours[second]))
    difference = (means.loc[first] - means.loc[second]).to_numpy()
    panels.append(
        Panel(
            network(difference, *layout, f"{first} minus {second}", None, signs),
            "The difference",
            f"{network_reading(form, f'difference in {measure}', n)} It takes the colour of the "
            "class in which it is higher.",
        )
    )
    for start in range(0, len(panels), 2):
        section.show(*panels[start : start + 2], widths=(1, 1))
    _link_to_clusters(section, found, run)
    section.data |= {
        "choices": found.choices,
        "fold_choices": found.fold_choices,
        "gram_collapsed": found.spread.collapsed,
    }


def _similarity(section: Section, found: GraphFindings, run: RunView) -> None:
    windows = run.table.iloc[found.gram_rows]
    section.warn(gram_warning(found.spread))
    section.finding(gram_blocks(found.gram, windows))
    order = section.choose("order", "Order by", ("Class", "Time"))
    reading = (
        f"The Gram matrix of the {found.kernel.title}; 1 is identical. Dark squares on the "
        "diagonal are windows that resemble each other: one large square for each class is a good "
        "sign, and small ones are single recordings or people."
    )
    if len(windows) < len(run.table):
        reading += f" Shown: {len(windows)} of {len(run.table):,} windows."
    chart = _gram(found, run.table, order == "Class")
    section.show(Panel(chart, "Every window against every other", reading))
    _link_to_clusters(section, found, run)


def _link_to_clusters(section: Section, found: GraphFindings, run: RunView) -> None:
    if (dataset := run.find_dataset()) is None:
        return
    edges, kernel = found.edges, found.kernel
    query = {
        "dataset": dataset.id,
        "edges": edges.measure,
        "band": edges.band,
        "kernel": kernel.name,
        "density": kernel.density and round(100 * kernel.density),
        "nodes": kernel.node_labels,
    }
    given = {key: str(value) for key, value in query.items() if value}
    section.link(Link("states", "See the kernel-PCA clusters of these graphs", given))


def _headline(section: Section, found: GraphFindings, run: RunView) -> None:
    section.say(largest_difference(found, run.ch_names))


CLASS_GRAPHS = Analysis(
    name="graphs",
    views=(
        View("Graphs by class", "graphs", _by_class),
        View("Similarity of windows", "graphs", _similarity),
    ),
    result=GraphFindings,
    compute=examine_graphs,
    model_specific=True,
    headline=_headline,
)
