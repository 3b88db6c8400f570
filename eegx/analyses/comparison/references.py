"""The same finding under each reference that is possible."""

from typing import Any

import numpy as np
import pandas as pd

from eegx.analyses.comparison.designs import interaction
from eegx.analyses.comparison.result import Comparison, Pair
from eegx.analyses.comparison.sentences import LEVEL
from eegx.base.text import listing, p_value, sentence_case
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


def depends_on_reference(found: Comparison, pair: Pair) -> str:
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
    return f"The whole-head result depends on the reference: {'; '.join(said)}."


def present_references(section: Section, found: Comparison, pair: Pair) -> Panel | None:
    """The user's own reference stays the headline. Gives the figure, if there is another."""
    forms = {name: found.under(name) for name in (found.reference, *found.references)}
    effects = {name: one.overall.difference(*pair) for name, one in forms.items()}
    numbers = section.data["references"] = _whole_head(found, pair)
    if len(forms) < 2 or not all(np.isfinite(own["p"]) for own in numbers.values()):
        return None
    if depends := depends_on_reference(found, pair):
        section.warn(depends)
    if found.by:
        tests = {name: interaction(one, pair) for name, one in forms.items()}
        for name, test in tests.items():
            numbers[name]["interaction"] = {"estimate": test.estimate, "p": test.p}
        if len({_conclusion(test.estimate, test.p) for test in tests.values()}) > 1:
            said = (f"{p_value(test.p)} {_TITLES[name]}" for name, test in tests.items())
            section.warn(f"The interaction depends on the reference: {listing(said)}.")
    rows = {
        f"{sentence_case(_TITLES[name])}, {p_value(numbers[name]['p'])}": (
            one.effect_size[0],
            one.effect_low[0],
            one.effect_high[0],
        )
        for name, one in effects.items()
    }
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
