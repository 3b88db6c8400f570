"""Each check of a run, with a plain verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.text import count, listing
from eegx.evaluation import chance
from eegx.evaluation.results import Scores, accuracy_of
from eegx.explain import robustness
from eegx.explain.nuisance import sentences as nuisance_words
from eegx.explain.performance import sentences
from eegx.inspection.views import RunView

if TYPE_CHECKING:
    from eegx.inspection.checks import Checks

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


def overall(found: Sequence[Verdict], is_tested_elsewhere: bool) -> str:
    """No count of passed checks, which would read as a certificate."""
    if any(one.verdict == BAD and one.question != _CALIBRATED for one in found):
        answer = "Not as it stands: the first check below has found a problem."
    elif {one.verdict for one in found} != {GOOD}:
        answer = "Only with care: some of the checks below leave doubts."
    else:
        answer = "Nothing that was checked speaks against it."
    untested = " It has not been tested on another lab's people."
    return answer if is_tested_elsewhere else answer + untested


def other_labs(run: RunView) -> Verdict:
    grade = _graded(run.robustness[0]["flipped"], robustness.FEW, robustness.MANY)
    grade = DOUBT if grade == GOOD and nuisance_words.is_confounded(run) else grade
    grade = grade if chance.has_lead(run.scores) else UNKNOWN
    return Verdict(robustness.QUESTION, grade, str(robustness.outcome(run)))


def beats_chance(scores: Scores) -> Verdict:
    grades = {chance.ABOVE: GOOD, chance.BORDERLINE: DOUBT, chance.AT_CHANCE: BAD}
    verdict, reason = scores["chance"]["verdict"], sentences.chance_verdict(scores)
    return Verdict("Is it better than chance?", grades.get(verdict, UNKNOWN), reason)


def nuisance(run: RunView) -> Verdict:
    question = "Is it brain?"
    if flagged := nuisance_words.flagged(run):
        is_grave = any(one["followed"] and one["is_near"] for one in flagged)
        said = [nuisance_words.in_full(one, run.scores) for one in flagged[:2]]
        said.append(nuisance_words.further(flagged[2:]) or "")
        return Verdict(question, BAD if is_grave else DOUBT, " ".join(said).strip())
    if run.scores["chance"]["verdict"] in (chance.TOO_FEW, chance.AT_CHANCE, chance.INVALID):
        return Verdict(question, UNKNOWN, "The model itself has not been shown to beat chance.")
    best, model = run.nuisance_models[0], f"the model's {accuracy_of(run.scores):.0%}"
    if reason := nuisance_words.unproven_rival(run, up_to_p=1):
        return Verdict(question, DOUBT if best["p"] <= chance.BORDERLINE_P else UNKNOWN, reason)
    if differing := [one for one in run.nuisance_models if one["beats_chance"]]:
        names = listing(f"{one['title']} ({one['balanced_accuracy']:.0%})" for one in differing)
        reason = (
            f"The classes also differ in {names}, which falls well short of {model}, and which the "
            "model does not follow."
        )
    else:
        reason = (
            f"None of {count(len(run.nuisance_models), 'nuisance model')} beats chance. The best "
            f"is {best['title']}, at {best['balanced_accuracy']:.0%} against {model}."
        )
    return Verdict(question, GOOD, reason)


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
        f"one level of confidence, the two are typically {count(round(100 * gap), 'point')} "
        "apart. Results for a new recording are calibrated separately.",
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
        f"{checks.shuffled_windows:.0%} of the windows and not {score:.0%} ({inflation:+d} "
        f"points).{same}",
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
