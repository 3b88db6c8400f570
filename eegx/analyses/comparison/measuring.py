"""From windows to one value for each subject and class."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegx.analyses.comparison.result import BESIDE, OWN_ALPHA, Comparison
from eegx.base.arrays import Array
from eegx.base.errors import EegxError, unknown_choice
from eegx.base.parallel import thread_map
from eegx.data.sites import regions_of
from eegx.data.timing import without_overlap
from eegx.data.windows import Windows
from eegx.features.bands import band_span
from eegx.features.measures import pooled
from eegx.features.measures.registry import MEASURES
from eegx.io.opening import as_windows

FEWEST_WINDOWS, MOST_WINDOWS = 2, 200
"""For connectivity."""
_PEAK_REACH_HZ = 2


class _Measured(NamedTuple):
    """One subject in one band."""

    values: dict[str, list[Array]]
    """By measure, each class's."""
    span_hz: Array
    lacks_peak: bool


def choose_windows(windows: Windows, equally: bool) -> tuple[dict[tuple[str, str], Array], bool]:
    """Each subject and class's rows, and whether the classes are paired.

    Connectivity takes them ``equally``: its noise floor falls with the number of windows, so a
    longer class would seem less coherent. Power has no such floor, and takes them all.
    """
    rows, fewest = np.arange(len(windows)), FEWEST_WINDOWS if equally else 1
    if equally:
        rows = np.sort(np.concatenate(without_overlap(windows.table, windows.window_s)))
    table = windows.table.iloc[rows]
    sizes = pd.crosstab(table.subject, table.label)
    sizes = sizes.where(sizes >= fewest)
    n_held = sizes.notna().sum(axis=1)
    paired = bool((n_held == sizes.shape[1]).sum() >= max((n_held == 1).sum(), 1))
    sizes = sizes[n_held == (sizes.shape[1] if paired else 1)]
    taken = sizes.min(axis=1)
    if equally and not paired:
        # One very short recording must not set everyone's number.
        taken = taken[taken >= taken.groupby(sizes.idxmax(axis=1)).median().min() / 2]
        taken[:] = taken.min()

    def evenly(places: Array, n: int) -> Array:
        return places[np.linspace(0, len(places) - 1, min(n, MOST_WINDOWS)).round().astype(int)]

    chosen = {
        (subject, label): rows[evenly(places, int(taken[subject])) if equally else places]
        for (subject, label), places in sorted(table.groupby(["subject", "label"]).indices.items())
        if subject in taken and len(places) >= fewest
    }
    if sizes.shape[1] < 2 or len({label for _, label in chosen}) < sizes.shape[1]:
        raise EegxError(
            "A comparison needs two classes or more, and subjects who have every class or exactly "
            f"one, with {FEWEST_WINDOWS} windows of each. Import fewer classes or longer "
            "recordings."
        )
    return chosen, paired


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
    windows = as_windows(windows)
    if measure not in MEASURES:
        raise unknown_choice("measure", measure, MEASURES)
    level = MEASURES[measure].level
    if len(windows.ch_names) < 2 and level == "pair":
        raise EegxError("Connectivity needs two channels or more. Compare power instead.")
    others = [name for name in BESIDE if name != measure and beside and windows.ch_names[1:]]
    alike = [name for name in others if MEASURES[name].level == level]
    found = compare_in_bands(windows, [measure, *alike], [band])[band]
    if rest := [name for name in others if name not in alike]:
        with suppress(EegxError):  # There may be windows enough for power alone.
            other = compare_in_bands(windows, rest, [band])[band]
            return replace(found, other_level=other, floors=found.floors | other.floors)
    return found


def compare_in_bands(
    windows: Windows, measures: Sequence[str], bands: Sequence[str]
) -> dict[str, Comparison]:
    """For measures of one level. Each subject's windows are transformed once for all the bands."""
    first, on_pairs = MEASURES[measures[0]], MEASURES[measures[0]].level == "pair"
    usual = {band: band_span("alpha" if band == OWN_ALPHA else band) for band in bands}
    chosen, paired = choose_windows(windows, equally=on_pairs)
    freqs = np.fft.rfftfreq(windows.n_times, 1 / windows.sfreq)

    def spectra_of(rows: Array) -> Array:
        if on_pairs:
            return pooled.hann_spectra(windows[rows].to_array(), windows.sfreq)[1]
        return pooled.mean_density(windows[rows])

    def of_subject(subject: str) -> dict[str, _Measured]:
        spectra = [spectra_of(rows) for (whose, _), rows in chosen.items() if whose == subject]
        measured = {}
        for band, span in usual.items():
            peak = _own_peak(windows.of_subject(subject), freqs) if band == OWN_ALPHA else None
            span = (peak - _PEAK_REACH_HZ, peak + _PEAK_REACH_HZ) if peak else span
            values = {
                name: [MEASURES[name].compute(freqs, part, span) for part in spectra]
                for name in measures
            }
            used = freqs[first.bins(freqs, span)[[0, -1]]]
            measured[band] = _Measured(values, used, band == OWN_ALPHA and peak is None)
        return measured

    subjects = thread_map(of_subject, dict.fromkeys(subject for subject, _ in chosen))
    groups = pd.DataFrame(
        [(*key, len(rows)) for key, rows in chosen.items()],
        columns=["subject", "label", "n_windows"],
    )

    def comparison(band: str) -> Comparison:
        found = [subject[band] for subject in subjects]
        layout = int(groups.n_windows.median()), windows.n_times, windows.sfreq, usual[band]
        return Comparison(
            measure=measures[0],
            band=band,
            span_hz=tuple(np.median([one.span_hz for one in found], axis=0).tolist()),
            smoothing_hz=float(pooled.LOBE_BINS * freqs[1]),
            classes=sorted(groups.label.unique()),
            ch_names=list(windows.ch_names),
            positions=windows.positions,
            groups=groups,
            paired=paired,
            n_left_out=windows.table.subject.nunique() - len(subjects),
            n_without_peak=sum(one.lacks_peak for one in found),
            values={name: np.vstack([one.values[name] for one in found]) for name in measures},
            floors={name: MEASURES[name].noise_floor(*layout) for name in measures if on_pairs},
        )

    return {band: comparison(band) for band in bands}


def _own_peak(windows: Windows, freqs: Array) -> float | None:
    back = np.isin(regions_of(windows.ch_names), ("parietal", "occipital"))
    density = np.nan_to_num(pooled.mean_density(windows))
    return pooled.alpha_peak(freqs, density[back | ~back.any()].mean(axis=0))
