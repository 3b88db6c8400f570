"""Nothing that a library says reaches a command's answer."""

import json
import logging
import subprocess
import sys
import threading

import mne

from eegx.base.parallel import limited_to, thread_map
from tests.helpers import CHECKOUT

NOISY = """
import ctypes, logging, os, subprocess, sys, warnings
import click
from eegx.cli.output import Answer, answers

@click.command()
@answers
def noisy():
    print("from Python")
    print("past a redirection", file=sys.__stdout__)
    os.write(1, b"from the descriptor")
    subprocess.run([sys.executable, "-c", "print('from a worker')"])
    if os.name == "posix":
        ctypes.CDLL(None).printf(b"from C")
    warnings.simplefilter("always")
    warnings.warn("raw warning")
    logging.getLogger("library").warning("raw log")
    return Answer({"fine": True}, [])

noisy()
"""


def test_json_is_one_object_whatever_is_printed_and_no_warning_prints_raw():
    command = [sys.executable, "-c", NOISY, "--json"]
    done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout) == {"fine": True}
    assert "raw" not in done.stderr


def test_threads_that_undo_each_others_log_level_print_nothing(capsys):
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def read(number):
        if number:
            first_in.wait()
        with mne.use_log_level("error"):
            if number:
                second_in.set()
                first_out.wait()
                mne.utils.logger.info("Opening raw data file")
            else:
                first_in.set()
                second_in.wait()
        first_out.set()

    with mne.use_log_level("info"), limited_to(2):
        thread_map(read, range(2))
        assert logging.getLogger("mne").level == logging.INFO
    assert capsys.readouterr().out == ""
