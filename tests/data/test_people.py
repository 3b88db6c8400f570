"""Nobody is on both sides of a test: who is who, duplicates, and second cohorts."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from eegx import EegxError
from eegx.data import cohort_from_mne, make_dataset, read_recording
from eegx.data.io.labels.people import WhoIsWhoError, Whose, settle_people
from eegx.data.signatures import matches, signatures
from tests.helpers import SIX_SITES, people, pink_noise, raw_array, write_edf

QUICK = ("--model=band-power", "--set=n_trees=5", "--folds=2")


def write_files(folder, names, first_seed=0):
    for seed, name in enumerate(names, first_seed):
        write_edf(folder / name, 20 * pink_noise(6, 12 * 128, seed))
    return folder


def test_files_without_subjects_stop_the_import_with_a_pattern_that_works(cli, tmp_path):
    names = [f"{'ab'[n % 2]}/p{n:02d}_{visit}.edf" for n in range(6) for visit in (1, 2)]
    importing = ("import", write_files(tmp_path / "in", names), "--name=x")
    said = cli(*importing, "--pattern={label}/*.edf", refused=True)
    assert "'{label}/{subject}_*.edf'" in said
    assert cli(*importing, "--pattern={label}/{subject}_*.edf")["n_subjects"] == 6
    for answer, n in (("per-file", 12), ("one", 1)):
        made = cli(*importing, "--replace", "--pattern={label}/*.edf", f"--people={answer}")
        assert made["n_subjects"] == n
    by_name = (*importing, "--replace", "--pattern={label}/{subject}.edf")
    assert "p00_1 and p00_2 look like one person" in cli(*by_name, refused=True)
    assert cli(*by_name, "--people=joined")["n_subjects"] == 6
    assert cli("derive", "x", "--name=y", "--window=1")["n_subjects"] == 6
    assert cli("train", "y", *QUICK)["split"] == "subject"


def test_a_dataset_that_was_never_asked_holds_out_no_people(cli, tmp_path):
    names = [f"{'ab'[n % 2]}/rec{n}.edf" for n in range(6)]
    folder = write_files(tmp_path / "in", names)
    cli("import", folder, "--name=x", "--pattern={kind}/*.edf", "--labels-from=none")
    cli("derive", "x", "--name=y", "--label=kind")
    assert "Nothing says whose 6 recordings" in cli("train", "y", *QUICK, refused=True)
    assert cli("train", "y", *QUICK, "--split=recording")["split"] == "recording"


def test_mnes_objects_need_their_subjects():
    raws = [raw_array(pink_noise(6, 1280, seed)) for seed in range(4)]
    with pytest.raises(EegxError, match="subjects="):
        cohort_from_mne(raws, labels=list("abab"))


@pytest.mark.parametrize(
    ("names", "n_people"),
    [
        ("p01_1 p01_2 p02_1 p02_2 p03_1 p03_2", 3),
        ("p01a p01b p02a p02b p03a p03b", 3),
        ("S001R01 S001R02 S002R01 S002R02 S003R01", 3),
        ("sub-01_ses-1 sub-01_ses-2 sub-02_ses-1", 2),
        ("anna_pre anna_post ben_pre ben_post", 2),
        ("visit1_p7 visit2_p7 visit1_p8", 2),
        ("p1 p2 p2_retest p3 p4", 4),
        ("s1 s01 s2", 2),
        ("P-01 P_01 P-02", 2),
        ("EC_P01 EO_P01 EC_P02", 2),
        ("anna_roe_ses-1_eeg anna_roe_ses-2_eeg ben_ses-1_eeg ben_ses-2_eeg", 2),
        ("anna_roe_1 anna_roe_2 ben_1 ben_2 eve_1", 3),
    ],
)
def test_names_that_look_like_visits_are_asked_about(names, n_people):
    rows = [Whose(f"{name}.edf", name, "x") for name in names.split()]
    with pytest.raises(WhoIsWhoError, match="look like one person"):
        settle_people(rows, None)
    assert len(set(settle_people(rows, "joined").values())) == n_people
    assert len(set(settle_people(rows, "as-named").values())) == len(rows)


@pytest.mark.parametrize(
    "form",
    [
        "P{n:02d}_visit{visit}_rest",
        "{name}_s00{visit}_t00{n}",
        "{name}_s00{visit}_t000",
        "P{n}_2024-0{visit}-1{n}",
        "20240{visit}1{n}_P{n}",
        "T{visit}_P{n}",
        "V{visit}-{name}",
        "{name}{visit}",
        "P{n} ({visit})",
        "P{n}_4{n}{visit}7",
    ],
)
def test_a_visit_is_found_wherever_it_stands_in_the_name(form):
    named = enumerate(["anna", "boris", "chen", "dara", "eve", "femi"])
    whose = {form.format(n=n, name=name, visit=v): n for n, name in named for v in (1, 2, 3)}
    rows = [Whose(name, name, "ab"[n % 2]) for name, n in whose.items()]
    with pytest.raises(WhoIsWhoError, match="look like one person"):
        settle_people(rows, None)
    joined = settle_people(rows, "joined")
    assert len(set(joined.values())) == len({(joined[name], n) for name, n in whose.items()}) == 6


def test_visits_in_folders_that_each_number_their_people_need_two_answers():
    names = [(label, f"s{n}_{v}") for label in ("control", "patient") for n in "123" for v in "12"]
    rows = [Whose(f"{label}/{name}.edf", name, label) for label, name in names]
    with pytest.raises(WhoIsWhoError, match="--people joined,per-class"):
        settle_people(rows, "joined")
    for answer in ("joined,per-class", "per-class,joined"):
        assert len(set(settle_people(rows, answer).values())) == 6


@pytest.mark.parametrize(
    "names",
    [
        "sub-001 sub-002 sub-003",
        "v10p v14p v173 v1p",
        "H1 H2 MDD1 MDD2",
        "AD_1 AD_2 AD_3 HC_1 HC_2 HC_3",
        "site1_01 site1_02 site1_03 site2_01 site2_02",
        "1 2 10 11",
        "rec1 rec2 rec3",
        "H_S1 H_S2 H_S3 MDD_S1 MDD_S2 MDD_S3",
        "AB12 AB47 CD03 EF31 GH55",
        "roe_anna roe_ben lee_chen kim_anna park_eve diaz_femi",
        "01_F_34 02_F_34 03_M_51 04_M_47 05_F_29",
        "eeg_20240311 eeg_20240312 eeg_20240315",
    ],
)
def test_ordinary_names_are_not(names):
    rows = [Whose(f"{name}.edf", name, "x") for name in names.split()]
    assert list(settle_people(rows, None).values()) == names.split()


def test_names_that_repeat_across_class_folders_are_asked_about():
    def rows(path, sizes):
        return [
            Whose(path.format(label, n), f"p{n}", label)
            for label, size in sizes.items()
            for n in range(size)
        ]

    for sizes in ({"AD": 5, "FTD": 2}, {"AD": 3, "Healthy": 3}):
        with pytest.raises(WhoIsWhoError, match="more than one class"):
            settle_people(rows("{}/p{}.edf", sizes), None)
        found = settle_people(rows("{}/p{}.edf", sizes), "per-class")
        assert len(set(found.values())) == sum(sizes.values())
    assert settle_people(rows("{}/p{}.edf", {"open": 3, "closed": 3}), None)
    assert settle_people(rows("p{1}/{0}.edf", {"open": 3, "closed": 2}), None)


def altered(samples, seed):
    """Cropped, scaled, resampled and re-referenced."""
    rng = np.random.default_rng(seed)
    raw = raw_array(samples * rng.uniform(0.5, 2)).crop(rng.uniform(0, 4), None)
    raw.resample(rng.choice([100, 200, 250]), verbose="error")
    return raw.set_eeg_reference(verbose="error")


def test_a_recording_is_recognised_after_any_such_change_and_nothing_else_is():
    cohort = people(10)
    copies = [altered(entry.open()[0].to_array(), n) for n, entry in enumerate(cohort.entries[:9])]
    again = make_dataset(cohort_from_mne(copies, range(9), list("ababababa"))).windows
    ours = signatures(make_dataset(cohort).windows)
    found = matches(list(signatures(again).values()), list(ours.values()))
    assert [(a, list(ours)[b]) for a, b, _ in found] == [
        (n, entry.name) for n, entry in enumerate(cohort.entries[:9])
    ]


def test_a_response_that_everyone_shares_makes_no_duplicates():
    times = np.arange(60 * 128) / 128
    onsets = np.cumsum(np.random.default_rng(0).uniform(0.8, 1.2, 55))
    response = np.exp(-0.5 * ((times - onsets[:, None]) / 0.02) ** 2).sum(axis=0)
    shared = np.arange(6)[:, None] * (10 * response + 2 * np.sin(2 * np.pi * 13 * times))
    raws = [raw_array(10 * pink_noise(6, len(times), seed) + shared) for seed in range(8)]
    assert len(make_dataset(cohort_from_mne(raws, range(8), list("ab" * 4))).recordings) == 8


@pytest.mark.parametrize("leaving", ["--exclude=p0", "--overrule=p0_a.edf:use=no"])
def test_a_duplicate_never_takes_the_place_of_one_that_is_left_out(
    cli, workspace, tmp_path, leaving
):
    folder = write_files(tmp_path / "in", [f"p{n}_{'ab'[n % 2]}.edf" for n in range(4)])
    shutil.copy(folder / "p0_a.edf", folder / "q1_a.edf")
    copy = altered(read_recording(folder / "p0_a.edf").to_array(), 0)
    copy.resample(128).save(folder / "q2_a.fif", verbose="error")
    importing = ("import", folder, "--pattern={subject}_{label}.*")
    assert cli(*importing, "--name=x")["n_subjects"] == 4
    assert cli("derive", "x", "--name=y", leaving)["n_subjects"] == 3
    for parent, more in (("y", ()), ("x", (leaving,)), ("z", ("--bandpass", 1, 30))):
        cli("derive", parent, "--name=z", "--replace", "--window=1", *more)
        assert set(workspace.dataset("z").recordings.subject) == {"p1", "p2", "p3"}
    assert cli(*importing, "--name=w", "--overrule=p0_a.edf:use=no")["n_subjects"] == 3


@pytest.fixture
def trained(workspace):
    cohort = replace(people(4), simulated=False)
    workspace.add_dataset("home", cohort)
    return cohort, workspace.train("home", "band-power", {"n_trees": 5}, n_folds=2)


def test_a_second_cohort_settles_shared_names_before_scoring(workspace, trained):
    _, run = trained
    workspace.add_dataset("later", replace(people(7, seed=1), simulated=False))
    with pytest.raises(EegxError, match=r"also trained on 4 subjects.*--shared-names"):
        workspace.test(run, "later")
    counts = [
        workspace.test(run, "later", shared_names=names).summary()
        for names in ("same", "different")
    ]
    assert [(one["n_subjects"], one["n_trained_on"]) for one in counts] == [(3, 8), (7, 0)]


def test_so_it_does_for_a_later_visit_of_those_names(workspace, trained):
    later = people(7, seed=1)
    entries = tuple(replace(one, subject=f"{one.subject}_followup") for one in later.entries)
    workspace.add_dataset("later", replace(later, entries=entries, simulated=False))
    with pytest.raises(EegxError, match="also trained on 4 subjects"):
        workspace.test(trained[1], "later")


def test_converted_recordings_are_known_to_a_run_and_to_its_model_file(
    workspace, trained, tmp_path
):
    cohort, run = trained
    entries = [cohort.entries[0], *people(3, seed=1).entries[1:]]
    raws = [altered(entry.open()[0].to_array(), n) for n, entry in enumerate(entries)]
    raws = [raw.resample(128) for raw in raws]
    subjects, labels = [f"new{n // 2}" for n in range(6)], [entry.label for entry in entries]
    workspace.add_dataset("other", cohort_from_mne(raws, subjects, labels))
    workspace.export(run, tmp_path / "model.eegx")
    shutil.rmtree(workspace.dataset("home").folder)
    received = workspace.import_model(tmp_path / "model.eegx")
    found = workspace.test(received, "other")
    assert set(found.table.subject) == {"new1", "new2"}
    known, new = workspace.predict(received, raws[:2])
    assert "in the training set" in known.warnings[0]
    assert "in the training set" not in " ".join(new.warnings)
    assert received.ch_names == list(SIX_SITES)
