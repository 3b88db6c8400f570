"""EEGLAB sets, continuous or epoched, in any MATLAB version."""

import warnings
from pathlib import Path

import mne

from eegx.base.errors import EegxError
from eegx.data.limits import check_read_whole
from eegx.data.readers.assembly import faults_named
from eegx.data.readers.options import ReadOptions
from eegx.data.readers.through_mne import convert
from eegx.data.recording import Recording


def read(path: Path, options: ReadOptions) -> list[Recording]:
    check_read_whole(path.name, path.stat().st_size)
    with faults_named(path.name, "EEGLAB"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            try:
                instance = mne.io.read_raw_eeglab(path, verbose="error")
            except TypeError:
                instance = mne.read_epochs_eeglab(path, verbose="error")
        except FileNotFoundError as error:
            raise EegxError(
                f"{path.name} keeps its samples in a .fdt file, which is missing. Put "
                f"{path.stem}.fdt in the same folder."
            ) from error
    return convert(instance, path.name, options, "uV")
