"""What a feature column is, so that nothing has to be parsed back out of its name."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Feature:
    name: str
    """Unique among one channel's, or one pair's, features."""
    family: str
    parameters: Mapping[str, Any]
    title: str
    """A few plain words, with the parameters in EEG units."""
    meaning: str
    """What a high value says about the signal."""
    unit: str = ""
    channels: tuple[str, ...] = ()
    band: str | None = None


def with_signal_unit(words: str, unit: str) -> str:
    """'µV²' becomes '(µV/cm²)²'."""
    if unit == "µV":
        return words
    return re.sub("µV([²³]?)", lambda found: f"({unit}){found[1]}" if found[1] else unit, words)
