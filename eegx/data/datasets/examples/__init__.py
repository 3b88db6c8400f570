"""Ready-made cohorts. Each has ``fetch(n_subjects, downloads, progress)`` and ``PREPROCESSING``."""

import importlib
from types import ModuleType

from eegx.base.errors import unknown_choice

EXAMPLES = ("simulated", "oddball", "eyes", "arithmetic", "seizure")


def get_example(name: str) -> ModuleType:
    if name not in EXAMPLES:
        raise unknown_choice("example", name, EXAMPLES)
    return importlib.import_module(f"{__name__}.{name}")
