"""Findings as plain sentences, each computed from the results and hedged as they require."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from eegx.base.arrays import Array
from eegx.base.text import count, listing, p_value, sentence_case
from eegx.data.sites import UNKNOWN_REGION
from eegx.evaluation import chance
from eegx.explain.contrast import Contrast
from eegx.explain.electrodes import ElectrodeFindings
from eegx.explain.pairs import PairFindings
from eegx.features.pairs.measures import MEASURES

_NEAR_THE_EYES = ("Fp", "AF", "F7", "F8")
_NEAR_TIE = 0.02
_TESTED_ON = {
    "subject": "in people it had never seen",
    "session": "in sessions it had never seen",
    "recording": "in recordings it had never seen",
    "blocked": "in held-out stretches of the recordings it trained on",
    "random": "in shuffled windows of the recordings it trained on",
}


def performance(scores: dict[str, Any], split: str) -> str:
    score = scores["window"]["overall"]["balanced_accuracy"]
    reached = f"The model reached {score['value']:.0%} balanced accuracy {_TESTED_ON[split]}"
    if scores.get("per_subject"):
        reached = (
            f"A model for each subject reached {score['value']:.0%} balanced accuracy on average, "
            + _TESTED_ON[split]
        )
    interval = f"95% interval {score['low']:.0%} to {score['high']:.0%}"
    guessing = f"Guessing gives {scores['chance']['level']:.0%}."
    if split == "subject" and scores["interval_unit"] != "subject":
        people = count(len(scores["subjects"]), "person", "people")
        return f"{reached}. {guessing} {people} are too few to say how it would do in others."
    return f"{reached} ({interval}). {guessing}"


def chance_verdict(scores: dict[str, Any]) -> str:
    test = scores["chance"]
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


def caution(scores: dict[str, Any]) -> str | None:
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


def at_chance(scores: dict[str, Any]) -> str | None:
    """Why nothing at all may be concluded from this model, if that is so."""
    test, score = scores["chance"], scores["window"]["overall"]["balanced_accuracy"]
    untested = test["verdict"] in (chance.TOO_FEW, chance.INVALID)
    if test["verdict"] != chance.AT_CHANCE and not (untested and score["low"] <= test["level"]):
        return None
    return (
        f"This model is at chance: its {score['value']:.0%} cannot be told from guessing "
        f"({test['level']:.0%}). No conclusion can be drawn from its explanations."
    )


def doubt(scores: dict[str, Any]) -> str | None:
    """The gravest thing that must be said of this model's explanations, if any."""
    return at_chance(scores) or caution(scores)


def pooled_fit(scores: dict[str, Any]) -> str | None:
    """For the views of the last fit, where that is not the kind of model that was scored."""
    if not scores.get("per_subject") or len(scores["subjects"]) == 1:
        return None
    return (
        "The scores come from a model for each subject, but the importances from one model fitted "
        "on all subjects together."
    )


def subject_spread(scores: dict[str, Any]) -> str:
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


def leading_channels(ch_names: Sequence[str], percent: Array) -> str:
    if np.isnan(percent).all():
        return "No channel spoke for the true class in any held-out window."
    top = np.argsort(-percent)[: min(3, max(1, len(ch_names) // 2))]
    blinks = f" {ch_names[top[0]]} also picks up blinks and eye movements."
    return (
        f"{listing(f'{ch_names[c]} ({percent[c]:.0f}%)' for c in top)} gave the most evidence in "
        f"held-out windows; an even share would be {100 / len(ch_names):.0f}%."
        + blinks
        * ch_names[top[0]].startswith(_NEAR_THE_EYES)
    )


def leading_features(findings: ElectrodeFindings) -> str:
    top = findings.top[:10]
    if not top:
        return "No single-electrode feature differed between the classes, so the forest used none."
    region, n = Counter(feature["region"] for feature in top).most_common(1)[0]
    if region == UNKNOWN_REGION:
        channel, n = Counter(feature["channel"] for feature in top).most_common(1)[0]
        return f"Channel {channel} gives {n} of the {count(len(top), 'most important feature')}."
    channels = dict.fromkeys(feature["channel"] for feature in top if feature["region"] == region)
    return (
        f"The {region} region ({listing(channels)}) gives {n} of the "
        f"{count(len(top), 'most important feature')}."
    )


def top_feature(findings: ElectrodeFindings) -> str:
    first = findings.top[0]
    return f"The most important is “{first['title']}” at {first['channel']}. {first['meaning']}"


def class_difference(what: str, found: Contrast | None) -> str:
    if found is None:
        return f"{sentence_case(what)} is the same in every class, or undefined."
    digits = next(d for d in range(3, 18) if f"{found.high:.{d}g}" != f"{found.low:.{d}g}")
    high, low = (
        np.format_float_positional(value, digits, fractional=False, trim="-")
        for value in (found.high, found.low)
    )
    who = (
        f"It differs that way in {found.n_agreeing} of {count(found.n_paired, 'subject')}."
        if found.n_paired
        else f"These are means over {count(found.n_subjects, 'subject')}."
    )
    return (
        f"{sentence_case(what)} averages higher in “{found.highest}” ({high}) than in "
        f"“{found.lowest}” ({low}). {who}"
    )


def measure_choice(findings: PairFindings, fixed: bool) -> str:
    title = MEASURES[findings.measure].title
    if fixed:
        return f"The measure is {title}, fixed in the settings."
    if not findings.scores:
        return (
            f"The measure is {title}, the default: there was too little data to compare measures."
        )
    runner_up = max(
        (m for m in findings.scores if m != findings.measure), key=findings.scores.__getitem__
    )
    votes = sum(fold["measure"] == findings.measure for fold in findings.fold_choices)
    best, next_best = findings.scores[findings.measure], findings.scores[runner_up]
    close = ", in a near tie" if best - next_best < _NEAR_TIE else ""
    return (
        f"{sentence_case(title)} was chosen{close}: on its own it scored {best:.0%} on validation "
        f"data, against {next_best:.0%} for {MEASURES[runner_up].title}, the next best. "
        f"{votes} of {count(len(findings.fold_choices), 'fold')} chose it too."
    )


def leading_band(findings: PairFindings) -> str:
    rank = findings.band_rank()
    title = MEASURES[findings.band_measure].title
    if not findings.importances.any():
        return f"The forest made no use of {title}."
    if len(rank) == 1:
        return f"There is one band, {next(iter(rank))}, so nothing to rank."
    (first, best), (second, next_best) = list(rank.items())[:2]
    if best == next_best or not findings.has_leading_band:
        return (
            f"No band stands out for {title}: {first} has {best:g} points and {second} "
            f"{next_best:g}, a gap that could be noise."
        )
    return (
        f"{sentence_case(title)} mattered most in the {first} band ({best:g} points in the pairs' "
        f"rankings), followed by {second} ({next_best:g}). Equal bands would get "
        f"{sum(rank.values()) / len(rank):.0f} each."
    )


def band_finding(findings: PairFindings) -> str:
    """For where the leading band is named with no room for separate warnings."""
    return " ".join([leading_band(findings), *band_caveats(findings)])


def band_caveats(findings: PairFindings) -> list[str]:
    """What a reader must know before believing a view by band."""
    title = MEASURES[findings.band_measure].title
    caveats = []
    if findings.measure != findings.band_measure:
        caveats.append(
            f"Correlation has no bands, so the views by band come from a companion forest grown on "
            f"{title}. It makes no predictions."
        )
    if findings.smears_bands:
        caveats.append(
            f"{sentence_case(title)} is measured here on pieces so short that each frequency is "
            f"spread by ±{findings.smoothing_hz:.0f} Hz. Coupling in one band shows in its "
            "neighbours too, so do not read these bands literally."
        )
    return caveats
