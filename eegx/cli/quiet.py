"""Keeping what libraries and worker processes say out of a command's answer."""

import atexit
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

_OUT, _ERRORS = 1, 2


@contextmanager
def libraries_kept_quiet() -> Iterator[None]:
    """Whatever is printed goes to standard error. Logs and warnings need $PYTHONWARNINGS."""
    with ExitStack() as stack:
        if sys.stdout is sys.__stdout__:
            stack.enter_context(_descriptor_diverted())
        stack.enter_context(redirect_stdout(sys.stderr))
        if not sys.warnoptions:
            # Libraries and threads change the filters and the levels, but neither of these.
            stack.enter_context(warnings.catch_warnings(record=True, action="ignore"))
            stack.callback(logging.disable, logging.root.manager.disable)
            logging.disable(logging.WARNING)
        yield


@contextmanager
def _descriptor_diverted() -> Iterator[None]:
    """Compiled code and child processes write to the descriptor, past ``sys.stdout``."""
    own = os.dup(_OUT)
    _divert()
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(own, _OUT)
        os.close(own)
        # C's buffers are emptied only when the process ends, which is after the answer.
        atexit.register(_divert)


def _divert() -> None:
    with suppress(OSError):  # The reader of a pipe may have gone.
        sys.stdout.flush()
    os.dup2(_ERRORS, _OUT)
