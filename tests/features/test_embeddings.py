"""Kernel PCA and the Koopman operator, against scikit-learn and the formula."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from sklearn.decomposition import KernelPCA
from sklearn.metrics.pairwise import rbf_kernel

from eegx.data.timing import time_pairs
from eegx.features.embeddings.kernel_pca import kernel_pca
from eegx.features.embeddings.koopman import Koopman
from eegx.features.embeddings.landmarks import Similarities, leading_eigenpairs


def similarities(points, landmarks=None):
    landmarks = np.arange(len(points)) if landmarks is None else landmarks
    return Similarities(
        len(points), landmarks, lambda rows: rbf_kernel(points[rows], points[landmarks], gamma=0.1)
    )


def cloud(n, seed=0):
    return np.random.default_rng(seed).normal(size=(n, 4)) * [2, 1.3, 0.8, 0.4]


def assert_same_up_to_sign(ours, theirs, atol):
    np.testing.assert_allclose(ours * np.sign((ours * theirs).sum(axis=0)), theirs, atol=atol)


@pytest.mark.parametrize(("n", "n_landmarks", "atol"), [(90, 90, 1e-8), (1300, 250, 2e-3)])
def test_kernel_pca_matches_scikit_learn_in_and_out_of_sample(n, n_landmarks, atol):
    old, new = cloud(n), cloud(30, seed=1) / 2
    among = similarities(old, np.arange(n_landmarks))
    projection, shares = kernel_pca(among, 4)
    theirs = KernelPCA(4, kernel="rbf", gamma=0.1).fit(old)
    near = np.linalg.norm(old, axis=1) < 4
    assert_same_up_to_sign(projection.of_all(among)[near], theirs.transform(old)[near], atol)
    embedded = projection(rbf_kernel(new, old[:n_landmarks], gamma=0.1))
    assert_same_up_to_sign(embedded, theirs.transform(new), atol)
    total = n * (1 - rbf_kernel(old, gamma=0.1).mean())
    np.testing.assert_allclose(shares, theirs.eigenvalues_ / total, rtol=40 * atol)


def test_equal_windows_have_no_components():
    projection, shares = kernel_pca(similarities(np.ones((20, 3))), 5)
    assert projection.weights.shape == (20, 0) == (20, len(shares))


def test_the_koopman_operator_matches_the_formula():
    points = cloud(120) / 2 + 4 * np.eye(4)[np.arange(120) // 10 % 2]
    koopman = Koopman(similarities(points), np.column_stack([np.arange(119), np.arange(1, 120)]))
    projection, eigenvalues = koopman.eigenfunctions(2)
    gram = rbf_kernel(points, gamma=0.1)
    values, vectors = linalg.eig(
        linalg.solve(gram[:-1, :-1] + koopman.ridge * np.eye(119), gram[1:, :-1])
    )
    first = np.argsort(-values.real)[:2]
    np.testing.assert_allclose(eigenvalues, values[first].real, atol=1e-8)
    functions = gram[:, :-1] @ vectors[:, first].real
    functions *= eigenvalues / np.sqrt(np.mean(functions**2, axis=0))
    assert_same_up_to_sign(projection(gram), functions, 1e-6)


@pytest.mark.parametrize(
    ("starts", "lag", "expected"),
    [
        ([[0, 2, 4], [0, 2]], 1, [(0, 1), (1, 2), (3, 4)]),
        ([[0, 2, 6, 8, 10]], 1, [(0, 1), (2, 3), (3, 4)]),
        ([[0, 2, 6, 8, 10]], 2, [(2, 4)]),
        ([[0, 0.75, 1.5, 2.25, 3]], 1, [(0, 3)]),
        ([[0, 6, 12, 24]], 1, [(0, 1), (1, 2)]),
        ([[4, 0, 2], [6]], 1, [(1, 2), (2, 0)]),
    ],
    ids=["recordings", "gap", "gap at lag 2", "overlap", "long step", "out of order"],
)
def test_pairs_never_overlap_or_cross_a_gap_or_a_recording(starts, lag, expected):
    table = pd.DataFrame(
        {"recording": number, "start_s": float(start)}
        for number, own in enumerate(starts)
        for start in own
    )
    assert list(map(tuple, time_pairs(table, 2.0, lag))) == expected


@pytest.mark.parametrize(
    "matrix",
    [
        np.eye(90) - 1 / 90,
        np.kron(np.eye(10), np.ones((9, 9))),
        np.diag(np.r_[np.full(8, 5.0), np.linspace(1, 0, 82)]),
        np.zeros((90, 90)),
    ],
    ids=["all equal", "low rank", "repeated", "zero"],
)
def test_leading_eigenpairs_of_degenerate_kernels_equal_numpys(matrix):
    values, vectors = leading_eigenpairs(matrix, 20)
    expected = np.linalg.eigvalsh(matrix)[::-1][:20]
    np.testing.assert_allclose(values, expected[expected > 1e-9])
    np.testing.assert_allclose(matrix @ vectors, vectors * values, atol=1e-8)
