"""A comparison of classes in plain sentences, worded as its tests warrant."""

import math

import numpy as np
import pandas as pd

from eegx.analyses.comparison.result import BESIDE, OWN_ALPHA, Comparison
from eegx.base.arrays import Array
from eegx.base.text import count, listing, p_value, sentence_case, with_unit
from eegx.data.sites import UNKNOWN_REGION
from eegx.features.bands import band_span, span_title
from eegx.features.measures.registry import MEASURES
from eegx.stats.class_tests import ClassTest

LEVEL = 0.05
_DELAYED = "wPLI or imaginary coherence"


def difference(
    found: Comparison,
    test: ClassTest,
    cell: int,
    where: str,
    p: float,
    pair: tuple[int, int],
    corrected_for: str = "",
) -> str:
    """``p`` is that of the pair of classes, corrected for however the cell was chosen."""
    change = test.difference(*pair)
    value = change.value[cell]
    if np.isnan(value):
        return f"{where}, {found.title} is undefined: a channel is flat in some recording."
    high, low = pair if value > 0 else pair[::-1]
    names, means = [f"“{name}”" for name in found.classes], test.means[:, cell]
    size = (
        f"{10 ** (abs(value) / 10):.1f} times"
        if found.unit == "dB"
        else f"{means[high]:.3f} against {means[low]:.3f}"
    )
    higher = f"higher in {names[high]} than in {names[low]} ({size})"
    subjects = count(found.n_subjects, "subject")
    who = f"in {change.n_agreeing[cell]} of {subjects}" if found.paired else f"over {subjects}"
    if np.isnan(p):
        return f"{where}, {found.title} is {higher}. With {subjects}, that cannot be tested."
    families = [corrected_for] if corrected_for else []
    if len(names) > 2:
        families.append(f"the {math.comb(len(names), 2)} pairs of classes")
    tested = f"{p_value(p)}, {f'corrected for {listing(families)}' if families else 'uncorrected'}"
    if p <= LEVEL:
        return f"{where}, {found.title} is significantly {higher}, {who}; {tested}."
    return (
        f"{where}, {found.title} does not differ significantly ({tested}). In this sample it "
        f"is {higher}, {who}."
    )


def uncorrected(
    found: Comparison, test: ClassTest, cell: int, where: str, pair: tuple[int, int]
) -> str:
    """For a place that was named before the data were seen."""
    return difference(found, test, cell, where, test.p_of_pair(*pair)[cell], pair)


def overall(found: Comparison, pair: tuple[int, int] | None = None) -> str:
    pair = pair or found.furthest_classes
    return uncorrected(found, found.overall, 0, "Over the whole head", pair)


def any_class(found: Comparison) -> str:
    test = found.overall
    if test.n_classes == 2 or np.isnan(test.p[0]):
        return ""
    verdict = "at least one differs" if test.p[0] <= LEVEL else "none differs significantly"
    return (
        f"Of all {test.n_classes} classes, {verdict} over the whole head, by {test.name} "
        f"({p_value(test.p[0])}, uncorrected)."
    )


def _between(found: Comparison, pair: tuple[int, int]) -> str:
    """Names the two classes where there are others."""
    first, second = (found.classes[k] for k in pair)
    return f" between “{first}” and “{second}”" if len(found.classes) > 2 else ""


def effect(test: ClassTest, cell: int, pair: tuple[int, int], unit: str = "") -> str:
    d = test.difference(*pair)
    if np.isnan(d.t[cell]):
        return ""
    return (
        f"The difference is {d.value[cell]:.3g}{unit} (95% interval {d.low[cell]:.3g} to "
        f"{d.high[cell]:.3g}); Cohen's d is {d.effect_size[cell]:.2f} ({d.effect_low[cell]:.2f} to "
        f"{d.effect_high[cell]:.2f})."
    )


def strongest_region(found: Comparison, pair: tuple[int, int] | None = None) -> str:
    """Chosen as the strongest, so its p is corrected for all the regions."""
    pair = pair or found.furthest_classes
    tested = found.regions.of_pair(*pair)
    cell = int(np.nan_to_num(tested.p, nan=2).argmin())
    part, p = list(dict.fromkeys(found.region_parts[cell])), tested.p_max[cell]
    if np.isnan(p) or UNKNOWN_REGION in part or len(found.region_parts) < 2:
        return ""
    if p > LEVEL:
        return (
            f"No single region differs significantly{_between(found, pair)} after correcting for "
            "the number of regions."
        )
    where = (
        f"In the {part[0]} region"
        if len(part) == 1
        else f"Between the {part[0]} and {part[1]} regions"
    )
    return difference(found, found.regions, cell, where, p, pair, "all the regions")


def cells(found: Comparison, pair: tuple[int, int] | None = None) -> str:
    pair = pair or found.furthest_classes
    test, noun = found.cells.of_pair(*pair), "electrode" if found.by_channel else "pair"
    if np.isnan(test.p).all():
        return f"No {noun} can be tested."
    passed = [found.cell_names[c] for c in np.argsort(test.p) if test.p_max[c] <= LEVEL]
    named = f": {listing(passed, 5)}" if passed else ""
    return (
        f"Of {count(int(np.isfinite(test.p).sum()), noun)}, {(test.q <= LEVEL).sum()} differ"
        f"{_between(found, pair)} at a false discovery rate of 5%, and {len(passed)} by the "
        f"permutation test{named}."
    )


def band_used(found: Comparison) -> str:
    if found.by_channel or found.band == OWN_ALPHA or found.span_hz == band_span(found.band):
        return ""
    return (
        f"Connectivity is measured at {span_title(found.span_hz)}, inside the band's "
        f"{span_title(band_span(found.band))}, so that the neighbouring bands do not leak in."
    )


def beside(found: Comparison) -> pd.DataFrame:
    """The whole head, in the measures that tell shared sources from delayed coupling."""
    rows = []
    for name in found.measures:
        test = found.of(name).overall
        title = with_unit(sentence_case(MEASURES[name].title), MEASURES[name].unit)
        floor = f"{found.floors[name]:z.2f}" if name in found.floors else ""
        p = "" if np.isnan(test.p[0]) else f"{test.p[0]:.2g}"
        rows.append([title, *(f"{mean:.3g}" for mean in test.means[:, 0]), floor, p])
    names = [f"“{name}”" for name in found.classes]
    p_title = "Uncorrected p, any class" if len(names) > 2 else "Uncorrected p"
    return pd.DataFrame(rows, columns=["Whole head", *names, "Noise floor", p_title])


def volume_conduction(found: Comparison) -> str:
    if (
        not MEASURES[found.measure].sees_volume_conduction
        or not set(found.measures) >= set(BESIDE)
        or np.isnan(found.overall.p[0])
    ):
        return ""
    differs = {name: found.of(name).overall.p[0] <= LEVEL for name in ("wpli", "imcoh", "power")}
    delayed = differs["wpli"] or differs["imcoh"]
    if differs["power"]:
        also = (
            f"Coupling with a delay ({_DELAYED}) differs too, but a stronger rhythm also lifts "
            "that out of the noise."
            if delayed
            else f"Coupling with a delay ({_DELAYED}), which it cannot produce, does not differ "
            "significantly."
        )
        return (
            "Power differs in this band. One stronger source that many electrodes see changes "
            f"{MEASURES[found.measure].title} with no change in how regions communicate. {also}"
        )
    if delayed:
        return (
            f"Coupling with a delay ({_DELAYED}) differs while power does not, which one shared "
            "source would not explain."
        )
    return f"Neither power nor coupling with a delay ({_DELAYED}) differs significantly."


def method(found: Comparison) -> str:
    n = found.groups.n_windows
    windows = f"{n.min()}" if n.min() == n.max() else f"{n.min()} to {n.max()}"
    which = "which is every kept window" if found.by_channel else "equally many in each class"
    own_peaks = found.band == OWN_ALPHA
    peak = " (the medians; each subject's band is their own peak ± 2 Hz)" if own_peaks else ""
    pairs = ""
    if len(found.classes) > 2:
        pairs = (
            " Two classes are said to differ only if their own t-test passes as well, after a "
            "Bonferroni correction for the pairs of classes."
        )
    return (
        f"Hann-tapered spectra were pooled over {windows} windows for each subject and class, "
        f"{which}, at the band's frequencies from {found.span_hz[0]:.3g} to "
        f"{found.span_hz[1]:.3g} Hz{peak}, each smoothed over ±{found.smoothing_hz:.2g} Hz. "
        f"The {count(found.n_subjects, 'subject')} were compared by {found.overall.name}, with "
        f"Benjamini–Hochberg and maximum-statistic permutation corrections.{pairs}"
    )


def warnings(found: Comparison) -> list[str]:
    notes = []
    if found.n_left_out:
        notes.append(
            f"Left out {count(found.n_left_out, 'subject')} with too few windows, or whose "
            "classes do not fit the others' design."
        )
    if found.n_without_peak:
        notes.append(
            f"No alpha peak was found in {count(found.n_without_peak, 'subject')}, for whom "
            "the usual band is used."
        )
    if n_flat := int(np.isnan(found.cells.values[0]).sum()):
        notes.append(f"Left out {count(n_flat, 'cell')}: a channel is flat in some recording.")
    return notes


def against_model(found: Comparison, shares: Array, pair: tuple[int, int]) -> str:
    sizes = pd.Series(np.abs(found.electrodes.difference(*pair).effect_size))
    if sizes.nunique() < 3 or pd.Series(shares).nunique() < 3:
        return "There are too few electrodes or subjects to compare the two."
    rho = sizes.corr(pd.Series(shares), method="spearman")
    verdict = (
        "largely the ones" if rho >= 0.6 else "partly the ones" if rho >= 0.3 else "not the ones"
    )
    return (
        f"The electrodes that differ most in {found.title} are {verdict} that the model uses "
        f"(rank correlation {rho:.2f})."
    )
