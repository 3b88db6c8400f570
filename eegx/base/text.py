"""Wording helpers for messages."""

import csv
import io
import re
from collections.abc import Iterable

from eegx.base.errors import EegxError


def count(n: int, noun: str, plural: str | None = None) -> str:
    """'1 subject', '1,200 windows'."""
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def listing(items: Iterable[object], limit: int = 8) -> str:
    """'a, b and c', or 'a, b and 12 more' past the limit."""
    words = [str(item) for item in items]
    if len(words) > limit:
        return f"{', '.join(words[:limit])} and {len(words) - limit} more"
    if len(words) > 1:
        return f"{', '.join(words[:-1])} and {words[-1]}"
    return "".join(words)


def sentence_case(text: str) -> str:
    """Raise the first letter and leave the rest, so that 'wPLI at O1' keeps its capitals."""
    return text[:1].upper() + text[1:]


def file_name(title: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", title.lower()).strip("-")


def p_value(p: float) -> str:
    """'p = 0.0078' or 'p < 0.0001'."""
    return "p < 0.0001" if p < 0.0001 else f"p = {p:.2g}"


def duration(seconds: float) -> str:
    """'40 s', '3 min', '1.5 h'."""
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    if seconds < 5400:
        return f"{round(seconds / 60)} min"
    return f"{seconds / 3600:.1f} h"


def size(n_bytes: float) -> str:
    """'40 MB', '3.5 GB'."""
    return f"{n_bytes / 1e9:.1f} GB" if n_bytes >= 995e6 else f"{max(1, round(n_bytes / 1e6))} MB"


def comma_list(text: str) -> list[str]:
    """An item with a comma of its own stands in double quotes, as in a CSV file."""
    items = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return [item.strip() for item in items if item.strip()]


def comma_joined(items: Iterable[str]) -> str:
    """What ``comma_list`` reads."""
    csv.writer(line := io.StringIO(), lineterminator="").writerow(items)
    return line.getvalue()


def key_values(items: Iterable[str], example: str, allow_empty: bool = False) -> dict[str, str]:
    """Read 'key=value' items."""
    pairs = {}
    for item in items:
        key, sign, value = (part.strip() for part in item.partition("="))
        if not (key and sign and (value or allow_empty)) or key in pairs:
            raise EegxError(f"'{item}' cannot be read. Name each key once, as in {example}.")
        pairs[key] = value
    return pairs


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def probability(value: float) -> str:
    """No model is certain."""
    return f"{min(max(value, 0.01), 0.99):.0%}"
