"""New recordings, model files and reports."""

import re
import shlex
import shutil
import zipfile

import edfio
import numpy as np
import pytest

from eegx import EegxError
from eegx.analyses.prediction.profile import make_profile
from eegx.data import Windows
from eegx.models.registry import MODELS
from eegx.workspace import Workspace
from eegx.workspace.methods import commands
from tests.helpers import SIX_SITES, named_doe, noise, people, text_in, write_edf

QUICK = {
    "fusion-forest": {"connectivity": "coh", "n_trees": 50},
    "gkke": {"kernel": "gaussian", "measure": "corr", "classifier": "svc"},
    "cnn": {"max_epochs": 2},
}


@pytest.fixture
def study(workspace):
    return workspace.add_dataset("Doe clinic", named_doe(people(8)))


@pytest.fixture
def newcomer():
    return people(1, seed=9).entries[1].open()[0].to_array()


@pytest.mark.parametrize("model", MODELS)
def test_a_model_file_and_reordered_respelled_channels_give_the_same_result(
    workspace, study, newcomer, tmp_path, model
):
    run = workspace.train(study.id, model, QUICK.get(model), n_folds=2)
    workspace.export(run.id, tmp_path / "model.eegx")
    elsewhere = Workspace(tmp_path / "elsewhere")
    imported = elsewhere.import_model(tmp_path / "model.eegx")
    usual = write_edf(tmp_path / "usual.edf", newcomer)
    names = [f"EEG {name.lower()}-REF" for name in SIX_SITES[::-1]]
    other = write_edf(
        tmp_path / "other.edf", np.vstack([newcomer[::-1], noise(1, 2560)]), names=[*names, "Cz"]
    )
    (expected,) = workspace.predict(run.id, [usual])
    assert expected.label
    for found in elsewhere.predict(imported.id, [usual, other]):
        np.testing.assert_array_equal(found.probabilities, expected.probabilities)
    np.testing.assert_array_equal(imported.probabilities, run.probabilities)


def test_clean_newcomers_get_a_label_and_bad_recordings_a_reason(
    cli, workspace, study, newcomer, tmp_path
):
    workspace.train(study.id, "band-power")
    entries = people(15, seed=1).entries
    files = [
        write_edf(tmp_path / f"{n}.edf", entry.open()[0].to_array())
        for n, entry in enumerate(entries)
    ]
    found = cli("predict", "latest", *files)["recordings"]
    assert np.mean([one["label"] is not None for one in found]) >= 0.9
    assert np.mean([one["label"] == e.label for one, e in zip(found, entries, strict=True)]) > 0.75
    assert not any("training set" in warning for one in found for warning in one["warnings"])

    assert {
        max(one["band_losses"], key=one["band_losses"].get) for one in found[::7] if one["label"]
    } == {"alpha"}

    pink = np.fft.irfft(
        np.fft.rfft(noise(6, 2560)) / np.sqrt(np.fft.rfftfreq(2560, 1 / 128).clip(min=1) / 4)
    )
    flat = newcomer * (np.arange(6) > 0)[:, None]
    bad = {
        "unlike.*spectrum": write_edf(tmp_path / "white.edf", noise(6, 2560)),
        "unlike.*fall-off": write_edf(tmp_path / "shared.edf", noise(6, 2560) + noise(1, 2560, 1)),
        "unlike": write_edf(tmp_path / "pink.edf", pink),
        "unlike.*amplitude": write_edf(tmp_path / "loud.edf", 12 * newcomer),
        "lacks the channel O2": write_edf(tmp_path / "five.edf", newcomer[:5], names=SIX_SITES[:5]),
        "poor: F3": write_edf(tmp_path / "flat.edf", flat),
        "no usable stretch": write_edf(tmp_path / "short.edf", newcomer[:, :128]),
        "lacks frequencies": write_edf(tmp_path / "slow.edf", newcomer[:, ::2], sfreq=64),
    }
    for reason, one in zip(bad, cli("predict", "latest", *bad.values())["recordings"], strict=True):
        assert (one["label"], one["probabilities"]) == (None, None)
        assert re.search(reason, one["warnings"][0])


def test_a_training_file_is_recognised_and_a_standardising_model_asks_for_every_class(
    cli, workspace, tmp_path
):
    files = [
        write_edf(tmp_path / "in" / f"{e.subject}_{e.label}.edf", e.open()[0].to_array())
        for e in people(4).entries
    ]
    cli(
        "import",
        tmp_path / "in",
        "--name=study",
        "--pattern={subject}_{label}.edf",
        "--crop",
        2,
        18,
    )
    first = cli(
        "train",
        "study",
        "--model=band-power",
        "--set=standardise=subject",
        "--set=bands=low:1-8,alpha:8-13",
        "--folds=2",
    )
    assert (
        "all 2 classes together" in cli("predict", "latest", files[0])["recordings"][0]["withheld"]
    )
    both = cli("predict", "latest", *files[:2])["recordings"]
    assert [one["label"] for one in both] == ["open", "closed"]
    assert all("in the training set" in one["warnings"][0] for one in both)

    _, importing, training = (
        shlex.split(line)[1:] for line in commands(workspace.run()).splitlines()
    )
    cli(
        *[tmp_path / "in" if word == "PATH" else word for word in importing],
        "--pattern={subject}_{label}.edf",
        "--replace",
    )
    assert cli(*training)["auroc"] == first["auroc"]


def test_a_model_file_holds_no_name_and_no_trace_unless_asked(cli, clinic, tmp_path):
    run = clinic.run()
    (run.folder / "analyses" / "unknown.json").write_text('{"who": "Doe"}')
    for options in ([], ["--identifiers", "--traces"]):
        cli("export", "-o", tmp_path / "model.eegx", *options)
        copy = Workspace(tmp_path / "elsewhere").import_model(tmp_path / "model.eegx")
        assert ("Doe" in text_in(copy.folder)) == copy.has("prototypes") == bool(options)
        assert ("Doe" in copy.table.to_csv()) == bool(options)
        np.testing.assert_array_equal(
            copy.relevance.by_channel(copy.table), run.relevance.by_channel(run.table)
        )


def test_predict_takes_folders_and_zips_as_it_takes_files(cli, clinic, tmp_path):
    files = [
        write_edf(tmp_path / "new" / "day 1" / f"{e.label}.edf", e.open()[0].to_array())
        for e in people(1, seed=9).entries
    ]
    archive = shutil.make_archive(tmp_path / "new", "zip", tmp_path / "new")
    expected, *others = (
        [one["probabilities"] for one in cli("predict", "latest", *given)["recordings"]]
        for given in (sorted(files), [tmp_path / "new"], [archive])
    )
    assert others == [expected] * 2
    assert expected[0]["closed"] > expected[1]["closed"]
    assert list(clinic.root.rglob("*.edf")) == []


def test_a_damaged_or_foreign_model_file_is_refused_and_stays_in_its_folder(
    workspace, study, tmp_path
):
    workspace.export(workspace.train(study.id, "band-power", n_folds=2).id, tmp_path / "good.eegx")
    elsewhere = Workspace(tmp_path / "elsewhere")
    with zipfile.ZipFile(tmp_path / "good.eegx") as good:
        parts = {name: good.read(name) for name in good.namelist()}

    def rewritten(changes):
        with zipfile.ZipFile(tmp_path / "other.eegx", "w") as archive:
            for name, content in (parts | changes).items():
                archive.writestr(name, content)
        return tmp_path / "other.eegx"

    for changes in ({"models/final.npz": b"x"}, {"run.json": b"[]"}, {"windows.parquet": b""}):
        with pytest.raises(EegxError, match="damaged"):
            elsewhere.import_model(rewritten(changes))
    with pytest.raises(EegxError, match="newer"):
        elsewhere.import_model(rewritten({"run.json": b'{"format": 99}'}))
    assert elsewhere.runs() == []
    elsewhere.import_model(rewritten({"../../astray.json": b"{}"}))
    assert list(tmp_path.rglob("astray*")) == []


def test_real_held_out_recordings_are_not_strange_and_noise_is(workspace, real_data, monkeypatch):
    monkeypatch.setenv("MNE_DATA", str(real_data / "mne_data"))
    windows, admitted = workspace.add_example("eyes").windows, []
    hiss = noise(14, 30 * 256) + noise(1, 30 * 256, seed=1)
    hiss = Windows.from_array(
        hiss.reshape(14, 30, 256).swapaxes(0, 1), 128, windows.ch_names, ["a"] * 30, [1] * 30
    )
    for subject in set(windows.subjects):
        others, own = windows[windows.subjects != subject], windows.of_subject(subject)
        reference = make_profile(others, np.full((len(others), 2), 0.5), [])
        admitted += [not reference.outlying_aspects(own[own.labels == k]) for k in set(own.labels)]
        assert reference.outlying_aspects(hiss)
    assert np.mean(admitted) >= 0.9


def test_a_short_event_is_named_with_its_time(cli, workspace, tmp_path):
    def record(name, seed, onset):
        samples = people(1, seed).entries[0].open()[0].to_array()
        samples[:, onset * 128 : (onset + 4) * 128] += 80 * np.sin(
            np.arange(512) * 2 * np.pi * 20 / 128
        )
        marks = [(0, onset, "calm"), (onset, 4, "fit"), (onset + 4, 16 - onset, "calm")]
        return write_edf(
            tmp_path / name, samples, annotations=[edfio.EdfAnnotation(*mark) for mark in marks]
        )

    for seed in range(4):
        record(f"in/{seed}.edf", seed, 4 + 2 * seed)
    cli("import", tmp_path / "in", "--name=fits", "--labels-from=events")
    run = workspace.train("fits", "band-power", n_folds=2)
    new, known = workspace.predict(run.id, [record("new.edf", 7, 12), tmp_path / "in" / "0.edf"])
    assert "“fit” for 20% of the time (longest from 12 to 16 s)" in new.result
    assert "training set" in known.warnings[0]
