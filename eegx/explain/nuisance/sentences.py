"""What the nuisance models say. Fast activity can be brain, so none of it claims an artefact."""

from collections.abc import Sequence

from eegx.base.text import listing, p_value, sentence_case
from eegx.evaluation.chance import BORDERLINE_P, has_lead
from eegx.evaluation.results import Earlier, NuisanceModel, Scores, accuracy_of, headline_level
from eegx.inspection.views import RunView

_AS_WELL_WITHIN = 0.03
_MEANINGS = {
    "muscle": "The result cannot be told apart from muscle, medication or the amplifier's filter.",
    "eyes": "The result cannot be told apart from blinks and eye movements, which can belong to a "
    "class, as they do to open eyes.",
    "mains": "The classes differ in room, device or electrode contact, and the result cannot be "
    "told apart from that.",
    "amplitude": "The result cannot be told apart from a difference in gain, skull or arousal.",
    "common signal": "The classes were probably recorded with different references or "
    "amplifiers, and the result cannot be told apart from that.",
    "low edge": "The classes were probably filtered differently, so a difference in delta need "
    "not be the brain's.",
    "files": "The classes were recorded differently, and the result cannot be told apart from "
    "that.",
}


def rivalry(nuisance: NuisanceModel, scores: Scores) -> str:
    own, model = nuisance["balanced_accuracy"], accuracy_of(scores)
    how = "as well as" if own >= model - _AS_WELL_WITHIN else "nearly as well as"
    if own > model + 2 * _AS_WELL_WITHIN:
        how = "at least as well as"
    name = nuisance["title"] + ("," if "," in nuisance["title"] else "")
    verb = "do" if name.startswith("facts") else "does"
    if not nuisance["is_near"]:
        return (
            f"{sentence_case(name)} alone {verb} worse than the model, but beats chance: {own:.0%} "
            f"against {model:.0%}."
        )
    return f"{sentence_case(name)} alone {verb} {how} the model: {own:.0%} against {model:.0%}."


def in_full(nuisance: NuisanceModel, scores: Scores) -> str:
    said = [
        rivalry(nuisance, scores),
        _MEANINGS.get(
            nuisance["source"], "The result cannot be told apart from an effect of that."
        ),
    ]
    if not nuisance["is_near"]:
        said[1] = "Part of the result may be due to it."
    if (r := nuisance["r_within_class"]) is not None:
        follows = "follows it too" if nuisance["followed"] else "does not clearly follow it"
        said.append(f"Within a class, the model's answer {follows} (r = {r:z.2f}).")
    return " ".join(said)


def further(others: Sequence[NuisanceModel]) -> str | None:
    named = [
        f"{one['title'].partition(',')[0]} at {one['balanced_accuracy']:.0%}" for one in others
    ]
    return f"Also flagged: {listing(named)}." if named else None


def flagged(run: RunView) -> list[NuisanceModel]:
    """Those that the model follows first, as they threaten most. None threatens a guess."""
    found = (one for one in run.nuisance_models if one["flagged"] and has_lead(run.scores))
    return sorted(found, key=lambda one: (not one["is_near"], not one["followed"]))


def is_confounded(run: RunView) -> bool:
    return any(one["is_near"] for one in flagged(run))


def unproven_rival(run: RunView, up_to_p: float = BORDERLINE_P) -> str | None:
    """Of a nuisance model that does as well as the model, yet does not pass its own test."""
    if not (found := run.nuisance_models) or not has_lead(run.scores) or flagged(run):
        return None
    best, model = found[0], accuracy_of(run.scores)
    if best["balanced_accuracy"] < model - _AS_WELL_WITHIN or best["p"] > up_to_p:
        return None
    return (
        f"{sentence_case(best['title'])} alone reaches {best['balanced_accuracy']:.0%} against the "
        f"model's {model:.0%}. For the best of {len(found)} nuisance models that can be chance "
        f"({p_value(best['p'])}), but it cannot be ruled out."
    )


def in_brief(run: RunView) -> str | None:
    """What stands above every explanation."""
    if not (found := flagged(run)):
        return None
    names = (one["title"].partition(",")[0] for one in found)
    if not is_confounded(run):
        return f"The model's answers follow {listing(names)}, which may be part of what it saw."
    return (
        f"The model's result cannot be told apart from {listing(names)}, so what it saw need not "
        "be about the brain."
    )


def both_results(earlier: Earlier, later: Scores) -> str:
    score = headline_level(later)["overall"]["balanced_accuracy"]
    interval = "" if score["low"] is None else f" ({score['low']:.0%} to {score['high']:.0%})"
    return (
        f"Trained again {earlier['change']}, the model reached {score['value']:.0%}{interval}, "
        f"which is {later['chance']['verdict']}. At first it reached "
        f"{earlier['balanced_accuracy']:.0%}."
    )
