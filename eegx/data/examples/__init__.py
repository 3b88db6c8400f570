"""Ready-made cohorts. Each module has ``fetch(n_subjects, progress)`` and ``PREPROCESSING``."""

import importlib
from types import ModuleType

from eegx.base.errors import unknown_choice

EXAMPLES = ("simulated", "eyes")


def get_example(name: str) -> ModuleType:
    if name not in EXAMPLES:
        raise unknown_choice("example", name, EXAMPLES)
    return importlib.import_module(f"{__name__}.{name}")
