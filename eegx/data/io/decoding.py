"""Bytes to text."""

import ftfy

from eegx.base.errors import EegxError

_ASSUMED = (
    "Some text is not in Unicode, and was read as Western European. If names or labels look wrong, "
    "give its encoding (--encoding), such as cp1251 for Cyrillic."
)


def check_encoding(encoding: str | None) -> None:
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise EegxError(
            f"There is no text encoding '{encoding}'. Give one such as utf-8, cp1250 or cp1251."
        ) from None


def decode(content: bytes, name: str, encoding: str | None, notes: list[str] | None = None) -> str:
    """In ``encoding``, else in Unicode or a Western code page. ``name`` says whose text it is.

    Detectors that weigh letters fail on a few names among numbers, and read 'Peña' as 'Peńa'.
    """
    try:
        text, used = (content.decode(encoding), "") if encoding else ftfy.guess_bytes(content)
    except UnicodeError:
        raise EegxError(
            f"{name} is not text in {encoding or 'UTF-16'}. Save it as UTF-8, or give its "
            "encoding (--encoding), such as cp1251 for Cyrillic."
        ) from None
    is_assumed = used and not used.startswith("utf") and not text.replace("µ", "").isascii()
    if notes is not None and is_assumed and _ASSUMED not in notes:
        notes.append(_ASSUMED)
    return text.removeprefix("\ufeff")
