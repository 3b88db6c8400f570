"""Makers' own formats, as MNE reads them: Nihon Kohden, Neuroscan, EGI, Curry and Nicolet."""

import re
import tempfile
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegx.base.errors import EegxError
from eegx.data.channels import standard_name
from eegx.data.io.confinement import check_companion
from eegx.data.io.limits import check_read_whole
from eegx.data.io.readers.assembly import faults_named
from eegx.data.io.readers.formats import beside, maker_of
from eegx.data.io.readers.options import ReadOptions
from eegx.data.io.readers.through_mne import convert
from eegx.data.recording import Recording

_PLAUSIBLE_V = (1e-8, 5e-3)
_LOOKED_AT_S, _PLACES_LOOKED_AT = 4, 7


def _neuroscan(path: Path, notes: list[str]) -> Any:
    """The header may not say how wide a sample is, and a wrong guess only gives absurd values."""
    with suppress(Exception):
        if _is_plausible(raw := mne.io.read_raw_cnt(path)):
            return raw
    fitting: dict[str, Any] = {}
    for width in ("int16", "int32"):
        with suppress(Exception):
            raw = mne.io.read_raw_cnt(path, data_format=width, recompute_n_samples=True)
            fitting |= {width: raw} if _is_plausible(raw) else {}
    if len(fitting) != 1:
        raise EegxError(
            f"{path.name} is a Neuroscan file that is cut short, or does not say whether its "
            "samples have 16 or 32 bits. Copy it again, or export it as EDF."
        )
    ((width, raw),) = fitting.items()
    notes.append(
        f"The header's counts do not add up; by their size, the samples were read as {width}."
    )
    return raw


def _is_plausible(raw: Any) -> bool:
    """A recording may open with zeros, so it is looked at in several places."""
    n = round(_LOOKED_AT_S * raw.info["sfreq"])
    starts = np.linspace(0, max(raw.n_times - n, 0), _PLACES_LOOKED_AT).astype(int)
    sizes = [np.median(raw.get_data(start=at, stop=at + n).std(axis=1)) for at in set(starts)]
    live = [size for size in sizes if size > 1e-15]
    return bool(live and _PLAUSIBLE_V[0] < np.median(live) < _PLAUSIBLE_V[1])


def _nihon_kohden(path: Path, notes: list[str]) -> Any:
    """MNE finds the files beside it only by endings in capitals."""
    if all(path.with_suffix(ending.upper()).exists() for ending in beside(path)):
        return mne.io.read_raw_nihon(path, encoding="latin1")
    with tempfile.TemporaryDirectory() as folder:
        for ending, part in beside(path).items():
            Path(folder, f"recording{ending.upper()}").symlink_to(part.resolve())
        raw = mne.io.read_raw_nihon(Path(folder, "recording.EEG"), encoding="latin1")
    raw.filenames = [path]
    return raw


def _curry(path: Path, notes: list[str]) -> Any:
    check_read_whole(path.name, path.stat().st_size)
    return mne.io.read_raw_curry(path)


def _egi(path: Path, notes: list[str]) -> Any:
    import mffpy.reader

    # It prints on every read, which would spoil --json; redirecting stdout is not thread-safe.
    vars(mffpy.reader)["print"] = lambda *words: None
    return mne.io.read_raw_egi(path)


def _nicolet(path: Path, notes: list[str]) -> Any:
    """The samples have no header of their own, so only their size tells them from other bytes."""
    raw = mne.io.read_raw_nicolet(path, "eeg")
    stated = re.search(rb"num_samples=(\d+)", beside(path)[".head"].read_bytes())
    held = path.stat().st_size / (2 * len(raw.ch_names))
    if stated and held != int(stated[1]):
        raise EegxError(
            f"{path.name} holds {held:,.0f} samples, where its .head says {int(stated[1]):,}. "
            "Copy both files again, or export the recording as EDF."
        )
    return raw


_OPENERS: dict[str, Callable[[Path, list[str]], Any]] = {
    "Nihon Kohden": _nihon_kohden,
    "Neuroscan": _neuroscan,
    "EGI": _egi,
    "Curry": _curry,
    "Nicolet": _nicolet,
}


def read(path: Path, options: ReadOptions) -> list[Recording]:
    maker, notes = str(maker_of(path)), list[str]()
    for part in path.rglob("*") if path.is_dir() else beside(path).values():
        check_companion(part if path.is_dir() else path, part)
    with (
        faults_named(path.name, maker, quote=False),
        warnings.catch_warnings(action="ignore"),
        mne.use_log_level("error"),
    ):
        raw = _OPENERS[maker](path, notes)
        if maker == "Nihon Kohden":
            # MNE gives the type 'misc' to sites that are missing from its own list of them.
            sites = filter(standard_name, raw.ch_names)
            raw.set_channel_types(dict.fromkeys(sites, "eeg"), on_unit_change="ignore")
        for part in () if path.is_dir() else filter(None, raw.filenames):
            check_companion(path, Path(part))
        # Most of these readers believe the header, and find a file cut short only when they read.
        raw.get_data(start=max(raw.n_times - 2, 0))
    return convert(raw, path.name, options, "uV", notes)
