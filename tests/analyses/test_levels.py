"""Small, unequal groups: tests hold their level, and intervals cover. benchmarks/ has more."""

import numpy as np
import pytest
from scipy import special, stats

from eegx.evaluation.ranking import paired_tests
from eegx.evaluation.scores import summarise
from eegx.explain.performance.sentences import at_chance, chance_verdict
from eegx.stats.adjusted import AdjustedTest
from eegx.stats.class_tests import ClassTest
from tests.helpers import window_table


def of_design(values, y, adjusted, rng):
    if adjusted:
        return AdjustedTest(values, y, False, rng.normal(size=(len(y), 1)) + (y == 0)[:, None])
    return ClassTest(values, y, False)


@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("sizes", [(4, 20), (4, 8, 16)])
@pytest.mark.parametrize(("spread", "skewed"), [(1, True), (3, False)])
def test_no_cell_is_marked_for_a_small_class_that_does_not_differ(sizes, adjusted, spread, skewed):
    rng, y, fired = np.random.default_rng(0), np.repeat(range(len(sizes)), sizes), []
    for _ in range(100):
        values = rng.normal(size=(len(y), 100)) * np.where(y == 0, spread, 1)[:, None]
        test = of_design(np.exp(values / 2) if skewed else values, y, adjusted, rng)
        fired.append([np.mean(test.p <= 0.05), test.q.min() <= 0.05])
    assert np.mean(fired, axis=0).max() <= 0.07


@pytest.mark.parametrize("paired", [True, False])
def test_a_class_of_larger_spread_passes_no_permutation_test(paired, monkeypatch):
    monkeypatch.setattr("eegx.stats.linear.N_PERMUTATIONS", 199)
    rng, y = np.random.default_rng(0), np.arange(36) % 3 if paired else np.repeat([0, 1], [4, 20])
    noise = rng.normal(size=(200, len(y), 20)) * np.where(y == 0, 4, 1)[:, None]
    assert np.mean([ClassTest(one, y, paired).p_max.min() <= 0.05 for one in noise]) <= 0.07


@pytest.mark.parametrize("adjusted", [False, True])
def test_a_large_effect_in_a_small_class_is_found_at_its_cell(adjusted):
    rng, y = np.random.default_rng(0), np.repeat([0, 1], [4, 20])
    values = rng.normal(size=(24, 19))
    values[:4, 0] += 6
    assert np.flatnonzero(of_design(values, y, adjusted, rng).p_max <= 0.05).tolist() == [0]


@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("spread", [1, 3])
def test_differences_and_effect_sizes_are_covered_with_3_against_60(adjusted, spread):
    rng, y = np.random.default_rng(0), np.repeat([0, 1], [3, 60])
    values = rng.normal(size=(63, 1000)) * np.where(y == 0, spread, 1)[:, None] + (y == 0)[:, None]
    found = of_design(values, y, adjusted, rng).difference(0, 1)
    size = np.average([spread**2, 1], weights=[2, 59] if adjusted else None) ** -0.5
    assert np.mean((found.low <= 1) & (found.high >= 1)) >= 0.94
    assert np.mean((found.effect_low <= size) & (found.effect_high >= size)) >= 0.93


def scores_of(design, wrong=()):
    """Each recording is one window, and those that are named are called wrongly."""
    table = window_table(design, n_windows=1)
    called = (table.label == "b").to_numpy() ^ np.isin(range(len(table)), wrong)
    return summarise(table, ["a", "b"], np.eye(2)[called.astype(int)], "subject", 0)


def test_seven_of_seven_is_wilsons_interval():
    wilson = stats.binomtest(7, 7).proportion_ci(method="wilson").low
    of_class = scores_of(list("a" * 7 + "b" * 20))["recording"]["classes"]["a"]["sensitivity"]
    overall = scores_of(["ab"] * 7)["recording"]["overall"]["balanced_accuracy"]
    assert (of_class["low"], overall["low"]) == pytest.approx((wilson, wilson))


def test_scores_are_covered_whatever_the_three_of_a_small_class_get():
    design = list("a" * 3 + "b" * 60)
    found = [scores_of(design, [*range(n), *range(3, 9)])["recording"] for n in range(4)]
    for rate in np.linspace(0.02, 0.98, 49):
        chances = stats.binom.pmf(range(4), 3, 1 - rate)
        for true, scores in (
            (rate, [one["classes"]["a"]["sensitivity"] for one in found]),
            ((rate + 0.9) / 2, [one["overall"]["balanced_accuracy"] for one in found]),
            ((rate + 0.9) / 2, [one["overall"]["auroc"] for one in found]),
        ):
            assert chances @ [one["low"] <= true <= one["high"] for one in scores] >= 0.92


@pytest.mark.parametrize(("design", "wrong"), [(["ab"] * 5, [0, 2]), (list("aabbb"), [4])])
def test_five_people_at_80_percent_are_too_few_and_not_at_chance(design, wrong):
    scores = scores_of(design, wrong)
    assert scores["chance"]["verdict"] == "too few subjects to test"
    assert chance_verdict(scores).startswith("Too few subjects")
    assert at_chance(scores).startswith("There are too few subjects to tell this model's 8")
    assert "is at chance" in at_chance(scores_of(list("ab" * 10), range(10)))


def test_a_rare_class_does_not_make_one_model_beat_another():
    rng = np.random.default_rng(0)

    def run():
        own = special.expit(3 * rng.normal(size=43))
        return np.array([[one, np.nan] if n < 3 else [np.nan, one] for n, one in enumerate(own)])

    assert np.mean([paired_tests([run(), run()])[0, 1] <= 0.05 for _ in range(300)]) <= 0.07
