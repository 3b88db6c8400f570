"""A comparison of classes in plain sentences, worded as its tests warrant."""

import math

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.text import count, listing, p_value, sentence_case, with_unit
from eegx.data.sites import UNKNOWN_REGION
from eegx.features.measures.registry import MEASURES
from eegx.features.measures.subjects import OWN_ALPHA
from eegx.inspection.comparison.result import BESIDE, Comparison
from eegx.stats.class_tests import ClassTest

LEVEL = 0.05
_DELAYED = "wPLI or imaginary coherence"


def adjustment(found: Comparison) -> str:
    return f", adjusted for {listing(found.adjusted_for)}" if found.adjusted_for else ""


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
    where += adjustment(found) + (f", with the levels of {found.by} together" if found.by else "")
    if np.isnan(value):
        why = (
            "too few subjects have one" if found.has_gaps else "a channel is flat in some recording"
        )
        return f"{where}, {found.title} is undefined: {why}."
    high, low = pair if value > 0 else pair[::-1]
    names, means = [f"“{name}”" for name in found.classes], test.means[:, cell]
    size = f"{means[high]:.3f} against {means[low]:.3f}"
    if found.unit == "dB":
        size = f"{10 ** (abs(value) / 10):.1f} times"
    elif found.unit:
        unit = found.unit if found.unit == "%" else f" {found.unit}"
        size = f"{means[high]:.3g}{unit} against {means[low]:.3g}{unit}"
    higher = f"higher in {names[high]} than in {names[low]} ({size})"
    subjects = count(int(change.n_subjects[cell]), found.noun)
    who = f"in {change.n_agreeing[cell]:.0f} of {subjects}" if found.paired else f"over {subjects}"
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
    return uncorrected(found, found.overall, 0, found.place, pair)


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
    corrected = "Holm's correction" if found.has_gaps else "the permutation test"
    return (
        f"Of {count(int(np.isfinite(test.p).sum()), noun)}, {(test.q <= LEVEL).sum()} differ"
        f"{_between(found, pair)} at a false discovery rate of 5%, and {len(passed)} by "
        f"{corrected}{named}."
    )


def beside(found: Comparison) -> pd.DataFrame:
    """The whole head, in the measures that tell shared sources from delayed coupling."""
    rows = []
    for name in found.measures:
        test = found.of(name).overall
        title = with_unit(sentence_case(MEASURES[name].title), MEASURES[name].unit)
        rows.append([title, *test.means[:, 0], found.floors.get(name, np.nan), test.p[0]])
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
    n, measure = found.groups.n_windows, MEASURES[found.measure]
    windows = f"{n.min()}" if n.min() == n.max() else f"{n.min()} to {n.max()}"
    which = "which is every kept window" if found.by_channel else "equally many in each class"
    said = [
        f"Hann-tapered spectra, with a resolution of ±{found.smoothing_hz:.2g} Hz, were pooled "
        "over "
        f"{windows} windows for each subject and class, {which}.",
        f"The measure was {found.title}: {measure.description[0].lower()}{measure.description[1:]}",
    ]
    if found.band == OWN_ALPHA:
        said.append("Each subject's band was their own alpha peak ± 2 Hz.")
    if len(found.classes) < 2:
        return " ".join(said)
    said.append(
        f"The {count(found.n_subjects, 'subject')} were compared by {found.overall.name}"
        f"{adjustment(found)}. All tests were two-sided."
    )
    if found.adjusted_for or not found.paired:
        said.append("Of the two tests, the larger p and the wider interval are given.")
    if not found.paired:
        said.append("False discovery rates used the smaller class's degrees of freedom.")
    if found.has_gaps:
        said.append(
            "Each electrode was tested on the subjects who have a value there, with the "
            "Benjamini–Hochberg and Holm corrections."
        )
    else:
        permuted = ", permuting residuals as Freedman and Lane do" if found.adjusted_for else ""
        permuted += "" if found.paired else ", and under a bootstrap with each class's own spread"
        said.append(
            "Electrodes, pairs and regions were corrected by the Benjamini–Hochberg procedure and "
            f"by the maximum statistic{permuted}."
        )
    if len(found.classes) > 2:
        said.append(
            "Two classes are said to differ only if their own test passes as well, after a "
            "Bonferroni correction for the pairs of classes."
        )
    return " ".join(said)


def statistics(found: Comparison, pair: tuple[int, int]) -> pd.DataFrame:
    """As a paper would give them. The means are as measured, and the rest is adjusted if asked."""
    regions = [" – ".join(dict.fromkeys(part)) for part in found.region_parts]
    parts = [(found.overall, ["whole head"])]
    parts += [(found.summaries, found.summary_names)] if found.summary_names else []
    parts += [(found.regions, regions)] if UNKNOWN_REGION not in found.region_names else []
    rows = []
    for test, names in parts:
        d, tested = test.difference(*pair), test.of_pair(*pair)
        sizes = np.column_stack([d.value, d.low, d.high])
        effects = np.column_stack([d.effect_size, d.effect_low, d.effect_high])
        spreads = pd.DataFrame(test.values).groupby(test.y).agg(["mean", "std"])
        rows += [
            {"Where": sentence_case(name)}
            | {
                f"“{found.classes[k]}”, mean (SD)": "{:.3g} ({:.2g})".format(*spreads[cell].iloc[k])
                for k in pair
            }
            | {
                "Difference (95% CI)": "{:.3g} ({:.3g} to {:.3g})".format(*sizes[cell]),
                "d (95% CI)": "{:.2f} ({:.2f} to {:.2f})".format(*effects[cell]),
                "t": d.t[cell],
                "df": d.freedom[cell],
                "p": tested.p[cell],
                "q": tested.q[cell] if len(names) > 1 else np.nan,
            }
            for cell, name in enumerate(names)
            if np.isfinite(d.t[cell])
        ]
    return pd.DataFrame(rows)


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
    if found.without_value:
        notes.append(
            f"Left out {count(len(found.without_value), 'subject')} with no value for "
            f"{' or '.join(found.adjusted_for)}: {listing(found.without_value)}."
        )
    if found.has_gaps:
        if n_none := found.groups.subject[np.isnan(found.head[:, 0])].nunique():
            notes.append(f"Left out {count(n_none, 'subject')} with no peak at any electrode.")
    elif n_flat := int(np.isnan(found.usable[0]).sum()):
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
