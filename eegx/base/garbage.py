"""Starting quickly, by collecting garbage rarely."""

import atexit
import gc

_OBJECTS_PER_COLLECTION = 50_000


def collect_garbage_rarely() -> None:
    """For the processes that eegx starts, and never for a program that imports it.

    Loading the libraries makes many objects and no garbage. Looking for some, then and at the
    exit, takes a fifth of a short command's time.
    """
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
