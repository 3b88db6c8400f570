"""From a file's own unit to microvolts."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from eegx.base.arrays import Array

MICROVOLTS_PER_UNIT = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
_SPELLINGS = {
    "V": ("v", "volt", "volts"),
    "mV": ("mv", "millivolt", "millivolts"),
    # The last three are µ in code page 437, Shift-JIS and UTF-8, each read as Latin-1.
    "uV": ("uv", "µv", "μv", "microv", "microvolt", "microvolts", "æv", "\x83êv", "âµv"),
    "nV": ("nv", "nanovolt", "nanovolts"),
}
_UNIT_BY_SPELLING = {text: unit for unit, texts in _SPELLINGS.items() for text in texts}
# Unfiltered scalp EEG, from a quiet amplifier to a drifting one.
_PLAUSIBLE_UV = (0.1, 100_000.0)
_CHANNELS_SAMPLED = 9
_BY_SIZE = "by their size, the values were read as"


def known_unit(text: str) -> str | None:
    return _UNIT_BY_SPELLING.get(text.strip().lower())


def typical_amplitude(signal: Array) -> float:
    """The median of |x − mean x| over a (time,) signal's defined samples."""
    finite = signal[np.isfinite(signal)].astype(float, copy=False)
    with np.errstate(over="ignore", invalid="ignore"):
        if not finite.size:
            return 0.0
        finite -= finite.mean()
        return float(np.median(np.abs(finite, out=finite), overwrite_input=True))


def microvolt_scales(
    declared: Sequence[str], read_channel: Callable[[int], Array], override: str | None = None
) -> tuple[Array, list[str]]:
    """Each channel's factor to microvolts, and a note wherever a unit had to be assumed."""
    units = [override or known_unit(text) for text in declared]
    scales = np.ones(len(units))
    notes = []
    for unit in dict.fromkeys(units):
        rows = [row for row, other in enumerate(units) if other == unit]
        sample = rows[:: max(1, len(rows) // _CHANNELS_SAMPLED)]
        sizes = [size for row in sample if (size := typical_amplitude(read_channel(row))) > 0]
        size = float(np.median(sizes)) if sizes else 0.0
        believable = _believable_unit(unit, size)
        scales[rows] = MICROVOLTS_PER_UNIT[override or believable]
        if override and believable != override:
            notes.append(
                f"Read as {override}, as asked, the values are no size for EEG; "
                f"{believable} would be."
            )
        elif believable != unit:
            reason = (
                "The stated unit is missing or gives no size for EEG"
                if unit
                else "No unit is given"
            )
            notes.append(f"{reason}; {_BY_SIZE} {believable}. If that is wrong, set the unit.")
    return scales, notes


def assumed_units(notes: Iterable[str]) -> list[str]:
    """Those that the notes of an import say had to be assumed."""
    return sorted({unit for note in notes for unit in re.findall(rf"{_BY_SIZE} (\w+)", note)})


def _believable_unit(declared: str | None, size: float) -> str:
    low, high = _PLAUSIBLE_UV
    # A stated unit is overruled only when it is absurd, not when the recording is merely poor.
    if declared and (size == 0 or low / 10 <= size * MICROVOLTS_PER_UNIT[declared] <= high * 10):
        return declared
    for unit in ("uV", "mV", "V", "nV"):
        if (0.5 if unit == "mV" else low) <= size * MICROVOLTS_PER_UNIT[unit] <= high:
            return unit
    return declared or "uV"
