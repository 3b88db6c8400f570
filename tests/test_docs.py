"""The manual is the list of what is public, so it must stay true."""

import importlib
import json
import re

import pytest

from tests.helpers import CHECKOUT, people, write_edf

PYTHON_PAGE = (CHECKOUT / "docs" / "python.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_python_examples_run_and_find_what_they_planted(capsys, workspace):
    exec("".join(re.findall(r"```python\n(.*?)```", PYTHON_PAGE, re.DOTALL)), {})
    printed = capsys.readouterr().out
    assert "above chance" in printed
    assert len(re.findall(r"(?m)^\W*O1", printed)) == 2
    assert "beta (16–30 Hz) power" in printed


@pytest.mark.thorough
def test_the_notebook_runs_and_finds_what_it_planted(workspace, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, shown = {}, []
    for cell in json.loads((CHECKOUT / "docs/example.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = cell["source"]
            exec("".join(statements), names)
            shown.append(eval(last, names))
    description, comparison, run, findings, figure, controls, _ = shown
    assert "patient" in description._repr_html_()
    assert "F3" in comparison._repr_html_()
    assert "balanced accuracy" in run._repr_html_()
    assert re.search("patient.*theta.*higher at F3", findings[0])
    assert figure.data
    assert len(controls) > 2
    assert "theta" in (tmp_path / "report.html").read_text("utf-8")


def test_the_commands_give_the_json_keys_that_the_manual_lists(cli, clinic, tmp_path):
    file = write_edf(tmp_path / "new.edf", people(1, seed=5).entries[0].open()[0].to_array())
    name, page = clinic.datasets()[0].name, (CHECKOUT / "docs/cli.md").read_text("utf-8")
    found = {
        "check": cli("check") | {"p_retrained": None},
        "predict": cli("predict", "latest", file),
        "train": cli("train", name, "--model=band-power", "--set=n_trees=5", "--folds=2"),
        "list": cli("list"),
    } | {command: cli(command, name) for command in ("describe", "states", "leaderboard")}
    for command, answer in found.items():
        row = re.search(rf"(?m)^\| `eegx {command}\b.* \| (.*) \|$", page)[1]
        while nested := re.search(r"\{[^{}]*\}|\[[^][]*\]", row):
            row = row.replace(nested[0], "")
        keys = re.findall(r"`(\w+)`", row)
        assert keys
        assert set(keys) <= set(answer), command


@pytest.mark.parametrize(
    "package", ["data", "features", "models", "evaluation", "explain", "workspace"]
)
def test_the_public_names_are_those_in_the_manual(package):
    section = PYTHON_PAGE.split(f"**`eegx.{package}`**")[1].split("**`eegx.")[0]
    first_cells = re.findall(r"(?m)^\| (`.*?) \|", section)
    documented = {name for cell in first_cells for name in re.findall(r"`(\w+)[`(]", cell)}
    module = importlib.import_module(f"eegx.{package}")
    assert documented == set(module.__all__)
    assert all(getattr(module, name) for name in documented)


def test_every_link_in_the_manual_leads_to_a_file_and_a_heading():
    links = [
        (page, *target.partition("#")[::2])
        for page in [CHECKOUT / "README.md", *CHECKOUT.glob("docs/*.md")]
        for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8"))
    ]
    assert links
    for page, file, anchor in links:
        target = page.parent / file if file else page
        assert target.is_file(), (page.name, file)
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            slugs = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
            assert anchor in slugs, (page.name, file, anchor)
