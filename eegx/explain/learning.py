"""How a model that trains in epochs went."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from eegx.base.progress import Epoch
from eegx.data.windows import Windows

if TYPE_CHECKING:
    from eegx.evaluation.crossval import CrossValidation


@dataclass(frozen=True)
class Learning:
    """By fit: the folds, and last the one on all the data."""

    epochs: dict[str, list[Epoch]]
    kept: dict[str, int]


def record_learning(validation: "CrossValidation", windows: Windows) -> Learning:
    from eegx.evaluation.crossval import fit_names

    fits = dict(
        zip(fit_names(len(validation.models)), [*validation.models, validation.final], strict=True)
    )
    return Learning(
        {name: model.history_ for name, model in fits.items()},
        {name: model.best_epoch_ for name, model in fits.items()},
    )
