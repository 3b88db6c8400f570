"""Graphs and their kernels, against GraKeL and the formulas."""

from collections import Counter

import numpy as np
import pytest
from scipy import linalg, signal
from scipy.spatial.distance import cdist, pdist

from eegx import EegxError
from eegx.data.sites import EMOTIV_SITES
from eegx.features import connectivity
from eegx.features.graphs.edges import Edges, adjacency, density_at_percentile, strongest
from eegx.features.graphs.kernels import BATCHED, KERNELS, GraphKernel, Spread
from tests.helpers import SIX_SITES, noise, thorough


def weights(n_graphs, n_nodes=6, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, (n_graphs, n_nodes * (n_nodes - 1) // 2))


def normalised(pairwise, new, old):
    return [[pairwise(a, b) / np.sqrt(pairwise(a, a) * pairwise(b, b)) for b in old] for a in new]


def test_edges_follow_their_definitions():
    window = noise(6, 256) + noise(1, 256, seed=1)
    pairs = np.tril_indices(6, -1)
    phases = np.angle(signal.hilbert(window - window.mean(axis=1, keepdims=True)))
    expected = {
        Edges("corr"): np.corrcoef(window),
        Edges("mplv"): np.abs(np.exp(1j * (phases[:, None] - phases)).mean(axis=2)),
        Edges.of("coh"): connectivity(window[None], 128, "coh")[0, 2],
        Edges.of("dpli", "16-30"): np.abs(connectivity(window[None], 128, "dpli")[0, 4] - 0.5),
    }
    for edges, matrix in expected.items():
        np.testing.assert_allclose(edges.compute(window[None], 128)[0][0], matrix[pairs], atol=1e-9)


@pytest.mark.parametrize("percentile", [25, 35])
def test_the_thesis_density_is_its_percentile_of_the_whole_signed_matrix(percentile):
    for n in range(3, 40):
        values = weights(1, n, seed=n)
        matrix = adjacency(values, 1)[0]
        kernel = GraphKernel("wl", density_at_percentile(percentile, n), self_loops=True)
        expected = matrix >= np.percentile(matrix, percentile)
        np.testing.assert_array_equal(kernel.graphs(values)[0], expected)


def test_an_undefined_pair_is_never_an_edge():
    assert strongest(np.array([[np.nan, -0.5, np.nan]]), 1).tolist() == [[False, True, False]]


@pytest.mark.parametrize("density", [0.15, 0.4, 0.8])
@pytest.mark.parametrize("labels", ["electrode", "region", "none"])
def test_the_subtree_kernel_matches_grakel_on_old_and_new_graphs(labels, density):
    pytest.importorskip("grakel")
    old, new = weights(40)[:25], weights(40)[15:]
    ours, theirs = (
        GraphKernel("wl", density, labels, engine=engine).against(old, SIX_SITES)(new)
        for engine in ("batched", "grakel")
    )
    np.testing.assert_allclose(ours, theirs)


@pytest.mark.parametrize("density", [0.15, 0.4, 0.8])
@pytest.mark.parametrize(
    ("name", "kind", "decay"),
    [("random-walk", "geometric", 0.001), ("spectral", "exponential", 0.1)],
)
def test_walk_kernels_match_grakel(name, kind, decay, density):
    grakel = pytest.importorskip("grakel")
    kernel, values = GraphKernel(name, density), weights(12)
    theirs = grakel.RandomWalk(
        method_type="baseline", kernel_type=kind, lamda=decay, normalize=True
    )
    expected = theirs.fit_transform([[graph.astype(float)] for graph in kernel.graphs(values)])
    np.testing.assert_allclose(kernel.against(values, SIX_SITES)(values), expected, rtol=1e-12)


@pytest.mark.parametrize(("n_nodes", "density"), [(6, 0.4), (9, 0.9), thorough(36, 0.97)])
@pytest.mark.slow
def test_walk_kernels_match_the_product_graph(n_nodes, density):
    values, names = weights(3 if n_nodes < 20 else 2, n_nodes), list(range(n_nodes))
    values[0, : 2 * n_nodes] = np.nan
    graphs = GraphKernel("spectral", density).graphs(values).astype(float)
    radius = max(linalg.eigvalsh(graph)[-1] for graph in graphs)
    decay = min(0.001, 0.9 / radius**2)
    assert (decay < 0.001) == (n_nodes == 36)
    ones = np.ones(n_nodes**2)
    formulas = {
        "random-walk": lambda a, b: linalg.solve(np.diag(ones) - decay * np.kron(a, b), ones).sum(),
        "spectral": lambda a, b: linalg.expm(0.1 * np.kron(a, b)).sum(),
    }
    for name, formula in formulas.items():
        gram = GraphKernel(name, density).against(values, names)(values)
        expected = normalised(formula, graphs[:1], graphs[1:])
        np.testing.assert_allclose(gram[:1, 1:], expected, rtol=1e-9)


def test_the_subtree_kernel_matches_its_definition():
    def subtrees(graph):
        labels, found = [0] * 6, Counter()
        for _ in range(4):
            found.update(labels)
            labels = [
                (own, *sorted(labels[j] for j in np.flatnonzero(row)))
                for own, row in zip(labels, graph, strict=True)
            ]
        return found

    kernel, values = GraphKernel("wl", 0.3, "none"), weights(60)
    bags = list(map(subtrees, kernel.graphs(values)))
    expected = normalised(lambda a, b: sum(a[key] * b[key] for key in a), bags, bags[:50])
    np.testing.assert_allclose(kernel.against(values[:50], SIX_SITES)(values), expected)


def test_the_gaussian_kernel_has_the_median_distance_as_its_width():
    old, new = weights(20), weights(5, seed=1)
    expected = np.exp(-(cdist(new, old) ** 2) / (2 * np.median(pdist(old)) ** 2))
    np.testing.assert_allclose(GraphKernel().against(old, SIX_SITES)(new), expected)


@pytest.mark.parametrize("name", KERNELS)
@pytest.mark.parametrize("n_nodes", [2, 6, 128])
def test_empty_and_complete_graphs_give_no_nan(name, n_nodes):
    if name not in BATCHED:
        pytest.importorskip("grakel")
    values = weights(3, n_nodes)
    values[0], values[1] = np.nan, 1
    kernel = GraphKernel(name, 0.1, "none")
    assert [graph.sum() for graph in kernel.graphs(values)[:2]] == [0, n_nodes * (n_nodes - 1)]
    # The complete graph may be far denser than any that set the kernel's scale.
    for landmarks in (values, values[:1], values[1:2], values[2:]):
        gram = kernel.against(landmarks, list(map(str, range(n_nodes))))(values)
        assert np.isfinite(gram).all()
        assert gram.min() >= 0
        assert gram.max() <= 1 + 1e-9


def test_a_collapsed_gram_matrix_is_told_from_a_sound_one():
    def spread(kernel, values):
        return Spread.of(kernel.against(values, EMOTIV_SITES)(values))

    values = weights(50, 14)
    assert spread(GraphKernel("wl", 0.5, "electrode"), values).collapsed
    assert spread(GraphKernel(), values[[0] * 50]).collapsed
    assert not spread(GraphKernel(), values).collapsed
    assert not spread(GraphKernel("wl", 0.2, "none"), values).collapsed


@pytest.mark.parametrize(
    ("measure", "band", "cause"),
    [
        ("nope", None, "mplv"),
        ("corr", "alpha", "no band"),
        ("coh", "alfa", "alpha"),
        ("coh", "9-3", "lower first"),
    ],
)
def test_a_wrong_measure_or_band_is_explained(measure, band, cause):
    with pytest.raises(EegxError, match=cause):
        Edges.of(measure, band)
