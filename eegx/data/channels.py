"""Which of a file's signals are scalp EEG, and their standard names."""

import functools
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from eegx.base.text import count, listing
from eegx.data.sites import EARS, EMOTIV_SITES, OLD_NAMES, site_positions

SOCKET_PREFIX, NO_POSITIONS = "Socket ", "so have no positions"
_PREFIX = re.compile(r"^(?:eeg|raw)[\s:._-]+(?=\S)", re.IGNORECASE)
_REFERENCE = re.compile(
    r"\s*[-_:/]\s*(?:ref\d?|c?ler?|ar|av|avg|ave|avr|car|org|g2|[am][12]|a12|a1\+?a2|m1\+?m2)$",
    re.IGNORECASE,
)
_EAR_FIRST = re.compile(r"^[am][12]\s*[-_:]\s*(?=[a-z]{1,3}[\dz]+$)", re.IGNORECASE)
_NUMBERED = re.compile(r"(?:eeg|e|ch|chan|channel|exg channel)?[\s_]*\d+", re.IGNORECASE)
_SOCKET = re.compile(r"(?:\d-)?[A-H]\d{1,2}")
_NOT_EEG = re.compile(
    r"e[ckom]g|exg\d|resp|temp|gsr|eda\b|ppg|plet|spo2|sao2|pulse|flow|snore|thor|abd|chin|photic"
    r"|status|stim|\bsti\b|trig|marker|event|annot|sync|counter|sample|index|time|interpol|batt"
    r"|gyro|acc|aux|ergo|analog|digital|other|quality|label|class|\bref\b|gnd|ground|\bear\b"
    r"|\b(?:cq|eq|pol|dc\d*|dig|loc|roc|vns|ibi|hr|na\d*|cms|drl|hsi|tick|not used|unnamed)\b"
    r"|light|position|\bbody\b|\bair\b|nasal|cannula|pressure|pap\b|\box\b|oxy|\bh\.? ?r\b|heart"
    r"|\b(?:pos|leg|lux|mic|sound|effort|chest|belt|co2|etco2|motion|mot|magn?[xyz]?|epoch|rr)\b"
    r"|\b(?:delta|theta|alpha|beta|gamma)\b|^\W*\d?$",
    re.IGNORECASE,
)


_TRIGGER = re.compile(
    r"(?:status|sti[ _]?\d+|(?:dig )?d?trig(?:ger)?s?\d*|stim\w*"
    r"|events?(?:[ _]?(?:id|code|marker))?|markers?(?:\d|[ _]?channel|valueint|\W.*)?)",
    re.I,
)


@dataclass(frozen=True)
class ChannelChoice:
    """The signals to keep, by their place in the file, with their names and what was left out."""

    labels: tuple[str, ...]
    """Of every signal, kept or not."""
    rows: tuple[int, ...]
    names: tuple[str, ...]
    notes: tuple[str, ...]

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


def is_trigger(label: str) -> bool:
    return bool(_TRIGGER.fullmatch(label.strip()))


def marked_bad(names: Sequence[str]) -> str:
    return (
        f"Marked as bad, but kept so that all recordings have the same channels: {listing(names)}."
    )


@functools.cache
def _spellings() -> dict[str, str]:
    names = {name: name for name in site_positions()} | OLD_NAMES
    return {spelling.casefold(): name for spelling, name in names.items()}


def _bare(label: str) -> str:
    return _REFERENCE.sub("", _PREFIX.sub("", label.strip()).strip(" ."))


def is_inverted(label: str) -> bool:
    """'A1-T3' holds T3 against the ear, upside down."""
    return bool(_EAR_FIRST.match(_bare(label)) and standard_name(label))


def standard_name(label: str) -> str | None:
    """'EEG FP1-LE' gives 'Fp1', 'T3' gives 'T7', 'FP1-F7' gives 'Fp1-F7'; None if no site."""
    # MNE tells repeated labels apart as 'T8-P8-0' and 'T8-P8-1'.
    parts = re.split(r"\s*[-_]\s*", _EAR_FIRST.sub("", _bare(re.sub(r"-\d$", "", label.strip()))))
    names = [_spellings().get(part.strip(" .").casefold(), "") for part in parts]
    if len(names) > 2 or not all(names) or len(set(names)) < len(names):
        return None
    return "-".join(names)


def _is_other_signal(label: str) -> bool:
    bare = _bare(label)
    if bare.isdecimal():
        return False
    return bare.upper() in EARS or bool(_NOT_EEG.search(bare.replace("_", " ")))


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


def _name_signals(
    labels: Sequence[str], other: Collection[int]
) -> tuple[dict[int, str], list[str]]:
    """Names by place in the file. Only the whole list tells sockets and numbers from sites."""
    bare = {row: _bare(label) for row, label in enumerate(labels) if row not in other}
    sockets = {row: name for row, name in bare.items() if _SOCKET.fullmatch(name)}
    if {"A3", "A4", "A5", "A6"} <= {name.rpartition("-")[2] for name in sockets.values()}:
        # The prefix keeps socket C3 from ever being matched with, or drawn at, the site C3.
        named = {row: f"{SOCKET_PREFIX}{name}" for row, name in sockets.items()}
        return named, [f"The channels are named after amplifier sockets, {NO_POSITIONS}."]
    sites = {row: name for row in bare if (name := standard_name(labels[row]))}
    numbered = {row: name for row, name in bare.items() if _NUMBERED.fullmatch(name)}
    # On a dense cap, the few sites lie among the numbers. Spare inputs come after all the sites.
    is_one_cap = len(numbered) > len(sites) and (
        min(numbered) < max(sites, default=0)
        or all(name[0] == "E" and name[1:].isdecimal() for name in numbered.values())
    )
    if sites and not is_one_cap and (len(sites) >= 8 or len(sites) >= len(numbered)):
        return sites, _mend_emotiv_names(labels, sites)
    rest = {row: name for row, name in bare.items() if not _is_other_signal(labels[row])}
    # Where some signals say that they are EEG, the others are not.
    said = {row: name for row, name in rest.items() if "eeg" in labels[row].lower()}
    which = "Some" if sites else "The"
    return (numbered or said or rest) | sites, [
        f"{which} channels are not named after 10-05 sites, {NO_POSITIONS}."
    ]


def choose_eeg(
    labels: Sequence[str], other: Collection[int] = (), rename: Mapping[str, str] | None = None
) -> ChannelChoice:
    """Pick the scalp EEG among a file's signals, given the places of those known to be ``other``.

    ``rename`` has the last word: from a label or a name to a new name, or to nothing.
    """
    named, notes = _name_signals(labels, other)
    wanted = {old.strip().casefold(): new.strip() for old, new in (rename or {}).items()}
    unwanted = set()
    for row, label in enumerate(labels):
        new = wanted.get(label.strip().casefold(), wanted.get(named.get(row, "\0").casefold()))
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
        if (old := _bare(labels[row]).upper()) in ("T1", "T2") and named[row] == OLD_NAMES[old]:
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
    return ChannelChoice(tuple(labels), tuple(kept.values()), tuple(kept), tuple(notes))
