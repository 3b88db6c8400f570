"""Labelling files by where they lie: '{subject}/{label}/*.edf'."""

import difflib
import re
from collections.abc import Iterable
from dataclasses import dataclass

from eegx.base.errors import unknown_choice

CHANNEL = "channel"
FIELDS = ("subject", "label", "session", CHANNEL)
_MEANS_SUBJECT = ("patient", "participant", "person", "sub", "id", "name")
_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*+)")


@dataclass(frozen=True)
class PathMatch:
    path: str
    subject: str | None
    label: str | None
    session: str | None
    others: dict[str, str]
    """The fields of the user's own, such as {visit}, and any {channel}."""
    without_channel: str = ""
    """The path with the field in place of its channel."""


def _to_regex(pattern: str) -> tuple[str, list[str]]:
    """And the fields, in the order of the groups that hold them."""
    pieces, fields = [], list[str]()
    for token in _TOKEN.split(pattern.strip().replace("\\", "/").removeprefix("./")):
        if token.startswith("{") and token.endswith("}"):
            field = _field(token[1:-1].strip().lower())
            if field in fields:
                pieces.append(f"(?P=f{fields.index(field)})")
            else:
                pieces.append(f"(?P<f{len(fields)}>[^/]+?)")
                fields.append(field)
        elif token == "**/":
            pieces.append("(?:[^/]+/)*")
        else:
            pieces.append("[^/]*?" if token.startswith("*") else re.escape(token))
    return "".join(pieces), fields


def _field(name: str) -> str:
    """Any word makes a factor, but a slip of the pen must not cost the files their subjects."""
    name = "label" if name == "class" else name
    is_slip = difflib.get_close_matches(name, FIELDS, cutoff=0.7) or name in _MEANS_SUBJECT
    if name not in FIELDS and (is_slip or not name.isidentifier()):
        raise unknown_choice("pattern field", name, FIELDS)
    return name


def _without_channel(found: re.Match[str], fields: list[str]) -> str:
    if CHANNEL not in fields:
        return ""
    start, stop = found.span(1 + fields.index(CHANNEL))
    return f"{found.string[:start]}{{{CHANNEL}}}{found.string[stop:]}"


def match_paths(pattern: str, paths: Iterable[str]) -> list[PathMatch]:
    """Read subject, label and session from the relative paths that fit, in any letter case.

    Where no whole path fits, the pattern is tried below any leading folders.
    """
    paths = list(paths)
    regex, names = _to_regex(pattern)
    for lead in ("", "(?:[^/]+/)*"):
        compiled = re.compile(lead + regex, re.IGNORECASE)
        matches = [
            PathMatch(
                path,
                fields.pop("subject", None),
                fields.pop("label", None),
                fields.pop("session", None),
                fields,
                _without_channel(found, names),
            )
            for path in paths
            if (found := compiled.fullmatch(path))
            for fields in [dict(zip(names, found.groups(), strict=True))]
        ]
        if matches:
            return matches
    return []
