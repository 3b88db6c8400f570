"""Telling what a file is. Makers share endings such as .eeg and .dat, so content decides too."""

import functools
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from eegx.data.io import tables

READERS = {
    ".edf": "edf",
    ".bdf": "edf",
    ".gdf": "gdf",
    ".vhdr": "brainvision",
    ".set": "eeglab",
    ".fif": "fif",
    ".fif.gz": "fif",
    ".xdf": "xdf",
    **dict.fromkeys((".mff", ".cnt", ".cdt"), "makers"),
    ".lay": "persyst",
    ".mat": "matlab",
    ".npy": "numpy_files",
    ".npz": "numpy_files",
    **dict.fromkeys((*tables.SUFFIXES, ".csv.gz", ".tsv.gz", ".txt.gz", ".eea"), "table"),
}
_MAKERS = {".mff": "EGI", ".cnt": "Neuroscan", ".cdt": "Curry"}
_NIHON_KOHDEN, _ANT = (b"EEG-1", b"EEG-2", b"QI-403", b"DAE-2"), (b"RIFF", b"RF64")
_EGI_VERSIONS = tuple(version.to_bytes(4) for version in range(2, 8))
_OPENED_THROUGH = {
    ".eeg": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".seg": (".vhdr",),
    ".dat": (".vhdr", ".lay"),
    ".fdt": (".set",),
    ".head": (".data",),
    **dict.fromkeys((".dap", ".rs3"), (".dat",)),
    **dict.fromkeys((".cef", ".ceo", ".dpa", ".dpo"), (".dat", ".cdt")),
    **dict.fromkeys(
        (".21e", ".pnt", ".log", ".bfu", ".cmt", ".cn2", ".cn3", ".egf", ".evt"), (".eeg",)
    ),
}
_FOREIGN = {
    ".e": "Natus Nicolet",
    ".trc": "Micromed",
    **dict.fromkeys((".erd", ".ent", ".etc"), "Natus XLTEK"),
    ".ncs": "Neuralynx",
    ".nwb": "Neurodata Without Borders",
    **dict.fromkeys((".mef", ".tdat"), "MEF"),
    **dict.fromkeys((".easy", ".nedf"), "Neuroelectrics"),
    **dict.fromkeys((".h5", ".hdf5"), "HDF5"),
    ".acq": "BIOPAC",
    ".avg": "Neuroscan average",
    ".eeg": "Neuroscan epochs, or BrainVision data without its .vhdr",
    ".dat": "BCI2000, pickled Python, or Curry, Persyst or BrainVision data without its header",
    ".data": "Nicolet data without its .head",
    ".fdt": "EEGLAB data without its .set",
    ".vmrk": "BrainVision markers without their .vhdr",
}
_WAYS_OUT = {
    ".xls": "is an old Excel file. Save it as .xlsx or CSV.",
    **dict.fromkeys((".pkl", ".pickle"), "is a pickle, which can run code. Save it as .npz."),
    **dict.fromkeys((".7z", ".rar", ".tar", ".tgz", ".gz"), "is an archive. Unpack it first."),
}


def reader_for(name: str) -> str | None:
    """By the ending alone."""
    return next(
        (reader for suffix, reader in READERS.items() if name.lower().endswith(suffix)), None
    )


def _head(path: Path) -> bytes:
    with suppress(OSError), path.open("rb") as file:
        return file.read(64)
    return b""


@functools.lru_cache(maxsize=8)
def _by_stem(folder: Path, changed_ns: int) -> dict[str, dict[str, Path]]:
    found: dict[str, dict[str, Path]] = defaultdict(dict)
    for path in folder.iterdir():
        found[_stem(path)][path.suffix.lower()] = path
    return dict(found)


def _stem(path: Path) -> str:
    return path.stem.lower().removesuffix(".cdt")


def beside(path: Path) -> dict[str, Path]:
    """The files of the same name, by their endings."""
    with suppress(OSError):
        return _by_stem(path.parent, path.parent.stat().st_mtime_ns).get(_stem(path), {})
    return {}


def maker_of(path: Path) -> str | None:
    """Of the formats in makers.py."""
    match path.suffix.lower():
        case ".eeg":
            return "Nihon Kohden" if _head(path).startswith(_NIHON_KOHDEN) else None
        case ".raw":
            return "EGI" if _head(path).startswith(_EGI_VERSIONS) else None
        case ".dat":
            return "Curry" if ".dap" in beside(path) else None
        case ".data":
            return "Nicolet" if ".head" in beside(path) else None
        case ".cnt" if _head(path).startswith(_ANT):
            return None
    return _MAKERS.get(path.suffix.lower())


def is_tuh_annotation(path: Path) -> bool:
    is_text = path.suffix.lower() in (".csv", ".csv_bi", ".tse", ".tse_bi") and ".edf" in beside(
        path
    )
    return is_text and bool(re.match(rb"\W*version\s*=\s*(?:csv|tse)_v", _head(path)))


def reader_of(path: Path) -> str | None:
    if is_tuh_annotation(path):
        return None
    by_ending = reader_for(path.name)
    return "makers" if maker_of(path) else None if by_ending == "makers" else by_ending


def opened_through(path: Path) -> Path | None:
    """The file beside it whose recording this one is a part of."""
    if is_tuh_annotation(path):
        return beside(path)[".edf"]
    heads = (beside(path).get(ending) for ending in _OPENED_THROUGH.get(path.suffix.lower(), ()))
    return next((head for head in heads if head and reader_of(head)), None)


def placeholder(path: Path) -> str | None:
    """What stands in for a file that was never downloaded, and how to get that."""
    head = _head(path)
    if head.startswith(b"version https://git-lfs"):
        return "is a Git LFS pointer, not the recording. Fetch the files with 'git lfs pull'."
    is_link = path.is_symlink() and not path.exists() and "annex" in str(path.readlink())
    if is_link or head.startswith(b"/annex/objects/") or b".git/annex/objects" in head:
        return "is a git-annex placeholder, not the recording. Fetch the files with 'datalad get'."
    return None


def why_unread(path: Path) -> str | None:
    """For a file that probably holds EEG, to follow its name."""
    ending = path.suffix.lower()
    if kind := "ANT Neuro" if ending == ".cnt" else _FOREIGN.get(ending):
        way_out = "Bring any missing part, or export it as EDF."
        return f"is of a kind that eegx does not read ({kind}). {way_out}"
    return _WAYS_OUT.get(ending)
