"""What a released eegx offered keeps working. Never regenerate tests/stored/interface-1.json."""

import inspect
import json
import pkgutil

import click
import pytest

from eegx.cli import main
from eegx.data import simulate_cohort
from tests.helpers import CHECKOUT, SIX_SITES, write_edf
from tests.screens.visiting import visit

RELEASED = json.loads((CHECKOUT / "tests/stored/interface-1.json").read_text())


def test_every_command_keeps_its_flags():
    for name, flags in RELEASED["flags"].items():
        options = (one for one in main.commands[name].params if isinstance(one, click.Option))
        assert set(flags) <= {flag for one in options for flag in one.opts + one.secondary_opts}


@pytest.mark.parametrize("name", RELEASED["python"])
def test_every_function_keeps_its_arguments_and_their_order(name):
    released = RELEASED["python"][name]
    now = dict(inspect.signature(pkgutil.resolve_name(name)).parameters)
    now.pop("self", None)
    positional = [one for one in released if not one.startswith("*")]
    assert list(now)[: len(positional)] == positional
    for argument in now.values():
        is_new = argument.name not in [one.lstrip("*") for one in released]
        is_open = argument.kind in (argument.VAR_KEYWORD, argument.VAR_POSITIONAL)
        assert not is_new or is_open or argument.default is not argument.empty
    assert {one.lstrip("*") for one in released} <= set(now)


@pytest.mark.parametrize("screen", RELEASED["screens"])
def test_every_screen_keeps_its_address(workspace, screen):
    links = {link.proto.page for link in visit(screen).sidebar.get("page_link")}
    assert ("" if screen == "start" else screen) in links


def test_every_command_keeps_its_json_keys(cli, clinic, tmp_path):
    entry = simulate_cohort(n_subjects=1, duration_s=12, ch_names=SIX_SITES, seed=5).entries[0]
    file = write_edf(tmp_path / "new.edf", entry.open()[0].to_array())
    name = clinic.datasets()[0].name
    found = {
        "explain --maps --prototypes": cli("explain", "--maps", "--prototypes"),
        "check": cli("check"),
        "predict": cli("predict", "latest", file)["recordings"][0],
        "train": cli("train", name, "--model=band-power", "--set=n_trees=5", "--folds=2"),
        "study learning": cli("study", name, "learning", "--repeats=1", "--split=subject"),
        "list": cli("list"),
    } | {command: cli(command, name) for command in ("compare", "states", "leaderboard")}
    assert {name: set(keys) - set(found[name]) for name, keys in RELEASED["keys"].items()} == {
        name: set() for name in found
    }
