import pytest

from eegx import EegxError
from eegx.data.cohort import label_paths
from eegx.data.labels.pattern_guess import suggest_pattern
from eegx.data.labels.patterns import match_paths


@pytest.mark.parametrize(
    ("pattern", "path", "fields"),
    [
        ("Subject{subject}_{label}.edf", "Subject07_2.EDF", ("07", "2", None)),
        ("{subject}/{label}/*.edf", "S1/Dual-1-Back/x.y.edf", ("S1", "Dual-1-Back", None)),
        ("{subject}\\{label}.edf", "S1/rest.edf", ("S1", "rest", None)),
        ("{subject}_{label}.edf", "site/p1_eyes_open.edf", ("p1", "eyes_open", None)),
        ("{subject}/{subject}R{label}.edf", "S1/S1R02.edf", ("S1", "02", None)),
        ("{label}/**/{subject} ({session}).edf", "a/b/c/Zoë (2).edf", ("Zoë", "a", "2")),
    ],
)
def test_patterns(pattern, path, fields):
    (match,) = match_paths(pattern, [path])
    assert (match.subject, match.label, match.session) == fields


@pytest.mark.parametrize(
    ("pattern", "labels", "cause"),
    [
        ("{subject}.edf", None, "no {label}"),
        ("{subjcet}_{label}.edf", None, "Did you mean 'subject'"),
        ("{subject}/{label}.edf", None, "fits none of the 2 files"),
        ("{subject}_{label}.edf", {"3": "task"}, "labels found are 1 and 2"),
    ],
)
def test_mistakes_are_explained(pattern, labels, cause):
    with pytest.raises(EegxError, match=cause):
        label_paths(["a_1.edf", "a_2.edf"], pattern, labels)


def test_renaming_keeps_only_the_labels_named_and_nothing_goes_unmentioned():
    paths = ["a_1.edf", "a_2.edf", "a_3.edf", "odd.edf"]
    matches, notes = label_paths(paths, "{subject}_{label}.edf", {"1": "rest", "2": "task"})
    assert [match.label for match in matches] == ["rest", "task"]
    assert "odd.edf" in notes[0]
    assert "labelled 3" in notes[1]


def test_ways_to_split_one_person_in_two_are_warned_of():
    assert "S01 and s1" in label_paths(["S01_a.edf", "s1_b.edf"], "{subject}_{label}.edf")[1][0]
    assert "different person" in label_paths(["a/1.edf", "b/1.edf"], "{label}/*.edf")[1][0]


@pytest.mark.parametrize(
    "shape",
    [
        "sub{s}_{k}.edf",
        "{k}/patient{s}.edf",
        "P{s}/{k}/2020.0{s}.{n}.edf",
        "sub-{s}_task-{k}_eeg.edf",
    ],
)
def test_a_suggested_pattern_tells_subjects_from_classes(shape):
    truth = [(s, k) for s in range(1, 5) for k in ("rest", "task")]
    paths = [shape.format(s=s, k=k, n=10 + n) for n, (s, k) in enumerate(truth)]
    matches = match_paths(suggest_pattern(paths), paths)
    assert all(
        m.label.endswith(k) and str(s) in m.subject
        for m, (s, k) in zip(matches, truth, strict=True)
    )
    assert len({match.subject for match in matches}) == 4
