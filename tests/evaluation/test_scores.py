import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sklearn import metrics

from eegx.evaluation.chance import chance_test
from eegx.evaluation.metrics import aurocs
from eegx.evaluation.scores import summarise
from eegx.stats.intervals import resample
from tests.helpers import window_table


def class_numbers(table):
    return np.unique(table.label, return_inverse=True)[1]


def chance(table, predicted, split="subject"):
    return chance_test(table, class_numbers(table), predicted, table.label.nunique(), split, 0)


@pytest.mark.parametrize("classes", [["a", "b"], ["a", "b", "c"]])
def test_scores_match_scikit_learn_per_window_and_per_recording(classes):
    rng = np.random.default_rng(0)
    table = window_table([classes] * 6).sample(frac=0.7, random_state=0, ignore_index=True)
    votes = (
        rng.integers(1, 6, (len(table), len(classes)))
        + 1.5 * np.eye(len(classes))[class_numbers(table)]
    )
    probabilities = votes / votes.sum(axis=1, keepdims=True)
    summary = summarise(table, classes, probabilities, "subject", 0)
    means = pd.DataFrame(probabilities).groupby([table.recording, table.label]).mean()
    levels = {
        "window": (table.label, probabilities),
        "recording": (means.index.get_level_values("label"), means.to_numpy()),
    }
    for level, (truth, p) in levels.items():
        called = np.array(classes)[p.argmax(axis=1)]
        areas = [
            metrics.roc_auc_score(truth == k, p[:, i].round(12)) for i, k in enumerate(classes)
        ]
        scores = summary[level]
        assert {name: score["value"] for name, score in scores["overall"].items()} == pytest.approx(
            {
                "accuracy": metrics.accuracy_score(truth, called),
                "balanced_accuracy": metrics.balanced_accuracy_score(truth, called),
                "weighted_f1": metrics.f1_score(truth, called, average="weighted"),
                "auroc": np.mean(areas),
            }
        )
        assert scores["confusion"] == metrics.confusion_matrix(truth, called).tolist()
        for k, area in zip(classes, areas, strict=True):
            assert {
                name: score["value"] for name, score in scores["classes"][k].items()
            } == pytest.approx(
                {
                    "sensitivity": metrics.recall_score(truth == k, called == k),
                    "specificity": metrics.recall_score(truth != k, called != k),
                    "precision": metrics.precision_score(truth == k, called == k),
                    "auroc": area,
                }
            )
            assert metrics.auc(*scores["roc"][k].values()) == pytest.approx(area)


def test_a_resampled_area_is_the_weighted_area():
    rng = np.random.default_rng(0)
    y, p, groups = rng.integers(2, size=90), rng.random(90).round(1), rng.integers(5, size=90)
    weights = np.array([[2.0, 0, 1, 1, 1]])
    expected = metrics.roc_auc_score(y, p, sample_weight=weights[0, groups])
    assert aurocs(y, np.column_stack([1 - p, p]), groups, weights)[0, 1] == pytest.approx(expected)


@pytest.mark.parametrize("shape", [(7, 3), (0.7, 0.3)], ids=["alike", "all or nothing"])
@pytest.mark.parametrize("design", [["ab"] * 7, list("ab" * 6), list("a" * 3 + "b" * 30)])
def test_intervals_cover_the_truth_for_few_subjects_and_small_classes(design, shape):
    rng = np.random.default_rng(0)
    resampling = resample(window_table(design), 0)
    share = np.array([1 / design.count(labels) for labels in design]) / len(set(design))
    intervals = [
        resampling.summarise(resampling.weights @ (share * skills))
        for skills in rng.beta(*shape, (500, len(design)))
    ]
    assert resampling.unit == "subject"
    assert np.mean([one["low"] <= 0.7 <= one["high"] for one in intervals]) >= 0.92
    # No upper bound here: with so few subjects the interval deliberately reaches as far as two
    # more could move the score, and so covers nearly always. The next test has the bound.


@pytest.mark.parametrize("design", [["ab"] * 60, list("ab" * 30)])
def test_with_many_subjects_intervals_cover_neither_too_little_nor_too_much(design):
    resampling = resample(window_table(design, n_windows=1), 0)
    intervals = [
        resampling.summarise(resampling.weights @ skills / len(design))
        for skills in np.random.default_rng(0).beta(2.1, 0.9, (500, len(design)))
    ]
    assert 0.92 <= np.mean([one["low"] <= 0.7 <= one["high"] for one in intervals]) <= 0.99


def test_with_many_subjects_the_interval_is_students():
    skills = np.random.default_rng(0).beta(2, 1, 80)
    resampling = resample(window_table(["ab"] * 80, n_windows=1), 0)
    interval = resampling.summarise(resampling.weights @ skills / 80)
    expected = stats.ttest_1samp(skills, 0).confidence_interval()
    assert (interval["low"], interval["high"]) == pytest.approx(expected, abs=0.003)


def test_a_perfect_score_in_few_subjects_is_not_called_certain():
    table = window_table(list("ab" * 5))
    scores = summarise(table, ["a", "b"], np.eye(2)[class_numbers(table)], "subject", 0)["window"]
    assert (
        scores["classes"]["a"]["sensitivity"]["low"]
        < scores["overall"]["balanced_accuracy"]["low"]
        < 0.85
    )


def test_recordings_with_several_classes_get_no_score_of_their_own():
    table = window_table(["ab"] * 5).assign(recording=lambda table: table.subject)
    assert (
        summarise(table, ["a", "b"], np.eye(2)[class_numbers(table)], "subject", 0)["recording"]
        is None
    )


@pytest.mark.parametrize(("design", "unit"), [(["ab"] * 3, "recording"), (["ab"], "time block")])
def test_with_few_subjects_intervals_come_from_smaller_units(design, unit):
    assert resample(window_table(design), 0).unit == unit


@pytest.mark.parametrize(
    ("design", "kind"), [(["ab"] * 8, "samples"), (list("aaaaabbbbbb"), "independent")]
)
def test_the_chance_test_is_scipys_exact_permutation_test(design, kind):
    rng = np.random.default_rng(1)
    table = window_table(design)
    predicted = (rng.random(len(table)) < 0.42 + 0.16 * class_numbers(table)).astype(int)
    called_b = pd.Series(predicted).groupby([table.label, table.recording]).mean()
    expected = stats.permutation_test(
        (called_b["b"], called_b["a"]),
        lambda b, a, axis: b.mean(axis) - a.mean(axis),
        permutation_type=kind,
        alternative="greater",
    )
    assert chance(table, predicted)["p"] == pytest.approx(expected.pvalue)


@pytest.mark.parametrize(
    ("design", "split", "p", "verdict"),
    [
        (["ab"] * 3, "subject", 1 / 8, "too few subjects to test"),
        (["ab"] * 6, "subject", 1 / 64, "borderline"),
        (["ab"] * 7, "subject", 1 / 128, "above chance"),
        (["abc"] * 3, "subject", 1 / 216, "above chance"),
        (list("ab" * 5), "subject", 1 / 252, "above chance"),
        (list("ab" * 20), "subject", 1 / 10_000, "above chance"),
        (["aaabbb"] * 3, "subject", 1 / 8, "too few subjects to test"),
        (["aaaabbbbb"], "recording", 1 / 126, "above chance"),
        (["ab"] * 7, "random", 1 / 128, "not testable with this split"),
        (["aa", "bb"] * 5, "recording", 1 / 252, "not testable with this split"),
    ],
)
def test_a_perfect_model_gets_the_smallest_p_that_the_design_allows(design, split, p, verdict):
    table = window_table(design)
    result = chance(table, class_numbers(table), split)
    assert (result["p"], result["smallest_p"]) == pytest.approx((p, p))
    assert result["verdict"] == verdict


@pytest.mark.parametrize("design", [["ab"] * 9, list("ab" * 6), ["ab"] * 5 + list("aaabbb")])
def test_quirks_of_subjects_and_recordings_are_not_taken_for_skill(design):
    rng = np.random.default_rng(0)
    table = window_table(design, n_windows=30)
    recording = pd.factorize(table.recording)[0]
    p_values = [
        chance(table, (rng.random(len(table)) < rng.beta(0.5, 0.5, 30)[recording]).astype(int))["p"]
        for _ in range(150)
    ]
    assert np.mean(np.array(p_values) <= 0.05) <= 0.09


def test_runs_of_one_session_do_not_count_as_independent():
    table = window_table(["aaaaabbbbb"]).assign(session=lambda table: table.label)
    assert (
        chance(table, class_numbers(table), "recording")["verdict"]
        == "not testable with this split"
    )


def test_knowing_a_persons_usual_class_is_not_taken_for_skill():
    table = window_table(["ab"] * 12)
    usual = np.where(table.subject < "s06", "a", "b")
    table = table[(table.label == usual) | (table.start_s < 4)].reset_index(drop=True)
    assert chance(table, np.array(table.subject >= "s06", int), "recording")["p"] == 1


def test_weak_designs_are_warned_of():
    table = window_table(["ab"])
    warnings = summarise(table, ["a", "b"], np.eye(2)[class_numbers(table)], "random", 0)[
        "warnings"
    ]
    assert "Optimistic" in warnings[0]
    assert "single recording" in warnings[1]


def test_a_tiny_edge_is_not_called_above_chance_however_consistent():
    table = window_table(["abc"] * 3, n_windows=30)
    predicted = np.where(table.start_s == 0, class_numbers(table), 0)
    test = summarise(table, ["a", "b", "c"], np.eye(3)[predicted], "subject", 0)["chance"]
    assert (test["p"], test["verdict"]) == (pytest.approx(1 / 216), "borderline")


@pytest.mark.parametrize("n_subjects", [2, 6])
def test_scores_per_subject_are_the_means_of_scikit_learns_over_subjects(n_subjects):
    rng = np.random.default_rng(0)
    table = window_table([["a", "b"]] * n_subjects, 30).sample(
        frac=0.6, random_state=0, ignore_index=True
    )
    y, subjects = class_numbers(table), pd.factorize(table.subject)[0]
    second = special.expit(y + rng.normal(size=len(y)) + rng.normal(0, 1, n_subjects)[subjects])
    probabilities = np.column_stack([1 - second, second])
    scores = summarise(table, ["a", "b"], probabilities, "blocked", 0, per_subject=True)["window"]
    for name, score, calls in (
        ("balanced_accuracy", metrics.balanced_accuracy_score, second > 0.5),
        ("auroc", metrics.roc_auc_score, second),
    ):
        each = [score(y[subjects == s], calls[subjects == s]) for s in range(n_subjects)]
        found = scores["overall"][name]
        assert found["value"] == pytest.approx(np.mean(each))
        assert found["value"] != pytest.approx(score(y, calls))
        assert found["low"] < found["value"] < found["high"]


def test_a_headline_whose_interval_includes_guessing_is_not_above_chance():
    """Of each class, ten people get all their windows right, and ten just under half."""
    people, turn = np.divmod(np.arange(40 * 20), 20)
    y, names = people % 2, people.astype(str)
    table = pd.DataFrame({"subject": names, "recording": names, "label": y.astype(str)})
    called = np.where((people < 20) | (turn < 9), y, 1 - y)
    table = table.assign(session="", start_s=2.0 * turn)
    scores = summarise(table, ["0", "1"], np.eye(2)[called], "subject", 0)
    assert scores["window"]["overall"]["balanced_accuracy"]["low"] > 0.5
    assert (scores["chance"]["p"] < 0.01, scores["chance"]["verdict"]) == (True, "borderline")
