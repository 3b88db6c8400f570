"""What the control models say. Fast activity can be brain, so none of it claims an artefact."""

from eegx.analyses.performance.sentences import headline_level
from eegx.analyses.subjects import RunView
from eegx.base.text import listing, sentence_case
from eegx.evaluation.results import Control, Earlier, Scores

_AS_WELL_WITHIN = 0.03
_MEANINGS = {
    "muscle": "The result cannot be told apart from muscle, medication or the amplifier's filter.",
    "eyes": "The result cannot be told apart from blinks and eye movements, which can belong to a "
    "class, as they do to open eyes.",
    "mains": "The classes differ in room, device or electrode contact, and the result cannot be "
    "told apart from that.",
    "amplitude": "The result cannot be told apart from a difference in gain, skull or arousal.",
    "files": "The classes were recorded differently, and the result cannot be told apart from "
    "that.",
}


def accuracy_of(scores: Scores) -> float:
    return headline_level(scores)["overall"]["balanced_accuracy"]["value"]


def rivalry(control: Control, scores: Scores) -> str:
    own, model = control["balanced_accuracy"], accuracy_of(scores)
    how = "as well as" if own >= model - _AS_WELL_WITHIN else "nearly as well as"
    if own > model + 2 * _AS_WELL_WITHIN:
        how = "at least as well as"
    name = control["title"] + ("," if "," in control["title"] else "")
    verb = "do" if name.startswith("facts") else "does"
    return f"{sentence_case(name)} alone {verb} {how} the model: {own:.0%} against {model:.0%}."


def in_full(control: Control, scores: Scores) -> str:
    said = [
        rivalry(control, scores),
        _MEANINGS.get(control["source"], "The result cannot be told apart from an effect of that."),
    ]
    if (r := control["r_within_class"]) is not None:
        follows = "follows it too" if control["followed"] else "does not clearly follow it"
        said.append(f"Within a class, the model's answer {follows} (r = {r:z.2f}).")
    return " ".join(said)


def flagged(run: RunView) -> list[Control]:
    """Those that the model follows first, as they threaten most."""
    return sorted(
        (one for one in run.controls if one["flagged"]), key=lambda one: not one["followed"]
    )


def in_brief(run: RunView) -> str | None:
    """What stands above every explanation."""
    if not (found := flagged(run)):
        return None
    names = (one["title"].partition(",")[0] for one in found)
    return (
        f"The model's result cannot be told apart from {listing(names)}, so what it saw need not "
        "be "
        "about the brain."
    )


def both_results(earlier: Earlier, later: Scores) -> str:
    score = headline_level(later)["overall"]["balanced_accuracy"]
    interval = "" if score["low"] is None else f" ({score['low']:.0%} to {score['high']:.0%})"
    return (
        f"Trained again {earlier['change']}, the model reached {score['value']:.0%}{interval}, "
        f"which is {later['chance']['verdict']}. At first it reached "
        f"{earlier['balanced_accuracy']:.0%}."
    )
