import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import roc_auc_score
from sklearn.tree import DecisionTreeClassifier

from eegx import EegxError
from eegx.models.trees import bagging
from eegx.models.trees.bagging import Table, grow_random_forest
from eegx.models.trees.forest import LEAF, Forest
from eegx.models.trees.growing import grow_in_full
from eegx.models.validation import class_quotas


def grow_fusion_forest(values, *arguments):
    return bagging.grow_fusion_forest(Table.of(values), *arguments)


def problem(n=200, p=12, n_classes=2, seed=0):
    rng = np.random.default_rng(seed)
    y = rng.integers(n_classes, size=n)
    values = rng.normal(size=(p, n))
    values[:3] += y * np.array([[1.5], [1.0], [0.5]])
    values[1::2] = values[1::2].round(1)
    return values.astype(np.float32), y


@pytest.mark.parametrize(("n", "n_classes"), [(150, 2), (150, 4), (2500, 2)])
def test_every_split_is_as_good_as_scikit_learns_and_importances_add_them_up(n, n_classes):
    values, y = problem(n, n_classes=n_classes)
    weights = np.linspace(0.6, 1.7, n_classes)
    grown = grow_in_full(values, y, weights, np.arange(12)[None], 12, seed=0, bootstrap=False)
    forest, importances = grown.forest, grown.importances

    def impurity(rows):
        mass = np.bincount(y[rows], weights[y[rows]])
        return mass.sum() - np.square(mass).sum() / mass.sum()

    decreases, waiting = np.zeros(12), [(0, np.arange(n))]
    while waiting:
        node, rows = waiting.pop()
        mass = np.bincount(y[rows], weights[y[rows]], n_classes)
        np.testing.assert_allclose(forest.shares[node], mass / mass.sum(), atol=1e-6)
        assert (forest.column[node] == LEAF) == (len(set(y[rows])) == 1)
        if forest.column[node] == LEAF:
            continue
        left = values[forest.column[node], rows] <= forest.threshold[node]
        stump = (
            DecisionTreeClassifier(max_depth=1).fit(values.T[rows], y[rows], weights[y[rows]]).tree_
        )
        ours = impurity(rows[left]) + impurity(rows[~left])
        assert ours == pytest.approx(
            stump.impurity[1:] @ stump.weighted_n_node_samples[1:], abs=1e-7
        )
        decreases[forest.column[node]] += impurity(rows) - ours
        waiting += [
            (node + forest.skip[node], rows[left]),
            (node + forest.skip[node] + 1, rows[~left]),
        ]
    np.testing.assert_allclose(importances, decreases / decreases.sum(), atol=1e-9)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_random_forest_agrees_with_scikit_learns(n_classes):
    values, y = problem(500, n_classes=n_classes)
    forest, importances = grow_random_forest(
        values[:, :300].copy(), y[:300], np.ones(n_classes), 600, 0
    )
    theirs = RandomForestClassifier(600, random_state=0).fit(values.T[:300], y[:300])
    difference = forest.probabilities(values[:, 300:]) - theirs.predict_proba(values.T[300:])
    assert np.abs(difference).mean() < 0.025
    np.testing.assert_allclose(importances, theirs.feature_importances_, atol=0.015)


@pytest.mark.parametrize(("depth", "least"), [(2, 2), (None, 40), (3, 25)])
def test_a_pruned_tree_is_scikit_learns_under_the_same_limits(depth, least):
    values, y = problem(400, p=3)
    values += np.random.default_rng(0).normal(0, 0.01, values.shape).astype(np.float32)
    grown = grow_in_full(values, y, np.ones(2), np.arange(3)[None], 3, seed=0, bootstrap=False)
    theirs = DecisionTreeClassifier(max_depth=depth, min_samples_split=least).fit(values.T, y)
    np.testing.assert_allclose(
        grown.pruned(depth, least).probabilities(values), theirs.predict_proba(values.T), atol=1e-6
    )


def test_a_fusion_tree_sees_the_root_of_each_kind():
    values, y = problem(400, p=125)
    forest, _ = grow_fusion_forest(values, 100, y, np.ones(2), 60, 0)
    used = [set(tree[tree != LEAF]) for tree in np.split(forest.column, forest.roots[1:])]
    assert max(sum(column < 100 for column in tree) for tree in used) == 10
    assert max(sum(column >= 100 for column in tree) for tree in used) == 5
    assert set().union(*used) == set(range(125))


def test_identical_columns_share_importance_evenly():
    values, y = problem()
    _, importances = grow_fusion_forest(np.tile(values[0], (16, 1)), 16, y, np.ones(2), 400, 0)
    np.testing.assert_allclose(importances, 1 / 16, rtol=0.35)


def test_a_smaller_forest_is_a_prefix_of_a_larger_one():
    values, y = problem()
    large, small = (grow_fusion_forest(values, 8, y, np.ones(2), n, 3)[0] for n in (100, 30))
    np.testing.assert_array_equal(large.first(30).threshold, small.threshold)
    np.testing.assert_allclose(
        large.probabilities(values, (30, 100))[0], small.probabilities(values)
    )


def test_credit_adds_up_to_the_change_from_the_prior():
    values, y = problem(n_classes=3)
    forest, _ = grow_fusion_forest(values, 8, y, np.ones(3), 40, 0)
    owners = np.column_stack([np.arange(12) % 4, np.arange(12) % 3])
    change = forest.probabilities(values) - forest.shares[forest.roots].mean(axis=0)
    credit = forest.credit(values, y, owners, 4)
    np.testing.assert_allclose(credit.sum(axis=1), change[np.arange(len(y)), y], atol=1e-5)


def test_with_no_column_the_forest_gives_the_prior():
    y = np.array([0] * 30 + [1] * 10)
    nothing = np.empty((0, 40), np.float32)
    forest, _ = grow_fusion_forest(nothing, 0, y, np.ones(2), 300, 0)
    np.testing.assert_allclose(forest.probabilities(nothing)[0], [0.75, 0.25], atol=0.02)


@pytest.mark.parametrize(
    ("name", "value"), [("skip", 0), ("skip", 10**6), ("column", 12), ("roots", -1)]
)
def test_a_stored_forest_that_points_astray_is_refused(name, value):
    values, y = problem()
    arrays = grow_fusion_forest(values, 8, y, np.ones(2), 3, 0)[0].to_arrays()
    arrays[name][0] = value
    with pytest.raises(EegxError, match="damaged"):
        Forest.from_arrays(arrays, 12, 2)


def test_reading_a_few_trees_columns_at_a_time_grows_the_same_forest(monkeypatch):
    values, y = problem(p=120)
    whole, importances = grow_fusion_forest(values, 100, y, np.ones(2), 23, 0)
    monkeypatch.setattr(bagging, "_MOST_VALUES_HELD", 0)
    widths = []

    def read(columns, rows):
        widths.append(len(columns))
        return values[np.ix_(columns, rows)]

    parts, summed = bagging.grow_fusion_forest(Table(120, read), 100, y, np.ones(2), 23, 0)
    np.testing.assert_equal(parts.to_arrays(), whole.to_arrays())
    np.testing.assert_allclose(summed, importances)
    assert max(widths) <= 5 * (10 + 4)


def test_a_capped_forest_scores_a_rare_class_like_the_exact_one():
    values, y = problem(n=9000)
    rows = np.flatnonzero((y == 0) | (np.arange(9000) % 20 == 0))
    train, (test, truth) = values[:, rows], problem(n=2000, seed=1)
    weights = len(rows) / 2 / np.bincount(y[rows])
    exact, capped = (
        grow_fusion_forest(train, 8, y[rows], weights, 60, 0, most)[0] for most in (None, 1000)
    )
    assert len(capped.column) < len(exact.column)
    predicted = [forest.probabilities(test)[:, 1] for forest in (exact, capped)]
    assert predicted[1].mean() == pytest.approx(predicted[0].mean(), abs=0.03)
    areas = [roc_auc_score(truth, own) for own in predicted]
    assert areas[1] > areas[0] - 0.01 > 0.7


def test_quotas_keep_the_proportions_and_lose_no_class():
    rng = np.random.default_rng(0)
    for _ in range(200):
        sizes, most = (
            (10 ** rng.uniform(0, 5, rng.integers(2, 6))).astype(int),
            rng.integers(500, 20_000),
        )
        quotas = class_quotas(sizes, most)
        assert ((quotas >= 1) & (quotas <= sizes)).all()
        assert -len(sizes) < quotas.sum() - min(most, sizes.sum()) <= 0
        np.testing.assert_allclose(quotas / quotas.sum(), sizes / sizes.sum(), atol=0.05)
