"""Charts of what a Fusion Forest learned."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.text import sentence_case
from eegx.data.sites import flatten
from eegx.explain.electrodes import ElectrodeFindings
from eegx.explain.pairs import PairFindings
from eegx.features.bands import band_title
from eegx.features.pairs.measures import MEASURES
from eegx.plots.bars import Bars
from eegx.plots.channels import one_head
from eegx.plots.chart import ACCENT, MUTED, Chart, class_colours
from eegx.plots.curves import Curve, Curves
from eegx.plots.histogram import Histogram
from eegx.plots.links import Link, LinkedHead
from eegx.plots.matrix import Matrix

IMPORTANCE = "Importance (% of the forest's)"


def importance_histogram(importances: Array) -> Histogram:
    return Histogram(100 * importances.ravel(), IMPORTANCE, "Features")


def importance_by_channel(
    findings: ElectrodeFindings, ch_names: Sequence[str], positions: Array
) -> Chart:
    return one_head(100 * findings.by_channel, ch_names, positions, IMPORTANCE)


def region_counts(findings: ElectrodeFindings) -> Matrix:
    counts = findings.region_counts()
    shares = counts.to_numpy() / counts.columns.to_numpy()
    named = counts.rename(index=sentence_case, columns="Top {}".format)
    return Matrix(named.rename_axis(index="Region", columns="Most important features"), shares)


def density_curves(
    grid: Array, curves: dict[str, Array], classes: Sequence[str], title: str
) -> Curves:
    colours = class_colours(classes)
    drawn = [Curve(label, grid, density, colours[label]) for label, density in curves.items()]
    return Curves(drawn, title, "Density", filled=True)


def band_rank(findings: PairFindings) -> Bars:
    """In order of frequency, with the leader marked."""
    rank = findings.band_rank()
    names = [band_title(band, (low, high)) for band, (low, high) in findings.bands.items()]
    points = [rank[band] for band in findings.bands]
    return Bars(
        pd.DataFrame({"Points": points}, pd.Index(names, name="Band")),
        "Rank points, summed over pairs",
        [
            [
                ACCENT if value == max(points) and findings.has_leading_band else MUTED
                for value in points
            ]
        ],
        horizontal=True,
        reference=(float(np.mean(points)), "All bands equal"),
        number_format="g",
    )


def measure_scores(findings: PairFindings, chance_level: float) -> Bars:
    ranked = sorted(findings.scores, key=lambda name: -findings.scores[name])
    votes = [fold["measure"] for fold in findings.fold_choices]
    names = [
        f"{sentence_case(MEASURES[name].title)} ({votes.count(name)} of {len(votes)} folds)"
        for name in ranked
    ]
    title = "Balanced accuracy on validation data (%)"
    return Bars(
        pd.DataFrame(
            {title: [100 * findings.scores[name] for name in ranked]},
            pd.Index(names, name="Measure"),
        ),
        title,
        [[ACCENT if name == findings.measure else MUTED for name in ranked]],
        horizontal=True,
        reference=(100 * chance_level, "Guessing"),
        limits=(0, 100),
        number_format=".0f",
    )


def important_pairs(
    findings: PairFindings, band: str, ch_names: list[str], positions: Array, n_pairs: int
) -> Chart:
    """Each pair is coloured by the class in which its connectivity is strongest."""
    importance = 100 * findings.importances[list(findings.bands).index(band)]
    means = findings.class_means(band)
    colours = class_colours(list(means.index))
    rows, columns = np.tril_indices(len(ch_names), -1)
    links = [
        Link(columns[pair], rows[pair], importance[pair], f"Stronger in {label}", colours[label])
        for pair in np.argsort(-importance, kind="stable")[:n_pairs]
        if importance[pair] > 0
        for label in [means[pair].idxmax()]
    ]
    head = LinkedHead(ch_names, flatten(positions), links, IMPORTANCE)
    if np.isfinite(positions).all():
        return head
    names = pd.Index(
        [f"{ch_names[k.first]} – {ch_names[k.second]}, {k.kind.lower()}" for k in links],
        name="Pair",
    )
    table = pd.DataFrame({IMPORTANCE: [link.weight for link in links]}, names)
    return Bars(table, IMPORTANCE, [[link.colour for link in links]], horizontal=True)
