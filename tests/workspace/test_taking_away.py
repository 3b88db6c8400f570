"""New recordings, model files and reports."""

import re
import shutil
import subprocess
import zipfile

import edfio
import numpy as np
import pytest

from benchmarks import admission
from eegx import EegxError
from eegx.base.text import comma_joined
from eegx.data import EyesClosed, simulate_cohort
from eegx.data.sites import EMOTIV_SITES
from eegx.models.registry import MODELS
from eegx.workspace import Workspace
from eegx.workspace.commands import commands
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


@pytest.mark.thorough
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

    explained = cli("predict", "latest", *files[::11], "--explain")["recordings"]
    assert {one["contributions"]["cells"][0]["band"] for one in explained if one["label"]} == {
        "alpha"
    }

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
    cli(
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


def test_a_model_file_holds_no_name_and_no_trace_unless_asked(cli, clinic, tmp_path):
    run = clinic.run()
    (run.folder / "analyses" / "unknown.json").write_text('{"who": "Doe"}')
    for options in ([], ["--identifiers", "--traces"]):
        cli("export", "-o", tmp_path / "model.eegx", *options)
        copy = Workspace(tmp_path / "elsewhere").import_model(tmp_path / "model.eegx")
        assert ("Doe" in text_in(copy.folder)) == copy.has("prototypes") == bool(options)
        assert ("Doe" in copy.table.to_csv()) == bool(options)
        np.testing.assert_array_equal(
            copy.analysis("relevance").by_channel(copy.table),
            run.analysis("relevance").by_channel(run.table),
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
    cli("import", tmp_path / "in", "--name=fits", "--labels-from=events", "--people=per-file")
    run = workspace.train("fits", "band-power", n_folds=2)
    new, known = workspace.predict(run.id, [record("new.edf", 7, 12), tmp_path / "in" / "0.edf"])
    assert "“fit” for 20% of the time (longest from 12 to 16 s)" in new.findings[0]
    assert "training set" in known.warnings[0]


def test_printed_commands_run_as_printed(cli, workspace, tmp_path):
    names = ("a,b", "it's", *"wxyz")
    for entry in people(3).entries:
        path = tmp_path / "Doe files" / f"{entry.subject}_{entry.label}.npy"
        path.parent.mkdir(exist_ok=True)
        np.save(path, entry.open()[0].to_array())
    reading = ["--sfreq=128", "--channel-names", comma_joined(names), "--labels=open=o,closed=c"]
    cli(
        "import",
        path.parent,
        "--name=Doe",
        "--pattern={subject}_{label}.npy",
        *reading,
        "--crop",
        2,
        18,
    )
    assert workspace.dataset("Doe").ch_names[0] == "a,b"
    cli("train", "Doe", "--model=band-power", "--set=bands=low:1-8,alpha:8-13", "--folds=2")
    first = workspace.run()
    (compare,) = (
        workspace.dataset("Doe").analysis("comparison").report().sections[1].sentences("code")
    )
    for script in (commands(first), commands(first.anonymised()), compare):
        # The shell splits the words, and prints them instead of starting a process for each line.
        shell = f"eegx() {{ printf '%s\\0' \"$@\"; echo; }}\n{script}"
        env = {"RECORDINGS": str(path.parent)}
        lines = subprocess.run(
            ["/bin/sh", "-c", shell], env=env, capture_output=True, text=True, check=True
        )
        for line in lines.stdout.splitlines():
            cli(*line.split("\0")[:-1])
        np.testing.assert_array_equal(workspace.run().probabilities, first.probabilities)
    assert len(workspace.runs()) == 3
    assert "Doe" not in commands(first.anonymised()) + compare


def test_methods_give_the_filter_the_rejections_and_the_unit(cli, workspace, tmp_path):
    for entry in simulate_cohort(
        [EyesClosed("closed", 4)],
        classes=("open", "closed"),
        n_subjects=3,
        duration_s=20,
        ch_names=EMOTIV_SITES,
    ).entries:
        samples = entry.open()[0].to_array()
        samples[0, 300:400] *= 1 if entry.label == "open" else 200
        write_edf(
            tmp_path / "in" / f"{entry.subject}_{entry.label}.edf",
            samples,
            names=EMOTIV_SITES,
            unit="",
        )
    cli(
        "import",
        tmp_path / "in",
        "--name=a",
        "--pattern={subject}_{label}.edf",
        "--reference=laplacian",
    )
    run = workspace.train("a", "fusion-forest", QUICK["fusion-forest"], n_folds=2)
    cli("delete", "dataset", "a", "--yes")
    methods = run.methods().sentences("method")[0]
    for fact in (
        "0.5 to 45 Hz",
        "3 of 30 in “closed” and 0 of 30 in “open”",
        "assumed to be in µV",
    ):
        assert fact in methods
    top = run.analysis("features", top=100).sections()[0].data["top_features"]
    units = {unit for row in top for unit in re.findall("µV.{0,3}", row["title"] + row["unit"])}
    assert units == {"µV/cm"}


def test_noise_with_a_common_part_is_refused_and_real_newcomers_are_not(
    workspace, real_data, monkeypatch
):
    monkeypatch.setenv("MNE_DATA", str(real_data / "mne_data"))
    eyes = workspace.add_example("eyes")
    assert not any(admission.noise_is_admitted(eyes.windows, eyes.recipe))
    # One of the seven has loud noise at F7, T7 and FC6, unrelated to any other electrode.
    admitted = np.reshape(admission.real_is_admitted(eyes.windows, eyes.recipe), (7, 2))
    assert sorted(admitted.sum(axis=1)) == [0, 2, 2, 2, 2, 2, 2]


def test_a_result_says_what_it_rests_on(cli, workspace, study, newcomer, tmp_path):
    workspace.train(study.id, "band-power", n_folds=2)
    pair = [entry.open()[0].to_array() for entry in people(1, seed=9).entries]
    whole = write_edf(tmp_path / "whole.edf", newcomer)
    (tmp_path / "cut.edf").write_bytes(whole.read_bytes()[:-9000])
    files = [
        whole,
        tmp_path / "cut.edf",
        write_edf(tmp_path / "short.edf", newcomer[:, :256]),
        write_edf(tmp_path / "mixed.edf", np.hstack(pair)),
    ]
    whole, cut, short, mixed = found = workspace.predict("latest", files)
    assert (whole.verdict, mixed.verdict) == ("called", "undecided")
    assert np.ptp(whole.ranges[:, whole.called]) > 0.05
    assert "4 parts of the recording" in whole.assumptions
    assert "parts" not in short.assumptions
    for one, warning in ((cut, "cut short"), (short, "only 1 clean window"), (mixed, "undecided")):
        assert warning in " ".join(one.warnings)
        assert warning not in " ".join(whole.warnings)
    in_json = cli("predict", "latest", *files)["recordings"]
    assert [(one["verdict"], one["warnings"]) for one in in_json] == [
        (one.verdict, one.warnings) for one in found
    ]
