"""EEGLAB sets, continuous or epoched, in any MATLAB version."""

import warnings
from pathlib import Path

import mne
from pymatreader import read_mat

from eegx.base.errors import EegxError
from eegx.data.recording import Recording
from eegx.io.confinement import check_companion, check_self_contained
from eegx.io.limits import check_read_whole
from eegx.io.readers.assembly import faults_named
from eegx.io.readers.options import ReadOptions
from eegx.io.readers.through_mne import convert


def read(path: Path, options: ReadOptions) -> list[Recording]:
    check_read_whole(path.name, path.stat().st_size)
    with faults_named(path.name, "EEGLAB"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        check_self_contained(path)
        for part in _data_files(path):
            check_companion(path, part)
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


def _data_files(path: Path) -> list[Path]:
    """Those that MNE might take the samples from."""
    fields = read_mat(path, variable_names=["EEG", "data"])
    fields = fields.get("EEG", fields)
    named = fields.get("EEG", fields).get("data")
    if not isinstance(named, str):
        return []
    return [part for part in (path.parent / named, path.with_suffix(".fdt")) if part.exists()][:1]
