"""Which of a file's signals are scalp EEG, by their names and their samples."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from eegx.base.errors import EegxError
from eegx.base.text import count, listing
from eegx.data import signals
from eegx.data.channels import (
    NO_POSITIONS,
    SOCKET_PREFIX,
    bare_label,
    is_against_an_ear,
    is_inverted,
    standard_name,
)
from eegx.data.signals import Look
from eegx.data.sites import EARS, EMOTIV_SITES, OLD_NAMES

_NUMBERED = re.compile(r"(?:eeg|e|ch|chan|channel|exg channel)?[\s_]*\d+", re.IGNORECASE)
_SOCKET = re.compile(r"(?:\d-)?[A-H]\d{1,2}")
_CODED = re.compile(r"\d{0,2}[a-z]{0,3}\d{1,3}[a-z]{0,2}|\d{1,2}[a-z]{1,2}", re.IGNORECASE)
# Signals of the body and of spare inputs can look just like EEG, so only a name tells them.
_NOT_EEG = re.compile(
    r"e[ckom]g|exg\d|eye|resp|temp(?!oral)|gsr|eda\b|ppg|plet|spo2|sao2|pulse|flow|snore|thor|abd|chin"
    r"|photic|status|stim|\bsti\b|trig|marker|event|annot|sync|gyro|acc|aux|ergo|analog|other"
    r"|\bref\b|gnd|ground|\bear\b|\b(?:pol|dc\d*|loc|roc|vns|hr|na\d*|cms|drl|not used|unnamed)\b"
    r"|light|position|\bbody\b|\bair\b|nasal|cannula|pressure|pap\b|\box\b|oxy|\bh\.? ?r\b|heart"
    r"|\b(?:pos|leg|mic|sound|effort|chest|belt|co2|etco2|motion|mot|magn?[xyz]?)\b|^\W*\d?$"
    r"|\b(?:roll|pitch|yaw|[agm] ?[xyz])\b|^[lr]at\d?$",
    re.IGNORECASE,
)
_EYE_LEAD = re.compile(r"(?:eeg\W+)?e[12][\W_]*[am][12]", re.IGNORECASE)
_FULL_CAP = 8
_SITE, _LIKE_EEG = "named after an electrode", "looks like the other EEG"
_BY_NAME, _NO_SITE = "its name is that of another kind of signal", "named after no electrode"
_UNLIKE, _BY_FILE = "unlike the EEG in rate, unit, size or spectrum", "the file holds no EEG there"


@dataclass(frozen=True)
class ChannelChoice:
    """The signals to keep, by their place in the file, with their names and what was left out."""

    labels: tuple[str, ...]
    """Of every signal, kept or not."""
    rows: tuple[int, ...]
    names: tuple[str, ...]
    notes: tuple[str, ...]
    reasons: tuple[str, ...] = ()
    """Why each signal was kept or left out."""

    @property
    def by_label(self) -> dict[str, str]:
        kept = {self.labels[row]: name for row, name in zip(self.rows, self.names, strict=True)}
        return dict.fromkeys(self.labels, "") | kept

    def noting(self, notes: Iterable[str]) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def without(self, names: Collection[str]) -> Self:
        kept = {
            name: row for name, row in zip(self.names, self.rows, strict=True) if name not in names
        }
        return replace(self, rows=tuple(kept.values()), names=tuple(kept))


class SignalsUnclearError(EegxError):
    """Names and samples leave open which signals are EEG. ``choice`` is the best guess."""

    choice: ChannelChoice


class _Naming(NamedTuple):
    names: dict[int, str]
    notes: list[str]
    unlike: Collection[int] = ()
    doubtful: Collection[int] = ()
    question: str = ""


def _is_other_signal(label: str) -> bool:
    bare = bare_label(label)
    if bare.isdecimal():
        return False
    if bare.upper() in EARS:
        return True
    return bool(_NOT_EEG.search(re.sub(r"_|(?<=[a-z]{3})(?=[A-Z])", " ", bare)))


def _eye_leads(labels: Sequence[str]) -> list[int]:
    """E1 and E2 against an ear, as in a sleep study, unless a cap counts on from them."""
    found = [row for row, label in enumerate(labels) if _EYE_LEAD.fullmatch(label.strip())]
    return [] if "E3" in map(bare_label, labels) else found


def _mend_emotiv_names(labels: Sequence[str], sites: dict[int, str]) -> list[str]:
    """A much-copied dataset spells P7 as 'P'. Thirteen neighbours in order leave no doubt."""
    for first in range(len(labels) - len(EMOTIV_SITES) + 1):
        odd = [
            (row, site) for row, site in enumerate(EMOTIV_SITES, first) if sites.get(row) != site
        ]
        if len(odd) == 1 and labels[odd[0][0]].strip().upper() == odd[0][1][:-1]:
            row, sites[row] = odd[0]
            return [
                f"'{labels[row]}' was read as {sites[row]}, by its place among the Emotiv sites."
            ]
    return []


def _without_shared_reference(
    labels: Sequence[str], sites: dict[int, str]
) -> tuple[dict[int, str], list[str]]:
    """Pairs that all end in one site are no chain: that site is their reference."""
    ends = Counter(name.partition("-")[2] for name in set(sites.values()) if "-" in name)
    if len(ends) != 1 or ends.total() < max(2, len(sites) / 2):
        return sites, []
    if any(is_against_an_ear(labels[row]) for row in sites):
        return sites, []
    # 'A1-Cz' is then an ear, and not Cz.
    (end,) = ends
    kept = (row for row in sites if not (sites[row] == end and is_inverted(labels[row])))
    note = f"The channels' names end in {end}, which is taken for their reference."
    return {row: sites[row].partition("-")[0] for row in kept}, [note]


def _said_to_be_eeg(
    labels: Sequence[str], looks: Sequence[Look], rest: Mapping[int, str]
) -> list[int]:
    """'EEG_valid' and 'EEG1_offset' are about the EEG, and a faulty 'EEG3' is part of it."""
    said = [r for r in rest if "eeg" in labels[r].lower() and looks[r].kind != signals.COUNTER]
    live = [row for row in said if looks[row].kind == signals.LIVE]
    sure = [row for row in live if looks[row].has_rhythms] or live or said
    stems, like = {_stem(rest[row]) for row in sure}, signals.alike(looks, said, sure)
    return [r for r in said if r in like or _stem(rest[r]) in stems or looks[r].could_be_dead]


def _live_group(
    labels: Sequence[str], looks: Sequence[Look], rest: Mapping[int, str]
) -> tuple[list[int], list[int]]:
    """Without sites to go by: the signals that are EEG, and any others that could as well be."""
    coded = [row for row in rest if _is_coded(rest[row]) and not labels[row].isdecimal()]
    if said := _said_to_be_eeg(labels, looks, rest):
        cap = signals.alike(looks, coded, said)
        return sorted({*said, *(cap if len(cap) > 2 * len(said) else ())}), []
    group = signals.largest_group(looks, rest)
    others = [row for row in rest if row not in group]
    rivals = signals.largest_group(looks, others)
    # The leads of a small board can differ in any way, and are all named alike.
    if len(rivals) >= len(group) > 0:
        return (coded, []) if {*group, *rivals} <= set(coded) else (group, rivals)
    # A few leads can be outnumbered by a motion sensor or by scores.
    likelier = [row for row in others if looks[row].has_rhythms]
    if any(looks[row].has_rhythms for row in group):
        likelier = [row for row in likelier if row in coded]
    if likelier and set(group).isdisjoint(coded):
        return signals.largest_group(looks, likelier), group
    cap = [row for row in group if row in coded]
    if len(cap) < 2:
        return group, []
    return cap, [] if len(cap) > 0.75 * len(group) else [row for row in group if row not in cap]


def _stem(name: str) -> str:
    return re.sub(r"\d+", "#", name).casefold()


def _any_live(looks: Sequence[Look], rows: Iterable[int]) -> bool:
    return any(looks[row].kind == signals.LIVE for row in rows)


def _is_coded(name: str) -> bool:
    """As the electrodes of a cap with its own names are: 'E12', 'L3', 'Channel 4'."""
    return bool(_CODED.fullmatch(name) or _NUMBERED.fullmatch(name))


def _with_faulty(group: list[int], looks: Sequence[Look], rest: Mapping[int, str]) -> list[int]:
    """A dead or noisy electrode is unlike the others, but is named like them or lies among them."""
    stems = {row: _stem(name) for row, name in rest.items()}
    family = {stems[row] for row in group if "#" in stems[row]}
    is_pure = len(rest) == len(looks) and all(
        x.kind == signals.LIVE or x.could_be_dead for x in looks
    )

    def is_faulty(row: int) -> bool:
        look = looks[row]
        if stems[row] != "#":
            return look.kind == signals.LIVE or look.could_be_dead
        if look.could_be_dead:
            return is_pure or group[0] < row < group[-1]
        return is_pure and look.size > looks[group[0]].size

    return [row for row in rest if row in group or (stems[row] in family and is_faulty(row))]


def _name_signals(labels: Sequence[str], other: Collection[int], looks: Sequence[Look]) -> _Naming:
    """Names by place in the file. Only the whole list tells sockets and numbers from sites."""
    bare = {row: bare_label(label) for row, label in enumerate(labels) if row not in other}
    sockets = {row: name for row, name in bare.items() if _SOCKET.fullmatch(name)}
    if {"A3", "A4", "A5", "A6"} <= {name.rpartition("-")[2] for name in sockets.values()}:
        # The prefix keeps socket C3 from ever being matched with, or drawn at, the site C3.
        named = {row: f"{SOCKET_PREFIX}{name}" for row, name in sockets.items()}
        return _Naming(named, [f"The channels are named after amplifier sockets, {NO_POSITIONS}."])
    sites, notes = _without_shared_reference(
        labels, {row: name for row in bare if (name := standard_name(labels[row]))}
    )
    notes += _mend_emotiv_names(labels, sites)
    rest = {
        row: name
        for row, name in bare.items()
        if row not in sites and not (is_inverted(labels[row]) or _is_other_signal(labels[row]))
    }
    if sites:
        return _around_sites(labels, looks, sites, rest, notes)
    group, rivals = _live_group(labels, looks, rest)
    # Where nothing moves, the import has a better message.
    kept = _with_faulty(group, looks, rest) or [r for r in rest if looks[r].kind != signals.COUNTER]
    first, second = (listing(labels[row] for row in rows) for rows in (group, rivals))
    return _Naming(
        {row: rest[row] for row in kept},
        [f"The channels are not named after 10-05 sites, {NO_POSITIONS}."],
        rest.keys() - signals.alike(looks, rest, group),
        rivals and [*group, *rivals],
        f"it may be {first}, or {second}",
    )


def _around_sites(
    labels: Sequence[str],
    looks: Sequence[Look],
    sites: dict[int, str],
    rest: Mapping[int, str],
    notes: list[str],
) -> _Naming:
    like = (
        signals.alike(looks, rest, sites)
        if _any_live(looks, sites)
        else signals.largest_group(looks, rest)
    )
    coded, unlike = [row for row in like if _is_coded(rest[row])], rest.keys() - set(like)
    # On a dense cap, the few sites lie among the codes. Spare inputs come after all the sites.
    are_spare = len(sites) >= _FULL_CAP and all(
        r > max(sites) and rest[r].isdecimal() for r in coded
    )
    names = dict(sites)
    if len(coded) > len(sites) and not are_spare:
        names |= {row: rest[row] for row in _with_faulty(coded, looks, rest)}
        notes = [*notes, f"Some channels are not named after 10-05 sites, {NO_POSITIONS}."]
    artificial = [row for row in sites if looks[row].kind in (signals.COUNTER, signals.STEPPED)]
    if artificial and _any_live(looks, [*names, *like]):
        label, kind = labels[artificial[0]], looks[artificial[0]].kind
        names = {row: name for row, name in names.items() if row not in artificial}
        return _Naming(
            names, notes, unlike, artificial, f"{label} is named after an electrode, but {kind}"
        )
    # Such as 'Delta_TP9' is derived from an electrode.
    unused = [
        row
        for row in like
        if row not in names
        and not (are_spare and row in coded)
        and not any(map(standard_name, re.split(r"[\W_]+", labels[row])))
    ]
    question = f"{listing(labels[row] for row in unused)} look like EEG, but name no electrode"
    # A cap that counts along its rows, from F1 to F12, has some names of sites by chance.
    stems = {_stem(name) for name in sites.values()}
    n_in_rows = sum(_stem(rest[row]) in stems for row in unused)
    is_open = len(unused) > len(names) or n_in_rows > len(names) / 4
    return _Naming(names, notes, unlike, unused if is_open else (), question)


def _reason(row: int, label: str, look: Look, naming: _Naming, other: Collection[int]) -> str:
    if row in naming.names:
        return _SITE if standard_name(naming.names[row]) else _LIKE_EEG
    if look.kind != signals.LIVE:
        return look.kind
    if row in other or _is_other_signal(label) or _EYE_LEAD.fullmatch(label.strip()):
        return _BY_FILE if row in other else _BY_NAME
    return _UNLIKE if row in naming.unlike else _NO_SITE


def choose_eeg(
    labels: Sequence[str],
    other: Collection[int] = (),
    rename: Mapping[str, str] | None = None,
    looks: Sequence[Look] = (),
) -> ChannelChoice:
    """Pick the scalp EEG among a file's signals, given the places of those known to be ``other``.

    ``rename`` has the last word: from a label or a name to a new name, or to nothing.
    Without ``looks`` at the samples, the names alone decide.
    """
    has_samples, looks = bool(looks), looks or [Look(signals.LIVE)] * len(labels)
    naming = _name_signals(labels, {*other, *_eye_leads(labels)}, looks)
    named, notes = dict(naming.names), naming.notes
    reasons = [_reason(row, label, looks[row], naming, other) for row, label in enumerate(labels)]
    is_open = has_samples and bool(naming.doubtful)
    wanted = {old.strip().casefold(): new.strip() for old, new in (rename or {}).items()}
    unwanted = set()
    for row, label in enumerate(labels):
        new = wanted.get(label.strip().casefold(), wanted.get(named.get(row, "\0").casefold()))
        if new is not None:
            reasons[row], is_open = "as you chose", is_open and row not in naming.doubtful
        if new:
            named[row] = standard_name(new) or new
        elif new is not None and row in named:
            del named[row]
            unwanted.add(row)
    if all(map(standard_name, named.values())):
        notes = [note for note in notes if NO_POSITIONS not in note]
    kept: dict[str, int] = {}
    for row, name in sorted(named.items()):
        if name in kept:
            notes.append(f"The channel {name} appears twice; the first is used.")
        elif standard_name(name) and (reverse := "-".join(name.split("-")[::-1])) in kept:
            notes.append(f"The channel {name} is {reverse} reversed; the first is used.")
        else:
            kept[name] = row
    for row in kept.values():
        if (old := bare_label(labels[row]).upper()) in ("T1", "T2") and named[row] == OLD_NAMES[
            old
        ]:
            notes.append(f"{old} was read as {named[row]}, the nearest 10-05 site.")
    others = [
        label.strip() or "(unnamed)"
        for row, label in enumerate(labels)
        if row not in named and row not in unwanted
    ]
    if others:
        notes.append(
            f"Left out {count(len(others), 'signal')}, not scalp EEG: {listing(others, 40)}."
        )
    for row in named.keys() - kept.values():
        reasons[row] = "repeats another channel"
    choice = ChannelChoice(*map(tuple, (labels, kept.values(), kept, notes, reasons)))  # type: ignore[arg-type]
    if is_open:
        label = labels[next(iter(naming.doubtful))]
        error = SignalsUnclearError(
            f"It is unclear which signals are EEG: {naming.question}. Keep each by giving it a "
            f"name, or leave it out by giving it none (--rename '{label}={label}' or '{label}=')."
        )
        error.choice = choice
        raise error
    return choice
