"""Deriving and describing datasets."""

import shutil

import edfio
import numpy as np
import pandas as pd
import pytest

from benchmarks import nulls
from eegx import EegxError
from tests.helpers import CHECKOUT, SIX_SITES, noise, write_edf

AGES = [21, 34, 45, 52, 58, 63, 70, 77]


def write_study(folder, second_event_s=12):
    """Groups and ages in a table, eye states in annotations, and the site in the path."""
    marks = [(0, 10, "closed"), (second_event_s, 10, "open")]
    for n in range(8):
        path = folder / f"site{n // 4}" / f"p{n}.edf"
        write_edf(path, noise(6, 24 * 128, n), annotations=[edfio.EdfAnnotation(*m) for m in marks])
    table = {"subject": [f"p{n}" for n in range(8)], "group": ["ill", "well"] * 4, "age": AGES}
    pd.DataFrame(table).to_csv(folder / "people.csv", index=False)


@pytest.fixture
def importing(cli, workspace, tmp_path):
    write_study(tmp_path / "in")

    def run(name, *options, pattern="{site}/{subject}.edf"):
        table = f"--manifest={tmp_path / 'in' / 'people.csv'}"
        cli("import", tmp_path / "in", f"--name={name}", f"--pattern={pattern}", table, *options)
        return workspace.dataset(name)

    return run


def assert_same(derived, fresh):
    columns = ["subject", "recording", "start_s", "label"]
    pd.testing.assert_frame_equal(
        derived.windows.table[columns], fresh.windows.table[columns], check_dtype=False
    )
    np.testing.assert_array_equal(derived.windows.to_array(), fresh.windows.to_array())
    np.testing.assert_array_equal(derived.spectra[1], fresh.spectra[1])
    assert derived.recipe == fresh.recipe


def test_a_dataset_keeps_every_factor(importing):
    factors = importing("a").factors
    assert factors.iloc[0][["group", "age", "site", "event"]].tolist() == [
        "ill",
        21,
        "site0",
        "closed",
    ]
    assert factors.event[:12].tolist() == ["closed"] * 5 + [""] + ["open"] * 5 + [""]


@pytest.mark.parametrize(
    ("derived", "fresh"),
    [
        ("--label event", "--labels-from events"),
        ("--label AGE --cut 50", "--label-column age --cut 50"),
        ("--reference average", None),
        ("--pick O1,O2,C3", None),
        ("--bandpass 2 20 --window 4 --crop 2 22", None),
        ("--clean", None),
    ],
)
def test_a_derived_dataset_is_what_a_fresh_import_gives(cli, workspace, importing, derived, fresh):
    importing("a")
    cli("derive", "a", "--name=b", *derived.split())
    fresh = importing("c", *(fresh or derived).split())
    assert_same(workspace.dataset("b"), fresh)
    assert (
        workspace.dataset("b")
        .covariates.sort_index(axis=1)
        .equals(fresh.covariates.sort_index(axis=1))
    )


def test_windows_that_straddle_the_events_are_cut_again(cli, workspace, importing, tmp_path):
    write_study(tmp_path / "in", second_event_s=13)
    importing("a")
    workspace.derive("a", "b", label="event", where={"label": "ill"})
    fresh = importing("c", "--labels-from=events")
    assert_same(workspace.dataset("b"), workspace.derive(fresh, "d", where={"group": "ill"}))


def test_a_subset_shares_samples_and_features_and_outlives_its_parent(
    cli, workspace, importing, tmp_path
):
    parent = importing("a")
    train = ("--model=band-power", "--set=n_trees=5", "--folds=2")
    cli("train", "a", *train)
    cached = set(workspace.root.glob("features/*/*"))
    shutil.move(tmp_path / "in", tmp_path / "moved")
    made = cli("derive", "a", "--name=b", "--label=event", "--where=age=30..", "--exclude=P7,p6")
    assert (made["n_subjects"], made["classes"]) == (5, ["closed", "open"])
    assert made["derivation"].startswith("It was derived from 'a': only where age is 30..")
    child = workspace.dataset("b")
    assert all(p.samefile(parent.folder / "shards" / p.name) for p in child.folder.glob("shards/*"))
    cli("train", "b", *train)
    assert set(workspace.root.glob("features/*/*")) == cached
    cli("delete", "dataset", "a", "--yes")
    cli("rename", "b", "kept")
    assert (workspace.faults(verify=True), workspace.run("kept").classes) == ([], made["classes"])

    assert "no longer at" in cli("derive", "kept", "--name=c", "--window=1", refused=True)
    again = cli("derive", "kept", "--name=c", "--window=1", "--from", tmp_path / "moved")
    assert (again["n_subjects"], again["n_windows"]) == (5, 100)
    assert cli("derive", "c", "--name=back", "--label=group")["classes"] == ["ill", "well"]


@pytest.mark.parametrize("fault", ["have changed", "are gone", "labelled otherwise"])
def test_originals_that_differ_are_named(workspace, importing, tmp_path, fault):
    importing("a")
    file, table = tmp_path / "in" / "site0" / "p1.edf", tmp_path / "in" / "people.csv"
    {
        "have changed": lambda: write_edf(file, noise(6, 24 * 128, 99)),
        "are gone": file.unlink,
        "labelled otherwise": lambda: table.write_text(
            table.read_text().replace("p1,well", "p1,ill")
        ),
    }[fault]()
    with pytest.raises(EegxError, match=f"{fault}. Restore site0/p1.edf"):
        workspace.derive("a", "b", bandpass_hz=(1, 30))
    assert len(workspace.datasets()) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--label age", "--cut median"),
        ("--label age --cut 90", "runs from 21 to 77"),
        ("--label group --cut 3", "does not hold numbers"),
        ("--label sex", "group (ill and well)"),
        ("--where group=il", "Did you mean 'ill'"),
        ("--where age=old", "range such as 18..65"),
        ("--exclude p9", "no subject 'p9'"),
        ("--where group=ill --where age=34", "No window is left"),
        ("--overrule site0/p0.edf:bad=O1", "only with cleaning"),
    ],
)
def test_a_mistake_is_refused_with_its_remedy(cli, importing, options, message):
    importing("a")
    assert message in cli("derive", "a", "--name=b", *options.split(), refused=True)


def test_importing_by_a_column_of_numbers_offers_the_cut(importing, monkeypatch):
    assert any("--cut median" in note for note in importing("a", "--label-column=age").notes)
    halves = importing("b", "--label-column=age", "--cut=median")
    assert halves.record["classes"] == {"age 55 or more": 48, "age under 55": 48}


def test_a_dataset_of_format_1_can_be_derived_from(cli, workspace):
    shutil.copytree(CHECKOUT / "tests/stored/format-1", workspace.root, dirs_exist_ok=True)
    old = workspace.dataset("stored")
    assert sum(own["n_windows"] for own in cli("describe", "stored")["classes"].values()) == 16
    one = workspace.derive(old, "one", channels=["O1"], exclude=old.windows.subjects[0])
    np.testing.assert_array_equal(
        one.windows.to_array()[:, 0], old.windows.to_array()[8:, old.ch_names.index("O1")]
    )
    assert "stored windows were used" in one.notes[0]
    assert "does not know its original" in cli(
        "derive", "stored", "--name=x", "--window=2", refused=True
    )


def test_describe_flags_what_was_planted_and_accounts_for_everyone(cli, workspace, tmp_path):
    rows = []
    for n in range(17):
        names = [*SIX_SITES, "ECG"] if n % 2 else SIX_SITES
        write_edf(tmp_path / f"p{n}.edf", noise(len(names), 1280, n % 16), names=names)
        date = f"{n + 1} March 2020" if n % 2 else f"{n + 1} June 2021"
        rows.append((f"p{n}.edf", f"p{n}", "ab"[n % 2], 30 + n // 2, date, f"Doe{n}"))
    columns = ["file", "subject", "label", "age", "seen", "name"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "t.csv", index=False)
    cli("import", tmp_path, "--name=a", "--manifest", tmp_path / "t.csv")
    found = cli("describe", "a", "-o", tmp_path / "out.html")
    assert {one["fact"] for one in found["imbalances"] if one["flagged"]} == {
        "signal list",
        "date in seen",
    }
    assert found["classes"]["a"]["n_subjects"] == 8
    assert found["left_out"] == {"the same samples as another recording": 1}
    assert "p16.edf" in found["who_was_left_out"][0]
    page = (tmp_path / "out.html").read_text("utf-8")
    assert [word for word in ("Doe", "p16.edf", "March") if word in page] == []
    titles = [one.title for one in workspace.train("a", "band-power", n_folds=2).report().sections]
    assert titles[0] == "Overview" and "The cohort" in titles


def test_describe_counts_people_with_several_values_of_a_factor_as_such(cli, workspace, tmp_path):
    takes = [(n, eyes) for n in range(4) for eyes in ("closed", "open") if n or eyes == "open"]
    for seed, (n, eyes) in enumerate(takes):
        write_edf(
            tmp_path / f"p{n}_{'ab'[n % 2]}_{eyes}.edf", noise(6, 1280, seed), names=SIX_SITES
        )
    cli("import", tmp_path, "--name=a", "--pattern={subject}_{label}_{eyes}.edf")
    table = workspace.dataset("a").analysis("description").tables[0]
    rows = {row[0]: list(row[1:3]) for row in table.itertuples(index=False)}
    assert rows["Eyes: closed and open"] == ["1 (50%)", "2 (100%)"]
    assert rows["Eyes: open"] == ["1 (50%)", "0 (0%)"]


@pytest.mark.thorough
def test_describe_rarely_flags_a_null_cohort(workspace):
    assert np.mean([nulls.describe_fires(workspace, seed) for seed in range(60)]) <= 0.1
