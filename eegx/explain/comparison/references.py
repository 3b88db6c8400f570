"""The same finding under each reference that is possible."""

from typing import Any

import numpy as np
import pandas as pd

from eegx.base.text import listing, p_value, sentence_case
from eegx.explain.comparison.designs import correlation, interaction
from eegx.explain.comparison.sentences import LEVEL
from eegx.inspection.comparison.result import Comparison, Pair
from eegx.plots.intervals import Intervals
from eegx.report.section import Panel, Section

_TITLES = {
    "recorded": "as recorded",
    "average": "against the average",
    "laplacian": "after the Laplacian",
    "bipolar": "in the bipolar chain",
}


def _conclusion(size: float, p: float) -> int:
    return int(np.sign(size)) if p <= LEVEL else 0


def _whole_head(found: Comparison, pair: Pair) -> dict[str, dict[str, Any]]:
    tests = {name: found.under(name).overall for name in (found.reference, *found.references)}
    return {
        name: {
            "difference": test.difference(*pair).value[0],
            "p": test.p_of_pair(*pair)[0],
            "effect_size": test.difference(*pair).effect_size[0],
        }
        for name, test in tests.items()
    }


def depends_on_reference(found: Comparison, pair: Pair, where: str = "") -> str:
    """Empty if the conclusion is the same under each."""
    numbers = _whole_head(found, pair)
    if not all(np.isfinite(own["p"]) for own in numbers.values()):
        return ""
    conclusions = {name: _conclusion(own["difference"], own["p"]) for name, own in numbers.items()}
    if len(set(conclusions.values())) == 1:
        return ""
    words = {
        0: "no significant difference",
        1: f"higher in “{found.classes[pair[0]]}”",
        -1: f"higher in “{found.classes[pair[1]]}”",
    }
    said = (
        f"{words[conclusions[name]]} {_TITLES[name]} ({p_value(own['p'])})"
        for name, own in numbers.items()
    )
    opening = f"{where}, the" if where else "The"
    return f"{opening} whole-head result depends on the reference: {'; '.join(said)}."


def _present_design(section: Section, what: str, tests: dict[str, tuple[float, float]]) -> bool:
    """From each reference's estimate and p. Gives whether the conclusion depends on it."""
    for name, (estimate, p) in tests.items():
        section.data["references"][name][what] = {"estimate": estimate, "p": p}
    if depends := len({_conclusion(*test) for test in tests.values()}) > 1:
        said = (f"{size:.3g} {_TITLES[name]} ({p_value(p)})" for name, (size, p) in tests.items())
        section.warn(f"The {what} depends on the reference: it is {listing(said)}.")
    return depends


def _effect_sizes(found: Comparison, pair: Pair, level: str) -> dict[str, tuple[float, ...]]:
    rows = {}
    for name, own in _whole_head(found, pair).items():
        one = found.under(name).overall.difference(*pair)
        title = f"{level}, {_TITLES[name]}" if level else sentence_case(_TITLES[name])
        sizes = one.effect_size[0], one.effect_low[0], one.effect_high[0]
        if np.isfinite(own["p"]):
            rows[f"{title}, {p_value(own['p'])}"] = tuple(sizes)
    return rows


def present_references(section: Section, found: Comparison, pair: Pair) -> Panel | None:
    """The user's own reference stays the headline. Gives the figure, if there is another."""
    forms = {name: found.under(name) for name in (found.reference, *found.references)}
    numbers = section.data["references"] = _whole_head(found, pair)
    if len(forms) < 2 or not all(np.isfinite(own["p"]) for own in numbers.values()):
        return None
    warnings, rows = [], dict[str, tuple[float, ...]]()
    for level, one in found.levels.items():
        warnings.append(depends_on_reference(one, pair, f"Where {found.by} is “{level}”"))
        rows |= _effect_sizes(one, pair, level)
        for name, own in _whole_head(one, pair).items():
            numbers[name].setdefault("levels", {})[level] = own
    together = f"With the levels of {found.by} together" if found.by else ""
    warnings.append(depends_on_reference(found, pair, together))
    rows |= _effect_sizes(found, pair, "Together" if found.by else "")
    section.warn(*filter(None, warnings))
    depends = any(warnings)
    if found.by:
        crossed = {name: interaction(one, pair) for name, one in forms.items()}
        tests = {name: (one.estimate, one.p) for name, one in crossed.items()}
        depends |= _present_design(section, "interaction", tests)
    if found.against:
        related = {name: correlation(one, pair) for name, one in forms.items()}
        tests = {name: (one.r, one.p) for name, one in related.items()}
        depends |= _present_design(section, "correlation", tests)
    table = pd.DataFrame.from_dict(rows, "index", columns=["value", "low", "high"])
    title = f"Cohen's d, {' minus '.join(found.classes[k] for k in pair)}"
    same = "" if depends else " The conclusion is the same under each."
    return Panel(
        Intervals(table.rename_axis("Reference"), title, (0, "No difference"), None, ".2f"),
        "Under each reference",
        "The whole head, with 95% intervals. What happens at the reference electrode shows in "
        "every "
        f"channel, so a finding that needs one reference says little about where it arises.{same}",
    )
