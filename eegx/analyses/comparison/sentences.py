"""A comparison of classes in plain sentences, worded as its tests warrant."""

import math

import numpy as np
import pandas as pd

from eegx.analyses.comparison.result import BESIDE, OWN_ALPHA, Comparison
from eegx.base.arrays import Array
from eegx.base.text import count, listing, p_value, sentence_case, with_unit
from eegx.data.sites import UNKNOWN_REGION
from eegx.features.measures.registry import MEASURES
from eegx.stats.class_tests import ClassTest

LEVEL = 0.05
_TREND = 0.15
_DELAYED = "wPLI or imaginary coherence"


def difference(
    found: Comparison,
    test: ClassTest,
    cell: int,
    where: str,
    p: float,
    pair: tuple[int, int] | None = None,
) -> str:
    """``p`` is whichever is honest for how the cell was chosen."""
    pair = pair or test.furthest_classes(cell)
    change = test.difference(*pair)
    if test.n_classes > 2:
        # That some classes differ does not say that these two do.
        p = np.maximum(p, min(change.p[cell] * math.comb(test.n_classes, 2), 1))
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
    tested = p_value(p)
    if len(names) > 2:
        tested += f" for this pair, corrected for having {len(names)} classes"
    if p <= LEVEL:
        return f"{where}, {found.title} is significantly {higher}, {who}; {tested}."
    if p <= _TREND:
        return (
            f"{where}, {found.title} tends to be {higher}, {who}. That is a trend and "
            f"not a finding: {tested}."
        )
    return (
        f"{where}, {found.title} does not differ significantly ({tested}). In this sample it "
        f"is {higher}, {who}."
    )


def overall(found: Comparison, pair: tuple[int, int] | None = None) -> str:
    return difference(found, found.overall, 0, "Over the whole head", found.overall.p[0], pair)


def effect(test: ClassTest, cell: int, pair: tuple[int, int], unit: str = "") -> str:
    d = test.difference(*pair)
    if np.isnan(d.t[cell]):
        return ""
    return (
        f"The difference is {d.value[cell]:.3g}{unit} (95% interval {d.low[cell]:.3g} to "
        f"{d.high[cell]:.3g}); Cohen's d is {d.effect_size[cell]:.2f} ({d.effect_low[cell]:.2f} to "
        f"{d.effect_high[cell]:.2f})."
    )


def strongest(test: ClassTest) -> int:
    return int(np.nan_to_num(test.p, nan=2).argmin())


def strongest_region(found: Comparison, pair: tuple[int, int] | None = None) -> str:
    """Chosen as the strongest, so its p is corrected for all the regions."""
    cell = strongest(found.regions)
    part, p = list(dict.fromkeys(found.region_parts[cell])), found.regions.p_max[cell]
    if np.isnan(p) or UNKNOWN_REGION in part or len(found.region_parts) < 2:
        return ""
    if p > LEVEL:
        return "No single region differs significantly after correcting for the number of regions."
    where = (
        f"In the {part[0]} region"
        if len(part) == 1
        else f"Between the {part[0]} and {part[1]} regions"
    )
    return difference(found, found.regions, cell, where, p, pair)


def cells(found: Comparison) -> str:
    test, noun = found.cells, "electrode" if found.by_channel else "pair"
    if np.isnan(test.p).all():
        return f"No {noun} can be tested."
    passed = [found.cell_names[c] for c in np.argsort(test.p) if test.p_max[c] <= LEVEL]
    named = f": {listing(passed, 5)}" if passed else ""
    return (
        f"Of {count(int(np.isfinite(test.p).sum()), noun)}, {(test.q <= LEVEL).sum()} differ at a "
        f"false discovery rate of 5%, and {len(passed)} by the permutation test{named}."
    )


def beside(found: Comparison) -> pd.DataFrame:
    """The whole head, in the measures that tell shared sources from delayed coupling."""
    rows = []
    for name in found.values:
        test = found.of(name).overall
        title = with_unit(sentence_case(MEASURES[name].title), MEASURES[name].unit)
        floor = f"{found.floors[name]:z.2f}" if name in found.floors else ""
        p = "" if np.isnan(test.p[0]) else f"{test.p[0]:.2g}"
        rows.append([title, *(f"{mean:.3g}" for mean in test.means[:, 0]), floor, p])
    names = [f"“{name}”" for name in found.classes]
    p_title = "p, any class" if len(names) > 2 else "p"
    return pd.DataFrame(rows, columns=["Whole head", *names, "Noise floor", p_title])


def volume_conduction(found: Comparison) -> str:
    if (
        not MEASURES[found.measure].sees_volume_conduction
        or not found.values.keys() >= set(BESIDE)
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


def findings(found: Comparison, pair: tuple[int, int] | None = None) -> list[str]:
    """All that there is to say, from the whole head down."""
    said = (overall(found, pair), strongest_region(found, pair), cells(found))
    return [*filter(None, [*said, volume_conduction(found)])]


def method(found: Comparison) -> str:
    n, several = found.groups.n_windows, len(found.classes) > 2
    test = (
        ("a repeated-measures ANOVA" if several else "a paired t-test")
        if found.paired
        else f"Welch's {'ANOVA' if several else 't-test'}"
    )
    windows = f"{n.min()}" if n.min() == n.max() else f"{n.min()} to {n.max()}"
    own_peaks = found.band == OWN_ALPHA
    peak = " (the medians; each subject's band is their own peak ± 2 Hz)" if own_peaks else ""
    return (
        f"Hann-tapered spectra were pooled over {windows} windows for each subject and class, "
        f"equally many in each class, at the band's frequencies from {found.span_hz[0]:.3g} to "
        f"{found.span_hz[1]:.3g} Hz{peak}, each smoothed over ±{found.smoothing_hz:.2g} Hz. "
        f"The {count(found.n_subjects, 'subject')} were compared by {test}, with "
        "Benjamini–Hochberg and maximum-statistic permutation corrections."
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
