"""How one quantity differs between classes. Descriptive: the model already chose the quantity."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.text import count, sentence_case

_GRID_POINTS = 256
_MOST_WINDOWS_SMOOTHED = 5000


@dataclass(frozen=True)
class Contrast:
    highest: str
    lowest: str
    high: float
    low: float
    n_agreeing: int
    n_paired: int
    """Subjects who have both of those classes, of whom ``n_agreeing`` differ the same way."""
    n_subjects: int


def contrast(by_subject_and_label: pd.Series) -> Contrast | None:
    """Compare the classes with the highest and lowest mean over subjects; None if none differ."""
    table = by_subject_and_label.unstack("label")
    means = table.mean().dropna().sort_values()
    if len(means) < 2 or means.iloc[0] == means.iloc[-1]:
        return None
    lowest, highest = means.index[0], means.index[-1]
    differences = (table[highest] - table[lowest]).dropna()
    return Contrast(
        highest,
        lowest,
        float(means.iloc[-1]),
        float(means.iloc[0]),
        int((differences > 0).sum()),
        len(differences),
        int(table[[highest, lowest]].notna().any(axis=1).sum()),
    )


def subject_means(values: Array, table: pd.DataFrame) -> pd.Series:
    return pd.Series(values, dtype=float).groupby([table.subject, table.label]).mean()


def by_class(values: Array, labels: Array) -> dict[str, Array]:
    """Each class's defined values."""
    defined = np.isfinite(values)
    return {str(k): values[defined & (labels == k)].astype(float) for k in np.unique(labels)}


def window_statistic(samples: dict[str, Array]) -> tuple[str, float] | None:
    """The filter's own statistic, and its name. Windows are not independent, so it has no p."""
    from scipy import stats

    groups = list(samples.values())
    if min(map(len, groups)) == 0 or np.ptp(np.concatenate(groups)) == 0:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        result = stats.ks_2samp(*groups) if len(groups) == 2 else stats.kruskal(*groups)
    name = "Kolmogorov–Smirnov D" if len(groups) == 2 else "Kruskal–Wallis H"
    return name, float(result.statistic)


def densities(samples: dict[str, Array]) -> tuple[Array, dict[str, Array], int]:
    """Gaussian kernel densities on one grid, and how many far outliers lie beyond its ends.

    The width is Silverman's robust rule: with Scott's, a few artefacts flatten every curve.
    """
    samples = {label: values for label, values in samples.items() if len(values)}
    pooled = np.concatenate(list(samples.values()))
    quartiles = np.array([np.quantile(values, [0.25, 0.75]) for values in samples.values()])
    lower, upper = quartiles[:, 0].min(), quartiles[:, 1].max()
    reach = 3 * (upper - lower) or np.inf
    inside = pooled[(pooled >= lower - reach) & (pooled <= upper + reach)]
    span = np.ptp(inside) or 1.0
    widths = []
    for values, (low, high) in zip(samples.values(), quartiles, strict=True):
        spread = min(values.std(), (high - low) / 1.349) or values.std()
        widths.append(max(1.06 * spread * len(values) ** -0.2, span / 100))
    margin = 2.5 * max(widths)
    grid = np.linspace(inside.min() - margin, inside.max() + margin, _GRID_POINTS)
    curves = {}
    for (label, values), width in zip(samples.items(), widths, strict=True):
        points = np.sort(values)[:: max(1, len(values) // _MOST_WINDOWS_SMOOTHED)]
        z = (grid[:, None] - points) / width
        curves[label] = np.exp(-0.5 * z**2).mean(axis=1) / (width * np.sqrt(2 * np.pi))
    return grid, curves, len(pooled) - len(inside)


def class_difference(what: str, found: Contrast | None) -> str:
    if found is None:
        return f"{sentence_case(what)} is the same in every class, or undefined."
    digits = next(d for d in range(3, 18) if f"{found.high:.{d}g}" != f"{found.low:.{d}g}")
    high, low = (
        np.format_float_positional(value, digits, fractional=False, trim="-")
        for value in (found.high, found.low)
    )
    who = (
        f"It differs that way in {found.n_agreeing} of {count(found.n_paired, 'subject')}."
        if found.n_paired
        else f"These are means over {count(found.n_subjects, 'subject')}."
    )
    return (
        f"{sentence_case(what)} averages higher in “{found.highest}” ({high}) than in "
        f"“{found.lowest}” ({low}). {who}"
    )
