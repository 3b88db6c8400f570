"""A table that gives each file's subject and class, or describes each subject."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath

from eegx.base.errors import EegxError
from eegx.base.text import count, listing
from eegx.data.io.labels.covariates import read_covariate
from eegx.data.io.labels.names import folded, loose
from eegx.data.io.labels.rows import Row
from eegx.data.io.metadata_tables import MetadataTable, read_metadata_table
from eegx.data.recording import Event

_FILE = ("file", "filename", "path", "filepath", "relative path", "eeg file", "recording", "files")
_SUBJECT = (
    *("subject", "subject id", "participant id", "participant", "patient", "patient id"),
    *("person", "sub", "subj", "id"),
)
_SESSION = ("session", "session id", "visit", "ses")
_LABEL = ("label", "class")
_LASTING = ("group", "diagnosis")
_LABEL_LIKE = (*_LASTING, "condition", "state", "task", "target", "labels")
_ONSET, _DURATION, _STOP = (
    ("onset", "start", "start s"),
    ("duration",),
    ("stop", "end", "stop s", "end s"),
)


@dataclass(frozen=True)
class Manifest:
    records: MetadataTable
    file: str | None
    subject: str | None
    session: str | None

    def label_heading(self, wanted: str | None) -> str | None:
        """The column asked for, else the one that can only be the class."""
        if wanted:
            return next(iter(self.records.find([wanted])), None)
        found = self.records.find(_LABEL) or self.records.find(_LABEL_LIKE)
        return found[0] if len(found) == 1 else None

    @property
    def other_headings(self) -> list[str]:
        return [
            h
            for h in self.records.headings
            if h and h not in (self.file, self.subject, self.session)
        ]

    def apply(
        self, rows: list[Row], label: str | None, notes: list[str], files: Iterable[str]
    ) -> list[Row]:
        """Fill in the rows that the table covers. With ``label``, only those are returned.

        ``files`` are all that are there, also those that a pattern left out.
        """
        records = self.records
        lines_of = self._by_file(rows, notes, files) if self.file else self._by_subject(rows)
        if label and not self.file and label not in records.find(_LASTING):
            self._drop_other_sessions(rows, lines_of)
        timing = [next(iter(records.find(names)), None) for names in (_ONSET, _DURATION, _STOP)]
        timing = (
            timing if self.file and label and timing[0] and (timing[1] or timing[2]) else [None] * 3
        )
        cells = {heading: records.column(heading) or [] for heading in records.headings if heading}
        used = sorted({line for lines in lines_of.values() for line in lines})
        covariates = {
            h: read_covariate(records, h, used, notes)
            for h in self.other_headings
            if h not in (label, *timing)
        }
        for heading in filter(None, (label, self.session and self.subject)):
            if _looks_merged(cells[heading]):
                raise EegxError(
                    f"In {records.name}, each value of {heading} has empty cells below it, as "
                    "merged cells leave them. Fill it in on every row, or give the .xlsx. Remove "
                    "any row that truly has none."
                )
        notes += [
            f"Under {heading}, the empty cells are taken as missing. If they were merged with the "
            "one above, fill them in or give the .xlsx."
            for heading in covariates
            if _looks_merged(cells[heading])
        ]
        for heading in filter(None, (self.subject, label)):
            notes += records.doubtful_names(heading)
        spans = self._spans(timing, cells[label]) if label and timing[0] else None

        def one(heading: str | None, row: Row) -> str:
            if heading is None:
                return ""
            values = {
                folded(cell): cell for line in lines_of[row.file] if (cell := cells[heading][line])
            }
            if len(values) > 1:
                lines = listing(records.lines[line] for line in lines_of[row.file])
                raise EegxError(
                    f"{records.name}, lines {lines}: {row.file} is given more than one {heading} "
                    f"({listing(values.values())}). Keep one, or add a column of file names."
                )
            return next(iter(values.values()), "")

        for row in rows:
            if lines := lines_of[row.file]:
                row.subject = one(self.subject, row) or row.subject
                row.session = (one(self.session, row) if self.file else "") or row.session
                row.covariates |= {h: values[lines[0]] for h, values in covariates.items()}
                if not self.file:
                    self._check_agreement(row, lines, covariates)
                if spans:
                    row.label, row.spans = "", [spans[line] for line in lines if spans[line].text]
                elif label:
                    row.label = one(label, row)
            if lines and self.file and self.subject and not row.subject:
                raise EegxError(
                    f"{records.name}, line {records.lines[lines[0]]}: {row.file} has no "
                    f"{self.subject}. Fill it in on every row, and undo any merged cells."
                )
        covered = [
            row for row in rows if lines_of[row.file] and (not label or row.label or row.spans)
        ]
        if rest := sorted({row.file for row in rows} - {row.file for row in covered}):
            what = "Left out, with no class" if label else "Not"
            notes.append(
                f"{what} in {records.name}: {count(len(rest), 'file')} ({listing(rest, 5)})."
            )
        if label and not covered:
            raise EegxError(
                f"{records.name} gives a class to none of the files, which look like "
                f"{listing(rest, 3)}. Give it a 'file' column with these names, or a 'subject' "
                "column with those in the paths."
            )
        return covered if label else rows

    def _drop_other_sessions(self, rows: list[Row], lines_of: dict[str, list[int]]) -> None:
        """A diagnosis may hold for another session, but a class such as 'drug' need not."""
        given = [row for row in rows if self._sessions and row.session and lines_of[row.file]]
        others = [
            row
            for row in given
            if self._sessions[lines_of[row.file][0]] not in ("", _session_key(row.session))
        ]
        if len(others) < len(given):
            lines_of.update({row.file: [] for row in others})

    def _check_agreement(
        self, row: Row, lines: list[int], covariates: Mapping[str, Sequence[str | float]]
    ) -> None:
        for heading, values in covariates.items():
            if len({str(values[line]) for line in lines}) > 1:
                raise EegxError(
                    f"{self.records.name}, lines {listing(self.records.lines[n] for n in lines)}: "
                    f"{row.file} is given more than one {heading}. Call the column of visits "
                    "'session', and put {session} in the pattern; or add a column of file names."
                )

    def _in_session(self, row: Row, lines: list[int]) -> list[int]:
        """A subject's only row holds for every session, unless others have several."""
        cells = self._sessions
        if not (cells and row.session):
            return lines
        own = [line for line in lines if cells[line] in ("", _session_key(row.session))]
        subjects = self.records.column(self.subject or "") or []
        return own if own or len(set(subjects)) < len(subjects) else lines

    @cached_property
    def _sessions(self) -> list[str]:
        return (
            list(map(_session_key, self.records.column(self.session) or ())) if self.session else []
        )

    def _spans(self, timing: list[str | None], labels: list[str]) -> list[Event]:
        onset, duration, stop = timing
        onsets = self.records.numbers(onset or "")
        lengths = (
            self.records.numbers(duration)
            if duration
            else self.records.numbers(stop or "") - onsets
        )
        for line, length, start in zip(self.records.lines, lengths, onsets, strict=True):
            if not length > 0 or math.isnan(start):
                raise EegxError(
                    f"{self.records.name}, line {line}: the span has no start or no length. Give "
                    "both in seconds."
                )
        return [
            Event(*span) for span in zip(onsets.tolist(), lengths.tolist(), labels, strict=True)
        ]

    def _by_file(
        self, rows: list[Row], notes: list[str], files: Iterable[str]
    ) -> dict[str, list[int]]:
        files_by_tail = defaultdict(set)
        for row in rows:
            for name in _names_for(row.file):
                files_by_tail[name].add(row.file)
        whole = {_tails(row.file)[0]: row.file for row in rows}
        lines_of, absent = defaultdict(list), []
        for line, cell in enumerate(self.records.column(self.file or "") or ()):
            tails = _tails(cell)
            # A longer path than any here, as from another computer, must end in a whole one.
            exact = next((whole[tail] for tail in tails if tail in whole), None)
            found = {exact} if exact else files_by_tail.get(tails[0], set()) if tails else set()
            if len(found) > 1:
                raise EegxError(
                    f"{self.records.name}, line {self.records.lines[line]}: '{cell}' could be "
                    f"{listing(sorted(found), 3)}. Give the folder too."
                )
            for file in found:
                lines_of[file].append(line)
            if cell and not found:
                absent.append(cell)
        there = {name for file in files for name in _names_for(file)} if absent else set()
        if absent := [cell for cell in absent if not there.intersection(_tails(cell)[:1])]:
            notes.append(f"Listed in {self.records.name} but not found: {listing(absent, 5)}.")
        return lines_of

    def _by_subject(self, rows: list[Row]) -> dict[str, list[int]]:
        """By the subject where one is known, else by finding a listed subject in the path."""
        exact, similar, numbered = defaultdict(list), defaultdict(list), defaultdict(list)
        cells = self.records.column(self.subject or "") or []
        for line, cell in enumerate(cells):
            if cell:
                exact[folded(cell)].append(line)
                similar[loose(cell)].append(line)
                numbered[re.sub(r"^\D+", "", loose(cell))].append(line)
        lines_of: dict[str, list[int]] = defaultdict(list)
        for row in rows:
            if row.subject:
                key = loose(row.subject)
                by_number = (
                    numbered.get(key) if key.isdecimal() else similar.get(re.sub(r"^\D+", "", key))
                )
                lines = exact.get(folded(row.subject)) or similar.get(key) or by_number or []
            else:
                words = re.split(r"[/_ .-]", row.file)
                keys = {
                    loose(a + b)
                    for a, b in zip(["", *words], words, strict=False)
                    if not (a[-1:] + b[:1]).isdecimal()
                }
                lines = [
                    line for key in keys | set(map(loose, words)) for line in similar.get(key, ())
                ]
            if len(names := {folded(cells[line]) for line in lines}) > 1:
                raise EegxError(
                    f"{row.file} could belong to {listing(sorted(names))} in {self.records.name}. "
                    "Say where its path names the subject (--pattern), or add a 'file' column."
                )
            lines_of[row.file] = self._in_session(row, sorted(lines))
        return lines_of


def _looks_merged(cells: Sequence[str]) -> bool:
    """Merged cells that are saved as text keep their value in the first row alone."""
    given = [folded(cell) for cell in cells if cell]
    takes_turns = all(a != b for a, b in itertools.pairwise(given))
    n_blocks = sum(bool(a and not b) for a, b in itertools.pairwise(cells))
    return bool(cells[0]) and takes_turns and 1 < len(given) <= min(len(cells) / 2, 2 * n_blocks)


def _session_key(name: str) -> str:
    """'ses-01', 'Visit 1' and '1' are one session."""
    return loose(re.sub(r"^(?:session|visit|ses)[\W_]*|^[sv](?=\d)", "", folded(name)))


def with_sessions(
    manifest: Manifest | None, files: Mapping[str, Path], encoding: str | None
) -> Manifest | None:
    """BIDS's tables of each subject's sessions, joined to the participants' as a row for each."""
    rows: list[dict[str, str]] = []
    for name, path in files.items():
        if found := re.search(r"(?:^|/)(sub-[^/_]+)_sessions\.tsv$", name):
            table = read_metadata_table(path, [_SESSION], encoding, allow_empty=True)
            rows += [
                {"": found[1], **dict(zip(table.headings, row, strict=True))} for row in table.rows
            ]
    if not rows or (manifest and (manifest.file or manifest.session)):
        return manifest
    subject, people = "participant_id", dict[str, dict[str, str]]()
    if manifest and manifest.subject:
        subject, own = manifest.subject, manifest.records
        people = {
            loose(one[subject]): one
            for one in (dict(zip(own.headings, row, strict=True)) for row in own.rows)
        }
    listed = {loose(row[""]) for row in rows}
    rows = [people.get(loose(row[""]), {}) | {subject: row.pop("")} | row for row in rows]
    rows += [one for key, one in people.items() if key not in listed]
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    cells, lines = (
        [[row.get(h, "") for h in headings] for row in rows],
        list(range(2, len(rows) + 2)),
    )
    records = MetadataTable(
        "the tables of participants and sessions", headings, cells, lines, "\t", []
    )
    return Manifest(records, None, subject, records.find(_SESSION)[0])


def _names_for(file: str) -> list[str]:
    """A table may give the whole path or its end, with or without the file's ending."""
    return [name for tail in _tails(file) for name in (tail, re.sub(r"\.\w+$", "", tail))]


def _tails(path: str) -> list[str]:
    """'a/b.edf' and 'b.edf', folded."""
    parts = PurePosixPath(folded(path).replace("\\", "/")).parts
    return ["/".join(parts[first:]) for first in range(len(parts))]


def read_manifest(path: Path, encoding: str | None = None) -> Manifest:
    if not path.is_file():
        raise EegxError(f"The table '{path}' does not exist. Check its path.")
    records = read_metadata_table(
        path, [_FILE, _SUBJECT, (*_LABEL, *_LABEL_LIKE), _SESSION], encoding
    )
    file, subject, session = (
        next(iter(records.find(names)), None) for names in (_FILE, _SUBJECT, _SESSION)
    )
    if file and subject and subject.lower() == "id":
        raise EegxError(
            f"In {path.name}, '{subject}' could number the files or the people. Call it "
            "'subject' or 'number'."
        )
    if not file and not subject:
        raise EegxError(
            f"{path.name} has neither a 'file' nor a 'subject' column, only "
            f"{listing(records.headings, 20)}. Rename the column that identifies each row."
        )
    return Manifest(records, file, subject, session)
