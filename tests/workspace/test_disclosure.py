"""Without identifiers, a value leaves only if it is a measurement or several people share it."""

import os
import re
import shutil
import subprocess
import zipfile

import edfio
import numpy as np
import pandas as pd
import pytest

from eegx.base.disclosure import WITHHELD, shareable
from eegx.report.exports import to_csv
from eegx.workspace.commands import commands
from tests.helpers import noise, text_in, write_edf

CANARIES = ("Canary", "555-0100", "7340", "2021-03", "20190704")
TRAIN = ("--model=band-power", "--set=n_trees=5", "--folds=2")
N = 12


def write_clinic(folder):
    """Two files a person, so that nobody can pass for several by their rows."""
    rows = []
    for n in range(N):
        for visit in range(2):
            marks = [edfio.EdfAnnotation(0, 6, f"Canary{n} arrives")] if n < 2 else None
            write_edf(folder / f"p{n}_{visit}.edf", noise(6, 768, 2 * n + visit), annotations=marks)
        rows.append(
            {
                "subject": f"p{n}",
                "group": ("ill", "well")[n % 2],
                "age": 30 + 3 * n,
                "sex": "FFMM"[n % 4],
                "MMSE": 18 + n,
                "site": "Leeds" if n < 6 else "York",
                "remarks": f"Canary{n}, 555-0100, depression" if n < 3 else "",
                "referrer": "A clinic" if n > 1 else "Dr Canary",
                "case": 7340100 + n,
                "chart": 7340 + n,
                "seen": f"2021-03-0{1 + n // 2 % 2}",
                "onset": 20190704,
            }
        )
    pd.DataFrame(rows).to_csv(folder / "people.csv", index=False)


@pytest.fixture
def files(cli, tmp_path):
    write_clinic(folder := tmp_path / "Canary files")
    options = ("--pattern={subject}_{session}.edf", "--manifest", folder / "people.csv")
    cli("import", folder, "--name=all", *options, "--label-column=group")
    return folder


@pytest.fixture
def words_for_pictures(monkeypatch):
    def described(chart, title, source, kind):
        return f"{title} {source}".encode() + to_csv(chart.table())

    monkeypatch.setattr("eegx.report.page.to_print", described)


def leaked(folder):
    """Long decimals hold any run of digits by chance."""
    words = re.sub(r"\.\d+|[0-9a-f]{16,}|\d{8}-\d{6}-\w{4}", "", text_in(folder))
    return [canary for canary in CANARIES if canary in words]


def export_run(cli, folder, *options):
    cli("report", "-o", folder / "run.html", "--parts", folder / "run", *options)
    cli("export", "-o", model := folder.parent / "model.eegx", *options)
    with zipfile.ZipFile(model) as archive:
        archive.extractall(folder / "model")


def test_no_export_holds_a_canary_and_the_measurements_get_out(
    cli, workspace, files, words_for_pictures, tmp_path
):
    out, kept = tmp_path / "out", ",".join(str(7340100 + n) for n in range(N - 1))
    conditions = (f"case={kept}", "seen=2021-03-01,2021-03-02", "age=18..", "site=Leeds,York")
    cli("derive", "all", "--name=part", *(f"--where={one}" for one in conditions))
    cli("train", "part", *TRAIN)
    export_run(cli, out)
    for command in ("describe", "compare"):
        cli(command, "part", "-o", out / f"{command}.html", "--parts", out / command)
    designs = (["--by=seen", "--against=case"], ["--adjust=chart"], ["--adjust=referrer"])
    for number, design in enumerate(designs):
        report = ("-o", out / f"{number}.html", "--measure=slope", "--band=2-30")
        cli("compare", "all", *report, *design)
    written = cli("measures", "part", "-o", out / "measures.csv", "--measure=power")
    workspace.dataset("part").measures("power").to_csv(out / "python.csv")
    workspace.dataset("part").anonymised().factors.to_csv(out / "factors.csv")
    assert leaked(out) == []

    assert written["withheld"] == ["remarks", "case", "chart", "seen", "onset"]
    first = pd.read_csv(out / "measures.csv").iloc[0]
    known = first[["age", "sex", "MMSE", "site", "referrer"]].tolist()
    assert known == [30, "F", 18, "Leeds", WITHHELD]
    page = (out / "run.html").read_text("utf-8")
    for words in ("Age, mean", "Sex: F", "MMSE, mean", "Site: York", "site is Leeds or York"):
        assert words in page
    assert "age is 18.." in (out / "model" / "run.json").read_text()

    cli("measures", "part", "-o", out / "measures.csv", "--measure=power", "--identifiers")
    assert leaked(out) == list(CANARIES)

    # The run's own account holds the conditions, with no dataset left to judge them by.
    shutil.rmtree(workspace.root / "datasets")
    assert "7340100" in workspace.run().record["dataset"]["account"]
    export_run(cli, alone := tmp_path / "alone")
    assert leaked(alone) == []
    assert "windows was rejected" in (alone / "run.html").read_text("utf-8")


def test_one_persons_annotation_does_not_leave_as_a_class(
    cli, workspace, words_for_pictures, tmp_path
):
    for n in range(3):
        marks = [(0, 8, "open"), (8, 8, "closed"), *([] if n else [(16, 8, "Canary coughs")])]
        annotations = [edfio.EdfAnnotation(*mark) for mark in marks]
        write_edf(tmp_path / "in" / f"p{n}.edf", noise(6, 3072, n), annotations=annotations)
    cli("import", tmp_path / "in", "--name=a", "--pattern={subject}.edf", "--labels-from=events")
    dataset, out = workspace.dataset("a"), tmp_path / "out"
    for name in ("description", "spectra", "quality", "clusters"):
        dataset.analysis(name).write_report(out / f"{name}.html", parts=out / name)
    cli("measures", "a", "-o", out / "measures.csv", "--measure=power")
    assert leaked(out) == []
    assert set(pd.read_csv(out / "measures.csv")["class"]) == {"Annotation A", "closed", "open"}


@pytest.mark.parametrize(
    ("heading", "values", "expected"),
    [
        ("number", [101, 102, 103, 104, 105, 106], None),
        ("number", [0, 0, 0, 0, 482, 917], [0, 0, 0, 0, np.nan, np.nan]),
        ("visit", [43904.5, 43911.6, 43950.4, 43960.5, 43970.5, 43999.4], None),
        ("visit", ["March 2020"] * 3 + ["4 Apr 21"] * 3, None),
        ("Nachname", ["Roe"] * 6, None),
        ("family", ["Roe"] * 3 + ["A", "B", "C", "D"], None),
        ("MS_case", [8101, 8102, 8107, 8111, 8120, 8133], None),
        ("case_no", [417.21, 418.21, 420.21, 11.22, 12.22, 30.22], None),
        ("lat", [52.51731, 52.4011, 52.3, 52.71, 52.55, 52.6], None),
        ("Geburtsdatum", [1.01, 3.04, 12.11, 30.06, 9.09, 21.12], None),
        ("admission_days", [45123.41, 45130.5, 45140.2, 45150.6, 45151.1, 45200.7], None),
        ("patientid", [201, 201, 202, 202, 203, 204], None),
        ("visit_day", ["11 March"] * 3 + ["2 May"] * 3, None),
        ("comment", ["daughter of Dr Roe"] * 3 + [""] * 9, None),
        ("volume", [1201344.5, 1190022.1, 1302211.9, 1250000.2, 1100456.3, 1400321.8], ...),
        ("exposure", ["2 decades"] * 3 + ["3 decades"] * 3, ...),
        ("Schlaf", [3, 7, 7, 12, 15, 21], ...),
        ("rate", [9.7, 29.35, 12.88, 31.0, 8.6, 20.71], ...),
        ("RT_ms", [412, 1290, 655, 803, 980, 1104], ...),
        ("year", [2010] * 3 + [2011] * 3, ...),
        ("band", ["18-25"] * 3 + ["26-65"] * 3, ...),
    ],
)
def test_a_column_is_judged_by_its_values(heading, values, expected):
    found = shareable(heading, pd.Series(values), pd.Series(range(len(values))))
    np.testing.assert_equal(
        None if found is None else found.tolist(), values if expected is ... else expected
    )


def test_a_note_in_the_column_of_classes_becomes_no_class(cli, tmp_path):
    for n in range(7):
        write_edf(tmp_path / "Canary family" / f"p{n}.edf", noise(6, 768, n))
    table = tmp_path / "people.csv"
    importing = "import", tmp_path, "--name=x", "--pattern=Canary family/{subject}.edf"
    for stray in ("ill - ring Mrs Canary", "-"):
        classes = [*["subject", "control"] * 3, stray]
        pd.DataFrame({"subject": [f"p{n}" for n in range(7)], "group": classes}).to_csv(table)
        assert "does not look like a class" in cli(*importing, "--manifest", table, refused=True)
    cli(*importing, "--manifest", table, "--labels=subject,control")
    cli("train", "x", *TRAIN)
    cli("report", "-o", tmp_path / "out" / "run.html")
    cli("compare", "x", "-o", tmp_path / "out" / "c.html", "--parts", tmp_path / "out" / "c")
    assert leaked(tmp_path / "out") == []


def run_printed(cli, script, **variables):
    """The shell splits the words, and prints them instead of starting a process for each line."""
    shell = f"eegx() {{ printf '%s\\0' \"$@\"; echo; }}\n{script}"
    env = {name: os.fspath(value) for name, value in variables.items()}
    done = subprocess.run(
        ["/bin/sh", "-c", shell], env=env, capture_output=True, text=True, check=True
    )
    for line in done.stdout.splitlines():
        cli(*line.split("\0")[:-1])


@pytest.mark.thorough
def test_the_commands_of_a_derived_dataset_make_its_run_again(cli, workspace, files):
    cli("derive", "all", "--name=a", "--exclude=p3", "--where=chart=7341..", "--window=1")
    relabel = ("--label=site", "--labels=Leeds=north,York=east")
    cli("derive", "a", "--name=b", *relabel, "--overrule=p4_1.edf:use=no", "--crop", 1, 6)
    cli("train", "b", *TRAIN)
    first = workspace.run()
    asked = {"RECORDINGS": files, "TABLE": files / "people.csv"}
    asked |= {"WHERE": "7341..", "OVERRULED": "p4_1.edf"}
    nameless = commands(first.anonymised())
    cli("delete", "dataset", "all", "--yes")
    assert "p3" not in commands(first.anonymised())
    scripts = [(nameless, asked), (commands(first), {})]
    for script, variables in scripts:
        assert [line.split()[1] for line in script.splitlines()][:2] == ["import", "derive"]
        assert bool(re.search("Canary|p3|p4|7341", script)) == (not variables)
        run_printed(cli, script, **variables)
        again = workspace.run()
        assert again.record["dataset"]["name"].startswith("run-")
        pd.testing.assert_frame_equal(again.table, first.table)
        np.testing.assert_array_equal(again.probabilities, first.probabilities)


def test_the_commands_of_a_derived_example_start_from_the_example(cli, workspace):
    cli("example", "simulated", "--subjects=3")
    cli("derive", "simulated", "--name=two", "--exclude=sim02", "--pick=O1,O2", "--crop", 0, 8)
    cli("train", "two", *TRAIN)
    first = workspace.run()
    script = commands(first.anonymised())
    assert script.startswith("eegx example simulated --subjects 3\neegx derive")
    run_printed(cli, script)
    np.testing.assert_array_equal(workspace.run().probabilities, first.probabilities)


def test_the_cohort_table_tests_the_length_that_was_used(cli, tmp_path):
    for n in range(16):
        write_edf(tmp_path / f"p{n}_{'ab'[n % 2]}.edf", noise(6, 128 * (6 + 6 * (n % 2)), n))
    whole = cli("import", tmp_path, "--name=whole", "--pattern={subject}_{label}.edf")
    cropped = cli("derive", "whole", "--name=cropped", "--crop", 0, 6)
    tested = [{one["fact"]: one["flagged"] for one in d["imbalances"]} for d in (whole, cropped)]
    assert [facts.get("recording length") for facts in tested] == [True, None]


def test_left_out_counts_only_the_files_of_the_subset(cli, tmp_path):
    for n in range(4):
        for eyes in ("open", "closed"):
            samples = noise(6, 768, 2 * n + (eyes == "open"))
            is_short = (n, eyes) in ((0, "open"), (1, "open"), (2, "closed"))
            write_edf(
                tmp_path / f"p{n}_{'ab'[n % 2]}_{eyes}.edf", samples[:, : 128 if is_short else None]
            )
    cli("import", tmp_path, "--name=all", "--pattern={subject}_{label}_{eyes}.edf", "--window=2")
    cli("derive", "all", "--name=closed", "--where=eyes=closed")
    cli("derive", "closed", "--name=filtered", "--bandpass", 1, 30)
    cli("derive", "closed", "--name=fewer", "--exclude=p0")
    cli("derive", "all", "--name=open", "--where=eyes=open", "--exclude=p1")
    expected = {"all": 3, "closed": 1, "filtered": 1, "fewer": 1, "open": 1}
    for name, n in expected.items():
        found = cli("describe", name)
        assert sum(found["left_out"].values()) == len(found["who_was_left_out"]) == n, name
