import json

import edfio
import mne
import numpy as np
import pytest

from eegx import EegxError
from eegx.data import Preprocessing, find_cohort, make_dataset
from eegx.data.io.labels.events import untangle
from eegx.data.recording import Event
from tests.helpers import SIX_SITES, noise, raw_array, write_edf
from tests.writers import WRITERS


def labelled(cohort, **steps):
    """Each recording's windows, as (start, label)."""
    table = make_dataset(cohort, Preprocessing(**steps)).windows.table
    return {
        name: list(zip(rows.start_s, rows.label, strict=True))
        for name, rows in table.groupby("recording")
    }


def marks(*items):
    return [edfio.EdfAnnotation(*item) for item in items]


def test_annotations_give_spans_in_latin_1_too_and_only_on_request(tmp_path):
    events = marks((1, 5, "yeux fermXs"), (6, None, "open"), (7, None, "cough"), (11, None, "End"))
    path = write_edf(tmp_path / "a.edf", noise(6, 128 * 20), annotations=events)
    path.write_bytes(path.read_bytes().replace(b"fermXs", "fermés".encode("latin-1")))
    with pytest.raises(EegxError, match=r"--labels-from events.*'yeux fermés' \(1\)"):
        find_cohort(path)
    cohort = find_cohort(path, labels={"Yeux fermés": "closed", "open": "open"})
    assert labelled(cohort) == {"a.edf": [(1, "closed"), (3, "closed"), (6, "open"), (8, "open")]}


def test_events_after_a_gap_land_on_their_own_samples(tmp_path):
    data = noise(6, 768)
    data[:, 512:] *= 5
    path = write_edf(tmp_path / "a.edf", data, annotations=marks((0, 2, "quiet"), (4.0, 2, "loud")))
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+5\x14\x14", b"+8\x14\x14")
    path.write_bytes(content.replace(b"+4\x14\x14", b"+7\x14\x14").replace(b"+4\x15", b"+7\x15"))
    windows = make_dataset(find_cohort(path, labels_from="events")).windows
    assert windows.table.start_s.tolist() == [0, 7]
    assert np.divide(*windows.to_array().std(axis=(1, 2))[::-1]) == pytest.approx(5, rel=0.2)


@pytest.mark.parametrize("suffix", [".edf", "_raw.fif"])
def test_trigger_codes_mean_the_same_in_every_file(tmp_path, suffix):
    for seed, codes in enumerate([(3, 7), (7, 9)]):
        line = np.zeros((1, 1280))
        line[0, 128:140], line[0, 640:650] = codes
        data, names = np.vstack([noise(6, 1280, seed), line]), [*SIX_SITES, "Status"]
        if suffix == ".edf":
            write_edf(tmp_path / f"{seed}{suffix}", data, names=names)
        else:
            raw_array(data, names=names, types=["eeg"] * 6 + ["stim"]).save(
                tmp_path / f"{seed}{suffix}", verbose="error"
            )
    cohort = find_cohort(
        tmp_path, labels={"3": "left", "7": "right"}, event_span_s=(-0.5, 1), people="one"
    )
    assert list(labelled(cohort).values()) == [[(0.5, "left"), (4.5, "right")], [(0.5, "right")]]


def test_brainvision_markers_and_pauses(tmp_path):
    raw = raw_array(noise(6, 128 * 12))
    raw.set_annotations(mne.Annotations([0, 7], [0, 0], ["Stimulus/S  1", "Stimulus/S  2"]))
    mne.export.export_raw(tmp_path / "a.vhdr", raw, verbose="error")
    with (tmp_path / "a.vmrk").open("a") as markers:
        markers.write("Mk9=New Segment,,385,1,0\n")
    cohort = find_cohort(tmp_path, labels={"S 1": "a", "S 2": "b"})
    assert labelled(cohort)["a.vhdr"] == [(0, "a"), (3, "a"), (5, "a"), (7, "b"), (9, "b")]


def test_a_hypnogram_labels_its_own_recording_only(tmp_path):
    for night in ("SC4001", "SC4002"):
        write_edf(tmp_path / f"{night}E0-PSG.edf", noise(6, 1024, int(night[2:])))
    edfio.Edf([], annotations=marks((0, 4, "W"), (4, 2, "N2"))).write(
        tmp_path / "SC4001EC-Hypnogram.edf"
    )
    assert labelled(find_cohort(tmp_path, labels_from="events", people="one")) == {
        "SC4001E0-PSG.edf": [(0, "W"), (2, "W"), (4, "N2")]
    }


def test_time_that_two_classes_claim_is_dropped():
    spans = untangle([Event(0, 6, "a"), Event(2, 6, "a"), Event(7, 5, "b"), Event(12, 2, "b")])
    assert [(round(a, 3), round(b, 3), k) for a, b, k in spans] == [
        (0, 7, "a"),
        (8, 4, "b"),
        (12, 2, "b"),
    ]


def test_a_class_too_short_for_a_window_is_reported(tmp_path):
    path = write_edf(
        tmp_path / "a.edf",
        noise(6, 1280),
        annotations=marks((0, 4, "a"), (4, 1, "brief"), (5, 4, "b")),
    )
    assert any(
        "class brief" in note
        for note in make_dataset(find_cohort(path, labels_from="events")).notes
    )


@pytest.fixture
def bids(tmp_path):
    (tmp_path / "participants.tsv").write_text(
        "participant_id\tage\tgroup\nsub-01\t30\tpatient\nsub-02\tn/a\tcontrol\n"
    )
    for seed, (subject, task) in enumerate((s, t) for s in ("01", "02") for t in ("rest", "count")):
        stem = tmp_path / f"sub-{subject}/ses-1/eeg/sub-{subject}_ses-1_task-{task}"
        stem.parent.mkdir(parents=True, exist_ok=True)
        WRITERS["a.vhdr"](stem.with_name(f"{stem.name}_eeg.vhdr"), noise(6, 1024, seed))
        stem.with_name(f"{stem.name}_events.tsv").write_text(
            "onset\tduration\ttrial_type\n0\t2\tx\n3\tn/a\ty\n"
        )
        write_edf(tmp_path / "derivatives" / f"{stem.name}_eeg.edf", noise(6, 1024, seed))
    return tmp_path


def test_bids_is_labelled_by_task_group_or_events_and_skips_derivatives(bids):
    by_task = make_dataset(find_cohort(bids))
    assert by_task.recordings[["subject", "session", "label"]].to_numpy().tolist() == [
        [subject, "1", task] for subject in ("sub-01", "sub-02") for task in ("count", "rest")
    ]
    np.testing.assert_array_equal(by_task.covariates.age, [30, 30, np.nan, np.nan])
    assert [e.label for e in find_cohort(bids, label_column="group").entries] == ["patient"] * 2 + [
        "control"
    ] * 2
    assert (
        list(labelled(find_cohort(bids, labels_from="events")).values())
        == [[(0, "x"), (3, "y"), (5, "y")]] * 4
    )


def test_bids_sidecars_that_contradict_the_file_are_shown_and_not_followed(bids):
    stem = bids / "sub-01/ses-1/eeg/sub-01_ses-1_task-rest"
    stem.with_name(f"{stem.name}_eeg.json").write_text(json.dumps({"SamplingFrequency": 500}))
    rows = "".join(f"{name}\tEEG\n" for name in ("Cz", *SIX_SITES[:-1]))
    stem.with_name(f"{stem.name}_channels.tsv").write_text(f"name\ttype\n{rows}")
    dataset = make_dataset(find_cohort(bids))
    assert (dataset.windows.ch_names, set(dataset.recordings.sfreq)) == (SIX_SITES, {128})
    assert any("SamplingFrequency as 500" in note for note in dataset.notes)
    assert any("lists Cz where the file has O2" in note for note in dataset.notes)


@pytest.fixture
def study(tmp_path):
    """Label four files by a table with this text."""
    for seed, name in enumerate(("x/P01_a.edf", "x/P01_b.edf", "y/P02_a.edf", "y/P10_a.edf")):
        write_edf(tmp_path / name, noise(6, 1280, seed))

    def by_table(text, **options):
        (tmp_path / "table.csv").write_text(text)
        return find_cohort(tmp_path, manifest=tmp_path / "table.csv", **options)

    return by_table


@pytest.mark.parametrize("pattern", [None, "*/P{subject}_*.edf"])
def test_a_table_of_subjects_finds_them_in_the_paths(study, pattern):
    cohort = study("Patient ID,Diagnosis,Sex\np1,AD,f\nP02,control,m\n", pattern=pattern)
    assert [(e.subject, e.label, e.covariates) for e in cohort.entries] == [
        *[("p1", "AD", {"Sex": "f"})] * 2,
        ("P02", "control", {"Sex": "m"}),
    ]
    assert "P10_a.edf" in cohort.notes[0]


def test_a_manifest_may_name_files_loosely_and_give_spans(study):
    text = (
        "filename,subject,start,end,label\nC:\\data\\X\\p01_A.edf,1,0,4,a\n"
        "p01_a,1,6,8,B\nP02_a.edf,2,1,3,b\ngone.edf,3,0,9,a\n"
    )
    cohort = study(text)
    assert labelled(cohort) == {
        "x/P01_a.edf": [(0, "a"), (2, "a"), (6, "B")],
        "y/P02_a.edf": [(1, "B")],
    }
    assert "gone.edf" in cohort.notes[0]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("file,label\nP01_a.edf,a\nP01_a.edf,b\n", {}, "lines 2 and 3: .* more than one label"),
        ("file,subject,label\nP01_a.edf,1,a\nP01_b.edf,,b\n", {}, "line 3: .* has no subject"),
        ("subject,group,condition\nP01,a,b\n", {"labels_from": "table"}, "group and condition"),
        ("subject,group\nP01,a\n", {"label_column": "arm"}, "Say which column"),
        ("name,label\nP01_a.edf,a\n", {}, "neither a 'file' nor a 'subject'"),
        ("file,label\nother.edf,a\n", {}, "class to none of the files"),
        ("file,label\nP01_a.edf,eyes, closed\n", {}, "line 2: there are more cells"),
    ],
)
def test_an_unclear_table_is_named(study, text, options, cause):
    with pytest.raises(EegxError, match=cause):
        study(text, **options)


def test_seizure_summaries_give_ictal_preictal_and_interictal_across_files(tmp_path):
    for number in (1, 2, 3):
        write_edf(
            tmp_path / f"chb21_0{number}.edf", noise(2, 64 * 300, number), 64, ["FP1-F7", "F7-T7"]
        )
    (tmp_path / "chb21-summary.txt").write_text(
        "File Name: chb21_01.edf\nFile Start Time: 23:55:00\nNumber of Seizures in File: 0\n\n"
        "File Name: chb21_02.edf\nFile Start Time: 24:00:00\nNumber of Seizures in File: 2\n"
        "Seizure 1 Start Time: 30 seconds\nSeizure 1 End Time: 60 seconds\n"
        "Seizure 2 Start Time: 150 seconds\nSeizure 2 End Time: 180 seconds\n\n"
        "File Name: chb21_03.edf\nFile Start Time: 0:05:00\nNumber of Seizures in File: 0\n"
    )
    cohort = find_cohort(tmp_path, horizon_min=1, margin_min=4)
    assert {entry.subject for entry in cohort.entries} == {"chb01"}
    assert list(labelled(cohort, window_s=30).values()) == [
        [(0, "interictal"), (30, "interictal"), (60, "interictal"), (270, "preictal")],
        [(0, "preictal"), (30, "ictal"), (120, "preictal"), (150, "ictal")],
        [(start, "interictal") for start in range(120, 300, 30)],
    ]
