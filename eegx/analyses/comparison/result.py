"""How classes differ in connectivity or power, with no model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from eegx.analyses.base import SelfPresenting
from eegx.base.arrays import Array
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.identifiers import NAMED_ROWS
from eegx.base.parallel import thread_map
from eegx.data.sites import REGIONS, UNKNOWN_REGION, regions_of
from eegx.data.timing import without_overlap
from eegx.data.windows import Windows
from eegx.features.bands import band_span
from eegx.features.bivariate.pairs import all_pairs, involving
from eegx.features.graphs.edges import pair_names
from eegx.features.measures import pooled
from eegx.features.measures.registry import MEASURES
from eegx.io.opening import as_windows
from eegx.stats.class_tests import ClassTest

BESIDE = ("coh", "wpli", "imcoh", "power")
OWN_ALPHA = "own-alpha"
FEWEST_WINDOWS, MOST_WINDOWS = 2, 200
_PEAK_REACH_HZ = 2


@dataclass(frozen=True)
class Comparison(SelfPresenting):
    """How the classes differ in one measure and band, with the subject as the unit.

    Attributes
    ----------
    n_subjects : int
    paired : bool
        Whether every subject has every class.
    floors : dict
        By connectivity measure, the mean that unrelated channels would give.
    overall, cells, regions : ClassTest
        The tests of the whole head, of each pair or channel, and of each region or two regions.
        Each has ``means`` of shape (n_classes, n_cells), and ``p``, ``q`` and ``p_max``.
    findings, caveats, figures, tables
        What the screen says and shows.
    """

    analysis_name: ClassVar[str] = "comparison"

    measure: str
    band: str
    span_hz: tuple[float, float]
    """The frequencies that were used; with each subject's own peak, their medians."""
    smoothing_hz: float
    classes: list[str]
    ch_names: list[str]
    positions: Array
    groups: Annotated[pd.DataFrame, NAMED_ROWS]
    """Each observation's subject, label and n_windows."""
    paired: bool
    n_left_out: int
    n_without_peak: int
    values: dict[str, Array]
    """For the measure and those beside it: (observation, pair or channel)."""
    floors: dict[str, float]

    def of(self, measure: str) -> "Comparison":
        return replace(self, measure=measure)

    @property
    def by_channel(self) -> bool:
        return MEASURES[self.measure].level == "channel"

    @property
    def unit(self) -> str:
        return MEASURES[self.measure].unit

    @property
    def named_rows(self) -> pd.DataFrame:
        return self.groups

    @property
    def title(self) -> str:
        band = "individual alpha" if self.band == OWN_ALPHA else self.band
        if band[0].isdigit():
            band += " Hz"
        return f"{band} {MEASURES[self.measure].title}"

    @property
    def n_subjects(self) -> int:
        return int(self.groups.subject.nunique())

    @property
    def cell_names(self) -> list[str]:
        return self.ch_names if self.by_channel else pair_names(self.ch_names)

    def _test(self, values: Array) -> ClassTest:
        return ClassTest(values, np.searchsorted(self.classes, self.groups.label), self.paired)

    @cached_property
    def _usable(self) -> Array:
        """Without the cells that some subject lacks, so that every mean is over the same ones."""
        values = self.values[self.measure]
        return np.where(np.isfinite(values).all(axis=0), values, np.nan)

    def _mean_over(self, members: Array) -> Array:
        """(observation, part) means of the cells that (part, cell) booleans name."""
        members = members & np.isfinite(self._usable[0])
        return np.asarray(
            np.nan_to_num(self._usable)
            @ members.T
            / np.where(members.any(axis=1), members.sum(axis=1), np.nan)
        )

    @cached_property
    def cells(self) -> ClassTest:
        return self._test(self._usable)

    @cached_property
    def overall(self) -> ClassTest:
        return self._test(self._mean_over(np.ones((1, self._usable.shape[1]), bool)))

    @cached_property
    def electrodes(self) -> ClassTest:
        """Power, or each electrode's mean connectivity with the others."""
        if self.by_channel:
            return self.cells
        n = len(self.ch_names)
        return self._test(self._mean_over(involving(all_pairs(n), n)))

    @cached_property
    def _region_of(self) -> Array:
        return np.array(regions_of(self.ch_names))

    @property
    def region_names(self) -> list[str]:
        return [name for name in (*REGIONS, UNKNOWN_REGION) if name in self._region_of]

    @property
    def region_parts(self) -> list[tuple[str, ...]]:
        """Each region or, for connectivity, each two and each with itself."""
        names = self.region_names
        if self.by_channel:
            return [(name,) for name in names]
        return [(first, second) for i, second in enumerate(names) for first in names[: i + 1]]

    @cached_property
    def regions(self) -> ClassTest:
        ends = (
            self._region_of[:, None]
            if self.by_channel
            else self._region_of[all_pairs(len(self.ch_names))]
        )
        members = [
            (np.sort(ends, axis=1) == sorted(part)).all(axis=1) for part in self.region_parts
        ]
        return self._test(self._mean_over(np.array(members)))

    @property
    def furthest_classes(self) -> tuple[int, int]:
        return self.overall.furthest_classes(0)

    def every_test(self, pair: tuple[int, int]) -> pd.DataFrame:
        """Pairs or electrodes, regions, and the whole head; each level is corrected alone."""
        regions = [" – ".join(part) for part in self.region_parts]
        levels = (
            ("electrode" if self.by_channel else "pair", self.cells, self.cell_names),
            ("region", self.regions, regions),
            ("head", self.overall, ["whole head"]),
        )
        rows = [
            {"where": name, **row, "level": level}
            for level, test, names in levels
            for name, row in zip(names, self.rows(test, pair), strict=True)
        ]
        return pd.json_normalize(rows, sep=" of ")

    def rows(self, test: ClassTest, pair: tuple[int, int] | None = None) -> list[dict[str, Any]]:
        """Every number of a test. With more than two classes, the p-values are over all of them."""
        found = test.difference(*(pair or self.furthest_classes))
        columns = {"difference": found.value, "low": found.low, "high": found.high}
        columns |= {
            name: getattr(found, name) for name in ("effect_size", "effect_low", "effect_high")
        }
        columns |= {"n_agreeing": found.n_agreeing} if self.paired else {}
        table = pd.DataFrame(columns | {"p": test.p, "q": test.q, "p_max": test.p_max})
        means = (dict(zip(self.classes, cell, strict=True)) for cell in test.means.T.tolist())
        return [
            {"means": own} | row for own, row in zip(means, table.to_dict("records"), strict=True)
        ]


class _Measured(NamedTuple):
    """One subject in one band."""

    values: dict[str, list[Array]]
    """By measure, each class's."""
    span_hz: Array
    lacks_peak: bool


def choose_windows(windows: Windows) -> tuple[dict[tuple[str, str], Array], bool, int]:
    """Equally many for every class, the design, and how many subjects were left out.

    The noise floor falls with the number of windows, so a longer class would seem less coherent.
    """
    rows = np.sort(np.concatenate(without_overlap(windows.table, windows.window_s)))
    table = windows.table.iloc[rows]
    sizes = pd.crosstab(table.subject, table.label)
    sizes = sizes.where(sizes >= FEWEST_WINDOWS)
    n_held = sizes.notna().sum(axis=1)
    paired = bool((n_held == sizes.shape[1]).sum() >= max((n_held == 1).sum(), 1))
    if paired:
        taken = sizes[n_held == sizes.shape[1]].min(axis=1)
    else:
        own = sizes[n_held == 1].max(axis=1)
        # One very short recording must not set everyone's number.
        own = own[own >= own.groupby(sizes[n_held == 1].idxmax(axis=1)).median().min() / 2]
        taken = pd.Series(own.min(), own.index)

    def evenly(places: Array, n: int) -> Array:
        return places[np.linspace(0, len(places) - 1, min(n, MOST_WINDOWS)).round().astype(int)]

    chosen = {
        (subject, label): rows[evenly(places, int(taken[subject]))]
        for (subject, label), places in sorted(table.groupby(["subject", "label"]).indices.items())
        if subject in taken and len(places) >= FEWEST_WINDOWS
    }
    if sizes.shape[1] < 2 or len({label for _, label in chosen}) < sizes.shape[1]:
        raise EegxError(
            "A comparison needs two classes or more, and subjects who have every class or exactly "
            f"one, with {FEWEST_WINDOWS} windows of each. Import fewer classes or longer "
            "recordings."
        )
    return chosen, paired, windows.table.subject.nunique() - len(taken)


def compare_classes(
    windows: Windows, measure: str = "coh", band: str = "alpha", *, beside: bool = True
) -> Comparison:
    """Test how the classes differ in power or connectivity, over subjects. It needs no model.

    Parameters
    ----------
    windows : Windows or mne.Epochs
        The labelled windows.
    measure : str
        'power', or a connectivity measure such as 'coh', 'imcoh', 'wpli' or 'plv'.
    band : str
        A band's name, a range such as '8-13', or 'own-alpha' for each subject's own peak.
    beside : bool
        Whether to compute coherence, wPLI, imaginary coherence and power as well, which tell
        coupling from one shared source.

    Returns
    -------
    Comparison
        With ``n_subjects``, ``paired``, ``floors`` and the tests ``overall``, ``cells`` and
        ``regions``; and with ``findings``, ``figures``, ``tables`` and ``write_report``.
    """
    return compare_in_bands(as_windows(windows), measure, [band], beside)[band]


def compare_in_bands(
    windows: Windows, measure: str, bands: Sequence[str], beside: bool
) -> dict[str, Comparison]:
    """Each subject's windows are read and transformed once for all the bands."""
    if measure not in MEASURES:
        raise unknown_choice("measure", measure, MEASURES)
    if len(windows.ch_names) < 2 and MEASURES[measure].level == "pair":
        raise EegxError("Connectivity needs two channels or more. Compare power instead.")
    usual = {band: band_span("alpha" if band == OWN_ALPHA else band) for band in bands}
    chosen, paired, n_left_out = choose_windows(windows)
    measures = list(
        dict.fromkeys([measure, *(BESIDE if beside and len(windows.ch_names) > 1 else ())])
    )
    back = np.isin(regions_of(windows.ch_names), ("parietal", "occipital"))
    freqs = np.fft.rfftfreq(windows.n_times, 1 / windows.sfreq)

    def of_subject(subject: str) -> dict[str, _Measured]:
        own = [windows[rows].to_array() for (whose, _), rows in chosen.items() if whose == subject]
        spectra = [pooled.hann_spectra(samples, windows.sfreq)[1] for samples in own]
        measured = {}
        for band, span in usual.items():
            peak = None
            if band == OWN_ALPHA:
                power = np.square(np.abs(np.vstack(spectra)[:, back | ~back.any()]))
                peak = pooled.alpha_peak(freqs, power.mean(axis=(0, 1)))
                span = (peak - _PEAK_REACH_HZ, peak + _PEAK_REACH_HZ) if peak else span
            bins = {name: MEASURES[name].bins(freqs, span) for name in measures}
            values = {
                name: [MEASURES[name].compute(part[:, :, bins[name]]) for part in spectra]
                for name in measures
            }
            lacks_peak = band == OWN_ALPHA and peak is None
            measured[band] = _Measured(values, freqs[bins[measure][[0, -1]]], lacks_peak)
        return measured

    subjects = thread_map(of_subject, dict.fromkeys(subject for subject, _ in chosen))
    groups = pd.DataFrame(
        [(*key, len(rows)) for key, rows in chosen.items()],
        columns=["subject", "label", "n_windows"],
    )

    def comparison(band: str) -> Comparison:
        found = [subject[band] for subject in subjects]
        bins = pooled.band_bins(freqs, usual[band], True)
        layout = int(groups.n_windows.median()), windows.n_times, bins
        return Comparison(
            measure=measure,
            band=band,
            span_hz=tuple(np.median([one.span_hz for one in found], axis=0).tolist()),
            smoothing_hz=float(pooled.LOBE_BINS * freqs[1]),
            classes=sorted(groups.label.unique()),
            ch_names=list(windows.ch_names),
            positions=windows.positions,
            groups=groups,
            paired=paired,
            n_left_out=n_left_out,
            n_without_peak=sum(one.lacks_peak for one in found),
            values={name: np.vstack([one.values[name] for one in found]) for name in measures},
            floors={
                name: MEASURES[name].noise_floor(*layout)
                for name in measures
                if MEASURES[name].level == "pair"
            },
        )

    return {band: comparison(band) for band in bands}
