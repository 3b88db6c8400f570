import csv
import shutil
import zipfile

import mne
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from eegx import EegxError
from eegx.data import cohort_from_mne, find_cohort, make_dataset, read_recording
from eegx.data.io import limits
from eegx.models import FusionForest
from tests.helpers import (
    REAL_DATA,
    SIX_SITES,
    chb_channel_names,
    noise,
    raw_array,
    thorough,
    write_cohort,
)
from tests.writers import NAMELESS, RATELESS, WRITERS, cells

DATA = noise(6, 512)


def expected_rows():
    table = REAL_DATA / "formats" / "expected.tsv"
    if not table.is_file():
        return [pytest.param(None, marks=pytest.mark.skip(reason="no real device files here"))]
    rows = csv.DictReader(table.read_text().splitlines(), delimiter="\t")
    return [pytest.param(row, id=row["path"][-40:]) for row in rows]


@pytest.mark.parametrize("row", expected_rows())
def test_inspect_agrees_with_real_device_files(cli, row):
    command = ("inspect", REAL_DATA / "formats" / row["path"])
    if row["outcome"] == "refuse":
        causes = {
            "annotations only": "annotations only",
            "once a second": "sampling rate",
            "no": "no EEG",
        }
        assert next(c for hint, c in causes.items() if hint in row["quirk"]) in cli(
            *command, refused=True
        )
        return
    if row["flags"]:
        assert "--sfreq" in cli(*command, refused=True)
    read = cli(*command, *row["flags"].split())
    n_repeats = sum("the first is used" in note for note in read["notes"])
    # The table does not count T1 and T2.
    n_added = sum("the nearest 10-05 site" in note for note in read["notes"])
    assert n_repeats + n_added <= 2
    assert len(read["channels"]) + n_repeats - n_added == int(row["n_eeg_channels"])
    if row["first_three_eeg"] != "NA":
        first = list(dict.fromkeys(row["first_three_eeg"].split(",")))
        assert read["channels"][: len(first)] == first
    assert (read["sfreq"], read["duration_s"]) == pytest.approx(
        (float(row["sfreq"]), float(row["duration_s"])), abs=1e-3
    )
    assert read["median_abs_uv"] == pytest.approx(float(row["median_abs_uV"]), rel=0.2)


@pytest.mark.parametrize(
    ("folder", "pattern", "n_channels"),
    [
        thorough("mental-arithmetic", "Subject{subject}_{label}.edf", 19),
        ("workload", "{subject}/{label}/*.edf", 14),
        ("seizure", "{subject}/{label}/*.npy", 21),
    ],
)
@pytest.mark.thorough
def test_the_real_cohorts_import_and_train(cli, real_data, folder, pattern, n_channels):
    told = (
        ("--sfreq", 256, "--channel-names", chb_channel_names(real_data))
        if folder == "seizure"
        else ()
    )
    made = cli(
        "import", real_data / folder, "--name", "real", "--pattern", pattern, "--crop", 0, 12, *told
    )
    assert len(made["channels"]) == n_channels
    trained = cli(
        "train", "real", "--model=fusion-forest", "--set", "n_trees=50", "--set", "connectivity=coh"
    )
    assert list(cli("explain", trained["run"])["channel_relevance"]) == made["channels"]


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_microvolts_and_asks_for_what_it_lacks(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path, DATA)
    told = {}
    if name in RATELESS:
        with pytest.raises(EegxError, match="does not say its sampling rate"):
            read_recording(path)
        told["sfreq"] = 128
    if name in NAMELESS:
        plain = read_recording(path, **told)
        assert plain.ch_names[0] == "E1" or any("--channel-names" in n for n in plain.notes)
        told["channel_names"] = SIX_SITES
    recording = read_recording(path, **told)
    assert (recording.ch_names, recording.sfreq) == (SIX_SITES, 128)
    np.testing.assert_allclose(recording.to_array(), DATA, atol=0.01)


@pytest.mark.parametrize("name", WRITERS)
def test_empty_cut_and_mislabelled_files_are_refused_or_noted(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path, DATA)
    whole, clean_notes = path.read_bytes(), read_recording(path, sfreq=128).notes
    impostor = tmp_path / ("b.npz" if name.endswith((".edf", ".bdf")) else "b.edf")
    WRITERS[f"a{impostor.suffix}"](impostor, DATA)
    for content in (b"", whole[:9], impostor.read_bytes(), b"<html>Please sign in</html>"):
        path.write_bytes(content)
        with pytest.raises(EegxError, match=name):
            read_recording(path, sfreq=128).to_array()
    path = path.with_suffix({".vhdr": ".eeg", ".lay": ".dat"}.get(path.suffix, path.suffix))
    (tmp_path / name).write_bytes(whole)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3 + 7])
    try:
        recording = read_recording(tmp_path / name, sfreq=128)
        samples = recording.to_array()
    except EegxError as error:
        assert str(error).startswith(name)
    else:
        assert any("cut short" in note for note in set(recording.notes) - set(clean_notes))
        np.testing.assert_allclose(samples, DATA[:, : samples.shape[1]], atol=0.01)


def test_a_renamed_brainvision_triplet_reads_its_own_data_and_not_its_old_names(tmp_path):
    WRITERS["a.vhdr"](tmp_path / "a.vhdr", DATA)
    for suffix in (".vhdr", ".eeg", ".vmrk"):
        (tmp_path / f"a{suffix}").rename(tmp_path / f"renamed{suffix}")
    WRITERS["a.vhdr"](tmp_path / "a.vhdr", noise(6, 512, seed=1))
    np.testing.assert_allclose(
        read_recording(tmp_path / "renamed.vhdr").to_array(), DATA, atol=0.01
    )
    (tmp_path / "a.eeg").unlink()
    with pytest.raises(EegxError, match=r"needs its data file, a\.eeg"):
        read_recording(tmp_path / "a.vhdr")


def test_a_set_reads_its_fdt_and_names_it_when_missing(tmp_path):
    WRITERS["a.set"](tmp_path / "a.set", DATA)
    fields = {k: v for k, v in loadmat(tmp_path / "a.set").items() if not k.startswith("__")}
    savemat(tmp_path / "a.set", fields | {"data": "a.fdt"}, appendmat=False)
    with pytest.raises(EegxError, match=r"a\.fdt in the same folder"):
        read_recording(tmp_path / "a.set")
    DATA.T.astype("<f4").tofile(tmp_path / "a.fdt")
    np.testing.assert_allclose(read_recording(tmp_path / "a.set").to_array(), DATA, atol=0.01)


PIECES = noise(8 * 6, 100).reshape(8, 6, 100)
CODES = np.array([1, 2, 2, 1, 1, 2, 1, 2])


def epochs():
    events = np.column_stack([200 * np.arange(8), 0 * CODES, CODES])
    info = mne.create_info(list(SIX_SITES), 100, "eeg")
    return mne.EpochsArray(PIECES * 1e-6, info, events, event_id={"1": 1, "2": 2}, verbose="error")


EPOCH_WRITERS = {
    "a-epo.fif": lambda path: epochs().save(path, verbose="error"),
    "a.set": lambda path: mne.export.export_epochs(path, epochs(), verbose="error"),
    "a.npz": lambda path: np.savez(path, X=PIECES, y=CODES, sfreq=100, ch_names=SIX_SITES),
    "time_first.npz": lambda path: np.savez(path, X=PIECES.swapaxes(1, 2), y=CODES * 1.0, fs=100),
    "trials_last.mat": lambda path: savemat(
        path, {"X": PIECES.transpose(1, 2, 0), "y": CODES, "fs": 100}
    ),
    "fieldtrip.mat": lambda path: savemat(
        path,
        {
            "data": {
                "trial": cells(PIECES),
                "label": cells(SIX_SITES),
                "fsample": 100,
                "trialinfo": CODES[:, None],
            }
        },
    ),
    "in memory": None,
}


@pytest.mark.parametrize("name", EPOCH_WRITERS)
def test_data_that_came_cut_keeps_its_pieces_and_labels(tmp_path, name):
    if write := EPOCH_WRITERS[name]:
        write(tmp_path / name)
    windows = make_dataset(find_cohort(tmp_path / name) if write else epochs()).windows
    assert windows.labels.tolist() == CODES.astype(str).tolist()
    np.testing.assert_allclose(windows.to_array(), PIECES, atol=1e-3)


def test_groups_are_subjects_and_pickles_are_refused(tmp_path):
    groups = np.array(list("ppqqrrpp"))
    np.savez(tmp_path / "a.npz", X=PIECES, y=CODES, groups=groups, sfreq=100)
    windows = make_dataset(find_cohort(tmp_path / "a.npz")).windows
    np.testing.assert_allclose(
        windows[windows.subjects == "p"].to_array(), PIECES[groups == "p"], atol=1e-3
    )
    np.savez(tmp_path / "a.npz", X=PIECES, y=CODES.astype(object), sfreq=100)
    with pytest.raises(EegxError, match="Python objects"):
        read_recording(tmp_path / "a.npz")


def test_of_two_arrays_the_user_chooses(tmp_path):
    savemat(tmp_path / "a.mat", {"before": DATA, "after": 2 * DATA, "fs": 128})
    with pytest.raises(EegxError, match="--variable"):
        read_recording(tmp_path / "a.mat")
    np.testing.assert_array_equal(
        read_recording(tmp_path / "a.mat", variable="after").to_array(), 2 * DATA
    )


def test_dreamers_films_are_labelled_by_the_chosen_rating(tmp_path):
    def person(seed):
        films = cells([4000 + noise(6, 256 * (film + 1), 10 * seed + film).T for film in range(3)])
        scores = {
            "ScoreValence": [[1], [3], [5]],
            "ScoreArousal": [[4], [4], [2]],
            "ScoreDominance": [[1], [1], [1]],
        }
        return {"EEG": {"baseline": films, "stimuli": films}, **scores}

    layout = {
        "EEG_SamplingRate": 128,
        "EEG_Electrodes": cells(SIX_SITES),
        "Data": cells([person(0), person(1)]),
    }
    savemat(tmp_path / "DREAMER.mat", {"DREAMER": layout})
    with pytest.raises(EegxError, match="valence, arousal, dominance"):
        make_dataset(find_cohort(tmp_path))
    table = make_dataset(find_cohort(tmp_path, label_column="Valence")).recordings
    assert table.subject.tolist() == ["01"] * 3 + ["02"] * 3
    assert table.label.tolist() == ["low valence", "low valence", "high valence"] * 2
    assert table.n_windows.tolist() == [1, 2, 3] * 2


def test_mne_objects_go_straight_in():
    raws = [
        raw_array(noise(7, 1280, seed), names=[*SIX_SITES, "Fp1"], types=["eeg"] * 6 + ["eog"])
        for seed in range(4)
    ]
    windows = make_dataset(
        cohort_from_mne(raws, subjects=[1, 1, 2, 2], labels=list("abab"))
    ).windows
    assert (windows.shape, set(windows.subjects)) == ((20, 6, 256), {"1", "2"})
    raws[0].set_annotations(
        mne.Annotations([1, 5, 7.5], [4, 4, 0.2], ["open", "closed", "BAD_blink"])
    )
    table = make_dataset(raws[0].crop(tmin=1)).all_windows.table
    assert list(zip(table.start_s, table.label, table.rejected, strict=True)) == [
        *[(0, "open", ""), (2, "open", "")],
        *[(4, "closed", ""), (6, "closed", "marked bad")],
    ]
    assert (
        FusionForest(n_trees=30).fit(epochs()).predict(epochs()).tolist()
        == CODES.astype(str).tolist()
    )


def test_a_zip_gives_what_its_folder_gives(tmp_path):
    write_cohort(tmp_path / "study", n_subjects=2)
    archive = shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "study")
    with zipfile.ZipFile(archive, "a") as packed:
        packed.writestr("__MACOSX/study/._sim01_open.edf", "fork")
        packed.writestr("../../outside.dat", "x")
    direct, zipped = (
        make_dataset(find_cohort(p, "{subject}_{label}.edf")) for p in (tmp_path / "study", archive)
    )
    np.testing.assert_array_equal(zipped.windows.to_array(), direct.windows.to_array())
    assert [note.split()[1] for note in set(zipped.notes) - set(direct.notes)] == ["outside.dat"]


def test_a_damaged_or_swollen_zip_is_refused(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("a.edf", bytes(5_000_000))
    monkeypatch.setattr(limits, "ZIP_BYTES_ALWAYS_ALLOWED", 1_000_000)
    with pytest.raises(EegxError, match="past the limit"):
        find_cohort(tmp_path / "a.zip")
    (tmp_path / "a.zip").write_bytes((tmp_path / "a.zip").read_bytes()[:200])
    with pytest.raises(EegxError, match="not a readable zip"):
        find_cohort(tmp_path / "a.zip")


def test_files_past_the_limits_are_refused_before_they_are_read(tmp_path):
    np.save(tmp_path / "wide.npy", np.zeros((1100, 1200), np.int8))
    with pytest.raises(EegxError, match="limit is 1,024"):
        read_recording(tmp_path / "wide.npy", sfreq=128)
    with (tmp_path / "vast.csv").open("wb") as file:
        file.truncate(limits.MOST_BYTES_READ_WHOLE + 1)
    with pytest.raises(EegxError, match="limit for this format"):
        read_recording(tmp_path / "vast.csv")
    assert limits.MOST_SAMPLES > 24 * 3600 * 5000
