"""Making a comparison: its measures, and its design."""

import itertools
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.files import content_key, read_arrays, write_arrays
from eegx.base.progress import Progress, silent
from eegx.base.text import comma_list, listing
from eegx.data.channels import spelled_as
from eegx.data.sites import neighbours
from eegx.data.windows import Windows
from eegx.features.bands import BANDS, Span, band_span
from eegx.features.measures import pooled, timed
from eegx.features.measures.registry import MEASURES, SPECTRUM, TIMED, default_measure
from eegx.features.measures.subjects import (
    FEWEST_WINDOWS,
    OWN_ALPHA,
    Measured,
    SubjectSpectra,
    choose_windows,
)
from eegx.features.sets import DEFINITION
from eegx.inspection.comparison import factors as design
from eegx.inspection.comparison.courses import Focus, dealt_masses, heart_of
from eegx.inspection.comparison.result import BESIDE, TRIAL, Comparison, Pair
from eegx.stats.linear import NotEstimableError

_SECONDS_PER_PRODUCT, _SECONDS_PER_SAMPLE = 4e-8, 4e-8
_MOST_TRIALS = 300


class DesignError(EegxError):
    """The windows do not allow this comparison."""


@dataclass(frozen=True)
class Request:
    measure: str = ""
    """By default, the waveform of trials and the coherence of anything else."""
    band: str = "alpha"
    beside: bool = True
    adjust: Sequence[str] | str = ()
    by: str | None = None
    against: str | None = None
    reference: str = "recorded"
    progress: Progress = silent
    folder: Path | None = None
    """Where a job keeps what takes long to measure."""
    keep: bool = False
    span_s: Span | None = None
    at: Sequence[str] | str = ()
    baseline_s: Span | None = None

    def expected_seconds(self, windows: Windows) -> float:
        n, n_channels, n_times = windows.shape
        products = min(n, 400 * len(set(windows.subjects))) * n_channels**2 * 2 * windows.window_s
        return 5 * _SECONDS_PER_PRODUCT * products + _SECONDS_PER_SAMPLE * n * n_channels * n_times

    def answer(self, windows: Windows, factors: pd.DataFrame | None) -> Comparison:
        if not self.measure:
            usual = default_measure(len(windows.ch_names), windows.tmin)
            return replace(self, measure=usual).answer(windows, factors)
        if self.measure not in MEASURES:
            raise unknown_choice("measure", self.measure, MEASURES)
        if self.measure not in TIMED and (self.span_s or self.at):
            raise EegxError("A span and electrodes go only with the measures erp and tfr.")
        if len(windows.ch_names) < 2 and MEASURES[self.measure].level == "pair":
            raise EegxError("Connectivity needs two channels or more. Compare power instead.")
        known = design.Factors.of(windows, factors, self.adjust, self.by, self.against)
        if len(known.classes) < 2 and self.by:
            raise EegxError("A second factor needs two classes. Derive the factor as the class.")
        windows, known, without_value = known.complete(windows)
        if self.measure in TIMED:
            windows = _with_units(windows)
            found = self._over_time(windows, known)
        else:
            found = self._with_others(windows, known)
        found = replace(found, without_value=without_value)
        if known.by is not None:
            levels = {
                level: self._level(level, windows[rows], known.take(rows), found.focus)
                for level, rows in known.levels().items()
            }
            found = replace(found, by=str(known.by.name), levels=levels)
        if known.against is not None:
            scores = design.by_observation(known.against.to_frame(), windows, found.groups)
            found = replace(found, against=str(known.against.name), scores=scores[:, 0])
        return found

    def _level(
        self, level: str, windows: Windows, known: design.Factors, focus: Focus | None
    ) -> Comparison:
        try:
            if focus:
                return self._over_time(windows, known, focus)
            return self._compare(windows, known, [self.measure], self.beside)
        except DesignError as error:
            name = known.by is not None and known.by.name
            raise EegxError(
                f"Where {name} is {level}, the classes cannot be compared. {error}"
            ) from None

    def _over_time(
        self, windows: Windows, known: design.Factors, focus: Focus | None = None
    ) -> Comparison:
        chosen, paired = choose_windows(windows, equally=False)
        rows = [(*key, len(own)) for key, own in chosen.items()]
        groups = pd.DataFrame(rows, columns=["subject", "label", "n_windows"])
        if sorted(groups.label.unique()) != known.classes:
            raise DesignError("A comparison needs subjects who have every class or exactly one.")
        if TRIAL in windows.table:
            groups[TRIAL] = groups.subject
        course = MEASURES[self.measure].compute(windows, list(chosen.values()), self.baseline_s)
        found = Comparison(
            measure=self.measure,
            band=self.band,
            span_hz=(0, windows.sfreq / 2),
            smoothing_hz=0,
            classes=known.classes,
            ch_names=list(windows.ch_names),
            positions=windows.positions,
            groups=groups,
            paired=paired,
            n_left_out=windows.table.subject.nunique() - groups.subject.nunique(),
            n_without_peak=0,
            values={},
            floors={},
            reference=self.reference,
            course=course,
        )
        found = _adjusted(found, windows, known)
        if self.measure == timed.ERP and paired and found.n_subjects > 1:
            found = replace(found, dealt=_dealt(found, windows, list(chosen.values())))
        focus = focus or self._focus(found, course)
        bins = pooled.band_bins(course.freqs, focus.band_hz) if focus.band_hz else [0]
        inside = course.values[:, :, bins][..., timed.during(course.times, focus.span_s)]
        return replace(found, focus=focus, values={self.measure: inside.mean(axis=(2, 3))})

    def _focus(self, found: Comparison, course: timed.Course) -> Focus:
        """What the user has not named is taken from the largest cluster."""
        names = found.ch_names
        at = spelled_as(comma_list(self.at) if isinstance(self.at, str) else self.at, names)
        if unknown := [name for name in at if name not in names]:
            raise unknown_choice("electrode", unknown[0], names)
        flat, channels = course.values.reshape(len(found.y), -1), list(map(names.index, at))
        pairs = list(itertools.combinations(range(len(found.classes)), 2)) or [(0, 0)]
        pairs = list(map(found.rare_first, pairs))
        tests = {pair: found.contrast_of(flat, pair) for pair in pairs}
        pair = max(pairs, key=lambda pair: np.nansum(tests[pair].t ** 2))
        weights = tests[pair].estimate.reshape(course.values.shape[1:])
        if self.span_s:
            weights = weights * timed.during(course.times, self.span_s)
        elif own := [one for one in found.clusters(pair) if one.weights[channels or ...].any()]:
            weights = own[0].weights
        if len(course.freqs) and self.band != Request.band:
            named = np.isin(
                range(len(course.freqs)), pooled.band_bins(course.freqs, band_span(self.band))
            )
            whole = tests[pair].estimate.reshape(weights.shape)
            weights = (weights if weights[:, named].any() else whole) * named[:, None]
        focus = heart_of(course, weights, channels)
        if not self.span_s:
            return focus
        band = focus.band_hz and band_span(self.band)
        return Focus(focus.channels, (self.span_s[0], self.span_s[1]), band, not channels, True)

    def _with_others(self, windows: Windows, known: design.Factors) -> Comparison:
        own = MEASURES[self.measure]
        others = (
            []
            if own.own_band or not self.beside
            else [one for one in BESIDE if one != self.measure]
        )
        others = ["coh"] if self.measure == SPECTRUM else others
        others = others if len(windows.ch_names) > 1 else []
        alike = [name for name in others if MEASURES[name].level == own.level]
        found = self._compare(windows, known, [self.measure, *alike], self.beside)
        if rest := [name for name in others if name not in alike]:
            with suppress(DesignError):  # There may be windows enough for power alone.
                other = self._compare(windows, known, rest, False)
                return replace(found, other_level=other, floors=found.floors | other.floors)
        return found

    def _compare(
        self, windows: Windows, known: design.Factors, measures: list[str], with_references: bool
    ) -> Comparison:
        on_pairs, band = (
            MEASURES[measures[0]].level == "pair",
            MEASURES[self.measure].settled(self.band),
        )
        source = SubjectSpectra.of(windows, on_pairs, self.reference if with_references else "")
        groups, freqs = source.groups, source.freqs
        classes = sorted(groups.label.unique())
        if classes != known.classes or (len(classes) < 2 and known.against is None):
            raise DesignError(
                "A comparison needs two classes or more, and subjects who have every class or "
                f"exactly one, with {FEWEST_WINDOWS} windows of each. Derive a dataset with fewer "
                "classes, or import longer recordings."
            )
        measured = self._measured(source, measures, band)
        span = BANDS["alpha"] if band == OWN_ALPHA else MEASURES[measures[0]].spans(band)[0]
        layout = int(groups.n_windows.median()), windows.n_times, windows.sfreq, span
        found = Comparison(
            measure=measures[0],
            band=band,
            span_hz=measured.span_hz,
            smoothing_hz=float(pooled.LOBE_BINS * freqs[1]),
            classes=classes,
            ch_names=list(windows.ch_names),
            positions=windows.positions,
            groups=groups,
            paired=source.paired,
            n_left_out=windows.table.subject.nunique() - groups.subject.nunique(),
            n_without_peak=measured.n_without_peak,
            values=measured.values,
            floors={name: MEASURES[name].noise_floor(*layout) for name in measures if on_pairs},
            reference=self.reference,
            references=measured.references,
        )
        if self.measure == SPECTRUM:
            bins = pooled.band_bins(freqs, span)
            spectra = [
                pooled.coherence_spectrum(own[:, :-1, bins])[None]
                if on_pairs
                else 10 * np.log10(own[0][:, bins])
                for own in map(source.spectra, source.chosen)
            ]
            found = replace(found, freqs=freqs[bins], spectra=np.array(spectra))
        return _adjusted(found, windows, known)

    def _measured(self, source: SubjectSpectra, measures: list[str], band: str) -> Measured:
        path = (
            self.folder
            and self.folder / f"{content_key(DEFINITION, source.key, measures, band)}.npz"
        )
        if path and path.exists():
            with suppress(Exception):  # What is damaged is measured again.
                stored = read_arrays(path)
                low, high, n_without_peak = stored.pop("facts").tolist()
                values = {name: stored.pop(name) for name in measures}
                return Measured(values, stored, (low, high), int(n_without_peak))
        found = source.measure(measures, band, self.progress)
        if path and self.keep:
            facts = np.array([*found.span_hz, found.n_without_peak])
            write_arrays(path, found.values | found.references | {"facts": facts})
        return found


def _dealt(found: Comparison, windows: Windows, rows: list[Array]) -> dict[Pair, Array]:
    n, edges = len(found.classes), neighbours(found.positions)
    return {
        (a, b): dealt_masses(windows, list(zip(rows[a::n], rows[b::n], strict=True)), edges)
        for a, b in itertools.permutations(range(n), 2)
        if found.rare_first((b, a)) == (a, b)
    }


def _with_units(windows: Windows) -> Windows:
    """One person's trials stand for subjects. Of very many, neighbours are averaged."""
    if windows.tmin is None:
        raise EegxError(
            "These windows are not tied to events, and so have no waveform. Import the recordings "
            "with a span around each event (--event-span)."
        )
    if (table := windows.table).subject.nunique() > 1:
        return windows
    by_class = table.groupby("label")
    part = by_class.cumcount() // np.ceil(by_class.label.transform("size") / _MOST_TRIALS)
    first = table.index.to_series().groupby([table.label, part]).transform("min")
    names = (first + 1).map(f"{TRIAL} {{:05}}".format)
    return replace(windows, table=table.assign(subject=names, **{TRIAL: names}))


def _adjusted(found: Comparison, windows: Windows, known: design.Factors) -> Comparison:
    if not known.adjusted_for:
        return found
    covariates = design.by_observation(known.covariates, windows, found.groups)
    found = replace(
        found,
        adjusted_for=known.adjusted_for,
        covariates=pd.DataFrame(covariates, columns=known.covariates.columns),
    )
    try:
        if len(found.classes) > 1:
            _ = found.test_of(np.eye(len(covariates), 1)).p
    except NotEstimableError:
        raise EegxError(
            f"The class determines {listing(known.adjusted_for)}, so their effects cannot be told "
            "apart. Leave that out of the covariates."
        ) from None
    return found
