"""Making a comparison: its measures, and its design."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegx.analyses.comparison import factors as design
from eegx.analyses.comparison.result import BESIDE, Comparison
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.files import content_key, read_arrays, write_arrays
from eegx.base.progress import Progress, silent
from eegx.base.text import listing
from eegx.data.windows import Windows
from eegx.features.bands import BANDS
from eegx.features.measures import pooled
from eegx.features.measures.registry import MEASURES, SPECTRUM
from eegx.features.measures.subjects import FEWEST_WINDOWS, OWN_ALPHA, Measured, SubjectSpectra
from eegx.features.sets import DEFINITION
from eegx.io.opening import as_windows
from eegx.stats.linear import NotEstimableError

_SECONDS_PER_PRODUCT, _SECONDS_PER_SAMPLE = 4e-8, 4e-8


class DesignError(EegxError):
    """The windows do not allow this comparison."""


def compare_classes(
    windows: Windows,
    measure: str = "coh",
    band: str = "alpha",
    *,
    beside: bool = True,
    factors: pd.DataFrame | None = None,
    adjust: Sequence[str] | str = (),
    by: str | None = None,
    against: str | None = None,
    reference: str = "recorded",
    progress: Progress = silent,
) -> Comparison:
    """Test how the classes differ in power or connectivity, over subjects. It needs no model.

    Parameters
    ----------
    windows : Windows or mne.Epochs
        The labelled windows.
    measure : str
        'power', 'relpower', 'ratio', 'alpha-peak', 'slope', 'spectrum', or a connectivity measure
        such as 'coh', 'imcoh', 'wpli' or 'plv'.
    band : str
        A band's name, a range such as '8-13', or 'own-alpha' for each subject's own peak. A ratio
        takes two, as in 'theta/beta'.
    beside : bool
        Whether to compute coherence, wPLI, imaginary coherence and power as well, which tell
        coupling from one shared source; and the measure under the other references.
    factors : pandas.DataFrame, optional
        What the next three name: a row for each window, or for each subject with their name as
        its index. A stored dataset's ``analysis('comparison')`` supplies its own.
    adjust : sequence of str
        Covariates to allow for.
    by : str, optional
        A second factor, whose interaction with the class is tested.
    against : str, optional
        A column of numbers to correlate the measure with.
    reference : str
        The one that the windows are in.
    progress : callable, optional
        Called with a stage's name, the work done and the stage's total.

    Returns
    -------
    Comparison
        With ``n_subjects``, ``paired``, ``floors`` and the tests ``overall``, ``cells`` and
        ``regions``; and with ``findings``, ``figures``, ``tables`` and ``write_report``.
    """
    request = Request(measure, band, beside, adjust, by, against, reference, progress)
    return request.answer(as_windows(windows), factors)


@dataclass(frozen=True)
class Request:
    measure: str = "coh"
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

    def expected_seconds(self, windows: Windows) -> float:
        n, n_channels, n_times = windows.shape
        products = min(n, 400 * len(set(windows.subjects))) * n_channels**2 * 2 * windows.window_s
        return 5 * _SECONDS_PER_PRODUCT * products + _SECONDS_PER_SAMPLE * n * n_channels * n_times

    def answer(self, windows: Windows, factors: pd.DataFrame | None) -> Comparison:
        if self.measure not in MEASURES:
            raise unknown_choice("measure", self.measure, MEASURES)
        if len(windows.ch_names) < 2 and MEASURES[self.measure].level == "pair":
            raise EegxError("Connectivity needs two channels or more. Compare power instead.")
        known = design.Factors.of(windows, factors, self.adjust, self.by, self.against)
        windows, known, without_value = known.complete(windows)
        found = replace(self._with_others(windows, known), without_value=without_value)
        if known.by is not None:
            levels = {
                level: self._level(level, windows[rows], known.take(rows))
                for level, rows in known.levels().items()
            }
            found = replace(found, by=str(known.by.name), levels=levels)
        if known.against is not None:
            scores = design.by_observation(known.against.to_frame(), windows, found.groups)
            found = replace(found, against=str(known.against.name), scores=scores[:, 0])
        return found

    def _level(self, level: str, windows: Windows, known: design.Factors) -> Comparison:
        try:
            return self._compare(windows, known, [self.measure], self.beside)
        except DesignError as error:
            name = known.by is not None and known.by.name
            raise EegxError(
                f"Where {name} is {level}, the classes cannot be compared. {error}"
            ) from None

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
            bins = pooled.band_bins(freqs, span, guarded=False)
            spectra = [
                pooled.coherence_spectrum(own[:, :, bins])[None]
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
