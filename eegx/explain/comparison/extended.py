"""Effects that extend over channels, frequencies or pairs, and whole spectra."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from eegx.base.arrays import Array
from eegx.base.text import count, listing, p_value, sentence_case
from eegx.data.sites import flatten, neighbours
from eegx.explain.comparison import figures
from eegx.explain.comparison.sentences import LEVEL
from eegx.features.bands import span_title
from eegx.features.bivariate.pairs import all_pairs
from eegx.inspection.comparison.result import Comparison, Pair
from eegx.plots.channels import difference_by_channel
from eegx.plots.chart import Chart, class_colours, difference_scale
from eegx.plots.curves import Curve, Curves
from eegx.plots.heads import Topomaps
from eegx.plots.heatmap import Heatmap
from eegx.plots.links import Line, LinkedHead
from eegx.plots.networks import ring
from eegx.report.section import Panel, Section
from eegx.stats import cluster_tests
from eegx.stats.linear import N_PERMUTATIONS

_MOST_DRAWN, _MOST_LINES = 3, 60
_NOT_ITS_EDGES = "The p belongs to the cluster as a whole, and not to any one place in it."


@dataclass(frozen=True)
class Extended:
    """One cluster."""

    measure: str
    p: float
    mass: float
    higher_in: str
    channels: list[str]
    """Those with the most weight first."""
    pairs: list[list[str]]
    band_hz: tuple[float, float] | None
    cells: Array
    differences: Array
    """For each channel, over the cluster's frequencies; or for each pair."""

    def numbers(self) -> dict[str, Any]:
        return {
            key: value for key, value in vars(self).items() if key not in ("cells", "differences")
        }

    def words(self, title: str) -> str:
        where = f"at {listing(self.channels, 6)}" if self.channels else "over the whole head"
        if self.pairs:
            hubs = listing(self.channels[:3])
            where = f"in a network of {count(len(self.pairs), 'pair')} around {hubs}"
        when = f" at {span_title(self.band_hz)}" if self.band_hz else ""
        return (
            f"{sentence_case(title)}{when} is higher in “{self.higher_in}” {where} "
            f"({p_value(self.p)} for the cluster, corrected)."
        )


def find_extended(found: Comparison, pair: Pair) -> list[Extended]:
    """The most massive first. With over two classes, p is corrected for their pairs."""
    edges, spectra, n_channels = neighbours(found.positions), found.spectra, len(found.ch_names)
    if (
        found.has_gaps
        or not found.overall.testable
        or (found.by_channel and spectra is None and not len(edges))
    ):
        return []
    cells = found.cells if spectra is None else found.test_of(spectra.reshape(len(spectra), -1))
    test, pairs = cells.contrast(*pair), all_pairs(n_channels)
    if spectra is not None:
        edges = cluster_tests.along(edges if found.by_channel else edges[:0], *spectra.shape[1:])
    if found.by_channel or spectra is not None:
        clusters = cluster_tests.neighbour_clusters(test, edges)
    else:
        clusters = cluster_tests.network_clusters(test, pairs)

    def extended(cluster: cluster_tests.Cluster) -> Extended:
        cells, sizes, band, differences = (
            cluster.cells,
            np.abs(test.t[cluster.cells]),
            None,
            test.estimate,
        )
        ends = cells[:, None] if found.by_channel else pairs[cells if spectra is None else []]
        if spectra is not None and found.freqs is not None:
            rows, bins = np.divmod(cells, len(found.freqs))
            ends, band = rows[:, None], (found.freqs[bins.min()], found.freqs[bins.max()])
            differences = test.estimate.reshape(spectra.shape[1:])[
                :, bins.min() : bins.max() + 1
            ].mean(axis=1)
        weights = np.bincount(ends.ravel(), sizes.repeat(ends.shape[1]), n_channels)
        heaviest = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
        is_whole_head = spectra is not None and not found.by_channel
        return Extended(
            found.measure,
            min(1.0, cluster.p * special.comb(len(found.classes), 2)),
            cluster.mass,
            found.classes[pair[cluster.mass < 0]],
            [] if is_whole_head else [found.ch_names[c] for c in heaviest],
            [[found.ch_names[j], found.ch_names[i]] for i, j in ends] if ends.shape[1] == 2 else [],
            band,
            cells,
            differences,
        )

    return list(map(extended, clusters))


def significant(clusters: list[Extended]) -> list[Extended]:
    return [cluster for cluster in clusters if cluster.p <= LEVEL]


def hidden_by_the_mean(found: Comparison, pair: Pair, clusters: list[Extended]) -> str:
    """What must follow a whole-head mean that shows nothing, where parts of the head do."""
    if not found.overall.p_of_pair(*pair)[0] > LEVEL:
        return ""
    tested, sizes = found.cells.of_pair(*pair), found.cells.difference(*pair).value
    higher = {one.higher_in for one in significant(clusters)}
    higher |= {found.classes[pair[int(size < 0)]] for size in sizes[tested.p_max <= LEVEL]}
    if len(higher) > 1:
        return " That does not mean no difference: it rises in some places and falls in others."
    return " That does not mean no difference: part of it does differ." if higher else ""


def _on_the_head(found: Comparison, pair: Pair, cluster: Extended) -> Chart:
    names, colours, title = figures.sides(found, pair)
    if found.by_channel:
        chart = difference_by_channel(
            pd.Series(cluster.differences, found.ch_names, name=title), found.positions, colours
        )
        marked = np.isin(found.ch_names, cluster.channels)
        return replace(chart, marked=marked[None]) if isinstance(chart, Topomaps) else chart
    colour, sizes = colours[names.index(cluster.higher_in)], np.abs(cluster.differences)
    pairs, on_head = all_pairs(len(found.ch_names)), bool(np.isfinite(found.positions).all())
    links = [
        Line(pairs[cell, 1], pairs[cell, 0], sizes[cell], f"Higher in {cluster.higher_in}", colour)
        for cell in sorted(cluster.cells, key=lambda cell: -sizes[cell])[:_MOST_LINES]
    ]
    xy = flatten(found.positions) if on_head else ring(found.positions)
    return LinkedHead(found.ch_names, xy, links, "Difference", on_head)


def present_clusters(
    section: Section, found: Comparison, pair: Pair, clusters: list[Extended]
) -> None:
    passed, title = (
        significant(clusters)[:_MOST_DRAWN],
        "power" if found.spectra is not None else found.title,
    )
    panels = []
    for number, cluster in enumerate(passed, start=1):
        shown = (
            "Rings mark its electrodes."
            if found.by_channel
            else f"At most {_MOST_LINES} pairs are drawn."
        )
        reading = f"{cluster.words(title)} {shown} {_NOT_ITS_EDGES}"
        panels.append(Panel(_on_the_head(found, pair, cluster), f"Cluster {number}", reading))
    if panels:
        section.show(*panels)


def method(found: Comparison) -> str:
    if found.has_gaps:
        return ""
    what, level = "connected pairs (the network-based statistic)", cluster_tests.PAIR_LEVEL
    if found.by_channel:
        over = " and frequencies" if found.spectra is not None else ""
        what, level = f"neighbouring electrodes{over}", cluster_tests.CELL_LEVEL
    return (
        f"Clusters of {what} with p < {level:g} and one sign were tested by their summed t, "
        "against "
        f"the largest in up to {N_PERMUTATIONS + 1:,} permutations."
    )


def _class_spectra(found: Comparison, title: str, clusters: list[Extended]) -> Curves:
    assert found.spectra is not None and found.freqs is not None
    colours, curves = class_colours(found.classes), []
    for number, label in enumerate(found.classes):
        own = np.nanmean(found.spectra[found.y == number], axis=1)
        mean, band = own.mean(axis=0), None
        if len(own) > 1:
            reach = (
                special.stdtrit(len(own) - 1, 0.975) * own.std(axis=0, ddof=1) / np.sqrt(len(own))
            )
            band = mean - reach, mean + reach
        curves.append(Curve(label, found.freqs, mean, colours[label], band=band))
    marks = [(*one.band_hz, colours[one.higher_in]) for one in significant(clusters) if one.band_hz]
    return Curves(curves, "Frequency (Hz)", title, from_zero=False, underlined=marks)


def present_spectra(
    section: Section, found: Comparison, pair: Pair, clusters: list[Extended]
) -> list[Extended]:
    """Gives the clusters of coherence."""
    assert found.spectra is not None and found.freqs is not None
    reading = (
        "Means over the head and the subjects, with 95% intervals. A bar beneath marks a "
        "significant cluster, in the colour of the class that is higher."
    )
    panels = [
        Panel(_class_spectra(found, "Power (dB)", clusters), "Power spectra by class", reading)
    ]
    of_coherence = find_extended(found.other_level, pair) if found.other_level else []
    if found.other_level:
        chart = _class_spectra(found.other_level, "Coherence", of_coherence)
        panels.append(Panel(chart, "Coherence spectra by class", reading))
    section.show(*panels)
    _, colours, title = figures.sides(found, pair)
    shape = found.spectra.shape[1:]
    change = found.test_of(found.spectra.reshape(len(found.y), -1)).contrast(*pair).estimate
    marked = np.zeros(change.size, bool)
    for cluster in significant(clusters):
        marked[cluster.cells] = True
    columns = pd.Index([f"{freq:.3g}" for freq in found.freqs], name="Frequency (Hz)")
    table = pd.DataFrame(change.reshape(shape), pd.Index(found.ch_names, name="Channel"), columns)
    reach = float(np.abs(np.nan_to_num(change)).max()) or 1.0
    grid = Heatmap(
        table,
        title,
        (-reach, reach),
        difference_scale(*colours),
        marked.reshape(shape),
        axis_titles=True,
        wide=True,
    )
    section.show(
        Panel(
            grid,
            "Power by electrode and frequency",
            f"Dots mark the significant clusters. {_NOT_ITS_EDGES}",
        )
    )
    return of_coherence
