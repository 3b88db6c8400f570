"""Step 2: what is read from a file, asking for what it does not say."""

from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from eegx.base.errors import EegxError
from eegx.base.text import comma_list, count, duration, listing, sentence_case
from eegx.data.channels import standard_name
from eegx.data.io.inspection import inspect
from eegx.data.io.labels.pattern_guess import usual_ending
from eegx.data.io.readers import read_file
from eegx.data.io.readers.formats import reader_of
from eegx.data.io.readers.options import RateNeededError, ReadOptions
from eegx.data.io.signal_choice import SignalsUnclearError
from pages.widgets import reading_options, text
from pages.widgets.importer import editing
from pages.widgets.importer.files import Staged

_ANY_RATE_HZ = 256.0
_FILES_TRIED = 5


@st.cache_data(max_entries=200, show_spinner="Reading a recording")
def _inspect(
    path: Path, stamp: tuple[int, int], options: dict[str, Any]
) -> dict[str, Any] | EegxError:
    try:
        return inspect(read_file(path, ReadOptions(**options)))
    except EegxError as error:
        return error


def look(path: Path, options: dict[str, Any]) -> dict[str, Any] | EegxError:
    return _inspect(path, stamp(path), options)


def stamp(path: Path) -> tuple[int, int]:
    """Changes when the file does. A link that leads nowhere is left for its reader to explain."""
    status = path.stat() if path.exists() else path.lstat()
    return status.st_mtime_ns, status.st_size


def step(staged: Staged) -> tuple[dict[str, Any] | None, str]:
    """The fields of ReadOptions, or None while a question is open; and a file that they suit."""
    source, trial = staged.source, {"sfreq": _ANY_RATE_HZ}
    if source.raw_names:
        help_ = "Such as gbk for Chinese, cp932 for Japanese or cp866 for Cyrillic."
        typed = st.text_input(
            "The encoding of the names in the zip", help=help_, width=420, **staged.kept("zip")
        )
        source.spell_names(of_names := typed.strip() or None)
    names = source.recordings
    st.subheader("2. What eegx reads", anchor=False)
    usual = usual_ending(names)
    tried = sorted(names, key=lambda name: name not in usual)[:_FILES_TRIED]
    name = next(
        (one for one in tried if isinstance(look(source.files[one], trial), dict)), tried[0]
    )
    shown = st.selectbox(
        f"Found {count(len(names), 'recording')}. Look at",
        names,
        names.index(name),
        width=620,
        **staged.kept("look"),
    )
    path, options = source.files[name], dict[str, Any]()
    questions, answer = st.container(), st.container()
    is_unclear = isinstance(look(path, trial), SignalsUnclearError)
    more = st.expander(
        "Choose and rename signals, or correct the unit, cap or encoding", is_unclear
    )
    with more:
        options |= reading_options.corrections({reader_of(path)}, staged.kept)
    if source.raw_names:
        options["encoding"] = options["encoding"] or of_names
    given = {key: value for key, value in options.items() if value is not None}
    with questions:
        options = given | _questions(staged, path, given)
    if isinstance(unmapped := look(path, trial | options), SignalsUnclearError):
        guess = unmapped.choice
        reasons = dict(zip(guess.labels, guess.reasons, strict=True))
        unmapped = {"signals": guess.by_label, "reasons": reasons}
    if isinstance(unmapped, dict):
        with more:
            options["rename"] = _mapping(
                staged, unmapped["signals"], unmapped["reasons"], is_unclear
            )
    found, other = look(path, options), look(source.files[shown], options)
    with answer:
        if isinstance(other, dict):
            _describe(other)
        elif isinstance(found, dict):
            text.warn([f"{other} As things stand, the import leaves this file out."])
        elif not isinstance(other, RateNeededError):
            st.error(text.message(other), icon=":material/error:")
    if isinstance(found, dict):
        staged.names_subjects = found["names_subjects"]
        return options, name
    return (options if isinstance(other, dict) else None), shown


def _questions(staged: Staged, path: Path, given: dict[str, Any]) -> dict[str, Any]:
    """What the files do not say."""
    answers: dict[str, Any] = {}
    as_it_is, at_a_rate = look(path, given), look(path, given | {"sfreq": _ANY_RATE_HZ})
    if (
        isinstance(as_it_is, RateNeededError)
        or "--sfreq" in str(as_it_is)
        or _needs_names(as_it_is)
    ):
        answers["sfreq"] = st.number_input(
            "Sampling rate in Hz, which the files do not say for sure",
            1.0,
            value=None,
            step=1.0,
            format="%g",
            width=420,
            **staged.kept("sfreq"),
        )
    is_nameless = isinstance(at_a_rate, dict) and not any(map(standard_name, at_a_rate["channels"]))
    if is_nameless or _needs_names(at_a_rate):
        typed = st.text_input(
            "Channel names, in order, if you know them: the files have no electrode names",
            placeholder="Fp1, Fp2, C3, C4, …",
            **staged.kept("names"),
        )
        answers["channel_names"] = comma_list(typed)
    return {key: value for key, value in answers.items() if value}


def _needs_names(found: object) -> bool:
    return isinstance(found, EegxError) and "--channel-names" in str(found)


def _mapping(
    staged: Staged, signals: dict[str, str], reasons: dict[str, str], is_unclear: bool
) -> dict[str, str]:
    st.caption(
        "Double-click a name to change it for all the files. An empty name leaves the signal out."
    )
    table = pd.DataFrame({"In the file": list(signals), "Name in eegx": list(signals.values())})
    table["Why"] = [sentence_case(reasons.get(label, "")) for label in signals]
    changes = editing.edit(
        table,
        "In the file",
        staged.memory("channels"),
        staged.kept("channels")["key"],
        height=min(300, 38 + 35 * len(table)),
    )
    agreed = is_unclear and st.checkbox("The table is right", **staged.kept("agreed"))
    typed = {
        label: row["Name in eegx"].strip()
        for label, row in changes.items()
        if "Name in eegx" in row
    }
    return (signals if agreed else {}) | typed


def _describe(found: dict[str, Any]) -> None:
    with st.container(border=True):
        st.markdown(
            f"**{count(len(found['channels']), 'EEG channel')}** at **{found['sfreq']:g} Hz** for "
            f"**{duration(found['duration_s'])}**, typically {found['median_abs_uv']:.3g} µV: "
            f"{text.literal(listing(found['channels'], 32))}."
        )
        if found["notes"]:
            st.caption(text.bullets(found["notes"]))
