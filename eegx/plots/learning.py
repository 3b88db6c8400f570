"""Training curves."""

from collections.abc import Mapping, Sequence

import numpy as np

from eegx.base.progress import Epoch
from eegx.plots.chart import ACCENT, MUTED
from eegx.plots.curves import Curve, Curves

_TITLES = {"loss": "Training loss", "validation_accuracy": "Validation accuracy (%)"}


def curves(fits: Mapping[str, Sequence[Epoch]], what: str) -> Curves:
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
