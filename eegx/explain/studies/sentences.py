"""What the studies found, as plain sentences."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from eegx.base.text import count, duration, listing
from eegx.data.datasets.splits import describe_split
from eegx.inspection.studies.results import (
    CLOSE_ENOUGH,
    CurveResult,
    SensorResult,
    TransferResult,
    row_of,
)

_NEAR_GUESSING = 0.05
_PLATEAU_BY = 0.8
_SUBJECTS_FOR_AN_INTERVAL = 5
_BESIDE_THE_EYES = frozenset({"Fp1", "Fpz", "Fp2", "AF7", "AF8", "F7", "F8"})


def finding(kind: str, result: Any, features: str, window_s: float, chance_level: float) -> str:
    if kind == "sensors":
        return montage(result, chance_level)
    if kind == "transfer":
        return transfer(result, features)
    return curve(result, features, window_s, chance_level)


def curve(result: CurveResult, features: str, window_s: float, chance_level: float) -> str:
    result = result.distinct()
    scores = result.mean[row_of(features)]
    if scores.max() < chance_level + _NEAR_GUESSING:
        return (
            f"At any amount of data, these features stay near guessing: {scores.max():.0%} at best."
        )
    # From where on it stays near its end.
    point = 1 + max(np.flatnonzero(scores < scores[-1] - CLOSE_ENOUGH).tolist(), default=-1)

    def labelled(at: int) -> str:
        n = round(result.n_labelled[at])
        each = " for each subject" if result.per_subject else ""
        return f"{count(n, 'labelled window')} ({duration(n * window_s)}{each})"

    if len(scores) == 1:
        return (
            f"With {labelled(0)}, balanced accuracy is {scores[0]:.0%}. There are too few subjects "
            "to train on fewer, so nothing says whether more would help."
        )
    start = (
        f"With {labelled(0)}, balanced accuracy is {scores[0]:.0%}; with "
        f"{labelled(-1)}, {scores[-1]:.0%}."
    )
    if result.n_labelled[point] > _PLATEAU_BY * result.n_labelled[-1]:
        return f"{start} It is still rising, so more data may help."
    return (
        f"{start} It is within {100 * CLOSE_ENOUGH:.0f} points of that from "
        f"{round(result.n_labelled[point]):,} windows on."
    )


def transfer(result: TransferResult, features: str) -> str:
    worst, mean, best = (scores[row_of(features)] for scores in result.over_sources.values())
    return (
        f"Used as it is, another {result.between[:-1]}'s model scores {mean[0]:.0%} on average, "
        f"from {worst[0]:.0%} for the worst source to {best[0]:.0%} for the best. Fine-tuned on "
        f"{count(round(result.n_labelled[-1]), 'labelled window')}, it scores {mean[-1]:.0%}."
    )


def montage(result: SensorResult, chance_level: float) -> str:
    chosen, everything = result.recommended, result.montages[-1]
    fresh = f"{count(result.n_fresh, result.fresh_unit)} that had no part in the choice"
    score = chosen["fresh"]
    scored = f"{score['value']:.0%}"
    if result.fresh_unit != "subject" or result.n_fresh >= _SUBJECTS_FOR_AN_INTERVAL:
        scored += f" (95% interval {score['low']:.0%} to {score['high']:.0%})"
    if score["low"] <= chance_level and everything["fresh"]["low"] <= chance_level:
        return (
            f"No montage can be recommended: on {fresh}, neither the best small one "
            f"({score['value']:.0%}) nor all the channels ({everything['fresh']['value']:.0%}) can "
            "be told from guessing."
        )
    if chosen is everything:
        return (
            f"No smaller montage came close to all the channels, which scored {scored} on {fresh}."
        )
    size, named = len(chosen["channels"]), listing(chosen["channels"], 12)
    if not result.is_confirmed:
        return (
            f"No small montage can be recommended. The search chose {named}, but on {fresh} it "
            f"scored {scored}, against {everything['fresh']['value']:.0%} for all "
            f"{len(everything['channels'])} channels and up to "
            f"{max(one['fresh']['value'] for one in result.montages):.0%} for the others."
        )
    if result.by_size["mean"][size] >= chosen["search"] - CLOSE_ENOUGH:
        return (
            f"Almost any {size} electrodes will do. {named}, for one, scored {scored} on {fresh}."
        )
    best = (
        f"The best small montage is {named}. On {fresh}, it scored {scored}, against "
        f"{everything['fresh']['value']:.0%} for all {len(everything['channels'])} channels."
    )
    if 2 * len(_BESIDE_THE_EYES.intersection(chosen["channels"])) <= size:
        return best
    return (
        f"{best} Most of it lies beside the eyes: check that the classes do not differ in eye "
        "movements."
    )


def leading_sensors(result: SensorResult, ch_names: Sequence[str]) -> str:
    gains = np.nan_to_num(100 * result.channel_gains)
    top = [channel for channel in np.argsort(-gains)[:3] if gains[channel] > 0]
    if not top:
        return "No channel helped more than another."
    named = listing(f"{ch_names[c]} ({gains[c]:+.1f} points)" for c in top)
    return f"Subsets scored best with {named}."


def study_warning(result: Any) -> str | None:
    split = result.split
    if isinstance(result, TransferResult) and split == "blocked":
        return (
            "Fine-tuning and its test use separate blocks of time from the same recordings, so the "
            "gain may be tied to those recordings. Zero-shot scores are free of that."
        )
    if split == "subject":
        return None
    if split == "random":
        return (
            "Optimistic: windows of one recording were both trained on and tested, as in the "
            "paper. Use this split only to reproduce it."
        )
    new = "recording or person" if split == "blocked" else "person"
    return (
        f"Tested with {describe_split(split, result.per_subject)}. This does not show that a "
        f"model works on a new {new}."
    )
