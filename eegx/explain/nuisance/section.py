"""The nuisance models beside a run's score, and the way to train again without one."""

import pandas as pd

from eegx.base.text import sentence_case
from eegx.evaluation.results import accuracy_of
from eegx.explain.analysis import Analysis, Task, View
from eegx.explain.nuisance import sentences as words
from eegx.explain.nuisance.remedies import remedy_for
from eegx.inspection.nuisance.fitting import NEAR, NuisanceModels, fit_nuisance_models
from eegx.inspection.views import RunView
from eegx.plots.bars import Bars
from eegx.plots.chart import ACCENT, ACCURACY, MUTED, NEGATIVE
from eegx.report.section import Action, Link, Panel, Section


def state_nuisance(section: Section, run: RunView) -> None:
    """The gravest in full. Each flagged one has the result without it, or the offer of that."""
    later = {one.earlier["source"]: one for one in run.retrained() if one.earlier}
    if earlier := run.earlier:
        section.finding(words.both_results(earlier, run.scores))
        section.link(Link("results", "See the first result", {"run": earlier["run"]}))
    offered, flagged = set(), words.flagged(run)
    if flagged:
        hopeless = " These recordings cannot settle it; new ones that are alike in this could."
        first = words.in_full(flagged[0], run.scores)
        section.warn(first if remedy_for(flagged[0], run) else first + hopeless)
        section.warn(words.further(flagged[1:]))
    section.finding(words.unproven_rival(run))
    for nuisance in flagged:
        remedy = remedy_for(nuisance, run)
        # Several offers of a matched subset could not be told apart.
        kind = remedy.words if remedy and remedy.changes else "matched"
        if (again := later.get(nuisance["source"])) and again.earlier:
            section.say(words.both_results(again.earlier, again.scores))
            section.link(Link("results", "See that result", {"run": again.id}))
        elif remedy and kind not in offered and run.model.is_stored and run.find_dataset():
            offered.add(kind)
            steps = {"retrain": {"run": run.id, "without": nuisance["source"]}}
            command = ["eegx", "retrain", run.id, "--without", nuisance["source"]]
            section.offer(Action(f"Train again {remedy.words}", steps, command))


def _present(section: Section, found: NuisanceModels, run: RunView) -> None:
    rows = {"The model": (accuracy_of(run.scores), ACCENT)} | {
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
    reading = (
        "How well each thing alone tells the classes apart. Brown ones beat chance, and either "
        "come near the model or are followed by it."
    )
    section.show(Panel(chart, "The model against nuisance sources", reading))
    table = pd.DataFrame(
        {
            "Source": sentence_case(one["title"]),
            "Balanced accuracy": one["balanced_accuracy"],
            "p against chance": one["p"],
            "r with the model, within a class": one["r_within_class"],
            "Flagged": "yes" if one["flagged"] else "no",
        }
        for one in found.found
    )
    formats = dict(zip(table.columns[1:4], (".0%", ".2g", "z.2f"), strict=False))
    section.fold("The nuisance models in numbers").table("Nuisance models", table, formats=formats)
    section.method(
        "Each nuisance model is a regularised logistic regression on the run's own folds, scored "
        f"by {'recording' if run.scores['recording'] else 'window'}. If the model leads guessing, "
        f"one is flagged when it beats chance and has {NEAR:.0%} of that lead, or when the model "
        "follows it within a class."
    )
    section.data["controls"] = found.found
    section.data["confounds"] = [
        one | {"name": one["source"]} for one in found.found if one["beats_chance"]
    ]


NUISANCE = Analysis(
    name="controls",
    views=(View("Is it brain?", "trust", _present, explains=False),),
    result=NuisanceModels,
    compute=fit_nuisance_models,
    needs="dataset",
    task=Task(
        "Fit the nuisance models",
        "Small models try muscle, eyes, mains noise, the files' facts and each covariate alone.",
        "Fitting the nuisance models",
    ),
    command="check",
)
