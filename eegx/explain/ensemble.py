"""The weight of each member of an ensemble."""

from dataclasses import dataclass

import pandas as pd

from eegx.base.text import sentence_case
from eegx.explain.analysis import Analysis, View
from eegx.inspection.views import Inputs, RunView
from eegx.models.auto.settings import AUTO_MEMBERS
from eegx.plots.bars import Bars
from eegx.plots.chart import ACCENT
from eegx.report.section import Panel, Section

_LEAST_SHOWN = 0.005


@dataclass(frozen=True)
class Members:
    """Of the fit on everything, but for ``fold_weights``."""

    weights: dict[str, float]
    validation_scores: dict[str, float]
    fold_weights: list[dict[str, float]]


def _compute(inputs: Inputs) -> Members:
    final = inputs.model_of(None)
    folds = [model.member_weights_ for model in inputs.fold_models]
    return Members(final.member_weights_, final.member_scores_, folds)


def _bars(members: Members) -> Bars:
    used = {name: weight for name, weight in members.weights.items() if weight >= _LEAST_SHOWN}
    names = [
        sentence_case(AUTO_MEMBERS[name])
        + (f" ({members.validation_scores[name]:.0%} alone)" if members.validation_scores else "")
        for name in used
    ]
    weights = {"Weight (%)": [100 * weight for weight in used.values()]}
    table = pd.DataFrame(weights, pd.Index(names, name="Member"))
    return Bars(table, "Weight (%)", [ACCENT], horizontal=True, number_format=".0f")


def _present(section: Section, members: Members, run: RunView) -> None:
    heaviest = max(members.weights, key=members.weights.__getitem__)
    details = section.fold("The weight of each member")
    details.say(
        f"The member with the most weight ({members.weights[heaviest]:.0%}) is "
        f"“{AUTO_MEMBERS[heaviest]}”."
    )
    reading = (
        "Weights move from their usual values towards the members that do best on people left "
        "out, and further the more people there are. Members without weight are not drawn."
    )
    details.show(Panel(_bars(members), "Each member's weight", reading))
    section.data["member_weights"] = members.weights


ENSEMBLE = Analysis(
    name="members",
    views=(View("Details of the ensemble", "results", _present, explains=False),),
    result=Members,
    compute=_compute,
    model_specific=True,
)
