"""How a model that trains in epochs went."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eegx.base.progress import Epoch
from eegx.explain.analysis import Analysis, View
from eegx.inspection.views import Inputs, RunView
from eegx.plots.chart import ACCENT, MUTED
from eegx.plots.curves import Curve, Curves
from eegx.report.section import Panel, Section


@dataclass(frozen=True)
class Learning:
    """By fit: the folds, and last the one on all the data."""

    epochs: dict[str, list[Epoch]]
    kept: dict[str, int]


_TITLES = {"loss": "Training loss", "validation_accuracy": "Validation accuracy (%)"}


def training_curves(fits: Mapping[str, Sequence[Epoch]], what: str) -> Curves:
    """The last fit stands out from those before it."""
    factor, names = 1 if what == "loss" else 100, list(fits)
    drawn = [
        Curve(
            name,
            np.arange(1, len(epochs) + 1),
            factor * np.array([epoch[what] for epoch in epochs], dtype=float),
            ACCENT if name == names[-1] else MUTED,
            legend=None if name == names[-1] else "Folds",
        )
        for name, epochs in fits.items()
    ]
    return Curves(
        drawn,
        "Pass through the training data",
        _TITLES[what],
        from_zero=what == "loss",
        whole_x=True,
    )


def _compute(inputs: Inputs) -> Learning:
    from eegx.evaluation.crossval import fit_names

    folds = inputs.fold_models
    fits = dict(zip(fit_names(len(folds)), [*folds, inputs.model_of(None)], strict=True))
    return Learning(
        {name: model.history_ for name, model in fits.items()},
        {name: model.best_epoch_ for name, model in fits.items()},
    )


def _present(section: Section, learning: Learning, run: RunView) -> None:
    kept = sorted(learning.kept.values())
    section.show(
        Panel(
            training_curves(learning.epochs, "loss"),
            "Training loss",
            "It falls as the network learns the training windows.",
        ),
        Panel(
            training_curves(learning.epochs, "validation_accuracy"),
            "Validation accuracy",
            "On windows set aside from training, and never the test windows. Each fit keeps its "
            f"best pass: here from {kept[0]} to {kept[-1]}.",
        ),
    )


EPOCHS = Analysis(
    name="learning",
    views=(View("The training", "results", _present, explains=False),),
    result=Learning,
    compute=_compute,
    model_specific=True,
    command=None,
)
