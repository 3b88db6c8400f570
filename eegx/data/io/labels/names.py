"""Names as people type them: when two spellings are one name."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping

from eegx.base.text import listing


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).split()).casefold().removesuffix(".")


def unify(what: str, names: Iterable[str], notes: list[str]) -> dict[str, str]:
    """Map names that differ only in letter case or spacing to their most common spelling."""
    spellings = defaultdict(list)
    for name, _ in sorted(Counter(names).items(), key=lambda item: (-item[1], item[0])):
        spellings[folded(name)].append(name)
    notes += [
        f"The {what} {listing(map(repr, same))} were taken as one."
        for same in spellings.values()
        if len(same) > 1
    ]
    return {name: same[0] for same in spellings.values() for name in same}


def loose(name: str) -> str:
    """Also without punctuation, BIDS's prefix and the leading zeros that spreadsheets drop."""
    name = re.sub(r"^sub-|(?<=\d)\.0$", "", folded(name))
    return re.sub(r"[\W_]+", "", re.sub(r"(?<!\d)0+(?=\d)", "", name))


def rename(text: str, labels: Mapping[str, str] | None) -> str:
    """The class that a label or event stands for; empty if ``labels`` leaves it out.

    'Stimulus/S  1' also answers to 'S 1', and '11' to '11.0'.
    """
    if not labels:
        return text
    if text in labels:
        return labels[text]
    wanted = {folded(old): new for old, new in labels.items()}
    wanted = {re.sub(r"^(-?\d+)\.0$", r"\1", old): new for old, new in wanted.items()} | wanted
    return next(
        (wanted[key] for part in (text, *text.split("/")[::-1]) if (key := folded(part)) in wanted),
        "",
    )
