"""The control models beside a run's score, and the way to train again without one."""

import pandas as pd

from eegx.analyses.base import Analysis, Inputs, Offer, View
from eegx.analyses.controls import sentences as words
from eegx.analyses.controls.fitting import NEAR, Controls, fit_controls
from eegx.analyses.controls.remedies import remedy_for
from eegx.analyses.subjects import RunView
from eegx.base.text import sentence_case
from eegx.plots.bars import Bars
from eegx.plots.chart import ACCENT, ACCURACY, MUTED, NEGATIVE
from eegx.report.section import Action, Link, Panel, Section


def state_controls(section: Section, run: RunView) -> None:
    """Each flagged one, with the result without it or the offer to get that."""
    later = {one.earlier["source"]: one for one in run.retrained() if one.earlier}
    if earlier := run.earlier:
        section.finding(words.both_results(earlier, run.scores))
        section.link(Link("results", "See the first result", {"run": earlier["run"]}))
    offered = set()
    for control in words.flagged(run):
        remedy, warning = remedy_for(control, run), words.in_full(control, run.scores)
        if not remedy:
            warning += " These recordings cannot settle it; new ones that are alike in this could."
        section.warn(warning)
        if (again := later.get(control["source"])) and again.earlier:
            section.say(words.both_results(again.earlier, again.scores))
            section.link(Link("results", "See that result", {"run": again.id}))
        elif remedy and remedy.words not in offered and run.model.is_stored and run.find_dataset():
            offered.add(remedy.words)
            steps = {"retrain": {"run": run.id, "without": control["source"]}}
            command = ["eegx", "retrain", run.id, "--without", control["source"]]
            section.offer(Action(f"Train again {remedy.words}", steps, command))


def _present(section: Section, found: Controls, run: RunView) -> None:
    rows = {"The model": (words.accuracy_of(run.scores), ACCENT)} | {
        sentence_case(one["title"].partition(",")[0]): (
            one["balanced_accuracy"],
            NEGATIVE if one["flagged"] else MUTED,
        )
        for one in found.found
    }
    values = pd.DataFrame({ACCURACY: [100 * value for value, _ in rows.values()]}, list(rows))
    chart = Bars(
        values.rename_axis("Predicted from"),
        ACCURACY,
        [[colour for _, colour in rows.values()]],
        horizontal=True,
        reference=(100 * run.scores["chance"]["level"], "Guessing"),
        limits=(0, 105),
        number_format=".0f",
    )
    reading = "How well each thing alone tells the classes apart. Brown ones come near the model."
    section.show(Panel(chart, "The model and its controls", reading))
    table = pd.DataFrame(
        {
            "Control": sentence_case(one["title"]),
            "Balanced accuracy": one["balanced_accuracy"],
            "p against chance": one["p"],
            "r with the model, within a class": one["r_within_class"],
            "Flagged": "yes" if one["flagged"] else "no",
        }
        for one in found.found
    )
    formats = dict(zip(table.columns[1:4], (".0%", ".2g", "z.2f"), strict=False))
    section.fold("The controls in numbers").table("Controls", table, formats=formats)
    section.method(
        "Each control is a regularised logistic regression on the run's own folds, scored by "
        f"{'recording' if run.scores['recording'] else 'window'}. It is flagged if it beats chance "
        f"and has {NEAR:.0%} of the model's lead over guessing."
    )
    section.data["controls"] = found.found


def _fit(inputs: Inputs) -> Controls:
    return fit_controls(inputs.run, inputs.dataset)


CONTROLS = Analysis(
    name="controls",
    views=(View("Is it brain?", "trust", _present, explains=False),),
    result=Controls,
    compute=_fit,
    offer=Offer(
        "Fit the controls",
        "Small models try muscle, eyes, mains noise, the files' facts and each covariate alone.",
        "Fitting the controls",
        needs_model=False,
    ),
    command="check",
)
