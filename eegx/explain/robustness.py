"""Would it survive another lab?"""

import pandas as pd

from eegx.base.text import listing, sentence_case
from eegx.explain.analysis import Analysis, Task, View
from eegx.explain.nuisance.sentences import is_confounded
from eegx.inspection.robustness import Trials, try_other_labs
from eegx.inspection.views import RunView
from eegx.plots.bars import Bars
from eegx.plots.chart import MUTED, NEGATIVE
from eegx.report.section import Panel, Section

QUESTION = "Would it survive another lab?"
FEW, MANY = 0.1, 0.25
"""Shares of the calls. Some lie so near the threshold that anything flips them."""
_FLIPPED = "Calls that flip (%)"
_CONFOUNDED = " But what else sets the classes apart here may not do so there."


def outcome(run: RunView) -> str | None:
    if not (found := run.robustness):
        return None
    if not (harmful := [one for one in found if one["flipped"] > FEW]):
        most = found[0]["flipped"]
        flips = f"at most {most:.0%} of its calls" if most else "none of its calls"
        said = f"Another lab's reference, gain, filters or noise would change {flips}."
        return said + _CONFOUNDED * is_confounded(run)
    named = listing(f"{one['change']} ({one['flipped']:.0%})" for one in harmful[:3])
    more = f", and by {len(harmful) - 3} more changes" if harmful[3:] else ""
    return f"It may not survive another lab: its calls are flipped by {named}{more}."


def needs_its_reference(run: RunView) -> str | None:
    """A recording does not show what it was measured against, so no guard can tell."""
    harm = [one["flipped"] for one in run.robustness or () if "reference" in one["change"]]
    if not harm or max(harm) <= FEW:
        return None
    return (
        "This result holds only if the recording has the training recordings' reference: another "
        f"one flips up to {max(harm):.0%} of the calls. A dataset derived with --reference average "
        "gives a model without that need."
    )


def _present(section: Section, trials: Trials, run: RunView) -> None:
    names = pd.Index([sentence_case(one["change"]) for one in trials.found], name="Change")
    flipped = [one["flipped"] for one in trials.found]
    chart = Bars(
        pd.DataFrame({_FLIPPED: [100 * share for share in flipped]}, names),
        _FLIPPED,
        [[NEGATIVE if share > FEW else MUTED for share in flipped]],
        horizontal=True,
        limits=(0, max(50, 110 * max(flipped))),
        number_format=".0f",
    )
    reading = (
        "Held-out recordings were changed as another lab's equipment would, and judged again. "
        "Other people, and other illnesses, can be tried only with a second cohort."
    )
    section.show(Panel(chart, "Under other equipment", reading))


ROBUSTNESS = Analysis(
    name="robustness",
    views=(View(QUESTION, "trust", _present, explains=False),),
    result=Trials,
    compute=try_other_labs,
    task=Task(
        "Try other equipment",
        "This judges held-out recordings again under other references, gains, filters and noise.",
        "Trying other equipment",
    ),
    command="check",
)
