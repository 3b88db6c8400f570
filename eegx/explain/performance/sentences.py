"""How well a model did, in sentences that are hedged as its scores require."""

import numpy as np

from eegx.base.text import count, listing, p_value, sentence_case
from eegx.evaluation import chance
from eegx.evaluation.results import Scores, TestedOn, accuracy_of, headline_level
from eegx.inspection.norms import healthy_class
from eegx.inspection.views import RunView

_TESTED_ON = {
    "subject": "in people it had never seen",
    "session": "in sessions it had never seen",
    "recording": "in recordings it had never seen",
    "blocked": "in held-out stretches of the recordings it trained on",
    "random": "in shuffled windows of the recordings it trained on",
}


def unit_of(scores: Scores) -> str:
    if not (level := scores["recording"]):
        return "window"
    return "person" if level["n"] == len(scores["subjects"]) else "recording"


def performance(run: RunView) -> str:
    scores, split = run.scores, run.split.kind
    score = headline_level(scores)["overall"]["balanced_accuracy"]
    reached, where = f"{score['value']:.0%} balanced accuracy", _TESTED_ON[split]
    if run.split.column:
        where = f"in people of a {run.split.column} that it had never seen"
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
    healthy = healthy_class(classes)
    parts = []
    for k in sorted(range(len(classes)), key=lambda k: classes[k] == healthy):
        name = "specificity" if classes[k] == healthy and len(classes) == 2 else "sensitivity"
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
            f"Borderline: it gets more windows right than shuffled labels do ({p}), but its "
            "interval still includes guessing."
        )
    if test["verdict"] == chance.TOO_FEW and test["smallest_p"] <= chance.BORDERLINE_P:
        return f"Too few subjects to tell ({p}): among so few, shuffled labels can score this well."
    return {
        chance.ABOVE: f"Above chance ({p}): shuffled labels rarely get this many windows right.",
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
    if not chance.is_guessing(scores):
        return None
    test, value = scores["chance"], accuracy_of(scores)
    untested = test["verdict"] in (chance.TOO_FEW, chance.INVALID)
    reached, guessing = f"{value:.0%} by {unit_of(scores)}", f"guessing ({test['level']:.0%})"
    why = f"This model is at chance: its {reached} cannot be told from {guessing}."
    if untested and value > test["level"]:
        few = "are too few subjects" if test["verdict"] == chance.TOO_FEW else "is too little data"
        why = f"There {few} to tell this model's {reached} from {guessing}."
    return f"{why} No conclusion can be drawn from its explanations."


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


def elsewhere(run: RunView) -> str | None:
    """Its score in each second cohort."""

    def in_one(one: TestedOn) -> str:
        low, high = one["balanced_accuracy_interval"]
        interval = "" if low is None else f"{low:.0%} to {high:.0%}; "
        unlike = ", whose classes differ in more than their label" * bool(one["imbalances"])
        return (
            f"{one['balanced_accuracy']:.0%} ({interval}AUROC {one['auroc']:.2f}) in "
            f"{count(one['n_subjects'], 'person', 'people')} of {one['dataset']}{unlike}"
        )

    found = listing(map(in_one, run.tested_on))
    return f"Tested elsewhere, it reached {found}." if found else None
