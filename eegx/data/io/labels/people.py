"""Who is who. One person under two names would be on both sides of a test."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from eegx.base.errors import EegxError, unknown_choice
from eegx.base.text import count, listing
from eegx.data.io.labels.names import folded
from eegx.data.io.labels.pattern_guess import suggest_subjects
from eegx.data.io.labels.visits import persons

if TYPE_CHECKING:
    import pandas as pd

PEOPLE = {
    "per-file": "Each file without a subject is another person",
    "one": "All the files without a subject are one person's",
    "joined": "Such names are visits of one person",
    "per-class": "The same name in another class is another person",
    "as-named": "The names are right as they stand",
}
"""The answers to a question about who is who. Several are joined by commas."""

_GROUP = re.compile(r"healthy|controls?|patients?|hc|ctrl|ctl|normals?|well")


class Whose(NamedTuple):
    recording: str
    subject: str
    """Empty where nothing says."""
    label: str
    """Empty for a recording that is labelled in parts."""


class WhoIsWhoError(EegxError):
    """Its arguments are the question, the keys of ``PEOPLE`` that answer it, and earlier ones."""

    def __str__(self) -> str:
        question, answers, *earlier = self.args
        ways = (f"{PEOPLE[key].lower()} (--people {','.join([*earlier, key])})" for key in answers)
        return f"{question} Or say which holds: {'; '.join(ways)}."


def answers_in(answer: str | None) -> list[str]:
    answers = [one.strip() for one in answer.split(",")] if answer else []
    if unknown := [one for one in answers if one not in PEOPLE]:
        raise unknown_choice("answer to who is who", unknown[0], PEOPLE)
    return answers


def settle_people(rows: Sequence[Whose], answer: str | None, asks: bool = True) -> dict[str, str]:
    """Each recording's subject. If it ``asks``, it raises what ``answer`` leaves open."""
    given = answers_in(answer)
    if "joined" in given:
        joined = _persons(rows)
        rows = [row._replace(subject=joined.get(row.subject, row.subject)) for row in rows]
    if "one" in given:
        rows = [row._replace(subject=row.subject or "the subject") for row in rows]
    try:
        for check, answers in (
            (_check_named, {"per-file"}),
            (_check_visits, {"joined", "as-named"}),
            (_check_repeats, {"per-class", "as-named"}),
        ):
            if asks and answers.isdisjoint(given):
                check(rows)
    except WhoIsWhoError as error:
        raise WhoIsWhoError(*error.args, *given) from None
    if "per-class" in given:
        rows = [
            row._replace(subject=row.subject and f"{row.label} {row.subject}".strip())
            for row in rows
        ]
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


def _persons(rows: Iterable[Whose]) -> dict[str, str]:
    named = [row for row in rows if row.subject]
    return persons({row.subject for row in named}, len({row.label for row in named}))


def _check_visits(rows: Sequence[Whose]) -> None:
    if joined := _persons(rows):
        first = next(iter(joined.values()))
        same = [name for name, person in joined.items() if person == first]
        others = len(set(joined.values())) - 1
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
