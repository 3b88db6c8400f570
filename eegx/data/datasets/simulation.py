"""Simulated cohorts whose truth is known: a realistic background, and only what is planted."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Protocol

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, unknown_choice
from eegx.data.cohort import Cohort, Entry
from eegx.data.io.labels.events import event_spans
from eegx.data.recording import Event, Recording
from eegx.data.sites import EMOTIV_SITES, positions_of, site_positions

_N_BACKGROUND_SOURCES = 40
_SPREAD_M = 0.04
_ALPHA_EVERYWHERE = 0.3
_TRIAL_S, _TRIAL_SPAN_S, _COMMON = 1.25, (-0.2, 0.8), 4


@dataclass(frozen=True)
class _Person:
    """What stays the same across one subject's recordings."""

    gain: float
    slope: float
    alpha_peak_hz: float
    alpha_uv: float
    reactivity: float
    blinks_per_s: float
    background_mix: Array
    channel_gains: Array


@dataclass
class _Take:
    """One recording while it is being put together."""

    person: _Person
    label: str
    ch_names: tuple[str, ...]
    sfreq: float
    rng: np.random.Generator
    signal: Array
    alpha_boost: float = 1.0
    blinking: bool = True
    events: Sequence[Event] = ()

    def noise(self, gain_at: Array, n: int = 1) -> Array:
        """(n, time) Gaussian noise of unit variance with the given amplitude spectrum."""
        length = self.signal.shape[1]
        shaped = np.fft.irfft(np.fft.rfft(self.rng.normal(size=(n, length))) * gain_at, length)
        return np.asarray(shaped / shaped.std(axis=1, keepdims=True))

    @property
    def freqs(self) -> Array:
        return np.fft.rfftfreq(self.signal.shape[1], 1 / self.sfreq)

    def rhythm(self, band_hz: tuple[float, float], n: int = 1) -> Array:
        inside = (self.freqs >= band_hz[0]) & (self.freqs <= band_hz[1])
        if not inside.any():
            raise EegxError(
                f"The band {band_hz} Hz is empty at {self.sfreq:g} Hz. Widen or lower it."
            )
        return self.noise(inside, n)

    def rows(self, channels: Sequence[str]) -> list[int]:
        for name in channels:
            if name not in self.ch_names:
                raise unknown_choice("simulated channel", name, self.ch_names)
        return [self.ch_names.index(name) for name in channels]


class Effect(Protocol):
    @property
    def label(self) -> str: ...

    def plant(self, take: _Take) -> None: ...


@dataclass(frozen=True)
class EyesClosed:
    """An effect to plant: in one class, posterior alpha grows and blinks stop.

    Parameters
    ----------
    label : str
        The class that has the effect.
    alpha_gain : float
        The typical factor on alpha's amplitude. It varies between subjects.
    """

    label: str
    alpha_gain: float = 2.5

    def plant(self, take: _Take) -> None:
        if take.label == self.label:
            take.alpha_boost = self.alpha_gain**take.person.reactivity
            take.blinking = False


@dataclass(frozen=True)
class BandPower:
    """An effect to plant: in one class, each of some channels gains a rhythm of its own.

    Parameters
    ----------
    label : str
        The class that has the effect.
    channels : tuple of str
        Where the rhythm appears.
    band_hz : (float, float)
        The rhythm's range.
    rms_uv : float
        Its amplitude in microvolts.
    """

    label: str
    channels: tuple[str, ...]
    band_hz: tuple[float, float]
    rms_uv: float = 8.0

    def plant(self, take: _Take) -> None:
        rows = take.rows(self.channels)
        if take.label == self.label:
            take.signal[rows] += self.rms_uv * take.rhythm(self.band_hz, len(rows))


@dataclass(frozen=True)
class Coupling:
    """An effect to plant: two channels always carry a rhythm, and share it in one class.

    Power is the same in all classes.

    Parameters
    ----------
    label : str
        The class that has the effect.
    channels : (str, str)
        The leading channel, and the one that follows it.
    band_hz : (float, float)
        The rhythm's range.
    rms_uv : float
        Its amplitude in microvolts.
    lag_deg : float
        The phase by which the second channel follows.
    """

    label: str
    channels: tuple[str, str]
    band_hz: tuple[float, float]
    rms_uv: float = 10.0
    lag_deg: float = 90.0

    def plant(self, take: _Take) -> None:
        leader, follower = take.rhythm(self.band_hz, 2)
        if take.label == self.label:
            turn = np.exp(-1j * np.deg2rad(self.lag_deg))
            follower = np.fft.irfft(np.fft.rfft(leader) * turn, len(leader))
        take.signal[take.rows(self.channels)] += self.rms_uv * np.array([leader, follower])


@dataclass(frozen=True)
class Evoked:
    """An effect to plant in trials: after each event of one class, a wave around one electrode.

    Parameters
    ----------
    label : str
        The class that has the effect.
    channel : str
        Where the wave is largest.
    peak_s, width_s : float
        Its time after the event, and its standard deviation.
    peak_uv : float
        Its typical height in microvolts, which may be negative. It varies between subjects.
    """

    label: str
    channel: str
    peak_s: float = 0.4
    width_s: float = 0.07
    peak_uv: float = 25.0

    def plant(self, take: _Take) -> None:
        positions, times = positions_of(take.ch_names), np.arange(take.signal.shape[1]) / take.sfreq
        reach = _reach(positions, positions[take.rows([self.channel])]) ** 0.6
        for onset in (one.onset_s for one in take.events if one.text == self.label):
            wave = np.exp(-0.5 * ((times - onset - self.peak_s) / self.width_s) ** 2)
            take.signal += self.peak_uv * take.person.reactivity * reach * wave


def _trials(classes: Sequence[str], duration_s: float, rng: np.random.Generator) -> list[Event]:
    onsets = np.arange(2, duration_s - 2, _TRIAL_S)
    labels = rng.permutation(np.resize([classes[0]] * (_COMMON - 1) + list(classes), len(onsets)))
    late = rng.uniform(0, 0.2, len(onsets))
    return [Event(float(at), 0, str(k)) for at, k in zip(onsets + late, labels, strict=True)]


def simulate_cohort(
    effects: Sequence[Effect] = (),
    *,
    classes: Sequence[str] = ("a", "b"),
    design: Literal["within", "between", "trials"] = "within",
    n_subjects: int = 10,
    duration_s: float = 40.0,
    ch_names: Sequence[str] = EMOTIV_SITES,
    sfreq: float = 128.0,
    seed: int = 0,
) -> Cohort:
    """Simulate a cohort with a realistic background. Without effects, its classes do not differ.

    Parameters
    ----------
    effects : sequence of BandPower, Coupling, Evoked or EyesClosed
        What to plant.
    classes : sequence of str
        The classes' names.
    design : {'within', 'between', 'trials'}
        Whether every subject has a recording of each class, or of one; or one recording of
        events, in which the first class is four times as common as each other.
    n_subjects : int
        How many subjects there are in all.
    duration_s : float
        The length of each recording.
    ch_names : sequence of str
        Sites of the 10-05 system; by default, the 14 of an Emotiv headset.
    sfreq : float
        The sampling rate in Hz.
    seed : int
        The same seed gives the same cohort.

    Returns
    -------
    Cohort
    """
    if design not in ("within", "between", "trials"):
        raise unknown_choice("design", design, ("within", "between", "trials"))
    for effect in effects:
        if effect.label not in classes:
            raise unknown_choice("class", effect.label, classes)
        if isinstance(effect, Evoked) != (design == "trials"):
            raise EegxError("Evoked effects go with design='trials', and the others do not.")
    names = tuple(ch_names)
    positions = positions_of(names)
    if np.isnan(positions).any():
        raise EegxError("Simulated channels need places on the head. Use 10-05 names, such as O1.")
    n_samples = round(duration_s * sfreq)

    def record(subject: int, number: int) -> list[Recording]:
        person = _draw_person(np.random.default_rng([seed, subject]), positions)
        rng = np.random.default_rng([seed, subject, number + 1])
        take = _Take(person, classes[number], names, sfreq, rng, np.zeros((len(names), n_samples)))
        take.events = _trials(classes, duration_s, rng) if design == "trials" else ()
        for effect in effects:
            effect.plant(take)

        # Deferred, because an import first opens every recording only to see its shape.
        @functools.cache
        def samples() -> Array:
            _add_resting_eeg(take, positions)
            return take.signal * (person.gain * person.channel_gains[:, None])

        whole = Recording(tuple(names), float(sfreq), n_samples, lambda row: samples()[row])
        return [replace(whole, read_events=lambda: list(take.events))]

    if design == "trials":
        spans = functools.partial(event_spans, span_s=_TRIAL_SPAN_S)
        people = tuple(
            Entry(
                name=f"{name}/trials",
                subject=name,
                label=spans,
                open=functools.partial(record, subject, 0),
            )
            for subject in range(n_subjects)
            for name in [f"sim{subject + 1:02d}"]
        )
        return Cohort(people, simulated=True, event_span_s=_TRIAL_SPAN_S, people="as-named")

    entries = tuple(
        Entry(
            name=f"sim{subject + 1:02d}/{label}",
            subject=f"sim{subject + 1:02d}",
            label=label,
            open=functools.partial(record, subject, number),
        )
        for subject in range(n_subjects)
        for number, label in enumerate(classes)
        if design == "within" or number == subject % len(classes)
    )
    return Cohort(entries, simulated=True, people="as-named")


def _reach(positions: Array, sources: Array) -> Array:
    """Volume conduction: how strongly each channel sees each source, at once and without lag."""
    distance = np.linalg.norm(positions[:, None] - sources[None], axis=2)
    return np.asarray((1 + (distance / _SPREAD_M) ** 2) ** -1.5)


def _draw_person(rng: np.random.Generator, positions: Array) -> _Person:
    scalp = np.array(list(site_positions().values()))
    mix = _reach(positions, scalp[rng.choice(len(scalp), _N_BACKGROUND_SOURCES, replace=False)])
    return _Person(
        gain=rng.lognormal(0, 0.25),
        slope=rng.uniform(1.1, 1.7),
        alpha_peak_hz=rng.uniform(8.8, 11.4),
        alpha_uv=rng.lognormal(np.log(5), 0.35),
        reactivity=rng.uniform(0.6, 1.3),
        blinks_per_s=rng.uniform(0.1, 0.3),
        background_mix=mix / np.linalg.norm(mix, axis=1, keepdims=True),
        channel_gains=rng.lognormal(0, 0.08, len(positions)),
    )


def _add_resting_eeg(take: _Take, positions: Array) -> None:
    person, rng, freqs = take.person, take.rng, take.freqs
    # Each recording has a mood of its own, so that recordings differ even where classes do not.
    slope = person.slope + rng.normal(0, 0.03)
    one_over_f = np.maximum(freqs, 1.0) ** (-slope / 2) * (freqs > 0)
    background = person.background_mix @ take.noise(one_over_f, _N_BACKGROUND_SOURCES)
    take.signal += 14 * rng.lognormal(0, 0.04) * background + rng.normal(0, 1.2, take.signal.shape)

    peak = np.exp(-0.5 * ((freqs - person.alpha_peak_hz) / 0.7) ** 2)
    waxing = np.exp(0.3 * take.noise((freqs > 0) / (1 + (freqs / 0.3) ** 2)))
    shared = take.noise(peak) * waxing
    sources = (take.noise(peak, 3) * waxing + shared) / np.sqrt(2)
    alpha_uv = person.alpha_uv * take.alpha_boost * rng.lognormal(0, 0.08)
    take.signal += alpha_uv * _reach(positions, positions_of(["O1", "POz", "O2"])) @ sources
    # A common reference carries some of the rhythm to every channel.
    take.signal += _ALPHA_EVERYWHERE * alpha_uv * shared

    if take.blinking:
        times = np.arange(take.signal.shape[1]) / take.sfreq
        blinks = np.zeros_like(times)
        for moment in rng.uniform(0, times[-1], rng.poisson(person.blinks_per_s * times[-1])):
            blinks += rng.uniform(70, 140) * np.exp(-0.5 * ((times - moment) / 0.07) ** 2)
        take.signal += _reach(positions, positions_of(["Fp1", "Fp2"])).sum(axis=1)[:, None] * blinks
