"""EEGLAB sets, continuous or epoched, in any MATLAB version."""

import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from pymatreader import read_mat

from eegx.base.errors import EegxError
from eegx.data.io.confinement import check_companion, check_self_contained
from eegx.data.io.limits import check_read_whole
from eegx.data.io.readers.assembly import code_text, faults_named
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.readers.through_mne import convert
from eegx.data.recording import FLAGGED, Recording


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
                instance = _read_epochs(path)
        except FileNotFoundError as error:
            raise EegxError(
                f"{path.name} keeps its samples in a .fdt file, which is missing. Put "
                f"{path.stem}.fdt in the same folder."
            ) from error
    return convert(instance, path.name, options, "uV")


def _fields(path: Path, *names: str) -> dict[str, Any]:
    fields = read_mat(path, variable_names=["EEG", *names])
    fields = fields.get("EEG", fields)
    return dict(fields.get("EEG", fields))


def _read_epochs(path: Path) -> Any:
    """MNE names an epoch after all its events, and here the one at time zero counts."""
    fields, named = _fields(path, "epoch", "reject", "trials"), dict[str, Any]()
    n, held = int(fields["trials"]), fields.get("epoch")
    if isinstance(held, dict) and {"eventtype", "eventlatency"} <= set(held):
        texts = [
            code_text(np.ravel(np.array(kinds, object))[np.abs(np.ravel(at)).argmin()])
            if np.size(at)
            else ""
            for kinds, at in zip(held["eventtype"], held["eventlatency"], strict=True)
        ]
        codes, names = pd.factorize(np.array(texts))
        named["events"] = np.column_stack([np.arange(n), np.zeros(n, int), codes + 1])
        named["event_id"] = {str(name): code + 1 for code, name in enumerate(names)}
    epochs = mne.read_epochs_eeglab(path, **named, verbose="error")
    marks = fields["reject"] if isinstance(fields.get("reject"), dict) else {}
    by_hand = [marks.get(key, []) for key in ("rejmanual", "rejglobal")]
    flags = [np.ravel(one) > 0 for one in by_hand if np.size(one) == n]
    with mne.use_log_level("error"):
        epochs.metadata = pd.DataFrame({FLAGGED: np.any([np.zeros(n), *flags], axis=0)})
    return epochs


def _data_files(path: Path) -> list[Path]:
    """Those that MNE might take the samples from."""
    if not isinstance(named := _fields(path, "data").get("data"), str):
        return []
    return [part for part in (path.parent / named, path.with_suffix(".fdt")) if part.exists()][:1]
