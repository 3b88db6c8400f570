"""Clusters and states, on data whose truth is planted."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score, silhouette_score

from eegx import EegxError
from eegx.data import Preprocessing, Windows, make_dataset, simulate_cohort
from eegx.data.cohort import Cohort, Entry
from eegx.data.recording import Recording
from eegx.data.timing import spans
from eegx.explain import compare_graphs, find_clusters, find_states
from eegx.explain.states import sentences as graph_sentences
from eegx.features.embeddings import landmarks
from eegx.stats.clustering import Agreement
from tests.helpers import (
    SIX_SITES,
    noise,
    one_recording,
    switching_recording,
    thorough,
    window_table,
    write_edf,
)


@pytest.mark.parametrize("seed", [0, thorough(1), thorough(2)])
def test_three_planted_states_are_found_and_shuffling_time_removes_them(seed):
    samples, truth = switching_recording(seed)
    states = find_states(compare_graphs(one_recording(samples)))
    assert (states.n_at_gap, states.gap_is_clear) == (3, True)
    assert adjusted_rand_score(truth, states.assignment) >= 0.9
    order = np.random.default_rng(seed).permutation(len(truth))
    shuffled = find_states(compare_graphs(one_recording(samples, order)))
    assert shuffled.n_states == 1
    assert graph_sentences.state_count(shuffled).startswith("No lasting states")


def test_a_recording_that_never_switches_has_no_states():
    samples, _ = switching_recording(n_patterns=1)
    assert find_states(compare_graphs(one_recording(samples))).n_states == 1


def test_overlapping_windows_of_noise_have_no_states_and_no_clusters():
    found = []
    for seed in range(4):
        entry = Entry(
            name="noise",
            subject="s",
            label="unlabelled",
            open=lambda seed=seed: [Recording.from_array(noise(6, 60 * 128, seed), 128, SIX_SITES)],
        )
        graphs = compare_graphs(make_dataset(Cohort((entry,)), Preprocessing(step_s=0.5)).windows)
        found.append(find_states(graphs).n_states)
    assert found == [1] * 4
    clusters = find_clusters(compare_graphs(graphs.windows[::4]))
    assert "no distinct groups" in graph_sentences.cluster_count(clusters, clusters.n_clusters)


def test_clusters_that_are_only_people_are_not_said_to_follow_their_classes():
    few, many = (window_table([["a"]] * n + [["b"]] * n) for n in (3, 10))
    for table, words in ((few, "by luck"), (many, "follow the classes")):
        agreement = Agreement.of((table.label == "a").to_numpy(int), table)
        assert words in graph_sentences.what_they_follow("clusters", agreement)[0]


def test_each_state_is_described_as_it_was_planted_also_through_landmarks(monkeypatch):
    monkeypatch.setattr(landmarks, "MOST_LANDMARKS", 40)
    samples, truth = switching_recording()
    states = find_states(compare_graphs(one_recording(samples)))
    assert adjusted_rand_score(truth, states.assignment) == 1
    state_of = [states.assignment[truth == pattern][0] for pattern in range(3)]
    for state, pair in zip(state_of, ("F3 – O2", "F4 – C3", "C4 – O1"), strict=True):
        assert f"higher at {pair}" in graph_sentences.distinction(states, state)
    changed = np.flatnonzero(np.diff(truth))
    switches = pd.crosstab(truth[changed], truth[changed + 1]).to_numpy()
    np.testing.assert_array_equal(states.transitions[np.ix_(state_of, state_of)], switches)
    lengths = pd.Series(2 * np.diff([0, *changed + 1, len(truth)]))
    medians = lengths.groupby(truth[[0, *changed + 1]]).median()
    assert states.dwell_times.median_s[state_of].tolist() == medians.tolist()


def test_a_gap_ends_a_visit_and_is_no_switch():
    table = pd.DataFrame({"recording": "r", "start_s": [0.0, 1, 2, 10, 11]})
    found = spans(table, 2, np.array([0, 0, 1, 0, 0])).drop(columns="recording")
    assert found.to_numpy().tolist() == [[0, 0, 2.5, 1], [1, 2.5, 4, -1], [0, 10, 13, -1]]


def test_clusters_ignore_time_and_their_curves_match_scikit_learn():
    samples, truth = switching_recording()
    order = np.random.default_rng(0).permutation(len(truth))
    clusters = find_clusters(compare_graphs(one_recording(samples, order)))
    assert clusters.n_clusters == 3
    assert adjusted_rand_score(truth[order], clusters.groupings[3]) == 1
    assert clusters.curves.silhouette[3] == pytest.approx(
        silhouette_score(clusters.points, truth[order])
    )
    assert clusters.curves.sse[1] == pytest.approx(len(truth) * clusters.points.var(axis=0).sum())


def test_it_says_what_the_groups_follow():
    samples, truth = switching_recording()
    array, other = one_recording(samples).to_array(), np.arange(len(truth)) % 2
    for labels, subjects, words, warned in (
        (other, truth, "follow subjects, not classes", True),
        (truth, other, "follow the classes (", False),
        (other, np.arange(len(truth)) // 2 % 2, "do not follow classes or subjects", False),
    ):
        windows = Windows.from_array(array, 128, SIX_SITES, labels, subjects)
        agreement = Agreement.of(find_clusters(compare_graphs(windows)).groupings[3], windows.table)
        sentence, is_warning = graph_sentences.what_they_follow("clusters", agreement)
        assert words in sentence
        assert is_warning == warned


def test_states_that_are_whole_recordings_carry_a_warning():
    samples, truth = switching_recording()
    switching = one_recording(samples)
    by_class = Windows.from_array(switching.to_array(), 128, SIX_SITES, truth, 0 * truth)
    assert "this recording" in graph_sentences.state_caveat(find_states(compare_graphs(by_class)))
    assert graph_sentences.state_caveat(find_states(compare_graphs(switching))) is None


def test_too_little_is_explained():
    windows = make_dataset(simulate_cohort(n_subjects=2, duration_s=4, ch_names=SIX_SITES)).windows
    with pytest.raises(EegxError, match="there are 4 pairs"):
        find_states(compare_graphs(windows))
    with pytest.raises(EegxError, match="holds no frequency"):
        compare_graphs(windows, measure="coh", band="70-90")


def test_an_unlabelled_file_gives_its_states_on_the_command_line(cli, tmp_path):
    samples, truth = switching_recording(seed=5)
    file = write_edf(tmp_path / "night.edf", samples)
    cli("import", file, "--name", "night", "--labels-from", "none")
    found = cli("states", "night")
    assert found["n_states"] == 3
    assert adjusted_rand_score(truth, [window["state"] for window in found["windows"]]) >= 0.9
    assert "one class" in cli("train", "night", refused=True)
    assert "no subject" in cli("states", "night", "--subject", "x", refused=True).lower()
