"""Showing text that may hold a user's words. Streamlit reads Markdown nearly everywhere."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import streamlit as st

from eegx.base.errors import EegxError, system_fault
from pages.widgets.wording import for_screen

_WORD_JOINER = "\u2060"


def literal(text: object) -> str:
    """Keep text as it is: no image, link, formula, colour or emoji code takes effect."""
    # Emoji codes, arrows and bare links are found after escapes are undone, so break them up.
    joined = re.sub(
        r"(?<=:)(?=[\w+/-]+:|//)|(?<=@)(?=\w)|(?<=www)(?=\.)|(?<=[-<>~])(?=[-=>])",
        _WORD_JOINER,
        str(text),
    )
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", joined.replace("\n", " "))


def message(words: object) -> str:
    """An error, a warning or a note from the core."""
    return literal(for_screen(str(words)))


def finding(sentence: str) -> None:
    """The sentence that a screen leads with."""
    with st.container(key="finding"):
        st.markdown(literal(sentence))


def say(sentence: str) -> None:
    st.markdown(literal(sentence))


def aside(sentence: str) -> None:
    st.caption(literal(sentence))


def warn(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        st.warning(message(sentence), icon=":material/warning:")


def warn_together(sentences: Iterable[str]) -> None:
    """In one box, so that they leave room for the picture."""
    st.warning("\n\n".join(map(message, sentences)), icon=":material/warning:")


def bullets(sentences: Iterable[str]) -> str:
    return "\n".join(f"- {message(sentence)}" for sentence in sentences)


@contextmanager
def errors_shown() -> Iterator[None]:
    """Show a mistake as its cause and remedy, and carry on below the block."""
    try:
        yield
    except (EegxError, OSError) as error:
        fault = error if isinstance(error, EegxError) else system_fault(error)
        st.error(message(fault), icon=":material/error:")
