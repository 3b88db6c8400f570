"""A second factor, and a score to correlate with: their tests, sentences and figures."""

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import count, listing, p_value, with_unit
from eegx.explain.comparison import figures, sentences
from eegx.explain.comparison.sentences import LEVEL
from eegx.inspection.comparison.result import Comparison, Pair
from eegx.plots.chart import ACCENT, class_colours
from eegx.plots.curves import Curve, Curves
from eegx.plots.intervals import Intervals
from eegx.report.section import Panel, Section
from eegx.stats.linear import LinearTest, NotEstimableError, centred

_FEWEST_SUBJECTS = 4


def _by_subject(found: Comparison, pair: Pair) -> pd.DataFrame:
    """The whole head's ``value`` and the covariates. If paired, the value is a difference.

    Otherwise ``first`` says which of the two classes the subject is in.
    """
    table = pd.DataFrame({"value": found.head[:, 0], "first": (found.y == pair[0]).astype(float)})
    if found.covariates is not None:
        table = table.join(found.covariates.add_prefix("covariate "))
    table = table.set_axis(found.groups.subject)
    first, second = (table[found.y == k] for k in pair)
    if found.paired:
        return first.assign(value=first.value - second.value).drop(columns="first").dropna()
    return pd.concat([first, second]).dropna()


def _test(table: pd.DataFrame, cells: Array, contrast: Array, grouped: bool = True) -> LinearTest:
    """If ``grouped``, each of the cells' columns marks a group."""
    design = np.hstack([cells, centred(table.filter(like="covariate ").to_numpy())])
    padded = np.pad(contrast, (0, design.shape[1] - len(contrast)))
    groups = cells.argmax(axis=1) if grouped else None
    return LinearTest(table[["value"]].to_numpy(), design, padded, groups=groups)


def _class_cells(table: pd.DataFrame) -> tuple[Array, Array]:
    """The columns of the classes, and their contrast."""
    if "first" not in table:
        return np.ones((len(table), 1)), np.ones(1)
    return np.column_stack([table["first"], 1 - table["first"]]), np.array([1.0, -1.0])


@dataclass(frozen=True)
class Interaction:
    """Of the whole head. With over two levels, the estimate is of the two that differ most."""

    levels: tuple[str, str]
    estimate: float
    low: float
    high: float
    t: float
    df: float
    p: float
    n_subjects: int
    within_subjects: bool
    left_out: list[str]
    """Those who are tested at some level, and do not fit the others' design."""


def interaction(found: Comparison, pair: Pair) -> Interaction:
    """The class difference at one level, minus that at another."""
    if len({level.paired for level in found.levels.values()}) > 1:
        raise EegxError(
            f"The classes are paired at only some levels of {found.by}. Derive a subset."
        )
    tables = {name: _by_subject(level, pair) for name, level in found.levels.items()}
    stacked = pd.concat(tables, names=["level"]).reset_index()
    n_levels = stacked.groupby("subject").size()
    within = bool((n_levels > 1).sum() >= (n_levels == 1).sum())
    stacked = stacked[stacked.subject.map(n_levels) == 1]

    def changes(first: str, second: str) -> pd.DataFrame:
        return tables[first].assign(value=tables[first].value - tables[second].value).dropna()

    def contrast(first: str, second: str) -> LinearTest:
        if within:
            own = changes(first, second)
            return _test(own, *_class_cells(own))
        levels, (cells, classes) = (
            np.equal.outer(stacked.level.to_numpy(str), list(tables)),
            _class_cells(stacked),
        )
        signs = np.equal(list(tables), first).astype(float) - np.equal(list(tables), second)
        crossed = (levels[:, :, None] * cells[:, None]).reshape(len(stacked), -1)
        return _test(stacked, crossed, np.kron(signs, classes))

    try:
        tests = {two: contrast(*two) for two in itertools.combinations(tables, 2)}
    except (NotEstimableError, ValueError):
        raise EegxError(
            f"The effect of {found.by} cannot be told apart from the class or the covariates. "
            "Every "
            "class needs subjects at every level."
        ) from None
    levels, test = min(tests.items(), key=lambda item: np.nan_to_num(item[1].p[0], nan=2))
    p, (low, high) = np.minimum(len(tests) * test.p[0], 1), np.ravel(test.interval)
    t, df = test.decisive.t[0], test.decisive.freedom[0]
    left_out = n_levels.index.difference(changes(*levels).index if within else stacked.subject)
    return Interaction(
        levels, test.estimate[0], low, high, t, df, p, len(test.values), within, list(left_out)
    )


def present_interaction(section: Section, found: Comparison, pair: Pair) -> None:
    tested, names = interaction(found, pair), [f"“{found.classes[k]}”" for k in pair]
    levels = listing(f"“{name}”" for name in found.levels)
    what = f"the difference in {found.title} between {names[0]} and {names[1]}"
    if np.isnan(tested.p):
        section.finding(f"There are too few subjects to test whether {what} depends on {found.by}.")
    else:
        verdict = "depends" if tested.p <= LEVEL else "does not depend significantly"
        section.finding(
            f"{found.place}{sentences.adjustment(found)}, {what} {verdict} on {found.by} "
            f"({levels}): {p_value(tested.p)} for the interaction, over "
            f"{count(tested.n_subjects, found.noun)}, uncorrected."
        )
    if found.picked:
        section.warn(
            "That was tested only where the classes differ most, and it may lie elsewhere. Name "
            "another time and place with --span and --at."
        )
    for name, level in () if found.picked else found.levels.items():
        section.finding(
            sentences.uncorrected(level, level.overall, 0, f"Where {found.by} is “{name}”", pair)
        )
    effects = {name: level.overall.difference(*pair) for name, level in found.levels.items()}
    rows = {name: (one.value[0], one.low[0], one.high[0]) for name, one in effects.items()}
    rows["Interaction: {} minus {}".format(*tested.levels)] = (
        tested.estimate,
        tested.low,
        tested.high,
    )
    table = pd.DataFrame.from_dict(rows, "index", columns=["value", "low", "high"])
    title = with_unit(" minus ".join(found.classes[k] for k in pair), found.unit)
    section.show(
        Panel(
            Intervals(table.rename_axis(found.by), title, (0, "No difference"), None, ".3g"),
            f"The difference at each level of {found.by}",
            "Lines are 95% intervals. One level being significant and another not is no evidence "
            "that they differ: only the interaction says that.",
        )
    )
    if tested.left_out:
        section.warn(
            f"The interaction leaves out {count(len(tested.left_out), 'subject')} who "
            f"{'lack a level' if tested.within_subjects else 'have several levels'} of "
            f"{found.by}: {listing(tested.left_out)}."
        )
    how = (
        "on each subject's change between levels"
        if tested.within_subjects
        else "with a mean for each level"
    )
    section.method(
        f"The interaction with {found.by} was tested by a linear model {how}, with HC3 and "
        f"classical standard errors: estimate {tested.estimate:.3g} (95% interval "
        f"{tested.low:.3g} to {tested.high:.3g}), t({tested.df:.3g}) = {tested.t:.2f}."
    )
    section.data["interaction"] = {"factor": found.by, **vars(tested)}
    section.data["levels"] = {
        name: one.rows(one.overall, pair)[0] for name, one in found.levels.items()
    }


@dataclass(frozen=True)
class Correlation:
    r: float
    p: float
    n_subjects: int
    slope: float
    df: int
    lacking: list[str]
    points: pd.DataFrame
    """Each subject's score, value and label, with what was held constant taken out."""


def correlation(found: Comparison, pair: Pair) -> Correlation:
    """The class and the covariates are held constant. If paired, it is of each one's change."""
    table = found.groups.assign(value=found.head[:, 0], score=found.scores).set_index("subject")
    if found.covariates is not None:
        table[list(found.covariates.add_prefix("covariate "))] = found.covariates.to_numpy()
    if found.paired:
        first, second = (table[found.y == k] for k in pair)
        change = first.score - second.score
        score = change if change.fillna(0).any() else first.score
        table = first.assign(value=first.value - second.value, score=score, label="")
    lacking, table = list(table.index[table.score.isna()]), table.dropna()
    if len(table) < _FEWEST_SUBJECTS:
        raise EegxError(
            f"A correlation needs {_FEWEST_SUBJECTS} subjects or more with a {found.against}."
        )
    cells = np.column_stack(
        [table.score - table.score.mean(), pd.get_dummies(table.label, dtype=float)]
    )
    try:
        test = _test(table, cells, np.ones(1), grouped=False)
    except NotEstimableError:
        raise EegxError(
            f"The class or the covariates determine {found.against}, so nothing is left to "
            "correlate. Choose another column."
        ) from None
    both = table[["score", "value"]].to_numpy()
    rest = test.without_nuisance(both)
    points = table[["label"]].assign(
        **dict(zip(("score", "value"), (rest + both.mean(axis=0)).T, strict=True))
    )
    return Correlation(
        np.corrcoef(rest.T)[0, 1],
        test.p[0],
        len(table),
        test.estimate[0],
        test.freedom,
        lacking,
        points,
    )


def present_correlation(section: Section, found: Comparison, pair: Pair) -> None:
    tested, what = correlation(found, pair), found.title
    if found.paired:
        what = f"the difference in {what} ({' minus '.join(found.classes[k] for k in pair)})"
    held = [*(["the class"] if tested.points.label.nunique() > 1 else []), *found.adjusted_for]
    constant = f", with {listing(held)} held constant" if held else ""
    way = "rises" if tested.r > 0 else "falls"
    verdict = f"{way} significantly" if tested.p <= LEVEL else "does not change significantly"
    section.finding(
        f"{found.place}, {what} {verdict} with {found.against}{constant}: r = {tested.r:.2f} "
        f"over {count(tested.n_subjects, found.noun)}; {p_value(tested.p)}, uncorrected."
    )
    if tested.lacking:
        section.warn(
            f"Left out of the correlation, for lacking {found.against}: {listing(tested.lacking)}."
        )
    points = tested.points
    ends = np.array([points.score.min(), points.score.max()])
    line = points.value.mean() + tested.slope * (ends - points.score.mean())
    curves = [*_dots(points, found), Curve("Fitted", ends, line, ACCENT)]
    section.show(
        Panel(
            Curves(
                curves,
                str(found.score_title or found.against),
                figures.value_title(found),
                from_zero=False,
            ),
            f"Against {found.against}",
            f"A dot is a {found.noun}{constant}. A correlation does not show a cause.",
        )
    )
    section.method(
        f"The partial correlation with {found.against} was tested by a linear model with HC3 and "
        f"classical standard errors and {tested.df} degrees of freedom."
    )
    numbers: dict[str, Any] = {
        key: getattr(tested, key) for key in ("r", "p", "n_subjects", "slope", "df")
    }
    section.data["correlation"] = {"column": found.against, **numbers}


def _dots(points: pd.DataFrame, found: Comparison) -> list[Curve]:
    colours = class_colours(found.classes)
    return [
        Curve(
            str(label) or "Subjects",
            own.score.to_numpy(),
            own.value.to_numpy(),
            colours.get(str(label), ACCENT),
            marked=True,
            joined=False,
        )
        for label, own in points.groupby("label")
    ]


def present_adjustment(section: Section, found: Comparison, pair: Pair) -> None:
    """What adjusting changed, and the values against one covariate."""
    assert found.covariates is not None
    plain = replace(found, covariates=None, adjusted_for=[]).overall
    before, after = (test.difference(*pair) for test in (plain, found.overall))
    if np.isfinite(p := plain.p_of_pair(*pair)[0]) and not found.picked:
        section.finding(
            f"Without adjusting, the difference is {before.value[0]:.3g} ({p_value(p)}); "
            f"adjusted, it is {after.value[0]:.3g}."
        )
    card = section.card()
    name = card.choose("covariate", "Covariate", list(found.covariates), private=True)
    points = found.groups.assign(score=found.covariates[name], value=found.head[:, 0]).dropna()
    card.show(
        Panel(
            Curves(_dots(points, found), name, figures.value_title(found), from_zero=False),
            f"{found.place if found.focus else 'The whole head'} against {name}",
            "A dot is a subject. If the classes lie on one line, and only at different places "
            "along it, the covariate explains their difference.",
        )
    )
    section.show(card)
    section.data["unadjusted"] = found.rows(plain, pair)[0]
