"""NumPy's .npy and .npz files."""

from pathlib import Path

import numpy as np

from eegx.base.errors import EegxError
from eegx.data.io.limits import bytes_of_arrays, check_unpacked
from eegx.data.io.readers.arrays import from_variables
from eegx.data.io.readers.assembly import faults_named
from eegx.data.io.readers.options import ReadOptions
from eegx.data.recording import Recording


def read(path: Path, options: ReadOptions) -> list[Recording]:
    with path.open("rb") as file:
        start = file.read(6)
    if not start.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        raise EegxError(
            f"{path.name} does not start as a NumPy file does. Save it with numpy.save or savez."
        )
    with faults_named(path.name, "NumPy"):
        try:
            if start.startswith(b"PK"):
                check_unpacked(path, bytes_of_arrays(path), "Save it as .npy, or export it as EDF.")
                with np.load(path, allow_pickle=False) as arrays:
                    variables = dict(arrays)
            else:
                variables = {"data": np.load(path, mmap_mode="r", allow_pickle=False)}
        except ValueError as error:
            if "object" not in str(error).lower():
                raise
            raise EegxError(
                f"{path.name} holds Python objects, which could run code when opened. Save plain "
                "arrays, with text as array.astype(str)."
            ) from error
    return from_variables(path.name, variables, options)
