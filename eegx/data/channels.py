"""What a signal's label says: its site, its reference, or that it is a trigger line."""

import functools
import re
from collections.abc import Collection, Iterable, Sequence

from eegx.base.text import listing
from eegx.data.sites import OLD_NAMES, site_positions

SOCKET_PREFIX, NO_POSITIONS = "Socket ", "so have no positions"
_PREFIX = re.compile(r"^(?:eeg|raw)[\s:._-]+(?=\S)", re.IGNORECASE)
_REFERENCE = re.compile(
    r"\s*[-_:/]\s*(?:ref\d?|c?ler?|ar|av|avg|ave|avr|car|org|g2|[am][12]|a12|a1\+?a2|m1\+?m2)$"
    r"|(?<=[\dz]) \(?[am][12]\)?$",
    re.IGNORECASE,
)
_EAR_FIRST = re.compile(r"^[am][12]\s*[-_:]\s*(?=[a-z]{1,3}[\dz]+$)", re.IGNORECASE)
_EAR_ATTACHED = re.compile(r"(?<=[\dz])[am][12]$", re.IGNORECASE)
_TRIGGER = re.compile(
    r"(?:status|sti[ _]?\d+|(?:dig )?d?trig(?:ger)?s?\d*|stim\w*"
    r"|events?(?:[ _]?(?:id|code|marker))?|markers?(?:\d|[ _]?channel|valueint|\W.*)?)",
    re.I,
)


def is_trigger(label: str) -> bool:
    return bool(_TRIGGER.fullmatch(label.strip()))


def marked_bad(names: Sequence[str]) -> str:
    return f"Marked as bad in the file: {listing(names)}."


@functools.cache
def _spellings() -> dict[str, str]:
    names = {name: name for name in site_positions()} | OLD_NAMES
    return {spelling.casefold(): name for spelling, name in names.items()}


def bare_label(label: str) -> str:
    return _REFERENCE.sub("", _PREFIX.sub("", label.strip()).strip(" ."))


def is_inverted(label: str) -> bool:
    """'A1-T3' holds T3 against the ear, upside down."""
    return bool(_EAR_FIRST.match(bare_label(label)) and standard_name(label))


def is_against_an_ear(label: str) -> bool:
    return bool(re.search(r"[\dz][\W_]*[am][12]$", label.strip(), re.IGNORECASE))


def standard_name(label: str) -> str | None:
    """'EEG FP1-LE' gives 'Fp1', 'T3' gives 'T7', 'FP1-F7' gives 'Fp1-F7'; None if no site."""
    # MNE tells repeated labels apart as 'T8-P8-0' and 'T8-P8-1'.
    parts = re.split(
        r"\s*[-_:/]\s*", _EAR_FIRST.sub("", bare_label(re.sub(r"-\d$", "", label.strip())))
    )
    names = [_spellings().get(_EAR_ATTACHED.sub("", p.strip(" .")).casefold(), "") for p in parts]
    names = list(dict.fromkeys(names)) if "/" in label else names  # As in 'T7/T3'.
    if len(names) > 2 or not all(names) or len(set(names)) < len(names):
        return None
    return "-".join(names)


def spelled_as(names: Iterable[str], known: Collection[str]) -> tuple[str, ...]:
    """Each typed name as ``known`` spells it, so that 't3' is T7. An unknown one stays."""
    spellings = {name.removeprefix(SOCKET_PREFIX).casefold(): name for name in known}
    return tuple(
        name if name in known else spellings.get((standard_name(name) or name).casefold(), name)
        for name in names
    )
