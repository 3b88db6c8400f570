"""How well a model did, in sentences that are hedged as its scores require."""

import re
from collections.abc import Sequence

import numpy as np

from eegx.base.text import count, listing, p_value, sentence_case
from eegx.evaluation import chance
from eegx.evaluation.results import LevelScores, Scores

_CONTROLS = re.compile(
    r"(healthy[ _-]?)?(controls?|ctrl|ctl|hc)|healthy|normal|typical|h", re.IGNORECASE
)
_TESTED_ON = {
    "subject": "in people it had never seen",
    "session": "in sessions it had never seen",
    "recording": "in recordings it had never seen",
    "blocked": "in held-out stretches of the recordings it trained on",
    "random": "in shuffled windows of the recordings it trained on",
}


def headline_level(scores: Scores) -> LevelScores:
    """By recording where each has one class: that is what a model would be asked."""
    return scores["recording"] or scores["window"]


def unit_of(scores: Scores) -> str:
    if not (level := scores["recording"]):
        return "window"
    return "person" if level["n"] == len(scores["subjects"]) else "recording"


def control_class(classes: Sequence[str]) -> str | None:
    """The one whose name says that it holds the healthy people, if there is just one."""
    named = [label for label in classes if _CONTROLS.fullmatch(label.strip())]
    return named[0] if len(named) == 1 else None


def performance(scores: Scores, split: str) -> str:
    score = headline_level(scores)["overall"]["balanced_accuracy"]
    reached, where = f"{score['value']:.0%} balanced accuracy", _TESTED_ON[split]
    if scores.get("per_subject"):
        reached = f"A model for each subject reached {reached} on average, {where}"
    else:
        reached = f"The model reached {reached} {where}"
    reached += f", counted by {unit_of(scores)}"
    guessing = f"Guessing gives {scores['chance']['level']:.0%}."
    if split == "subject" and scores["interval_unit"] != "subject":
        people = count(len(scores["subjects"]), "person", "people")
        return f"{reached}. {guessing} {people} are too few to say how it would do in others."
    if score["low"] is None:
        return f"{reached}. {guessing}"
    return f"{reached} (95% interval {score['low']:.0%} to {score['high']:.0%}). {guessing}"


def counted(scores: Scores) -> str | None:
    """Sensitivity and specificity, as the counts that they come from."""
    if not (level := scores["recording"]):
        return None
    classes, matrix = list(level["classes"]), np.array(level["confusion"])
    controls = control_class(classes)
    parts = []
    for k in sorted(range(len(classes)), key=lambda k: classes[k] == controls):
        name = "specificity" if classes[k] == controls and len(classes) == 2 else "sensitivity"
        right, n = matrix[k, k], matrix[k].sum()
        parts.append(f"{right} of {n} “{classes[k]}” ({name} {right / n:.0%})")
    whom = "people" if unit_of(scores) == "person" else "recordings"
    return f"Of the {whom}, it got right {listing(parts)}."


def chance_verdict(scores: Scores) -> str:
    test = scores["chance"]
    if full := test.get("full"):
        return (
            f"{sentence_case(full['verdict'])} ({p_value(full['p'])}), by the full chance test, "
            f"which trained it {count(full['n_tried'], 'time')} on shuffled labels."
        )
    p, smallest = p_value(test["p"]), f"{test['smallest_p']:.2g}"
    if test["p"] == test["smallest_p"] >= 0.001:
        p += ", the smallest that this many subjects allow"
    if test["verdict"] == chance.BORDERLINE and test["p"] <= chance.ABOVE_CHANCE_P:
        return (
            f"Borderline: it beats shuffled labels ({p}), but its interval still includes guessing."
        )
    return {
        chance.ABOVE: f"Above chance ({p}): shuffled labels rarely score this well.",
        chance.BORDERLINE: f"Borderline ({p}). This quick test asks for p ≤ "
        f"{chance.ABOVE_CHANCE_P} before it says “above chance”; more subjects would settle it.",
        chance.AT_CHANCE: f"Not above chance ({p}): shuffled labels often score this well.",
        chance.TOO_FEW: "Too few subjects to test against chance: the smallest p that they could "
        f"give is {smallest}.",
        chance.INVALID: "Not testable against chance: the model trained on the same people or "
        "recordings whose labels the test would shuffle.",
    }[test["verdict"]]


def caution(scores: Scores) -> str | None:
    """What must stand above every explanation of a model that has not shown that it works."""
    return {
        chance.BORDERLINE: "This model may or may not beat chance. Read its explanations as hints.",
        chance.AT_CHANCE: "This model is not above chance. What follows may be noise: draw no "
        "conclusion about the brain from it.",
        chance.TOO_FEW: "There are too few subjects to show that this model beats chance. What "
        "follows describes these recordings only.",
        chance.INVALID: "This model was tested on people or recordings that it also trained on. "
        "What follows may describe them rather than the classes.",
    }.get(scores["chance"]["verdict"])


def at_chance(scores: Scores) -> str | None:
    """Why nothing at all may be concluded from this model, if that is so."""
    test, score = scores["chance"], scores["window"]["overall"]["balanced_accuracy"]
    untested = test["verdict"] in (chance.TOO_FEW, chance.INVALID)
    if test["verdict"] != chance.AT_CHANCE and not (untested and score["low"] <= test["level"]):
        return None
    return (
        f"This model is at chance: its {score['value']:.0%} by window cannot be told from guessing "
        f"({test['level']:.0%}). No conclusion can be drawn from its explanations."
    )


def doubt(scores: Scores) -> str | None:
    """The gravest thing that must be said of this model's explanations, if any."""
    return at_chance(scores) or caution(scores)


def subject_spread(scores: Scores) -> str:
    values = np.array([subject["balanced_accuracy"] for subject in scores["subjects"]])
    if len(values) == 1:
        return "All the recordings come from one subject."
    if scores["chance"]["design"] == "between":
        # A subject of one class scores perfectly with a model that always names that class.
        right = np.array([subject["sensitivity"] for subject in scores["subjects"]], dtype=float)
        counts = (
            f"{(of_class > 0.5).sum()} of {np.isfinite(of_class).sum()} “{label}”"
            for label, of_class in zip(scores["window"]["classes"], right.T, strict=True)
        )
        return f"Most windows were called correctly in {listing(counts)} subjects."
    n_above = (values > scores["chance"]["level"]).sum()
    return (
        f"The model beat guessing in {n_above} of {len(values)} subjects. Over all of them, its "
        f"score ran from {values.min():.0%} to {values.max():.0%}."
    )
