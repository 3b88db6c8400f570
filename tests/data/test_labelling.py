import pytest

from eegx import EegxError
from eegx.data import find_cohort, make_dataset
from eegx.data.io.labels.pattern_guess import suggest_pattern
from eegx.data.io.labels.patterns import match_paths
from eegx.data.io.labels.rows import Labelling
from eegx.data.io.opening import gather
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.source import open_source
from tests.helpers import noise, write_edf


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


def cohort_of(folder, paths, *labelling, **options):
    for seed, path in enumerate(paths):
        write_edf(folder / path, noise(6, 512, seed))
    return find_cohort(folder, *labelling, **options)


@pytest.mark.parametrize(
    ("pattern", "labels", "cause"),
    [
        ("{subject}.edf", None, "Nothing says which class"),
        ("{subjcet}_{label}.edf", None, "Did you mean 'subject'"),
        ("{subject}/{label}.edf", None, "fits none of the 2 files"),
        ("{subject}_{label}.edf", {"3": "task"}, "labels found are 1 and 2"),
    ],
)
def test_mistakes_are_explained(tmp_path, pattern, labels, cause):
    with pytest.raises(EegxError, match=cause):
        cohort_of(tmp_path, ["a_1.edf", "a_2.edf"], pattern, labels)


def test_renaming_keeps_only_the_labels_named_and_nothing_goes_unmentioned(tmp_path):
    paths = ["a_1.edf", "a_2.edf", "a_3.edf", "odd.edf"]
    cohort = cohort_of(tmp_path, paths, "{subject}_{label}.edf", {"1": "rest", "2": "task"})
    assert [entry.label for entry in cohort.entries] == ["rest", "task"]
    assert "odd.edf" in cohort.notes[0]
    assert "labelled 3" in cohort.notes[1]


def test_one_person_is_not_quietly_split_in_two(tmp_path):
    paths = ["a/S01.edf", "A/s01.edf", "b/S1.edf"]
    with pytest.raises(EegxError, match="S01 and S1 look like one person"):
        make_dataset(cohort_of(tmp_path, paths, "{label}/{subject}.edf"))
    dataset = make_dataset(find_cohort(tmp_path, "{label}/{subject}.edf", people="as-named"))
    assert (dataset.recordings.subject.nunique(), dataset.recordings.label.nunique()) == (2, 2)
    with pytest.raises(EegxError, match="Nothing says whose"):
        make_dataset(find_cohort(tmp_path, "{label}/*.edf"))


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


def test_corrections_by_hand_come_last_and_need_no_pattern(tmp_path):
    for seed, name in enumerate("abc"):
        write_edf(tmp_path / f"{name}.edf", noise(6, 512, seed))
    edits = {
        "a.edf": {"subject": "s", "label": "x"},
        "b.edf": {"subject": "S ", "label": "y"},
        "c.edf": {"skip": "yes"},
    }
    table = make_dataset(
        gather(open_source(tmp_path), Labelling(edits=edits), ReadOptions())
    ).recordings
    assert (table.subject.nunique(), table.label.tolist()) == (1, ["x", "y"])
