"""The quick chance test: labels permuted against fixed out-of-fold predictions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.evaluation.metrics import from_confusion
from eegx.evaluation.results import ChanceTest, Scores, accuracy_of
from eegx.stats.permutations import arrange

N_PERMUTATIONS = 9999
_FEWEST_TURNS, _MOST_TURNS = 10, 1000
# The test ignores that folds share training data and fires a little too often, so it asks for 0.01.
ABOVE_CHANCE_P, BORDERLINE_P = 0.01, 0.05
CLEAR_LEAD = 0.15
"""Over guessing. Where shuffled labels reach such a score, the subjects are too few to tell."""

ABOVE, BORDERLINE, AT_CHANCE = "above chance", "borderline", "not above chance"
TOO_FEW, INVALID = "too few subjects to test", "not testable with this split"


@dataclass(frozen=True)
class Units:
    """What swaps labels: subjects who have one, and parts of each subject who has several.

    Within a subject, what was held out together swaps together: with subjects held out, all of a
    class's recordings, which often share a day and a cap. Where one person's classes take many
    turns, and that person is also trained on, the turns swap.
    """

    of_window: Array
    labels: Array
    blocks: list[Array]
    """The units that swap among themselves."""
    design: str
    are_turns: bool = False

    @classmethod
    def of(cls, table: pd.DataFrame, y: Array, split: str) -> "Units":
        frame = pd.DataFrame({"subject": table.subject, "y": y})
        one_label = frame.groupby("subject").y.transform("nunique") == 1
        sitting = table.session.mask(table.session == "", table.recording)
        frame["sitting"] = sitting.mask(one_label | (split == "subject"), "")
        frame["block"] = np.where(one_label, -1, pd.factorize(frame.subject)[0])
        frame["turn"] = 0 if split in ("subject", "random") else _turns(table, y)
        unit = frame.groupby(["subject", "sitting", "y", "turn"]).ngroup().to_numpy()
        units = frame.groupby(unit).first()
        design = "between" if one_label.all() else "mixed" if one_label.any() else "within"
        blocks = list(units.groupby("block").indices.values())
        return cls(unit, units.y.to_numpy(), blocks, design, bool(frame.turn.any()))

    def are_held_out(self, table: pd.DataFrame, split: str) -> bool:
        """A model that has seen part of a unit can name its label by recognising the unit."""
        if self.are_turns and split == "blocked":
            return True
        return split not in ("random", "blocked") and bool(
            (table.groupby(self.of_window)[split].nunique() == 1).all()
        )

    def accuracy(self, labellings: Array, predicted: Array, n_classes: int) -> Array:
        """Units count alike, so that knowing which class a person has most of gains nothing."""
        calls = np.zeros((len(self.labels), n_classes))
        np.add.at(calls, (self.of_window, predicted), 1)
        calls /= calls.sum(axis=1, keepdims=True)
        parts = (rows for rows in np.array_split(labellings, 10) if len(rows))
        matrices = (
            np.stack([(rows == k) @ calls for k in range(n_classes)], axis=1) for rows in parts
        )
        return np.concatenate([from_confusion(part)["balanced_accuracy"] for part in matrices])


def _turns(table: pd.DataFrame, y: Array) -> pd.Series:
    """Numbers each class's unbroken runs. It is 0 throughout unless blocks of time hold many."""
    order = table.assign(y=y).sort_values(["recording", "start_s"])
    starts = order.y != order.groupby("recording").y.shift()
    by_class = starts.groupby([order.recording, order.y])
    if by_class.sum().median() < _FEWEST_TURNS:
        return pd.Series(0, table.index)
    return (by_class.cumsum() - 1).sort_index() // (1 + starts.sum() // _MOST_TURNS)


def chance_test(
    table: pd.DataFrame, y: Array, predicted: Array, n_classes: int, split: str, seed: int
) -> ChanceTest:
    units = Units.of(table, y, split)
    null = units.accuracy(
        arrange(units.labels, units.blocks, N_PERMUTATIONS, seed), predicted, n_classes
    )
    p = float(np.mean(null >= units.accuracy(units.labels[None], predicted, n_classes)[0] - 1e-12))
    return {
        "p": p,
        "smallest_p": 1 / len(null),
        "verdict": _verdict(p, 1 / len(null), units.are_held_out(table, split)),
        "level": 1 / n_classes,
        "n_arrangements": len(null),
        "design": units.design,
    }


def _verdict(p: float, smallest_p: float, valid: bool) -> str:
    if not valid:
        return INVALID
    if smallest_p > BORDERLINE_P:
        return TOO_FEW
    return ABOVE if p <= ABOVE_CHANCE_P else BORDERLINE if p <= BORDERLINE_P else AT_CHANCE


def is_guessing(scores: Scores) -> bool:
    """Whether nothing at all may be concluded from a model."""
    test, score = scores["chance"], scores["window"]["overall"]["balanced_accuracy"]
    if test["verdict"] == TOO_FEW and test["smallest_p"] <= BORDERLINE_P:
        return True
    is_untested = test["verdict"] in (TOO_FEW, INVALID)
    return test["verdict"] == AT_CHANCE or (is_untested and score["low"] <= test["level"])


def has_lead(scores: Scores) -> bool:
    """Whether there is a result that something else could explain."""
    test = scores["chance"]
    return test["verdict"] != AT_CHANCE and accuracy_of(scores) > test["level"]
