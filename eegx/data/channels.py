"""Which of a file's signals are scalp EEG, and their standard names."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from eegx.base.text import count, listing
from eegx.data.sites import EARS, OLD_NAMES, site_positions

SOCKET_PREFIX = "Socket "
_PREFIX = re.compile(r"^(?:eeg|raw)[\s:._-]+(?=\S)", re.IGNORECASE)
_REFERENCE = re.compile(
    r"\s*[-_:/]\s*(?:ref\d?|le|ar|av|avg|ave|avr|car|org|g2|[am][12]|a12|a1\+?a2|m1\+?m2)$",
    re.IGNORECASE,
)
_NUMBERED = re.compile(r"(?:eeg|e|ch|chan|channel|exg channel)?[\s_]*\d+", re.IGNORECASE)
_SOCKET = re.compile(r"(?:\d-)?[A-H]\d{1,2}")
_NOT_EEG = re.compile(
    r"e[ckom]g|exg\d|resp|temp|gsr|eda\b|ppg|plet|spo2|sao2|pulse|flow|snore|thor|abd|chin|photic"
    r"|status|stim|\bsti\b|trig|marker|event|annot|sync|counter|sample|index|time|interpol|batt"
    r"|gyro|acc|aux|ergo|analog|digital|other|quality|label|class|\bref\b|gnd|ground|\bear\b"
    r"|\b(?:cq|eq|pol|dc\d*|dig|loc|roc|vns|ibi|hr|na\d*|cms|drl)\b"
    r"|\b(?:delta|theta|alpha|beta|gamma)\b|^\W*\d?$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class ChannelChoice:
    """The signals to keep, by their place in the file, with their names and what was left out."""

    rows: tuple[int, ...]
    names: tuple[str, ...]
    notes: tuple[str, ...]


@functools.cache
def _spellings() -> dict[str, str]:
    names = {name: name for name in site_positions()} | OLD_NAMES
    return {spelling.casefold(): name for spelling, name in names.items()}


def _bare(label: str) -> str:
    return _REFERENCE.sub("", _PREFIX.sub("", label.strip()).strip(" ."))


def standard_name(label: str) -> str | None:
    """'EEG FP1-LE' gives 'Fp1', 'T3' gives 'T7', 'FP1-F7' gives 'Fp1-F7'; None if no site."""
    # MNE tells repeated labels apart as 'T8-P8-0' and 'T8-P8-1'.
    parts = re.split(r"\s*-\s*", _bare(re.sub(r"-\d$", "", label.strip())))
    names = [_spellings().get(part.strip(" .").casefold(), "") for part in parts]
    if len(names) > 2 or not all(names) or len(set(names)) < len(names):
        return None
    return "-".join(names)


def _is_other_signal(label: str) -> bool:
    bare = _bare(label)
    if bare.isdecimal():
        return False
    return bare.upper() in EARS or bool(_NOT_EEG.search(bare.replace("_", " ")))


def _name_signals(labels: Sequence[str]) -> tuple[dict[int, str], list[str]]:
    """Names by place in the file. Only the whole list tells sockets and numbers from sites."""
    bare = {row: _bare(label) for row, label in enumerate(labels)}
    sockets = {row: name for row, name in bare.items() if _SOCKET.fullmatch(name)}
    if {"A3", "A4", "A5", "A6"} <= {name.rpartition("-")[2] for name in sockets.values()}:
        # The prefix keeps socket C3 from ever being matched with, or drawn at, the site C3.
        named = {row: f"{SOCKET_PREFIX}{name}" for row, name in sockets.items()}
        return named, ["The channels are named after amplifier sockets, so have no positions."]
    sites = {row: name for row, label in enumerate(labels) if (name := standard_name(label))}
    numbered = {row: name for row, name in bare.items() if _NUMBERED.fullmatch(name)}
    if sites and (len(sites) >= 8 or len(sites) >= len(numbered)):
        return sites, []
    unnamed = numbered or {
        row: name for row, name in bare.items() if not _is_other_signal(labels[row])
    }
    notes = ["The channels are not named after 10-05 sites, so have no positions."]
    return dict(sorted((unnamed | sites).items())), notes if unnamed else []


def choose_eeg(labels: Sequence[str]) -> ChannelChoice:
    """Pick the scalp EEG among a file's signal labels."""
    named, notes = _name_signals(labels)
    kept: dict[str, int] = {}
    for row, name in named.items():
        if name in kept:
            notes.append(f"The channel {name} appears twice; the first is used.")
        kept.setdefault(name, row)
    others = [label.strip() or "(unnamed)" for row, label in enumerate(labels) if row not in named]
    if others:
        notes.append(
            f"Left out {count(len(others), 'signal')}, not scalp EEG: {listing(others, 40)}."
        )
    return ChannelChoice(tuple(kept.values()), tuple(kept), tuple(notes))
