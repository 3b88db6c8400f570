"""The controls of a what-if: a band's level in a place, the alpha peak, a coupling, a response."""

import itertools
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, unknown_choice
from eegx.data.channels import spelled_as
from eegx.features.bands import BANDS
from eegx.features.measures import timed
from eegx.features.measures.spectral import APERIODIC_HZ, aperiodic_fit
from eegx.inspection.exploring.case import Case
from eegx.inspection.exploring.traits import (
    POSTERIOR,
    STEP_HZ,
    WHOLE_HEAD,
    at_the_back,
    coherency,
    steps_of,
    without_gain,
)
from eegx.inspection.perturbation import (
    UNCHANGED,
    Add,
    Along,
    Chain,
    Perturbation,
    frequencies,
    within,
)

Changes = Mapping[str, float]
"""By a control's key, how far it is moved. At 0, it changes nothing."""
PEAK = "peak"
_PEAK_REACH_HZ, _MOST_COHERENT = 3, 0.98


@dataclass(frozen=True)
class Control(ABC):
    case: Case
    band: str
    place: str
    unit: ClassVar[str]
    step: ClassVar[float]

    @property
    def key(self) -> str:
        return f"{self.band}:{self.place}"

    @property
    def channels(self) -> Array:
        return np.flatnonzero(places(self.case)[self.place])

    @property
    @abstractmethod
    def limits(self) -> tuple[float, float]:
        """Of what is possible."""

    @abstractmethod
    def seen(self) -> Array:
        """The changes that would make this recording like the run's people in this respect."""

    @abstractmethod
    def towards(self, label: str) -> float:
        """The change that gives it a class's usual value."""

    @abstractmethod
    def perturbation(self, by: float) -> Perturbation: ...

    def training_range(self) -> tuple[float, float] | None:
        """It always holds 0. None where the run lacks its people."""
        if self.case.people is None:
            return None
        seen = np.append(np.nan_to_num(self.seen()), 0).clip(*self.limits)
        return float(seen.min()), float(seen.max())

    def rounded(self, by: float) -> float:
        """To a step of the control, towards 0 where the next would be impossible."""
        low, high = np.trunc(np.divide(self.limits, self.step))
        return round(float(np.clip(np.round(by / self.step), low, high)) * self.step, 6) + 0.0


class Level(Control):
    unit, step = "dB", 0.5

    @property
    def limits(self) -> tuple[float, float]:
        return -40, 40

    def _of(self, gaps: Array) -> Array:
        own = without_gain(gaps)[..., self.case.bands.index(self.band), self.channels]
        return np.asarray(own.mean(axis=-1))

    def seen(self) -> Array:
        assert self.case.people
        return self._of(self.case.people.levels - self.case.traits.levels)

    def towards(self, label: str) -> float:
        return float(self._of(self.case.gaps(label)))

    def perturbation(self, by: float) -> Perturbation:
        def scaled(freqs: Array, spectra: Array) -> Array:
            spectra[np.ix_(self.channels, within(freqs, BANDS[self.band]))] *= 10 ** (by / 20)
            return spectra

        return Along(self.key, self.case.windows, scaled)


class Amplitude(Control):
    """Of every trial, over the span that stands in place of a band."""

    unit, step = "µV", 0.5

    @property
    def limits(self) -> tuple[float, float]:
        return -100, 100

    @property
    def when(self) -> Array:
        return timed.during(self.case.windows.times, timed.span_of([self.band]))

    def _of(self, gaps: Array) -> Array:
        shares = timed.amplitudes(self.when[None], self.case.windows.times, self.case.moments)[:, 0]
        return np.asarray(gaps[..., self.channels].mean(axis=-1) @ shares / (shares.sum() or 1))

    def seen(self) -> Array:
        assert self.case.people
        return self._of(self.case.people.amplitudes - self.case.traits.amplitudes)

    def towards(self, label: str) -> float:
        if not self.case.people:
            raise EegxError("This model was stored without its people's responses.")
        return float(self._of(self.case.amplitude_gaps(label)))

    def perturbation(self, by: float) -> Perturbation:
        return Add(self.key, by * np.outer(places(self.case)[self.place], self.when))


class Peak(Control):
    """Only what rises above the aperiodic line moves, with its pattern over the head."""

    unit, step = "Hz", 0.25

    @property
    def key(self) -> str:
        return PEAK

    @property
    def limits(self) -> tuple[float, float]:
        return -4, 4

    def seen(self) -> Array:
        assert self.case.people
        return self.case.people.peaks - self.case.traits.peak

    def towards(self, label: str) -> float:
        usual = self.case.usual(label, "alpha-peak")[0, self.channels]
        known = usual[np.isfinite(usual)]
        return float(np.median(known) - self.case.traits.peak) if len(known) else 0.0

    def perturbation(self, by: float) -> Perturbation:
        own, at = self.case.traits, frequencies(self.case.windows)[1:]
        slope, offset = aperiodic_fit(np.append(0, at), own.densities, APERIODIC_HZ)
        lines = 10 ** (offset[:, None] + slope[:, None] * np.log10(at))
        shares = (1 - lines / own.densities[:, 1:]).clip(min=0)
        shares *= np.abs(at - own.peak) <= _PEAK_REACH_HZ

        def moved(freqs: Array, spectra: Array) -> Array:
            peak = np.array([np.interp(freqs, at, row) for row in shares])
            shifted = np.roll(spectra * np.sqrt(peak), round(by / freqs[1]), axis=1)
            return np.asarray(spectra * np.sqrt(1 - peak) + shifted)

        return Along(PEAK, self.case.windows, moved)


class Coupling(Control):
    """The coherence of two channels, whose powers stay."""

    unit, step = "", 0.05

    @property
    def channels(self) -> Array:
        return np.array([self.case.run.ch_names.index(name) for name in self.place.split("~")])

    def _of(self, cross: Array) -> Array:
        first, second = self.channels
        return np.asarray(coherency(cross)[..., steps_of(self.band), first, second])

    @property
    def coherence(self) -> float:
        return float(np.abs(self._of(self.case.traits.cross)).mean())

    @property
    def limits(self) -> tuple[float, float]:
        return -self.coherence, max(_MOST_COHERENT - self.coherence, 0)

    def seen(self) -> Array:
        assert self.case.people
        (first, second), band = self.channels, self.case.bands.index(self.band)
        ends = self.case.people.coherence_range[:, band, first, second]
        return np.asarray(ends - self.coherence)

    def towards(self, label: str) -> float:
        if not self.case.people:
            raise EegxError("This model was stored without its people's coupling.")
        usual = self._of(self.case.people.coherency[self.case.run.classes.index(label)])
        return float(np.abs(usual).mean() - self.coherence)

    def perturbation(self, by: float) -> Perturbation:
        own = like = self._of(self.case.traits.cross)
        if self.case.people and by > 0:
            # A faint coupling has no phase to speak of, so the most coupled class lends its own.
            both = np.vstack([own, self._of(self.case.people.coherency)])
            like = np.take_along_axis(both, np.abs(both).argmax(axis=0)[None], 0)[0]
        # Each frequency goes the same share of the way to none, or to the most.
        end = _MOST_COHERENT * (by > 0)
        sizes = np.abs(own) + (end - np.abs(own)) * by / (end - self.coherence)
        wanted = sizes * np.exp(1j * np.angle(like))
        targets = np.array([[[1, one], [np.conj(one), 1]] for one in wanted])
        return recoupling(self.case, self.band, self.channels, targets, 1e-3)


def recoupling(case: Case, band: str, channels: Array, targets: Array, ridge: float) -> Along:
    """Gives these channels the (step, channel, channel) coherency ``targets`` in a band."""

    def power(matrices: Array, exponent: float) -> Array:
        values, vectors = np.linalg.eigh(matrices)
        scaled = vectors * (values.clip(min=0)[:, None] + ridge) ** exponent
        return np.asarray(scaled @ vectors.conj().swapaxes(1, 2))

    cross = case.traits.cross[steps_of(band)][:, channels[:, None], channels]
    sizes = np.sqrt(np.diagonal(cross, axis1=1, axis2=2).real)
    mixings = power(targets, 0.5) @ power(coherency(cross), -0.5)
    mixings *= sizes[:, :, None] / sizes[:, None]

    def mixed(freqs: Array, spectra: Array) -> Array:
        for step, mixing in enumerate(mixings, steps_of(band).start):
            span = max(step * STEP_HZ, BANDS[band][0]), (step + 1) * STEP_HZ
            inside = np.ix_(channels, within(freqs, span))
            spectra[inside] = mixing @ spectra[inside]
        return spectra

    return Along(f"{band} coupling", case.windows, mixed)


def places(case: Case) -> dict[str, Array]:
    """The regions, two wider places, and each electrode."""
    names, back = case.run.ch_names, at_the_back(case.run.ch_names, case.run.positions)
    wider = ({POSTERIOR: back} if back.any() else {}) | {WHOLE_HEAD: np.ones(len(names), bool)}
    return wider | case.regions | dict(zip(names, np.eye(len(names), dtype=bool), strict=True))


def control_for(case: Case, key: str) -> Control:
    """From 'theta:occipital', 'peak', 'alpha:F3~O2' or '300-500ms:Pz'."""
    band, _, place = (part.strip() for part in key.partition(":"))
    known, names, band = places(case), case.run.ch_names, band.lower()
    if band == PEAK:
        if place:
            raise EegxError("The alpha peak moves over the whole head. Give it as peak=-1.5.")
        if np.isnan(case.traits.peak):
            raise EegxError("This recording has no alpha peak to move. Change a band's level.")
        return Peak(case, "alpha", next(iter(known)))
    (one,) = spelled_as([place or WHOLE_HEAD], known)
    if (span := timed.time_span(band)) and case.windows.tmin is not None:
        timed.during(case.windows.times, span)
        if one not in known:
            raise unknown_choice("region or electrode", place, known)
        return Amplitude(case, f"{1000 * span[0]:.0f}-{1000 * span[1]:.0f}ms", one)
    if band not in case.bands:
        offered = [*case.bands, PEAK, *case.moments[-1:]]
        raise unknown_choice("band that this model sees", band, offered)
    if one in known:
        return Level(case, band, one)
    pair = spelled_as(re.split(r"\s*~\s*" if "~" in place else r"\s*[-–]\s*", place), names)
    if len(pair) != 2 or len(set(pair) & set(names)) != 2:
        raise unknown_choice("region, electrode or pair such as F3-O2", place, known)
    if not len(case.traits.cross):
        raise EegxError("A coupling cannot be changed on a cap this dense. Change a band's level.")
    return Coupling(case, band, "~".join(sorted(pair, key=names.index)))


def in_sum(case: Case, changes: Changes) -> dict[str, float]:
    """How far each control's place moves, as changes of one band at one electrode add up."""
    controls, found = {key: control_for(case, key) for key in changes}, dict(changes)
    summed = [(key, one) for key, one in controls.items() if isinstance(one, Level | Amplitude)]
    for (key, own), (other, theirs) in itertools.permutations(summed, 2):
        if own.band == theirs.band:
            found[key] += changes[other] * float(np.isin(own.channels, theirs.channels).mean())
    return found


def checked(case: Case, changes: Changes) -> dict[str, float]:
    """Under the controls' own keys, without those that are not moved."""
    if case.run.calibrated:
        raise EegxError(
            "This model measures each person against their own recordings, so one of those cannot "
            "be changed alone. Train a model without that setting."
        )
    found: dict[str, float] = {}
    for key, by in changes.items():
        if (own := control_for(case, key).key) in found:
            raise EegxError(f"{key} is changed twice. Give it once.")
        found[own] = float(by)
    for key, by in in_sum(case, found).items():
        low, high = (control := control_for(case, key)).limits
        if not low - 1e-9 <= by <= high + 1e-9:
            raise EegxError(
                f"{key} cannot change by {by:g}. Give from {low:.2g} to {high:+.2g} "
                f"{control.unit or 'in coherence'}."
            )
    return {key: by for key, by in found.items() if by}


def what_if(case: Case, changes: Changes) -> Perturbation:
    """Levels come last, because the other controls rest on the recording's own."""
    moved = [(control_for(case, key), by) for key, by in changes.items() if by]
    moved.sort(key=lambda one: (isinstance(one[0], Amplitude), isinstance(one[0], Level)))
    steps = [control.perturbation(by) for control, by in moved]
    return Chain("what if", [*steps, case.referencing]) if steps else UNCHANGED
