"""Which subjects' names look like visits of one person, such as 'p07_1' and 'p07_2'."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator

from eegx.data.io.labels.names import folded

_DATE = re.compile(r"\d{4}[-_.]\d\d?[-_.]\d\d?|\d\d?[-_.]\d\d?[-_.]\d{4}|(?:19|20)\d{6}(?!\d)")
_WORD = re.compile(rf"{_DATE.pattern}|\d+|[^\W\d_]+")
_COUNTED = "visit|session|sess?|run|day|week|trial|rec|part"
_NAMED = "pre|post|baseline|follow.?up|retest|e[oc]|open|closed|rest|task"
_VISIT = re.compile(rf"(?<![^\W\d_])(?:{_COUNTED}|{_NAMED})(?![^\W\d_])")
_NUMBERED_VISIT = re.compile(rf"(?<![^\W\d_])(?:{_COUNTED})[\W_]*\d+|{_VISIT.pattern}")

_LEADING_VISIT = re.compile(rf"{_DATE.pattern}|[tvwd]\d\d?")
_MOST_VISITS = 20

Words = tuple[str, ...]


def _words(name: str) -> Words:
    return tuple(word.lstrip("0") or "0" for word in _WORD.findall(name))


def _without_visit(name: str) -> str:
    """In 'run_07', the number is all that is left to name the person."""
    rests = (pattern.sub("_", name) for pattern in (_NUMBERED_VISIT, _VISIT))
    return next((re.sub(r"^[\W_]+|[\W_]+$", "", rest) for rest in rests if _words(rest)), name)


def _cuts(name: str) -> Iterator[tuple[tuple[bool, bool, str], str, Words]]:
    """Each way to part it into a person and a visit, after the kind of that cut."""
    words = list(_WORD.finditer(name))
    kinds = "".join(
        "D" if _DATE.fullmatch(word[0]) else "9" if word[0].isdecimal() else "a" for word in words
    )
    for n in range(1, len(words)):
        head, tail = name[: words[n - 1].end()], name[words[n].start() :]
        is_apart = len(head) + len(tail) < len(name)
        yield (True, is_apart, kinds[n:]), head, _words(tail)
        # Any other beginning may be a site or a group that numbers its people from 1.
        if is_apart and "a" in kinds[n:] and _LEADING_VISIT.fullmatch(head):
            yield (False, is_apart, kinds[:n]), tail, _words(head)


def _by_counts(names: Iterable[str], n_classes: int) -> dict[str, str]:
    """By the cut that leaves the fewest people, provided that they outnumber their visits.

    'site1_01' to 'site1_30' outnumber their sites, and so are no visits.
    """
    by_kind: dict[tuple[bool, bool, str], dict[str, tuple[str, Words]]] = defaultdict(dict)
    for name in names:
        for kind, person, visit in _cuts(name):
            by_kind[kind][name] = person, visit
    best, most_joined = {}, 0
    for (is_tail, is_apart, kinds), cut in by_kind.items():
        visits = defaultdict(list)
        for person, visit in cut.values():
            visits[_words(person)].append(visit)
        # Visits are few and recur, unless they are dates or the numbers of examinations.
        recur = len({visit for _, visit in cut.values()}) < min(len(visits), _MOST_VISITS)
        recur |= "D" in kinds or (is_tail and is_apart and "9" in kinds)
        outnumber = len(visits) > max(n_classes, *map(len, visits.values()))
        if recur and outnumber and len(cut) - len(visits) > most_joined:
            best = {name: person for name, (person, _) in cut.items()}
            most_joined = len(cut) - len(visits)
    return best


def persons(names: Iterable[str], n_classes: int = 0) -> dict[str, str]:
    """For each name that looks like one of a person's several, that person."""
    stems = {name: _without_visit(folded(name)) for name in sorted(names)}
    known = {_words(stem) for stem in stems.values()}
    for name, stem in stems.items():
        heads = (head for (is_tail, *_), head, _ in _cuts(stem) if is_tail)
        stems[name] = next((head for head in heads if _words(head) in known), stem)
    shorter = _by_counts(stems.values(), n_classes)
    groups: dict[Words, dict[str, str]] = defaultdict(dict)
    for name, stem in stems.items():
        person = shorter.get(stem, stem)
        groups[_words(person) or (person,)][name] = person
    return {name: min(own.values()) for own in groups.values() if len(own) > 1 for name in own}
