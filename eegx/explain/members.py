"""How much say each member of an ensemble had."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from eegx.data.windows import Windows

if TYPE_CHECKING:
    from eegx.evaluation.crossval import CrossValidation


@dataclass(frozen=True)
class Members:
    """Of the fit on everything, but for ``fold_weights``."""

    weights: dict[str, float]
    validation_scores: dict[str, float]
    fold_weights: list[dict[str, float]]


def examine_members(validation: "CrossValidation", windows: Windows) -> Members:
    final = validation.final
    folds = [model.member_weights_ for model in validation.models]
    return Members(final.member_weights_, final.member_scores_, folds)
