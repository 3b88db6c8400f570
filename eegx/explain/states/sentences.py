"""Findings about clusters and states as plain sentences."""

from typing import TYPE_CHECKING

import numpy as np

from eegx.base.text import count, duration, listing
from eegx.features.graphs.edges import pair_names
from eegx.stats.clustering import Agreement

if TYPE_CHECKING:
    from eegx.inspection.states.clusters import Clusters
    from eegx.inspection.states.metastable import States

_FOLLOWS, _PARTLY = 0.5, 0.15
_WEAK_SILHOUETTE = 0.25


def what_they_follow(noun: str, agreement: Agreement) -> tuple[str, bool]:
    """The sentence, and whether it is a warning."""
    label, subject = agreement.label, agreement.subject
    known = {
        name: score
        for name, score in (("classes", label), ("subjects", subject))
        if not np.isnan(score)
    }
    if not known:
        return "", False
    scores = listing(f"{score:.2f} with {name}" for name, score in known.items())
    figures = f" (agreement {scores}; 0 is luck and 1 a full match)."
    if agreement.label_may_be_luck and label >= _PARTLY:
        return (
            f"The {noun} follow subjects. Each subject has one class, so they seem to follow the "
            "classes too, but no better than if the classes had been dealt out by luck."
        ), True
    if subject >= _PARTLY and subject > 2 * np.nan_to_num(label):
        degree = "follow" if subject >= _FOLLOWS else "partly follow"
        rather = "" if np.isnan(label) else ", not classes"
        return f"The {noun} {degree} subjects{rather}{figures} Look at one subject at a time.", True
    if label >= _PARTLY:
        degree = "follow" if label >= _FOLLOWS else "partly follow"
        also = ", and subjects too" if subject >= _PARTLY else ""
        return f"The {noun} {degree} the classes{also}{figures}", False
    return f"The {noun} do not follow {' or '.join(known)}{figures}", False


def cluster_count(clusters: "Clusters", k: int) -> str:
    if clusters.curves.silhouette.isna().all():
        return "These windows are too few or too alike to form clusters."
    silhouette, by_luck = clusters.curves.loc[k, ["silhouette", "one_cloud"]]
    if not silhouette > by_luck:
        return (
            f"The windows form no distinct groups: cut into {k}, they lie no further apart than "
            f"the parts of a single cloud (silhouette {silhouette:.2f} against {by_luck:.2f})."
        )
    best = " best" if k == clusters.n_clusters else ""
    weak = ", which overlap a great deal" if silhouette < _WEAK_SILHOUETTE else ""
    return f"The windows divide{best} into {k} clusters{weak} (silhouette {silhouette:.2f} of 1)."


def state_count(states: "States") -> str:
    if states.n_at_gap == 1:
        found = "No lasting states: the connectivity persists no more than in shuffled windows."
    elif states.gap_is_clear:
        found = f"The connectivity holds {states.n_at_gap} lasting states."
    else:
        found = (
            f"The connectivity persists over time, and {states.n_at_gap} states describe it best. "
            "Other numbers fit nearly as well, so this may be slow drift and not distinct states."
        )
    if states.n_states != states.n_at_gap:
        found += f" Shown as asked: {count(states.n_states, 'state')}."
    return found


def state_caveat(states: "States") -> str | None:
    table = states.graphs.windows.table
    by_recording = states.agreement.recording
    if not by_recording >= _FOLLOWS or table.groupby("recording").label.nunique().max() > 1:
        return None
    return (
        f"The states largely match whole recordings (agreement {by_recording:.2f}), and each "
        "recording has one class. A state may only mean “this recording”: a cap that moved or "
        "dried would look the same."
    )


def dwelling(states: "States") -> str:
    n_switches = int(states.transitions.sum())
    if not n_switches:
        return "No recording ever switches state, so the dwell times are the recordings' lengths."
    typical = duration(float((states.visits.stop_s - states.visits.start_s).median()))
    switches = count(n_switches, "switch", "switches")
    return f"The median visit lasts {typical}, with {switches} in all."


def distinction(states: "States", state: int) -> str:
    sizes, names = states.distinctions(state), pair_names(states.graphs.windows.ch_names)
    top = np.argsort(-np.abs(sizes), kind="stable")[:3]
    parts = [
        f"{word} at {listing(names[pair] for pair in top if sign * sizes[pair] > 0)}"
        for word, sign in (("higher", 1), ("lower", -1))
        if (sign * sizes[top] > 0).any()
    ]
    if not parts:
        return f"No pair sets state {state + 1} apart."
    return (
        f"In state {state + 1}, {states.graphs.edges.title} is {', and '.join(parts)}, than in the "
        "other states."
    )
