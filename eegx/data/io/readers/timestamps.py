"""A sampling rate and gaps from time stamps, which devices round, batch and jitter."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.data.io.tables import to_numbers

KNOWN_RATES = (
    *(50, 64, 100, 120, 125, 128, 160, 200, 220, 240, 250, 256, 300, 400, 500, 512, 600),
    *(1000, 1024, 1200, 2000, 2048, 2400, 2500, 4000, 4096, 5000, 8000, 10_000, 16_000),
)
TIME_HEADING = re.compile(
    r"(?:unix|lsl|elapsed|date)?(?:time(?:stamps?)?|times|t|seconds?|secs?)(s|secs?|seconds|ms|msec|milliseconds|us|µs|μs|ns)?"
)
_SECONDS_PER_UNIT = {
    "s": 1.0,
    "se": 1.0,
    "ms": 1e-3,
    "mi": 1e-3,
    "us": 1e-6,
    "µs": 1e-6,
    "μs": 1e-6,
    "ns": 1e-9,
}
_SNAP = 0.01


@dataclass(frozen=True)
class Clock:
    sfreq: float
    is_firm: bool
    """False when jittery stamps give a rate that no known device has."""
    gaps: tuple[tuple[int, float], ...]


def to_seconds(cells: pd.Series, heading: str, decimal: str) -> Array | None:
    """Seconds from the first stamp, or None where the column's unit cannot be told."""
    numbers = to_numbers(cells, decimal).replace([np.inf, -np.inf], np.nan)
    if numbers.notna().mean() > 0.5:
        unit = _unit(numbers.dropna().to_numpy(), heading)
        seconds = (numbers - numbers.dropna().iloc[0]) * (unit or np.nan)
    else:
        # The date is ignored, as its order of day and month is unknown and a day adds nothing.
        parts = cells.astype("string").str.extract(
            r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)(?:\s*([AaPp])[Mm])?"
        )
        hours, minutes, rest = (
            pd.to_numeric(parts[i].str.replace(",", "."), errors="coerce").astype(float)
            for i in range(3)
        )
        of_day = (3600 * hours + 60 * minutes + rest).ffill().bfill()
        turn = 43_200 if parts[3].notna().any() else 86_400
        steps = of_day.diff().fillna(0)
        seconds = steps.where(steps > -turn / 2, steps + turn).cumsum().where(of_day.notna())
    if seconds.notna().mean() <= 0.5:
        return None
    known = np.flatnonzero(seconds.notna())
    rows, values = np.arange(len(seconds)), seconds.to_numpy(float)[known]
    # A missing stamp lies between its neighbours, or continues their pace at either end.
    beyond = (rows - rows.clip(known[0], known[-1])) * np.median(np.diff(values, prepend=values[0]))
    return np.asarray(np.interp(rows, known, values) + beyond)


def _unit(stamps: Array, heading: str) -> float | None:
    if (stated := TIME_HEADING.fullmatch(heading)) and stated[1]:
        return _SECONDS_PER_UNIT[stated[1][:2]]
    # Counted from 1970, a stamp's size gives its unit away.
    for unit in (1.0, 1e-3, 1e-6, 1e-9):
        if 9e8 < stamps[0] * unit < 4e9:
            return unit
    step = _typical_step(stamps)
    if step <= 0.05 or heading.startswith("sec"):
        return 1.0
    # A step of 1 may be a second, a millisecond or just a row number.
    return 1e-3 if step <= 50 and abs(step - 1) > 0.02 else None


def _typical_step(stamps: Array) -> float:
    steps = np.diff(stamps)
    forward = steps[steps > 0]
    return float(np.median(forward) * len(forward) / len(steps)) if len(forward) else np.inf


def read_clock(seconds: Array) -> Clock | None:
    """The rate comes from the gap-free runs: a median step would be off by the rounding."""
    steps = np.diff(seconds)
    forward = steps[steps > 0]
    if len(forward) < 2 or not np.isfinite(steps).all():
        return None
    usual = np.median(forward)
    is_exact = np.mean(np.abs(steps - usual) < 0.05 * usual) > 0.99
    limit = 1.5 * usual if is_exact else max(0.1, 4 * np.quantile(forward, 0.9))
    is_gap = np.abs(steps) > limit
    elapsed = steps[~is_gap].sum()
    if elapsed <= 0:
        return None
    measured = float((~is_gap).sum() / elapsed)
    nearest = min(KNOWN_RATES, key=lambda rate: abs(rate / measured - 1))
    snaps = abs(nearest / measured - 1) < (_SNAP / 10 if is_exact else _SNAP)
    gaps = tuple(
        (int(at) + 1, float(seconds[at + 1] - seconds[0])) for at in np.flatnonzero(is_gap)
    )
    return Clock(float(nearest) if snaps else round(measured, 2), bool(snaps or is_exact), gaps)
