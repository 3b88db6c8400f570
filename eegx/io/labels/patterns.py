"""Labelling files by where they lie: '{subject}/{label}/*.edf'."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from eegx.base.errors import unknown_choice

FIELDS = ("subject", "label", "session")
_TOKEN = re.compile(r"(\{[^{}]*\}|\*\*/|\*+)")


@dataclass(frozen=True)
class PathMatch:
    path: str
    subject: str | None
    label: str | None
    session: str | None


def _to_regex(pattern: str) -> str:
    pieces = []
    seen = set()
    for token in _TOKEN.split(pattern.strip().replace("\\", "/").removeprefix("./")):
        if token.startswith("{") and token.endswith("}"):
            field = token[1:-1].strip().lower().replace("class", "label")
            if field not in FIELDS:
                raise unknown_choice("pattern field", field, FIELDS)
            pieces.append(f"(?P={field})" if field in seen else f"(?P<{field}>[^/]+?)")
            seen.add(field)
        elif token == "**/":
            pieces.append("(?:[^/]+/)*")
        else:
            pieces.append("[^/]*?" if token.startswith("*") else re.escape(token))
    return "".join(pieces)


def match_paths(pattern: str, paths: Iterable[str]) -> list[PathMatch]:
    """Read subject, label and session from the relative paths that fit, in any letter case.

    Where no whole path fits, the pattern is tried below any leading folders.
    """
    paths = list(paths)
    regex = _to_regex(pattern)
    for lead in ("", "(?:[^/]+/)*"):
        compiled = re.compile(lead + regex, re.IGNORECASE)
        matches = [
            PathMatch(path, fields.get("subject"), fields.get("label"), fields.get("session"))
            for path in paths
            if (found := compiled.fullmatch(path))
            for fields in [found.groupdict()]
        ]
        if matches:
            return matches
    return []
