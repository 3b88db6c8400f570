import warnings

import numpy as np
import pytest
from scipy import stats

from eegx.models.trees.feature_selection import select_columns
from eegx.models.trees.ordering import sort_order


def select(values, y, alpha=0.05):
    return select_columns(values.__getitem__, len(values), y, alpha)


@pytest.mark.parametrize(
    "sizes", [(60, 60), (35, 150), (4, 5), (40, 25, 70), (9, 9, 9, 9), (10_050, 300)]
)
def test_it_keeps_exactly_what_scipy_keeps(sizes):
    rng = np.random.default_rng(sum(sizes))
    y = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    values = (
        rng.normal(size=(240, len(y))) + rng.uniform(0, 5, (240, 1)) * (y == 1) / min(sizes) ** 0.5
    )
    values[::3] = values[::3].round()
    values[1::7][rng.random(values[1::7].shape) < 0.1] = np.nan
    values = values.astype(np.float32)
    test = stats.ks_2samp if len(sizes) == 2 else stats.kruskal
    expected = []
    for column, row in enumerate(values):
        filled = np.nan_to_num(row, nan=np.nanmedian(row)).astype(float)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if test(*(filled[y == k] for k in range(len(sizes)))).pvalue < 0.05:
                expected.append(column)
    assert 20 < len(expected) < 220
    assert select(values, y).columns.tolist() == expected


def test_undefined_and_constant_columns_go_and_gaps_get_the_median():
    nan = np.nan
    values = np.float32([[nan] * 4, [2, 2, 2, 2], [2, nan, 2, 2], [1, nan, 9, 2], [1, 2, 4, 8]])
    kept = select(values, np.array([0, 0, 1, 1]), alpha=None)
    assert (kept.columns.tolist(), kept.fill.tolist()) == ([3, 4], [2, 3])
    assert kept.impute(values[kept.columns])[0].tolist() == [1, 2, 9, 2]


def test_keeping_nothing_is_a_valid_answer():
    values = np.float32([[1, 2, 3, 1, 2, 3]])
    assert select(values, np.array([0, 0, 0, 1, 1, 1])).columns.size == 0


def test_the_packed_sort_is_a_stable_argsort():
    values = np.random.default_rng(0).choice(np.float32([-3e38, -1, -0.0, 0, 1e-45, 2]), (5, 200))
    np.testing.assert_array_equal(sort_order(values), np.argsort(values, axis=1, kind="stable"))
