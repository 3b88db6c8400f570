"""Telling EEG from other signals by its samples, and the files and tables around it."""

import shutil
import zipfile

import edfio
import numpy as np
import pandas as pd
import pytest

from eegx import EegxError
from eegx.data import Preprocessing, cohort_from_mne, find_cohort, make_dataset, read_recording
from eegx.data.sites import positions_of
from tests.helpers import SIX_SITES, noise, pink_noise, raw_array, write_edf
from tests.writers import RATE, WRITERS, xdf

N = 1536
WORDS = (
    "Vik",
    "Solen",
    "Brum",
    "Kalo",
    "Nimb",
    "Ordo",
    "Paxo",
    "Quil",
    "Rena",
    "Tulo",
    "Wex",
    "Zor",
)


def other_signals(rng):
    ticks, seconds = np.arange(N), np.arange(N) // 128
    return [
        ticks % rng.choice([16, 128, 256]),
        2 * ticks % 256,
        1.6e9 + ticks / 128,
        np.repeat(ticks[::12] / 128, 12),
        np.full(N, 87.5),
        (rng.random(N) < 0.01) * rng.integers(1, 4, N),
        rng.integers(0, 2, N),
        rng.integers(0, 100, 20)[seconds],
        rng.normal(1, 0.003, N),
        300 * np.sin(ticks / 90),
    ]


def mixed_files(eeg, folder, n_files):
    """Gives whether each was asked about. Any other result than the EEG fails."""
    for seed in range(n_files):
        rng = np.random.default_rng(seed)
        own = eeg[rng.choice(len(eeg), rng.integers(4, 7), replace=False), :N]
        others = np.array(other_signals(rng))[rng.choice(10, rng.integers(2, 8), replace=False)]
        order = rng.permutation(len(own) + len(others))
        names = [
            None,
            [f"{a}{b}" for a, b in zip(rng.permutation(WORDS * 2), "abcdefghijklm", strict=False)],
            [*SIX_SITES[: len(own)], *rng.permutation(WORDS)],
            [*(f"L{n + 1}" for n in range(len(own))), *WORDS],
        ][seed % 4]
        if names and seed % 5 == 0:
            others[0], names[len(own)] = np.arange(N) % 256, "Oz"
        table = pd.DataFrame(
            np.vstack([own, others])[order].T, columns=names and np.take(names, order)
        )
        table.to_csv(path := folder / f"{seed}.csv", header=bool(names), index=False)
        try:
            found = read_recording(path, sfreq=128, unit="uV").to_array()
        except EegxError as error:
            assert "unclear which signals are EEG" in str(error)
            yield True
        else:
            np.testing.assert_allclose(
                found, own[order[order < len(own)]], atol=1e-6, err_msg=str(seed)
            )
            yield False


def test_simulated_eeg_comes_back_from_any_mixture_or_is_asked_about(tmp_path):
    assert np.mean(list(mixed_files(pink_noise(8, N), tmp_path, 64))) < 0.25


@pytest.mark.thorough
def test_real_eeg_comes_back_from_any_mixture_or_is_asked_about(tmp_path, real_data):
    eeg = read_recording(next((real_data / "mne_data").rglob("S001R02.edf"))).to_array()
    assert np.mean(list(mixed_files(eeg, tmp_path, 120))) < 0.25


def test_a_question_is_answered_by_naming_the_signal(tmp_path):
    data = noise(6, 512)
    data[2] = np.arange(512) % 128
    path = write_edf(tmp_path / "a.edf", data)
    with pytest.raises(EegxError, match="C3 is named after an electrode, but counts"):
        read_recording(path)
    assert len(read_recording(path, rename={"C3": ""}).ch_names) == 5


@pytest.mark.parametrize(
    ("names", "kept"),
    [
        ([f"{row}{n}" for row in ("Z", "L", "R", "LL", "E") for n in range(1, 9)], None),
        (["C3A2", "C4A1", "Lefteye", "ribcage", "BodyPos"], ("C3", "C4")),
        (["F3-Cz", "F4-Cz", "O1-Cz"], ("F3", "F4", "O1")),
        (["Fpz-Cz", "Pz-Oz"], None),
        (["F3-Cz", "F4-Cz", "O1-Cz", "A1-Cz", "A2-Cz"], ("F3", "F4", "O1")),
        (["Fz-Cz", "Oz-Cz", "C4-M1"], ("Fz-Cz", "Oz-Cz", "C4")),
        (["E1-M2", "E2-M2", "C4-M1", "LAT", "RAT"], ("C4",)),
        (["C3 M2", "F4 (M1)", "Fp1:F7", "T7/T3"], ("C3", "F4", "Fp1-F7", "T7")),
        ([f"E{n}-M1" for n in range(1, 5)], ("E1", "E2", "E3", "E4")),
        (["FrontalL", "FrontalR", "TemporalL", "TemporalR"], None),
    ],
)
def test_names_of_caps_and_sleep_files(tmp_path, names, kept):
    found = read_recording(write_edf(tmp_path / "a.edf", noise(len(names), 256), names=names))
    assert found.ch_names == (kept or tuple(names))


def test_an_eye_lead_is_left_out_for_its_name(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(2, 256), names=["E1-M2", "C4-M1"])
    assert "its name" in read_recording(path).signal_reasons["E1-M2"]


def test_a_few_leads_among_other_signals(tmp_path):
    def read(**columns):
        pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
        return read_recording(tmp_path / "a.csv", sfreq=128).ch_names

    (a, b), idle, ticks = 20 * pink_noise(2, N), 1 + noise(3, N) / 5000, np.arange(N)
    scores = [np.interp(ticks, ticks[::128], row[:12]) for row in noise(3, N)]
    assert read(ch1=a, ch2=b, ax=idle[0], ay=idle[1], az=idle[2]) == ("ch1", "ch2")
    about = {"EEG_score": ticks // 128 % 5 * 7, "EEG_battery": 88, "EEG1_Off": idle[0]}
    assert read(EEG1=a, EEG2=b, EEG3=0, **about) == ("EEG1", "EEG2", "EEG3")
    for others in (idle, scores):
        with pytest.raises(EegxError, match="it may be raw, or Vik"):
            read(raw=a, **dict(zip(WORDS, others, strict=False)))


def test_a_cap_that_counts_along_its_rows_is_asked_about(tmp_path):
    names = [f"{row}{n}" for row in "FCPO" for n in range(1, 13)]
    with pytest.raises(EegxError, match="unclear which signals"):
        read_recording(write_edf(tmp_path / "a.edf", noise(48, 256), names=names))


@pytest.mark.parametrize("ending", ["edf", "npy"])
def test_a_pause_in_the_middle_does_not_decide(tmp_path, ending):
    data = np.vstack([20 * pink_noise(4, 128 * 120), noise(2, 128 * 120) / 1000])
    data[:4, 128 * 40 : 128 * 80] = 0
    np.save(tmp_path / "a.npy", data)
    write_edf(tmp_path / "a.edf", data, names=list("123456"))
    assert read_recording(tmp_path / f"a.{ending}", sfreq=128).ch_names == tuple("1234")


def test_an_empty_channel_costs_no_window():
    data = noise(6, 1280)
    data[2] = np.nan
    assert len(make_dataset(cohort_from_mne([raw_array(data)], labels=["unlabelled"])).windows) == 5


@pytest.mark.parametrize("jitter_s", [0, 0.004])
def test_xdf_markers_survive_short_dropouts_and_late_samples(tmp_path, jitter_s):
    ticks, rng = np.arange(60 * RATE), np.random.default_rng(0)
    kept = ticks[(ticks % (6 * RATE) < 5.8 * RATE) | (ticks > 50 * RATE)]
    stamps = kept / RATE + rng.normal(0, jitter_s, len(kept))
    stamps[3 * RATE :][: RATE // 4] = stamps[3 * RATE + RATE // 4]
    times = [-5, 4, 5.9, 17, 31, 55]
    xdf(tmp_path / "a.xdf", noise(6, len(kept)), [(time, "go") for time in times], stamps)
    found = read_recording(tmp_path / "a.xdf")
    assert found.sfreq == RATE and len(found.gaps) == 8
    onsets = [one.onset_s for one in found.read_events()]
    np.testing.assert_allclose(onsets, times, atol=1.5 / RATE)
    assert (
        kept[np.searchsorted(found.times_of(np.arange(len(kept))), onsets[4] - 1e-6)] == 31 * RATE
    )


@pytest.mark.parametrize("way", ["bursts", "stalls", "chunks"])
def test_xdf_that_merely_arrives_unevenly_keeps_its_rate(tmp_path, way):
    ticks, rng = np.arange(60 * RATE), np.random.default_rng(0)
    stamps = {
        "bursts": ticks // 16 * 16 / RATE + ticks % 16 * 1e-5,
        "stalls": np.maximum(ticks, ticks // (2 * RATE) * 2 * RATE + 0.15 * RATE) / RATE,
        "chunks": ticks / RATE + rng.normal(0, 0.03, 60)[ticks // RATE],
    }[way]
    marks = [(n / 2, f"trial {n}") for n in range(2, 100)]
    xdf(tmp_path / "a.xdf", noise(6, len(ticks)), marks, stamps)
    found = read_recording(tmp_path / "a.xdf")
    assert (found.sfreq, found.gaps, len(found.read_events())) == (RATE, (), 98)
    np.testing.assert_allclose(np.diff([e.onset_s for e in found.read_events()]), 0.5, atol=0.01)


@pytest.mark.parametrize(
    ("state", "later", "more", "seconds"),
    [
        *(
            ("Eyes Closed", remark, "", 20)
            for remark in ("restless", "mouth open", "T3 electrode off", "?", "Fp1", "咳嗽")
        ),
        *(
            ("Eyes Closed", task, "", 6)
            for task in ("Overbreathing", "2-back", "S 12", "E/O", "T1", "1.0", "movement task")
        ),
        ("Eyes Closed", "pt opens eyes", "", 6),
        ("Baseline closed", "nurse opens door", "", 20),
        ("Eyes Closed", "reading", "", 20),
        ("Eyes Closed", "reading", ",reading=", 6),
        ("rest", "cough", "", 20),
        ("rest", "music", "", 6),
    ],
)
def test_what_ends_a_state(cli, tmp_path, state, later, more, seconds):
    marks = [
        edfio.EdfAnnotation(at, None, text) for at, text in ((0, state), (6, later), (20, "b"))
    ]
    file = write_edf(tmp_path / "a.edf", noise(6, 128 * 30), annotations=marks)
    made = cli("import", file, "--name=x", f"--labels={state}=a,b{more}")
    assert made["windows_per_class"] == {"a": seconds / 2, "b": 5}
    assert not any("is missing" in note for note in made["notes"])


def test_a_remark_is_no_class_and_a_lone_mark_is_named(cli, tmp_path):
    texts = ((0, "Eyes Closed"), (6, "swallow"), (20, "Eyes Open"))
    marks = [edfio.EdfAnnotation(at, None, text) for at, text in texts]
    write_edf(tmp_path / "a.edf", noise(6, 128 * 30), annotations=marks)
    marks = [edfio.EdfAnnotation(0, 30, "bad outcome")]
    write_edf(tmp_path / "b.edf", noise(6, 128 * 30, 1), annotations=marks)
    made = cli("import", tmp_path, "--name=x", "--pattern={subject}.edf", "--labels-from=events")
    assert made["windows_per_class"] == {"Eyes Closed": 10, "Eyes Open": 5}
    assert "'bad outcome' (1), which eegx takes for marks" in made["notes"][0]


def test_a_dead_electrode_keeps_the_others_numbers(tmp_path):
    data = noise(5, 512)
    data[1], data[3] = 0, 40 * data[3]
    np.savetxt(tmp_path / "a.csv", data.T, delimiter=",")
    assert read_recording(tmp_path / "a.csv", sfreq=128).ch_names == tuple("12345")


def test_an_unknown_brainflow_board(tmp_path):
    ticks, still = np.arange(N), np.zeros((3, N))
    columns = [
        2 * ticks % 256,
        *pink_noise(16, N),
        *noise(3, N) / 2000,
        *still,
        1.7e9 + ticks / 125,
        0 * ticks,
    ]
    np.savetxt(tmp_path / "a.csv", np.transpose(columns), delimiter="\t")
    found = read_recording(tmp_path / "a.csv")
    assert (len(found.ch_names), found.sfreq) == (16, 125)


def test_a_zips_names_in_a_code_page(tmp_path):
    content, classes = write_edf(tmp_path / "a.edf", noise(6, 512)).read_bytes(), ("患者", "对照")
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("XXXX/1.edf", content)
        archive.writestr("YYYY/2.edf", content)
    whole = path.read_bytes()
    for stand_in, label in zip((b"XXXX", b"YYYY"), classes, strict=True):
        whole = whole.replace(stand_in + b"/", label.encode("gbk") + b"/")
    path.write_bytes(whole)
    with pytest.raises(EegxError, match="--encoding"):
        find_cohort(path, "{label}/{subject}.edf")
    found = find_cohort(path, "{label}/{subject}.edf", encoding="gbk")
    assert {one.label for one in found.entries} == set(classes)


def test_persyst_as_hospitals_export_it(tmp_path):
    WRITERS["a.lay"](tmp_path / "a.lay", data := noise(6, 512))
    whole = read_recording(tmp_path / "a.lay")
    lines = (tmp_path / "a.lay").read_text().split("[ChannelMap]")[0].split("[Patient]")[0]
    lines = lines.replace("File=a.dat", "File=D:\\EEG\\export\\old name.dat")
    channels = "\n".join(f"{name}={n + 1}" for n, name in reversed(list(enumerate(SIX_SITES))))
    rest = "[Patient]\nBirthDate=-\n[SampleTimes]\n0=86399\n256=11\n[Comments]\n3.0,0,0,65543,a, b"
    (tmp_path / "b.LAY").write_text(f"{lines}[ChannelMap]\n{channels}\n{rest}")
    shutil.copy(tmp_path / "a.dat", tmp_path / "b.DAT")
    found = read_recording(tmp_path / "b.LAY")
    np.testing.assert_array_equal(found.to_array(), whole.to_array())
    assert (found.ch_names, found.gaps) == (tuple(SIX_SITES), ((256, 12),))
    assert found.read_events() == [(13, 0, "a, b")] and found.n_samples == data.shape[1]


def test_neuroscan_that_opens_with_zeros(tmp_path):
    data = noise(6, 128 * 40)
    data[:, : 128 * 15] = 0
    WRITERS["a.cnt"](tmp_path / "a.cnt", data)
    assert read_recording(tmp_path / "a.cnt").to_array()[:, -512:].std() == pytest.approx(20, 0.1)


def test_nihon_kohden_with_lower_case_companions(tmp_path, real_data):
    shutil.copyfile(real_data / "cases/wrong_companion_a/MB0400FU.EEG", tmp_path / "a.eeg")
    (tmp_path / "a.21e").write_text("[ELECTRODE]\n0000=AF3\n")
    found = read_recording(tmp_path / "a.eeg")
    assert found.ch_names[0] == "AF3" and found.to_array().std() > 10


def test_electrodes_in_unstated_axes_and_the_usual_montage(tmp_path):
    sites = ["Fp1", "Fp2", "F7", "F8", "F3", "F4", "C3", "C4", "Cz", "P7", "P8", "Oz"]
    names = [f"Ch{n + 1}" for n in range(12)]
    path = write_edf(tmp_path / "sub-1/eeg/sub-1_task-a_eeg.edf", noise(12, 256), names=names)
    x, y, z = positions_of(sites).T
    table = pd.DataFrame({"name": names, "x": y, "y": -x, "z": z})
    table.to_csv(path.with_name("sub-1_electrodes.tsv"), sep="\t", index=False)
    found = positions_of(names, read_recording(path).places)
    assert np.abs(found - positions_of(sites)).max() < 0.03
    assert read_recording(write_edf(tmp_path / "b.edf", noise(6, 256)), montage="standard_1020")


def test_tuh_annotations_by_channel(tmp_path):
    path = write_edf(tmp_path / "a.edf", noise(6, 128 * 30))
    rows = ["A-B,0,10,bckg,1", "A-B,10,18,fnsz,1", "A-B,18,30,bckg,1", "B-C,0,30,bckg,1"]
    header = "# version = csv_v1.0.0\nchannel,start_time,stop_time,label,confidence\n"
    path.with_suffix(".csv").write_text(header + "\n".join(rows * 50))
    labels = make_dataset(find_cohort(tmp_path)).windows.table.label
    assert labels.value_counts().to_dict() == {"bckg": 11, "fnsz": 4}


@pytest.fixture
def covariates_of(tmp_path):
    for n in range(1, 9):
        write_edf(tmp_path / "eeg" / f"{n}.edf", noise(6, 256, n))

    def read(header, rows):
        (tmp_path / "t.csv").write_text("\n".join([header, *rows]))
        cohort = find_cohort(tmp_path / "eeg", "{subject}.edf", manifest=tmp_path / "t.csv")
        return pd.DataFrame([one.covariates for one in cohort.entries])

    return read


def test_a_subject_table_as_people_type_it(covariates_of):
    ages = ["41", "42 y", "-", ">89", "45", "unknown", "47", "4O"]
    sexes, hands = (
        ["m", "Male", "M.", "?", "f", "W", "female", "F"],
        ["Left", "left ", "Left", "Right"] * 2,
    )
    rows = [f"{n + 1},{'ab'[n % 2]},{ages[n]},{sexes[n]},{hands[n]},{n},1" for n in range(8)]
    found = covariates_of("Subject,Group,About,,,MMSE,\n,,Age,Sex,Hand,Before,After", rows)
    assert list(found) == ["Age", "Sex", "About Hand", "MMSE Before", "MMSE After"]
    np.testing.assert_array_equal(found.Age, [41, 42, np.nan, 89, 45, np.nan, 47, np.nan])
    assert ("".join(found.Sex), set(found["About Hand"])) == ("MMMFFFF", {"Left", "Right"})


@pytest.mark.parametrize(
    ("heading", "typed", "meant"),
    [
        ("age", "7,7,8,8,7,7,not asked,8", [7, 7, 8, 8, 7, 7, np.nan, 8]),
        ("age", "71,75,68,80,31,35,99,999", [71, 75, 68, 80, 31, 35, 99, np.nan]),
        ("age", "7y 6m,8y 0m,9,9 J.,10y3m,7,8,9", [7.5, 8, 9, 9, 10.25, 7, 8, 9]),
        ("MMSE", "20,21,-99,22,29,30,28,-99", [20, 21, np.nan, 22, 29, 30, 28, np.nan]),
        ("change", "-9,-3,0,2,5,-1,4,8", [-9, -3, 0, 2, 5, -1, 4, 8]),
        ("change", "0,1,2,3,-8,4,1,2", [0, 1, 2, 3, -8, 4, 1, 2]),
        ("severity", "1,2,1,2,1,well,well,2", ["1", "2", "1", "2", "1", "well", "well", "2"]),
        ("kind", "A,C,AD,CBS,A,C,AD,CBS", ["A", "C", "AD", "CBS"] * 2),
        ("treated", "Y,N,Y,N,yes,no,yes,no", ["yes", "no"] * 4),
        ("Sexo", "H,M,H,M,Hombre,Mujer,Hombre,Mujer", ["Hombre", "Mujer"] * 4),
        ("M/F", "m,f,m,f,male,female,male,female", ["M", "F"] * 4),
        ("blood", "A,B,O,AB,A,B,O,AB", ["A", "B", "O", "AB"] * 2),
    ],
)
def test_a_column_as_people_type_it(covariates_of, heading, typed, meant):
    rows = [f"{n + 1},{'ab'[n % 2]},{cell}" for n, cell in enumerate(typed.split(","))]
    np.testing.assert_equal(list(covariates_of(f"subject,group,{heading}", rows)[heading]), meant)


def test_titles_above_repeated_headings(covariates_of):
    rows = [f"{n + 1},{'ab'[n % 2]},{n},{2 * n}" for n in range(8)]
    found = covariates_of(",,Visit 1,Visit 2\nsubject,group,MMSE,MMSE", rows)
    assert found.iloc[3].to_dict() == {"Visit 1 MMSE": 3, "Visit 2 MMSE": 6}


def test_a_sessions_class_holds_for_no_other_session(tmp_path):
    for name in ("p1_1", "p1_2", "p2_1", "p2_2"):
        write_edf(tmp_path / f"{name}.edf", noise(6, 256))
    (tmp_path / "t.csv").write_text("subject,session,condition\np1,1,drug\np2,1,placebo")
    found = find_cohort(tmp_path, "{subject}_{session}.edf", manifest=tmp_path / "t.csv")
    assert [one.name for one in found.entries] == ["p1_1.edf", "p2_1.edf"]
    assert "p1_2.edf and p2_2.edf" in " ".join(found.notes)


def test_tables_that_are_ambiguous(covariates_of):
    with pytest.raises(EegxError, match="merged cells"):
        covariates_of("subject,group", [f"{n + 1},{'a b a b '[n]}" for n in range(8)])
    with pytest.raises(EegxError, match="merged cells"):
        covariates_of("subject,group", [f"{n + 1},{'a   b   '[n]}" for n in range(8)])
    with pytest.raises(EegxError, match="more than one age"):
        covariates_of("subject,group,age", [f"{n // 2 + 1},a,{n}" for n in range(8)])


def test_a_column_that_is_not_tested_is_said_to_be_so(cli, tmp_path, covariates_of):
    covariates_of(
        "subject,group,age,town", [f"{n},{'ab'[n % 2]},{n}0,{WORDS[n]}" for n in range(1, 9)]
    )
    cli(
        "import",
        tmp_path / "eeg",
        "--pattern",
        "{subject}.edf",
        "--manifest",
        tmp_path / "t.csv",
        "--name",
        "eeg",
    )
    assert cli("describe", "eeg")["not_tested"] == ["town"]


@pytest.mark.slow
def test_cleaning_under_100_hz(tmp_path):
    names = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
    path = write_edf(tmp_path / "a.edf", pink_noise(10, 95 * 30), 95, names)
    dataset = make_dataset(find_cohort(path, labels_from="none"), Preprocessing(clean=True))
    assert len(dataset.cleaning["a.edf"].decomposition.kinds) == 9
