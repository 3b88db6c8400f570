import numpy as np
import pytest

from eegx import EegxError
from eegx.data import Windows, split_windows
from tests.helpers import window_table


def windows_of(labels_by_subject, n_windows=10):
    table = window_table(labels_by_subject, n_windows)
    samples = np.random.default_rng(0).normal(size=(len(table), 1, 64))
    return Windows.from_array(samples, 32, ["Cz"], table.label, table.subject, table.recording)


@pytest.mark.parametrize("seed", range(20))
def test_any_cohort_is_tested_once_with_subjects_apart_and_every_class_trained(seed):
    rng = np.random.default_rng(seed)
    extra = [rng.choice(list("abc"), rng.integers(1, 4)) for _ in range(rng.integers(12))]
    windows = windows_of([*"aabbcc", *extra], n_windows=3)
    split = split_windows(windows, seed=seed)
    assert split.kind == "subject"
    assert sorted(np.concatenate([fold.test for fold in split.folds])) == list(range(len(windows)))
    for train, test in split.folds:
        assert not set(windows.subjects[train]) & set(windows.subjects[test])
        assert set(windows.labels[train]) == set("abc")


@pytest.mark.parametrize(
    ("labels_by_subject", "kind", "n_folds"),
    [
        (["ab"] * 7, "subject", 7),
        (["ab"] * 18, "subject", 5),
        (list("aaabbb"), "subject", 3),
        (["aabb"], "recording", 2),
        (["ab"], "blocked", 5),
    ],
)
def test_the_default_follows_the_design(labels_by_subject, kind, n_folds):
    split = split_windows(windows_of(labels_by_subject))
    assert (split.kind, len(split.folds)) == (kind, n_folds)


def test_diagnoses_are_spread_evenly_over_folds():
    windows = windows_of(list("a" * 10 + "b" * 5), n_windows=1)
    for _, test in split_windows(windows).folds:
        assert sorted(windows.labels[test]) == ["a", "a", "b"]


def test_blocks_keep_a_gap_wider_than_the_overlap():
    windows = windows_of(["ab"], n_windows=60)
    windows.table["start_s"] /= 4
    table = windows.table
    for train, test in split_windows(windows, "blocked").folds:
        pairs = table.iloc[train].merge(table.iloc[test], on="recording")
        assert (pairs.start_s_x - pairs.start_s_y).abs().min() > windows.window_s


@pytest.mark.parametrize(
    ("labels_by_subject", "options", "cause"),
    [
        (list("aab"), {}, "'b' comes from a single subject"),
        (["ab"] * 3, {"n_folds": 4}, "from 3 subjects"),
        (["ab"] * 3, {"n_folds": 1}, "2 folds or more"),
        (["ab"] * 3, {"kind": "subjects"}, "Did you mean 'subject'"),
    ],
)
def test_impossible_splits_are_explained(labels_by_subject, options, cause):
    with pytest.raises(EegxError, match=cause):
        split_windows(windows_of(labels_by_subject), **options)


def test_one_recording_under_two_subjects_is_refused():
    samples = np.random.default_rng(0).normal(size=(4, 1, 64))[[0, 1, 2, 3, 0]]
    windows = Windows.from_array(samples, 32, ["Cz"], list("ababa"), list("vwxyz"))
    with pytest.raises(EegxError, match="duplicate"):
        split_windows(windows)


def test_per_subject_folds_stay_within_one_subject_and_test_every_window_once(planted):
    split = split_windows(planted, per_subject=True, n_folds=2)
    assert (split.kind, len(split.folds)) == ("blocked", 16)
    assert all(len(set(planted.subjects[np.append(*fold)])) == 1 for fold in split.folds)
    assert sorted(np.concatenate([fold.test for fold in split.folds])) == list(range(len(planted)))
    with pytest.raises(EegxError, match="held-out subjects"):
        split_windows(planted, "subject", per_subject=True)
    with pytest.raises(EegxError, match="sim01 has no 'a'"):
        split_windows(planted[10:], per_subject=True)
    with pytest.raises(EegxError, match=r"Subject sim01: .* single recording"):
        split_windows(planted, "recording", per_subject=True)
