"""What trials hold at each moment: their waveform, and their power at each frequency."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.parallel import batches, single_threaded_blas, thread_map
from eegx.data.windows import Windows
from eegx.features.bands import Span

ERP, TFR = "erp", "tfr"
WAVELET_S = 1 / (4 * np.pi)
"""The spread of a Morlet wavelet with half as many cycles as its frequency in Hz."""
_FREQS, _EDGE_S, _POWER_STEP_S, _MOST_POWER_STEPS = np.arange(4, 41, 2.0), 0.12, 0.04, 30
_MOMENT_MS, _MOST_MOMENTS, _VALUES_PER_READ = 100, 20, 2_000_000


def moments(tmin: float | None, window_s: float) -> list[str]:
    """A trial cut at round times, as in '300-400ms'. Windows of rest have none."""
    if tmin is None:
        return []
    step = _MOMENT_MS * math.ceil(1000 * window_s / _MOMENT_MS / _MOST_MOMENTS - 0.01)
    first, last = (1000 * time / step for time in (tmin, tmin + window_s))
    edges = range(math.ceil(first - 0.2) * step, math.floor(last + 0.2) * step + 1, step)
    return [f"{start}-{stop}ms" for start, stop in itertools.pairwise(edges)]


def time_span(moment: str) -> Span | None:
    """In seconds. None for anything else, such as a band."""
    found = re.fullmatch(r"(-?\d+)\s*[-–]\s*(-?\d+)\s*ms", moment.strip().lower())
    return found and (int(found[1]) / 1000, int(found[2]) / 1000)


def span_of(named: Sequence[str]) -> Span:
    """From the start of the first of these moments to the end of the last."""
    edges = np.array([time_span(one) for one in named], float)
    return float(edges.min()), float(edges.max())


def milliseconds(span_s: Span) -> str:
    return "{:z.0f} to {:z.0f} ms".format(*np.multiply(span_s, 1000)).replace("-", "−")


def during(times: Array, span_s: Span) -> Array:
    """From the start up to the end, so that every sample is in one moment."""
    inside = (times >= span_s[0] - 1e-9) & (times < span_s[1] - 1e-9)
    slack = max(2 * np.ptp(times[:2]), _EDGE_S)
    if not inside.any() or span_s[0] < times[0] - slack or span_s[1] > times[-1] + slack:
        raise EegxError(
            f"These trials do not cover {milliseconds(span_s)}. Give a span within "
            f"{times[0]:.2f} to {times[-1]:.2f} s."
        )
    return np.asarray(inside)


def amplitudes(waves: Array, times: Array, named: Sequence[str]) -> Array:
    """From (..., channel, time) to (..., moment, channel) means."""
    inside = np.reshape([during(times, span_of([one])) for one in named], (-1, len(times)))
    return np.asarray((inside / inside.sum(axis=1, keepdims=True)) @ waves.swapaxes(-1, -2))


class Course(NamedTuple):
    values: Array
    """(group, channel, frequency, time). A waveform has one frequency."""
    times: Array
    freqs: Array
    """Empty for waveforms."""


def waveforms(windows: Windows, groups: Sequence[Array]) -> Array:
    """(group, channel, time) means over groups of rows."""
    return _means(windows, groups, None)[:, :, 0]


def _wavelets(times: Array, centres: Array, freqs: Array) -> Array:
    """(time, frequency, centre): zero-mean Morlet wavelets, scaled as MNE's are."""
    lags = times[:, None, None] - centres
    turns = np.exp(-2j * np.pi * freqs[:, None] * lags)
    turns -= np.exp(-2 * (np.pi * freqs[:, None] * WAVELET_S) ** 2)
    size = np.sqrt(2 * (times[1] - times[0]) / (WAVELET_S * np.sqrt(np.pi)))
    return np.asarray(size * turns * np.exp(-0.5 * (lags / WAVELET_S) ** 2))


def _means(windows: Windows, groups: Sequence[Array], wavelets: Array | None) -> Array:
    """Decibels are averaged, not power: the logarithm of a mean is lower for a rare class."""
    basis = None if wavelets is None else wavelets.astype("c8").reshape(len(wavelets), -1)
    size = windows.shape[1] * (windows.n_times if basis is None else basis.shape[1])

    def total(rows: Array) -> Array:
        samples = windows[rows].to_array()
        if basis is None or wavelets is None:
            return samples.sum(axis=0, dtype=float)[:, None]
        power = np.square(np.abs((samples @ basis.view("f4")).view("c8"))) + 1e-20
        return 10 * np.log10(power).sum(axis=0, dtype=float).reshape(-1, *wavelets.shape[1:])

    def mean(rows: Array) -> Array:
        parts = batches(len(rows), _VALUES_PER_READ // size)
        return np.sum([total(rows[part]) for part in parts], axis=0) / len(rows)

    with single_threaded_blas():
        return np.array(thread_map(mean, groups))


def course(
    measure: str, windows: Windows, groups: Sequence[Array], baseline_s: Span | None = None
) -> Course:
    """Power is against the baseline, by default all before the event. It omits a trial's edges."""
    times = windows.times
    if measure == ERP:
        return Course(_means(windows, groups, None), times, np.zeros(0))
    inner = times[(times >= times[0] + _EDGE_S) & (times <= times[-1] - _EDGE_S)]
    if len(inner) < 2:
        raise EegxError("These trials are too short for power over time. Give a longer span.")
    centres = inner[
        :: max(round(_POWER_STEP_S * windows.sfreq), len(inner) // _MOST_POWER_STEPS, 1)
    ]
    freqs = _FREQS[0.4 * windows.sfreq >= _FREQS]
    values = _means(windows, groups, _wavelets(times, centres, freqs))
    start, stop = baseline_s or (times[0], 0)
    if (before := (centres >= start) & (centres <= stop)).any():
        values -= values[..., before].mean(axis=-1, keepdims=True)
    return Course(values, centres, freqs)
