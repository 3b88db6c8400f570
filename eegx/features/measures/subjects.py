"""From windows to one value for each subject and class."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.parallel import single_threaded_blas, thread_imap
from eegx.base.progress import Progress, silent, track
from eegx.data.preprocessing.montages import derived_names
from eegx.data.preprocessing.references import reference_matrix
from eegx.data.sites import regions_of
from eegx.data.timing import without_overlap
from eegx.data.windows import Windows
from eegx.features.bands import BANDS, Span
from eegx.features.measures import pooled
from eegx.features.measures.registry import MEASURES

OWN_ALPHA, PEAK_REACH_HZ = "own-alpha", 2
FEWEST_WINDOWS, MOST_WINDOWS = 2, 200
"""For connectivity."""
_BYTES_HELD = 300_000_000
_FROM_REFERENCE = {"recorded": ("average", "laplacian"), "average": ("laplacian",)}


def choose_windows(
    windows: Windows, equally: bool, everyone: bool = False
) -> tuple[dict[tuple[str, str], Array], bool]:
    """Each subject and class's rows, and whether the classes are paired.

    Connectivity takes them ``equally``: its noise floor falls with the number of windows, so a
    longer class would seem less coherent. Power has no such floor, and takes them all. Without
    ``everyone``, those who do not fit the others' design are left out.
    """
    rows, fewest = np.arange(len(windows)), FEWEST_WINDOWS if equally else 1
    if equally:
        rows = np.sort(np.concatenate(without_overlap(windows.table, windows.window_s)))
    table = windows.table.iloc[rows]
    places_of = table.groupby(["subject", "label"]).indices
    sizes = pd.Series({key: len(places) for key, places in places_of.items()}).unstack()
    sizes = sizes.where(sizes >= fewest).dropna(how="all")
    n_held, n_classes = sizes.notna().sum(axis=1), sizes.shape[1]
    paired = n_classes > 1 and bool((n_held == n_classes).sum() >= max((n_held == 1).sum(), 1))
    fitting = sizes[n_held == (n_classes if paired else 1)]
    taken = fitting.min(axis=1)
    if equally and not paired and len(taken):
        # One very short recording must not set everyone's number.
        taken = taken[taken >= taken.groupby(fitting.idxmax(axis=1)).median().min() / 2]
        taken[:] = taken.min()
    if everyone:
        taken = taken.reindex(sizes.index).fillna(sizes.min(axis=1).clip(upper=taken.max()))

    def evenly(places: Array, n: int) -> Array:
        return places[np.linspace(0, len(places) - 1, min(n, MOST_WINDOWS)).round().astype(int)]

    chosen = {
        (subject, label): rows[evenly(places, int(taken[subject])) if equally else places]
        for (subject, label), places in sorted(places_of.items())
        if subject in taken and len(places) >= fewest
    }
    return chosen, paired


def other_references(windows: Windows, reference: str) -> dict[str, Array]:
    """The matrices from ``Windows.with_common`` to those that these channels allow."""
    found, n = {}, len(windows.ch_names)
    if reference and windows.has_common:
        found["recorded"] = np.hstack([np.eye(n), np.ones((n, 1))])
    for name in _FROM_REFERENCE.get(reference, ()):
        try:
            matrix = reference_matrix(name, *derived_names(name, windows.ch_names))
        except EegxError:
            continue
        if matrix is not None:
            found[name] = np.pad(matrix, ((0, 0), (0, 1)))
    return found


class Measured(NamedTuple):
    values: dict[str, Array]
    """By measure: (observation, channel or pair)."""
    references: dict[str, Array]
    """The first measure's, under each other reference."""
    span_hz: Span
    """The frequencies that were used."""
    n_without_peak: int


@dataclass(frozen=True)
class SubjectSpectra:
    """Each subject and class's spectra. They are kept, so that another band takes no time."""

    key: tuple[str, bool, bool, str]
    windows: Windows = field(compare=False)
    chosen: Mapping[tuple[str, str], Array] = field(compare=False)
    paired: bool = field(compare=False)
    references: Mapping[str, Array] = field(compare=False)
    _held: dict[tuple[str, str], Array] = field(default_factory=dict, compare=False)

    @classmethod
    def of(
        cls, windows: Windows, on_pairs: bool, reference: str = "", everyone: bool = False
    ) -> "SubjectSpectra":
        """With the ``reference`` that the windows are in, the others are measured too."""
        key = windows.key, on_pairs, everyone, reference
        chosen, paired = choose_windows(windows, on_pairs, everyone)
        return _remembered(cls(key, windows, chosen, paired, other_references(windows, reference)))

    @property
    def on_pairs(self) -> bool:
        return self.key[1]

    @property
    def freqs(self) -> Array:
        return np.fft.rfftfreq(self.windows.n_times, 1 / self.windows.sfreq)

    @property
    def groups(self) -> pd.DataFrame:
        rows = [(*key, len(rows)) for key, rows in self.chosen.items()]
        return pd.DataFrame(rows, columns=["subject", "label", "n_windows"])

    def spectra(self, key: tuple[str, str]) -> Array:
        """For pairs, the coefficients of ``Windows.with_common``. Else, as ``mean_density``."""
        if (found := self._held.get(key)) is None:
            own = self.windows[self.chosen[key]]
            if self.on_pairs:
                found = pooled.hann_spectra(own.with_common(), own.sfreq)[1]
            else:
                found = pooled.mean_density(own, list(self.references.values()))
            if found.nbytes * len(self.chosen) < _BYTES_HELD:
                self._held[key] = found
        return found

    def measure(self, measures: Sequence[str], band: str, progress: Progress = silent) -> Measured:
        """They must all be of this level, and take the same kind of band."""
        first, freqs = MEASURES[measures[0]], self.freqs
        usual = (BANDS["alpha"],) if band == OWN_ALPHA else first.spans(band)
        peaks = self._peaks() if band == OWN_ALPHA else {}

        def spans_of(subject: str) -> tuple[Span, ...]:
            peak = peaks.get(subject)
            return ((peak - PEAK_REACH_HZ, peak + PEAK_REACH_HZ),) if peak else usual

        def of_observation(key: tuple[str, str]) -> list[Array]:
            spans, spectra = spans_of(key[0]), self.spectra(key)
            if self.on_pairs:
                # Nothing above the band is needed, and the references would be applied to it all.
                spectra = spectra[:, :, : np.searchsorted(freqs, spans[0][1]) + 1]
                forms = [
                    spectra[:, :-1],
                    *(matrix @ spectra for matrix in self.references.values()),
                ]
            else:
                forms = list(spectra)
            own = [MEASURES[name].compute(freqs, forms[0], *spans) for name in measures]
            return own + [first.compute(freqs, form, *spans) for form in forms[1:]]

        with single_threaded_blas():
            results = thread_imap(of_observation, self.chosen)
            rows = [
                next(results) for _ in track(list(self.chosen), "Measuring each subject", progress)
            ]
        tables = [np.array(table) for table in zip(*rows, strict=True)]
        subjects = dict.fromkeys(subject for subject, _ in self.chosen)
        used = np.median(
            [freqs[pooled.band_bins(freqs, spans_of(s)[0])[[0, -1]]] for s in subjects], axis=0
        )
        return Measured(
            dict(zip(measures, tables, strict=False)),
            dict(zip(self.references, tables[len(measures) :], strict=True)),
            (float(used[0]), float(used[1])),
            sum(peak is None for peak in peaks.values()),
        )

    def _peaks(self) -> dict[str, float | None]:
        """At the back of the head, over all of a subject's classes."""
        back = np.isin(
            regions_of(self.windows.ch_names, self.windows.positions), ("parietal", "occipital")
        )
        return {
            subject: pooled.alpha_peak(self.freqs, density[back | ~back.any()].mean(axis=0))
            for subject in dict.fromkeys(subject for subject, _ in self.chosen)
            for density in np.nan_to_num(pooled.mean_density(self.windows.of_subject(subject)))
        }


@functools.lru_cache(maxsize=6)
def _remembered(spectra: SubjectSpectra) -> SubjectSpectra:
    return spectra
