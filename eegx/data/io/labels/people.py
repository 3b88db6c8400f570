"""Who is who. One person under two names would be on both sides of a test."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from eegx.base.errors import EegxError
from eegx.base.text import count, listing
from eegx.data.io.labels.names import folded
from eegx.data.io.labels.pattern_guess import suggest_subjects

if TYPE_CHECKING:
    import pandas as pd

PEOPLE = {
    "per-file": "Each file without a subject is another person",
    "one": "All the files without a subject are one person's",
    "joined": "Such names are visits of one person",
    "per-class": "The same name in another class is another person",
    "as-named": "The names are right as they stand",
}
"""The answers to a question about who is who."""

_VISIT = r"(?:visit|session|sess?|run|day|week|trial|rec|part|pre|post|baseline|follow-?up|retest)"
_AFTER = re.compile(
    rf"(.+?)(?:[\W_]+|(?<=\d))({_VISIT}[\W_]*\d*|(?<=\d)[a-z]+\d*|(?<=[\W_])[^\W_]+)\)?"
)
_BEFORE = re.compile(rf"{_VISIT}[\W_]*\d*[\W_]+(.+)")
_GROUP = re.compile(r"healthy|controls?|patients?|hc|ctrl|ctl|normals?|well")


class Whose(NamedTuple):
    recording: str
    subject: str
    """Empty where nothing says."""
    label: str
    """Empty for a recording that is labelled in parts."""


class WhoIsWhoError(EegxError):
    """Its arguments are the question, and the keys of ``PEOPLE`` that answer it."""

    def __str__(self) -> str:
        question, answers = self.args
        ways = "; ".join(f"{PEOPLE[key].lower()} (--people {key})" for key in answers)
        return f"{question} Or say which holds: {ways}."


def settle_people(rows: Sequence[Whose], answer: str | None, asks: bool = True) -> dict[str, str]:
    """Each recording's subject. If it ``asks``, it raises what ``answer`` leaves open."""
    if answer == "one":
        rows = [row._replace(subject=row.subject or "the subject") for row in rows]
    elif answer == "per-class":
        rows = [
            row._replace(subject=row.subject and f"{row.label} {row.subject}".strip())
            for row in rows
        ]
    elif answer == "joined":
        persons = _persons(rows)
        rows = [row._replace(subject=persons.get(row.subject, row.subject)) for row in rows]
    if asks and answer != "per-file":
        _check_named(rows)
    if asks and answer not in ("joined", "as-named"):
        _check_visits(rows)
    if asks and answer not in ("per-class", "as-named", "joined"):
        _check_repeats(rows)
    return {row.recording: row.subject or row.recording for row in rows}


def _check_named(rows: Sequence[Whose]) -> None:
    nameless = [row for row in rows if not row.subject]
    if not nameless or len(rows) == 1:
        return
    pattern = suggest_subjects([(row.recording, row.label) for row in nameless])
    way = f"the pattern '{pattern}'" if pattern else "{subject} in the pattern"
    raise WhoIsWhoError(
        f"Nothing says whose {count(len(nameless), 'recording')} are, such as "
        f"{nameless[0].recording}, so one person could be both trained and tested on. Name the "
        f"subjects with {way} (--pattern), or in a table (--manifest).",
        ("per-file", "one"),
    )


def _spelled_alike(name: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)", "", folded(name))


def _persons(rows: Iterable[Whose]) -> dict[str, str]:
    """For each name that looks like one of a person's several, that person."""
    names = sorted({row.subject for row in rows} - {""})
    classes = {folded(row.label) for row in rows}
    spelled = {name: _spelled_alike(name) for name in names}
    known, by_stem, sure = set(spelled.values()), defaultdict(list), set()
    for name, plain in spelled.items():
        before, after = _BEFORE.fullmatch(plain), _AFTER.fullmatch(plain)
        stem = before[1] if before else after[1] if after and after[1] not in classes else plain
        by_stem[stem].append(name)
        if before or (after and (re.fullmatch(rf"{_VISIT}[\W_]*\d*", after[2]) or stem in known)):
            sure.add(stem)
    # People outnumber their visits, whereas 'site1_01' to 'site1_30' outnumber their sites.
    are_visits = len(by_stem) > max(map(len, by_stem.values()), default=0)
    groups = {
        stem: own for stem, own in by_stem.items() if own[1:] and (are_visits or stem in sure)
    }
    persons = {name: stem for stem, own in groups.items() for name in own}
    by_spelling = defaultdict(list)
    for name in names:
        by_spelling[spelled[name]].append(name)
    twins = {name: own[0] for own in by_spelling.values() if own[1:] for name in own}
    return twins | persons


def _check_visits(rows: Sequence[Whose]) -> None:
    if persons := _persons(rows):
        first = next(iter(persons.values()))
        same = [name for name, person in persons.items() if person == first]
        others = len(set(persons.values())) - 1
        more = f", as do those of {count(others, 'other')}" if others else ""
        raise WhoIsWhoError(
            f"The subjects {listing(same, 3)} look like one person{more}. Under two names, a "
            "person could be both trained and tested on. Give each person one name, with any "
            "visit as {session}.",
            ("joined", "as-named"),
        )


def _check_repeats(rows: Sequence[Whose]) -> None:
    """Each class's folder may number its people from 1."""
    places: dict[str, dict[str, str]] = defaultdict(dict)
    for recording, subject, label in rows:
        if subject and label:
            places[subject][label] = folded(recording).partition(folded(subject))[0]
    repeated = {subject: own for subject, own in places.items() if len(own) > 1}
    are_groups = any(_GROUP.fullmatch(folded(label)) for own in repeated.values() for label in own)
    filed_by_class = all(
        len(set(own.values())) == len(own)
        and all(folded(row.subject) in folded(row.recording) for row in rows if row.subject == name)
        for name, own in repeated.items()
    )
    if repeated and (are_groups or (filed_by_class and len(repeated) < len(places))):
        name, own = next(iter(repeated.items()))
        raise WhoIsWhoError(
            f"Of {count(len(places), 'subject')}, {len(repeated)} turn up in more than one class: "
            f"{name} is in {listing(own)}. If those are different people, give them different "
            "names.",
            ("per-class", "as-named"),
        )


def check_settled(table: "pd.DataFrame", answer: str | None) -> None:
    """Of a dataset's table of recordings."""
    is_whole = table.groupby("recording").label.transform("nunique") == 1
    # A file without a subject was given its own name for one.
    is_named = [
        not (name == subject or name.startswith(f"{subject} ("))
        for name, subject in zip(table.recording, table.subject, strict=True)
    ]
    rows = map(
        Whose, table.recording, table.subject.where(is_named, ""), table.label.where(is_whole, "")
    )
    try:
        settle_people(list(dict.fromkeys(rows)), answer)
    except WhoIsWhoError as error:
        raise EegxError(
            f"{error} To answer, import the files again. Until then, classes cannot be compared, "
            "and only recordings can be held out (--split recording)."
        ) from None
