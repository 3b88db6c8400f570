"""Bytes to text."""

import charset_normalizer

from eegx.base.errors import EegxError

# A few names cannot tell code pages apart: with more of them on offer, 'Peña' is read as 'Peńa'.
ONE_BYTE_ASCII = ["ascii", "utf_8", "cp1252"]
_USUAL = [*ONE_BYTE_ASCII, "utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_ASSUMED = (
    "Some text is not in Unicode, and was read as Windows-1252. If names or labels look wrong, "
    "give its encoding (--encoding), such as cp1251 for Cyrillic."
)


def check_encoding(encoding: str | None) -> None:
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise EegxError(
            f"There is no text encoding '{encoding}'. Give one such as utf-8, cp1250 or cp1251."
        ) from None


def decode(
    content: bytes,
    name: str,
    encoding: str | None,
    notes: list[str] | None = None,
    candidates: list[str] = _USUAL,
) -> str:
    """In ``encoding``, else in Unicode or Windows-1252. ``name`` says whose text it is."""
    try:
        if encoding:
            return content.decode(encoding)
        # The default threshold refuses tables that are mostly digits and separators as noise.
        match = charset_normalizer.from_bytes(content, cp_isolation=candidates, threshold=1).best()
        if match is None:
            raise UnicodeError
        text = str(match)
    except UnicodeError:
        raise EegxError(
            f"{name} is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}. Save it as "
            "UTF-8, or give its encoding (--encoding), such as cp1251 for Cyrillic."
        ) from None
    if notes is not None and match.encoding == "cp1252" and not text.replace("µ", "").isascii():
        notes[:] = dict.fromkeys([*notes, _ASSUMED])
    return text
