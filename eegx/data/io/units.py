"""From a file's own unit to microvolts."""

import functools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.data.recording import Recording, UnitReading

MICROVOLTS_PER_UNIT = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
_SPELLINGS = {
    "V": ("v", "volt", "volts"),
    "mV": ("mv", "millivolt", "millivolts"),
    # The last two are µ in code page 437 and Shift-JIS, each read as Windows-1252.
    "uV": ("uv", "µv", "μv", "microv", "microvolt", "microvolts", "æv", "ƒêv"),
    "nV": ("nv", "nanovolt", "nanovolts"),
}
_UNIT_BY_SPELLING = {text: unit for unit, texts in _SPELLINGS.items() for text in texts}
# The amplitude of a short stretch of scalp EEG, in microvolts. A stated unit is overruled only when
# it is absurd, and not when the recording is merely poor.
_USUAL_UV, _PLAUSIBLE_UV, _CONCEIVABLE_UV = (1, 200), (0.5, 100_000), (0.1, 1_000_000)
_HUGE_UV = 1000
_CHANNELS_SAMPLED, _FILES_SAMPLED, _STRETCHES_SAMPLED, _STRETCH = 9, 9, 200, 128
_QUANTILES = np.linspace(0.05, 0.95, 19)
_LIKE_THE_COHORT = 100
"""The next unit is 1,000 times off, so a file within this factor of the others shares theirs."""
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


def _stretch_sizes(signal: Array) -> Array:
    """The amplitude of short stretches, without their offset and drift, and without still ones."""
    n = min(_STRETCH, len(signal))
    stretches = signal[: len(signal) // n * n].reshape(-1, n)
    stretches = stretches[:: 1 + len(stretches) // _STRETCHES_SAMPLED]
    ramp = np.linspace(-1, 1, n)
    with np.errstate(all="ignore"):
        stretches = stretches[np.ptp(stretches, axis=1) > 0]
        rest = stretches - stretches.mean(axis=1, keepdims=True)
        rest -= np.outer(rest @ ramp, ramp / (ramp @ ramp))
        sizes = np.abs(rest).mean(axis=1)
    return np.asarray(sizes[np.isfinite(sizes) & (sizes > 0)])


def _share_within(sizes: Array, unit: str, span: tuple[float, float]) -> float:
    microvolts = sizes * MICROVOLTS_PER_UNIT[unit]
    return float(np.mean((span[0] <= microvolts) & (microvolts <= span[1])))


def _is_huge(sizes: Array, unit: str) -> bool:
    return len(sizes) > 0 and not _share_within(sizes, unit, (0, _HUGE_UV))


def _believable_unit(stated: str | None, sizes: Array) -> str:
    """An amplifier may run on with the cap off, so a few usable stretches uphold a stated unit."""
    if stated == "mV" and _is_huge(sizes, stated) and _share_within(sizes, "uV", _USUAL_UV) > 0.5:
        return "uV"
    if not len(sizes) or (stated and _share_within(sizes, stated, _CONCEIVABLE_UV)):
        return stated or "uV"
    middle = np.median(sizes, keepdims=True)
    fitting = (u for u in ("uV", "mV", "V", "nV") if _share_within(middle, u, _PLAUSIBLE_UV))
    return next(fitting, stated or "uV")


def _note(stated: str | None, unit: str) -> list[str]:
    reason = "The stated unit is missing or gives no size for EEG" if stated else "No unit is given"
    said = f"{reason}; {_BY_SIZE} {unit}. If that is wrong, set the unit."
    return [said] if unit != stated else []


def microvolt_scales(
    names: Sequence[str],
    declared: Sequence[str],
    read_channel: Callable[[int], Array],
    override: str | None = None,
) -> tuple[Array, list[str], tuple[UnitReading, ...]]:
    """Each channel's factor to microvolts, notes on what had to be assumed, and the evidence."""
    units = [override or known_unit(text) for text in declared]
    scales, notes, readings = np.ones(len(units)), [], []
    for stated in dict.fromkeys(units):
        rows = [row for row, other in enumerate(units) if other == stated]
        sample = rows[:: max(1, len(rows) // _CHANNELS_SAMPLED)]
        by_channel = (_stretch_sizes(read_channel(row)) for row in sample)
        quantiles = [np.quantile(own, _QUANTILES) for own in by_channel if len(own)]
        sizes = np.median(quantiles, axis=0) if quantiles else np.zeros(0)
        unit = _believable_unit(stated, sizes)
        scales[rows] = MICROVOLTS_PER_UNIT[override or unit]
        if not override:
            notes += _note(stated, unit)
            readings.append(UnitReading(tuple(names[row] for row in rows), stated, unit, sizes))
        elif unit != override:
            notes.append(
                f"Read as {override}, as asked, the values are no size for EEG; {unit} would be."
            )
    return scales, notes, tuple(readings)


def assumed_units(notes: Iterable[str]) -> list[str]:
    """Those that the notes of an import say had to be assumed."""
    return sorted({unit for note in notes for unit in re.findall(rf"{_BY_SIZE} (\w+)", note)})


class CohortUnits:
    """Gives a file whose size leaves its unit in doubt the unit of the files around it."""

    def __init__(self, readers: Sequence[Callable[[], Sequence[Recording]]]) -> None:
        self._readers = readers[:: 1 + (len(readers) - 1) // _FILES_SAMPLED]

    @functools.cached_property
    def _usual(self) -> dict[str | None, tuple[str, float]]:
        """By stated unit, the cohort's true one and its usual size in the files' numbers."""
        sizes = defaultdict(list)
        for read in self._readers:
            with suppress(EegxError):
                for one in (one for part in read() for one in part.units if len(one.sizes)):
                    sizes[one.stated].append(one.sizes)
        # The lower median is some file's, also where half of them are in another unit.
        usual = {key: np.quantile(own, 0.5, axis=0, method="lower") for key, own in sizes.items()}
        return {key: (_believable_unit(key, own), np.median(own)) for key, own in usual.items()}

    def _unit_of(self, one: UnitReading) -> str:
        if not len(one.sizes):
            return one.unit
        clear = _share_within(one.sizes, one.unit, _USUAL_UV)
        if clear > (0 if one.unit == one.stated else 0.9) or one.stated not in self._usual:
            return one.unit
        unit, size = self._usual[one.stated]
        is_alike = (np.abs(np.log(one.sizes / size)) < np.log(_LIKE_THE_COHORT)).any()
        return unit if is_alike else one.unit

    def settle(self, recording: Recording) -> Recording:
        factors, notes = np.ones(len(recording.ch_names)), list(recording.notes)
        settled = [one._replace(unit=self._unit_of(one)) for one in recording.units]
        for one, (_, _, unit, _) in zip(recording.units, settled, strict=True):
            if unit != one.unit:
                change = MICROVOLTS_PER_UNIT[unit] / MICROVOLTS_PER_UNIT[one.unit]
                factors[np.isin(recording.ch_names, one.channels)] = change
                notes = [note for note in notes if note not in _note(one.stated, one.unit)]
                notes += _note(one.stated, unit)
        if (factors == 1).all():
            return recording
        return replace(
            recording,
            read_channel=lambda row: recording.read_channel(row) * factors[row],
            notes=tuple(notes),
            units=tuple(settled),
        )
