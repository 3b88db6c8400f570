"""Downloading files from PhysioNet, each checked against the publisher's list of checksums."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from eegx.base.errors import EegxError
from eegx.base.progress import Progress
from eegx.data.io.source import Source

STAGE = "Downloading from PhysioNet"
_CHECKSUMS = "SHA256SUMS.txt"


def address(project: str) -> str:
    """``$EEGX_PHYSIONET`` names a mirror."""
    site = os.environ.get("EEGX_PHYSIONET") or "https://physionet.org"
    return f"{site.rstrip('/')}/files/{project}/1.0.0/"


def download_failed(what: str, folder: Path, error: Exception) -> EegxError:
    # Pooch raises a plain ValueError when a file does not match its checksum.
    cause = "it arrived damaged" if type(error) is ValueError else type(error).__name__
    return EegxError(
        f"{what} could not be downloaded from PhysioNet into '{folder}' ({cause}). Check the "
        "connection and that the folder is writable, then try again; finished files are kept. The "
        "example 'simulated' needs no download."
    )


class _FileProgress:
    """Pooch's progress bar, as one file's share of the whole."""

    def __init__(self, progress: Progress, number: int, n_files: int) -> None:
        self.total, self._done = 0, 0
        self._report = lambda share: progress(STAGE, number + share, n_files)

    def update(self, n_bytes: int) -> None:
        self._done += n_bytes
        self._report(min(self._done / self.total, 1.0) if self.total else 0.0)

    def reset(self) -> None:
        self._done = 0

    def close(self) -> None:
        self._report(1.0)


def fetch_files(project: str, names: Sequence[str], downloads: Path, progress: Progress) -> Source:
    """Files that are already here and match their checksum need no network."""
    import pooch

    folder = downloads / project
    pooch.get_logger().setLevel("ERROR")

    def retrieve(name: str, checksum: str | None, bar: _FileProgress | bool = False) -> Path:
        file = folder / name
        downloader = pooch.HTTPDownloader(progressbar=bar, chunk_size=1 << 18, timeout=30)
        try:
            pooch.retrieve(
                address(project) + quote(name),
                checksum,
                file.name,
                file.parent,
                downloader=downloader,
            )
        except (OSError, ValueError) as error:
            raise download_failed(name, folder, error) from error
        return file

    progress(STAGE, 0, len(names))
    listed = retrieve(_CHECKSUMS, None).read_text(errors="replace")
    checksums = {
        name.strip(): value for value, name in re.findall(r"(?m)^([0-9a-f]{64}) +\*?(.+)$", listed)
    }
    if unlisted := [name for name in names if name not in checksums]:
        (folder / _CHECKSUMS).unlink()
        raise EegxError(
            f"PhysioNet's list of checksums has no {unlisted[0]}, so it cannot be checked. Try "
            "again later."
        )
    files = {
        name: retrieve(name, checksums[name], _FileProgress(progress, number, len(names)))
        for number, name in enumerate(names)
    }
    progress(STAGE, len(names), len(names))
    return Source(project, files)
