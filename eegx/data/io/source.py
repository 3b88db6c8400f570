"""The files that a user points at: a folder, one file, or zips."""

import os
import re
import shutil
import tempfile
import unicodedata
import weakref
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path, PurePosixPath

from eegx.base.errors import DISK_IS_FULL, EegxError, MachineError
from eegx.base.files import confined
from eegx.base.machine import check_free_space
from eegx.base.text import count, listing
from eegx.data.io import limits
from eegx.data.io.confinement import may_follow
from eegx.data.io.decoding import check_encoding, decode
from eegx.data.io.readers.formats import (
    READERS,
    opened_through,
    placeholder,
    reader_of,
    why_unread,
)

_SKIPPED_FOLDERS = ("derivatives", "sourcedata", "__macosx", "$recycle.bin")
_BIDS_EEG = re.compile(r"sub-[^_/]+_.*eeg\.\w+$")
_BIDS_OTHER = re.compile(r"(?:^|/)(?:sub-[^/]+/|code/|stimuli/|phenotype/)")
_ABOUT_RECORDINGS = re.compile(
    r"(?:^|[\W_])(?:readme|licen[cs]e|changes|sha\d+sums|manifest|labels|metadata|info|summary|participants"
    r"|subjects|scans|sessions|channels|electrodes|events)\.\w+$",
    re.IGNORECASE,
)
_DESCRIBES = re.compile(
    r"(?:(?:^|[/_])(?:channels|electrodes|events|participants|sessions)\.(?:tsv|csv|json)|eeg\.json"
    r"|coordsystem\.json|dataset_description\.json|summary\.txt)$",
    re.IGNORECASE,
)
_NO_LABELS = re.compile(r"readme|licen[cs]e|changes|sums|\.(?:pdf|png|jpe?g|md|py|m|html?)$", re.I)
NOT_READ = "Not read, as they are no recordings"
LABELS_BY_TABLE = (
    "To use labels from such a file, give it as the table (--manifest). It needs the columns file "
    "and label, and onset and duration in seconds for parts of a recording."
)
_MOST_NAMED, _FEWEST_IN_A_ROW, _UTF8_FLAG = 20, 48, 0x800
_FEWEST_LINES, _SURELY_SAMPLES_BYTES = 128, 200_000


@dataclass(eq=False)
class Source:
    """Files by their relative paths. A zip counts as a folder."""

    name: str
    files: dict[str, Path]
    notes: list[str] = field(default_factory=list)
    path: Path | None = None
    raw_names: dict[Path, tuple[str, str]] = field(default_factory=dict)
    """Of a zip's files whose names are in some code page: the folder above, and as cp437."""

    def spell_names(self, encoding: str | None) -> None:
        """Windows writes such names, and a zip does not say in which code page."""
        check_encoding(encoding)
        spelled = {}
        for path, (prefix, name) in self.raw_names.items():
            if encoding:
                name = decode(name.encode("cp437"), "A name in the zip", encoding)
            elif not all(c.isascii() or (c.isalpha() and c < "\u0100") for c in name) or re.search(
                r"[^\0-\x7f]{3}", name
            ):
                raise EegxError(
                    f"The names in {self.name} are in an encoding that a zip does not state. Give "
                    "it (--encoding), such as gbk for Chinese, cp932 for Japanese or cp866 for "
                    "Cyrillic; or unpack the zip yourself."
                )
            spelled[path] = prefix + name
        if spelled:
            self.files = {spelled.get(path, name): path for name, path in self.files.items()}
            for cached in ("is_bids", "readable", "recordings", "tables"):
                vars(self).pop(cached, None)

    @cached_property
    def is_bids(self) -> bool:
        return any(_BIDS_EEG.match(PurePosixPath(name).name) for name in self.files)

    @cached_property
    def readable(self) -> list[str]:
        """Every file that a reader would accept, less the parts of other recordings."""
        from eegx.data.io.readers.edf import holds_annotations_only

        names = [
            name
            for name, path in self.files.items()
            if reader_of(path) and not self._continues_a_fif(name)
        ]
        if self.is_bids:
            names = [
                name
                for name in names
                if _BIDS_EEG.match(PurePosixPath(name).name) or not _BIDS_OTHER.search(name)
            ]
        # Alone, a hypnogram stays, so that the refusal can say what it is.
        return [name for name in names if not holds_annotations_only(self.files[name])] or names

    @cached_property
    def recordings(self) -> list[str]:
        """The readable files, less the tables that describe recordings instead of being one."""
        readable = self.readable
        names = [name for name in readable if not self._is_about_recordings(name)] or readable
        if not names:
            raise EegxError(
                " ".join(
                    [
                        f"There is no recording in '{self.name}'. eegx reads "
                        f"{', '.join(READERS)} and zips of these.",
                        *self.notes,
                        *self.unread(()),
                    ]
                )
            )
        return names

    @cached_property
    def tables(self) -> list[str]:
        """Those that could be a manifest."""
        sidecar = re.compile(
            r"_(?:channels|electrodes|events)\.\w+$|readme|sums\.txt|summary\.txt", re.IGNORECASE
        )
        return [
            name
            for name in self.files
            if self._is_about_recordings(name) and not sidecar.search(name)
        ]

    def unread(self, used: Collection[str]) -> list[str]:
        """Notes on every file that is not ``used``, nor a part or description of one."""
        from eegx.data.io.readers.edf import holds_annotations_only

        foreign, others = defaultdict(list), []
        for name, path in self.files.items():
            if (
                name in used
                or opened_through(path)
                or self._continues_a_fif(name)
                or name.lower().endswith(".zip")
            ):
                continue
            if why := not reader_of(path) and why_unread(path):
                foreign[why].append(name)
            elif not (_DESCRIBES.search(name) or holds_annotations_only(path)):
                others.append(name)
        notes = [
            f"Skipped: {name} {why}"
            for why, names in foreign.items()
            for name in names[:_MOST_NAMED]
        ]
        if n_more := sum(len(names[_MOST_NAMED:]) for names in foreign.values()):
            notes.append(f"Skipped: {count(n_more, 'more file')} like those.")
        if others:
            notes.append(f"{NOT_READ}: {listing(others, _MOST_NAMED)}.")
            if not all(_NO_LABELS.search(name) for name in others):
                notes[-1] += f" {LABELS_BY_TABLE}"
        return notes

    def _continues_a_fif(self, name: str) -> bool:
        first = re.sub(r"_split-\d+", "_split-01", re.sub(r"-\d+\.fif$", ".fif", name))
        return name.endswith(".fif") and first != name and first in self.files

    def _is_about_recordings(self, name: str) -> bool:
        if reader_of(self.files[name]) != "table":
            return False
        if _ABOUT_RECORDINGS.search(name):
            return True
        try:
            with self.files[name].open("rb") as file:
                head = file.read(_SURELY_SAMPLES_BYTES)
        except OSError:
            return False
        if head.startswith(b"\x1f\x8b") or placeholder(self.files[name]):
            return False
        if head.startswith(b"PK"):
            return len(head) < _SURELY_SAMPLES_BYTES / 10
        n_lines = max(head.count(b"\n"), head.count(b"\r"))
        if len(re.findall(rb"\d[.,]\d", head)) > _FEWEST_IN_A_ROW * max(n_lines, 1):
            return False  # A row for each channel.
        return n_lines < _FEWEST_LINES and len(head) < _SURELY_SAMPLES_BYTES / 10


def open_source(path: Path | str, scratch: Path | None = None) -> Source:
    """Zips are unpacked below ``scratch``, else in a temporary folder that goes with the Source."""
    path = Path(path).expanduser()
    if not path.exists() and not placeholder(path):
        raise EegxError(
            f"'{path}' does not exist. Give a recording, a zip, or the folder that holds them."
        )
    source = Source(path.name or str(path), {}, path=path.absolute())
    found = (
        _walk(path, source.notes)
        if path.is_dir() and not _is_bundle(path.name)
        else {path.name: path}
    )
    for name, file in sorted(found.items()):
        if not name.lower().endswith(".zip"):
            source.files[name] = file
            continue
        target = Path(tempfile.mkdtemp(prefix="eegx-", dir=scratch))
        weakref.finalize(source, shutil.rmtree, target, ignore_errors=True)
        try:
            raw = _unpack(file, target)
        except EegxError as error:
            if len(found) == 1 or isinstance(error, MachineError):
                raise
            source.notes.append(f"Skipped: {error}")
            continue
        prefix = "" if len(found) == 1 else f"{name[:-4]}/"
        source.raw_names |= {own: (prefix, name) for own, name in raw.items()}
        for inner, unpacked in sorted(_walk(target, source.notes).items()):
            source.files.setdefault(prefix + inner, unpacked)
            if inner.lower().endswith(".zip"):
                source.notes.append(
                    f"Skipped: {inner} is a zip inside a zip. Unpack the outer one."
                )
    return source


def _is_bundle(folder: str) -> bool:
    """EGI's recordings are folders."""
    return folder.lower().endswith(".mff")


def _walk(root: Path, notes: list[str]) -> dict[str, Path]:
    files, visited, n_outside = {}, set(), 0
    for parent, folders, names in os.walk(root, followlinks=True):
        folders.sort()
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        for entries in (folders, names):
            allowed = [name for name in entries if may_follow(Path(parent, name), root)]
            n_outside += len(entries) - len(allowed)
            entries[:] = allowed
        names += filter(_is_bundle, folders)
        notes += [
            f"Not read: the folder {Path(parent, name).relative_to(root).as_posix()}."
            for name in folders
            if name.lower() in _SKIPPED_FOLDERS[:2]
        ]
        folders[:] = [
            f
            for f in folders
            if not (f.startswith(".") or _is_bundle(f) or f.lower() in _SKIPPED_FOLDERS)
        ]
        for name in names:
            if not name.startswith((".", "~$")):
                # Bytes of another encoding in a name could not be stored or shown.
                relative = (Path(parent) / name).relative_to(root).as_posix()
                files[os.fsencode(relative).decode(errors="backslashreplace")] = Path(parent) / name
    if n_outside:
        notes.append(f"Skipped: {count(n_outside, 'link')} to outside this server's data folder.")
    return files


def _name_of(member: zipfile.ZipInfo) -> str:
    """macOS and Linux write UTF-8 without the flag that says so, and macOS splits off accents."""
    name = member.filename
    if not member.flag_bits & _UTF8_FLAG:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return unicodedata.normalize("NFC", name)


def _unpack(path: Path, target: Path) -> dict[Path, str]:
    """Gives the files whose names are not in Unicode."""
    raw = {}
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            # zipfile stops at each member's stated size, so the sum is a true bound.
            size = sum(member.file_size for member in members)
            allowed = max(
                limits.ZIP_BYTES_ALWAYS_ALLOWED, limits.MOST_ZIP_RATIO * path.stat().st_size
            )
            if len(members) > limits.MOST_ZIP_FILES or size > min(allowed, limits.MOST_ZIP_BYTES):
                raise EegxError(
                    f"{path.name} would unpack to {len(members):,} files and "
                    f"{size / limits.GB:.1f} GB, which is past the limit for a zip of its size. "
                    "Unpack it yourself if you trust it."
                )
            check_free_space(target, size, f"Unpacking {path.name}")
            for member in members:
                file = target / confined(_name_of(member))
                if (
                    not member.flag_bits & _UTF8_FLAG
                    and not (name := _name_of(member)).isascii()
                    and name == member.filename
                ):
                    raw[file] = name
                file.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(member) as packed, file.open("wb") as out:
                    shutil.copyfileobj(packed, out)
    except EegxError:
        raise
    except Exception as error:
        if getattr(error, "errno", None) in DISK_IS_FULL:
            raise
        reason = "it has a password" if "encrypted" in str(error) else str(error)[:120]
        raise EegxError(
            f"{path.name} is not a readable zip ({reason}). Copy it again, or unpack it yourself."
        ) from error
    return raw


def unread_hint(notes: Iterable[str]) -> str:
    """For an error about missing labels: the files beside the recordings that may hold them."""
    return "".join(f" {note}" for note in notes if note.endswith(LABELS_BY_TABLE))
