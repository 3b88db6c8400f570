"""Each check of a run, with a plain verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from eegx.analyses.checks.confounds import Confound
from eegx.analyses.controls import sentences as control_words
from eegx.analyses.performance import sentences
from eegx.analyses.subjects import RunView
from eegx.base.arrays import Array
from eegx.base.text import count, listing, p_value, sentence_case
from eegx.evaluation import chance
from eegx.evaluation.results import Scores

if TYPE_CHECKING:
    from eegx.analyses.checks.further import Checks

GOOD, DOUBT, BAD, UNKNOWN = "fine", "doubtful", "a problem", "cannot tell"
_CALIBRATED = "Do its probabilities mean what they say?"
_N_BINS = 10
_NOTICEABLE = 0.03


@dataclass(frozen=True)
class Verdict:
    question: str
    verdict: str
    reason: str


def _graded(value: float, good: float, bad: float) -> str:
    """``good`` and ``bad`` may stand in either order."""
    if np.isnan(value):
        return UNKNOWN
    place = (value - good) / (bad - good)
    return GOOD if place <= 0 else BAD if place >= 1 else DOUBT


def tally(found: Sequence[Verdict]) -> str:
    grades = [one.verdict for one in found]
    nouns = {GOOD: "fine", DOUBT: "doubtful", BAD: "with a problem", UNKNOWN: "undecided"}
    parts = (f"{grades.count(grade)} {words}" for grade, words in nouns.items() if grade in grades)
    if any(one.verdict == BAD and one.question != _CALIBRATED for one in found):
        answer = "Not as it stands."
    elif set(grades) != {GOOD}:
        answer = "Only with care."
    else:
        answer = "So far, nothing speaks against it."
    return f"{answer} {count(len(found), 'check')}: {listing(parts)}."


def beats_chance(scores: Scores) -> Verdict:
    grades = {chance.ABOVE: GOOD, chance.BORDERLINE: DOUBT, chance.AT_CHANCE: BAD}
    verdict, reason = scores["chance"]["verdict"], sentences.chance_verdict(scores)
    return Verdict("Is it better than chance?", grades.get(verdict, UNKNOWN), reason)


def controls(run: RunView) -> Verdict:
    question = "Is it brain?"
    if flagged := control_words.flagged(run):
        said = (control_words.in_full(one, run.scores) for one in flagged)
        return Verdict(question, BAD if flagged[0]["followed"] else DOUBT, " ".join(said))
    if run.scores["chance"]["verdict"] in (chance.TOO_FEW, chance.AT_CHANCE, chance.INVALID):
        return Verdict(question, UNKNOWN, "The model itself has not been shown to beat chance.")
    best = run.controls[0]
    return Verdict(
        question,
        GOOD,
        f"None of {count(len(run.controls), 'control')} beats chance and comes near the model's "
        f"{control_words.accuracy_of(run.scores):.0%}. The best is {best['title']}, at "
        f"{best['balanced_accuracy']:.0%}.",
    )


def by_threat(found: Sequence[Verdict]) -> list[Verdict]:
    """The gravest first. Calibration concerns single windows and no conclusion, so it is last."""
    grades, first = (BAD, DOUBT, UNKNOWN, GOOD), ("Is it better than chance?", "Is it brain?")
    return sorted(
        found,
        key=lambda one: (
            one.question == _CALIBRATED,
            grades.index(one.verdict),
            one.question not in first,
        ),
    )


def reliability(y: Array, probabilities: Array) -> pd.DataFrame:
    """By bin of confidence: its mean, the share right, and its weight, with classes alike."""
    weight, sure = 1 / np.bincount(y)[y], probabilities.max(axis=1)
    table = pd.DataFrame(
        {
            "sure": sure * weight,
            "right": (probabilities.argmax(axis=1) == y) * weight,
            "weight": weight,
        }
    )
    sums = table.groupby(np.minimum((sure * _N_BINS).astype(int), _N_BINS - 1)).sum()
    return sums.div(sums.weight, axis=0).assign(weight=sums.weight / sums.weight.sum())


def calibration(y: Array, probabilities: Array) -> Verdict:
    bins = reliability(y, probabilities)
    gap = (bins.sure - bins.right).abs() @ bins.weight
    sure, right = bins.weight @ bins[["sure", "right"]]
    return Verdict(
        _CALIBRATED,
        _graded(gap, 0.07, 0.15),
        f"On a window it is {sure:.0%} sure on average and right {right:.0%} of the time. At any "
        f"one level of confidence, the two are typically {100 * gap:.0f} points apart. Results for "
        "a new recording are calibrated separately.",
    )


def stability(by_fold: pd.DataFrame, noun: str) -> Verdict:
    question, by_fold = f"Do the folds agree on the {noun}s?", by_fold.dropna(how="all")
    if min(by_fold.shape) < 2:
        return Verdict(question, UNKNOWN, f"There are too few folds or {noun}s to compare.")
    # Pearson's, as the order among the many that hardly matter is noise in any model.
    typical = float(
        pd.Series(by_fold.T.corr().to_numpy()[np.tril_indices(len(by_fold), -1)]).median()
    )
    firsts = by_fold.idxmax(axis=1).value_counts()
    return Verdict(
        question,
        _graded(typical, 0.5, 0.2),
        f"{firsts.iloc[0]} of {count(len(by_fold), 'fold')} put {firsts.index[0]} first; two "
        f"folds typically correlate at {typical:.2f}.",
    )


def leakage(checks: "Checks", score: float, split: str) -> Verdict:
    question = "Is the score free of leakage?"
    if split == "random":
        return Verdict(
            question,
            BAD,
            "No: its windows were shuffled across folds. Train again with the default split.",
        )
    grade = GOOD if split == "subject" else DOUBT
    same = "" if split == "subject" else " The same people were trained on and tested, though."
    if checks.shuffled_windows is None:
        return Verdict(
            question,
            grade,
            "Whole subjects were held out. This model cannot be tried with shuffled windows.",
        )
    inflation = round(100 * checks.shuffled_windows) - round(100 * score)
    held_out = "Yes: nobody was in both training and test. " if split == "subject" else ""
    return Verdict(
        question,
        grade,
        f"{held_out}With windows shuffled, as in many papers, it would have claimed "
        f"{checks.shuffled_windows:.0%} and not {score:.0%} ({inflation:+d} points).{same}",
    )


def removal(checks: "Checks", n_channels: int) -> Verdict:
    question, found = "Does it really need its top channels?", checks.removal
    if n_channels < 2:
        return Verdict(question, UNKNOWN, "It has only one channel.")
    if found["intact"] - min(found["top"], *found["random"]) < _NOTICEABLE:
        reason = (
            f"It scores about {found['intact']:.0%} whichever "
            f"{count(checks.n_removed, 'channel')} it loses, so others stand in for them."
        )
        return Verdict(question, UNKNOWN, reason)
    usual = np.mean(found["random"])
    if found["top"] < min(*found["random"], usual - _NOTICEABLE):
        grade = GOOD
    else:
        grade = DOUBT if found["top"] < usual else BAD
    return Verdict(
        question,
        grade,
        f"On a sample of windows, without its top {count(checks.n_removed, 'channel')} it goes "
        f"from {found['intact']:.0%} to {found['top']:.0%}; without as many others at random, to "
        f"between {min(found['random']):.0%} and {max(found['random']):.0%}.",
    )


def shuffled_labels(checks: "Checks", shares: Array) -> Verdict:
    question = "Does the explanation depend on the labels?"
    likeness = (
        float(pd.DataFrame(checks.shuffled_shares.T).corrwith(pd.Series(shares)).mean())
        if len(shares) > 2
        else np.nan
    )
    if np.isnan(likeness):
        return Verdict(question, UNKNOWN, "There are too few channels to compare.")
    kept = np.nanmean(checks.shuffled_shares[:, np.nanargmax(shares)])
    return Verdict(
        question,
        _graded(likeness, 0.5, 0.8),
        f"Trained on shuffled labels, its channel shares correlate at {likeness:.2f} with the "
        f"real ones, and the top channel gets {kept:.0f}% and not {np.nanmax(shares):.0f}%.",
    )


def confounds(found: Sequence[Confound]) -> Verdict:
    question, flagged = "Could something else explain it?", [row for row in found if row["flagged"]]
    if not found:
        return Verdict(question, UNKNOWN, "Nothing could be checked.")
    if not flagged and (untested := [row["name"] for row in found if not row["testable"]]):
        return Verdict(
            question, UNKNOWN, f"There are too few subjects to test {listing(untested)}."
        )
    if not flagged:
        return Verdict(
            question,
            GOOD,
            f"None of these goes with the class: {listing((row['name'] for row in found), 12)}. "
            "Nothing else was checked.",
        )

    def words(row: Confound) -> str:
        goes = f"is higher in “{row['higher_in']}”" if row["higher_in"] else "goes with the class"
        alone = f", and alone predicts it at {row['accuracy']:.0%}" if row["predicts"] else ""
        return f"{sentence_case(row['name'])} {goes} ({p_value(row['p'])}){alone}."

    return Verdict(
        question,
        BAD if any(row["predicts"] for row in flagged) else DOUBT,
        " ".join(map(words, flagged)),
    )
