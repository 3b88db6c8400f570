"""The commands and the screens' addresses that users know keep working."""

import json

import click
import pytest

from eegx.cli import main
from tests.helpers import CHECKOUT
from tests.screens.visiting import visit

RELEASED = json.loads((CHECKOUT / "tests/stored/interface-1.json").read_text())


def test_every_command_keeps_its_flags():
    for name, flags in RELEASED["flags"].items():
        options = (one for one in main.commands[name].params if isinstance(one, click.Option))
        assert set(flags) <= {flag for one in options for flag in one.opts + one.secondary_opts}


@pytest.mark.parametrize("screen", RELEASED["screens"])
def test_every_screen_keeps_its_address(workspace, screen):
    links = {link.proto.page for link in visit(screen).sidebar.get("page_link")}
    assert ("" if screen == "start" else screen) in links
