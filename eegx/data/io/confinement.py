"""Which files may be read: a recording's own folder and, on a shared server, the data root."""

import os
from pathlib import Path

from eegx.base.errors import EegxError

ROOT_VARIABLE = "EEGX_DATA_ROOT"
NOWHERE = os.devnull
"""As the root of a server that offers none of its files."""


def is_confined() -> bool:
    return bool(os.environ.get(ROOT_VARIABLE))


def data_root() -> Path | None:
    given = os.environ.get(ROOT_VARIABLE, "")
    return None if given in ("", NOWHERE) else _real(Path(given))


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def may_follow(path: Path, folder: Path | None = None) -> bool:
    """Whether a path, through any links, ends in the data root or in ``folder``."""
    if not is_confined():
        return True
    places = filter(None, (data_root(), folder))
    return any(_real(path).is_relative_to(_real(place)) for place in places)


def typed_path(text: str) -> Path:
    """A path that a user typed. A refusal does not tell whether the file exists."""
    # Windows' "Copy as path" adds quotes.
    text = text.strip().strip("\"'")
    if "\0" in text:
        raise EegxError("The path holds a character that no path can. Type it again.")
    if not is_confined():
        return Path(os.path.expanduser(text))  # noqa: PTH111  (Path's own fails on '~nobody')
    root = data_root()
    if root is None or not may_follow(root / text):
        raise EegxError(
            f"'{text}' is not in the folder that this server offers. Choose from that folder, "
            "or upload the files."
        )
    return root / text


def check_companion(recording: Path, other: Path) -> None:
    """A file may name another only in its own folder."""
    beside = _real(other.parent) in (_real(recording.parent), _real(recording).parent)
    if not (beside and may_follow(other, recording.parent)):
        raise EegxError(
            f"{recording.name} refers to a file outside its own folder, which eegx does not "
            "follow. Put its parts in one folder, and save it again."
        )


def check_self_contained(path: Path) -> None:
    """MATLAB's newest format is HDF5, which can present any other file as its own content."""
    import h5py

    if not h5py.is_hdf5(path):
        return
    with h5py.File(path) as file:

        def points_out(name: str, link: object) -> bool | None:
            if not isinstance(link, h5py.HardLink):
                return True
            item = file[name]
            return (
                isinstance(item, h5py.Dataset) and (item.is_virtual or bool(item.external))
            ) or None

        if file.visititems_links(points_out):
            raise EegxError(
                f"{path.name} holds links to other files, which eegx does not follow. Save it "
                "again from MATLAB."
            )
