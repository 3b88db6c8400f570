"""Eyes open against eyes closed, step by step: a claim, and what a dataset shows of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import count
from eegx.data.sites import near_the_eyes
from eegx.data.windows import Windows
from eegx.evaluation import chance
from eegx.explain.comparison import figures as comparison
from eegx.explain.comparison import sentences as compared
from eegx.explain.comparison.references import depends_on_reference
from eegx.explain.forest.connectivity import band_finding, band_ranking
from eegx.explain.forest.features import ElectrodeFindings, leading_features, where_it_looked
from eegx.explain.performance.section import by_subject
from eegx.explain.performance.sentences import at_chance, chance_verdict, doubt, performance
from eegx.explain.prediction.playing import MOST_FRAMES, playback
from eegx.features.bands import BANDS
from eegx.features.spectra import band_variances
from eegx.inspection.comparison.result import Comparison, Pair
from eegx.inspection.forest.band_rank import PairFindings
from eegx.inspection.views import DatasetView, RunView
from eegx.plots import signals
from eegx.report.section import Panel
from eegx.stats.class_tests import ClassTest

_STATES = (
    re.compile(r"(?i)clos|shut|geschlossen|ferm[eé]|cerrad|chius|(?<![a-z])ec(?![a-z])"),
    re.compile(r"(?i)open|offen|ouvert|abiert|apert|(?<![a-z])eo(?![a-z])"),
)
_SECONDS_SHOWN, _MOST_CHANNELS, _RANK_SHOWN = 4, 4, 0.9


@dataclass(frozen=True)
class Step:
    verdict: str
    finding: str
    panels: list[Panel]
    """The first is the one to present."""


def eye_states(classes: Sequence[str]) -> tuple[str, str] | None:
    """The classes for closed and for open eyes, if those are all that there are."""
    closed, opened = ([name for name in classes if state.search(name)] for state in _STATES)
    is_pair = len(classes) == 2 and len(closed) == len(opened) == 1 and closed != opened
    return (closed[0], opened[0]) if is_pair else None


def _pair(found: Comparison) -> Pair:
    closed, opened = map(list(found.classes).index, eye_states(found.classes) or ())
    return closed, opened


def _occipital(found: Comparison) -> int:
    if ("occipital",) not in found.region_parts:
        raise EegxError("This step needs an electrode at the back of the head, such as O1 or O2.")
    return found.region_parts.index(("occipital",))


def _among(verdict: str, n_subjects: int) -> str:
    return f"{verdict} in these {count(n_subjects, 'subject')}"


def closed_is_higher(found: Comparison, test: ClassTest, cell: int) -> str:
    if not test.p[cell] <= compared.LEVEL:
        return _among("Not confirmed", found.n_subjects)
    higher = test.difference(*_pair(found)).value[cell] > 0
    return _among("Confirmed" if higher else "The opposite holds", found.n_subjects)


def clear_case(alpha: Comparison) -> tuple[str, pd.Series, int]:
    """A person, everyone's rise in occipital alpha, and how many have a smaller one."""
    states = [alpha.classes[k] for k in _pair(alpha)]
    levels = alpha.groups.assign(value=alpha.regions.values[:, _occipital(alpha)]).pivot(
        index="subject", columns="label", values="value"
    )
    rises = (levels[states[0]] - levels[states[1]]).dropna()
    if rises.empty:
        raise EegxError("This step needs someone who was recorded with eyes both open and closed.")
    place = int(_RANK_SHOWN * len(rises))
    return rises.sort_values().index[place], rises, place


def one_person(alpha: Comparison, dataset: DatasetView) -> Step:
    """An illustration, so the person is a clear case, and the finding says where they stand."""
    states, windows = [alpha.classes[k] for k in _pair(alpha)], dataset.windows
    person, rises, place = clear_case(alpha)
    own = windows[(windows.table.subject == person).to_numpy()]
    shown = np.argsort(np.nan_to_num(dataset.positions[:, 1], nan=1))[:_MOST_CHANNELS][::-1]
    stretches = [_calmest(own[(own.table.label == k).to_numpy()], shown) for k in states[::-1]]
    chart = signals.side_by_side(stretches, shown, dataset.recipe.unit, dataset.classes)
    reading = (
        "The rearmost electrodes, in the stretch of each state with the least slow drift. Alpha is "
        "the regular wave of about ten a second."
    )
    return Step(
        f"{10 ** (rises[person] / 10):.1f} times the alpha power with the eyes closed",
        f"This person was chosen as a clear case: the rise is smaller in {place} of the "
        f"{count(len(rises), 'person', 'people')}. The next step tests them all.",
        [Panel(chart, "One person's EEG", reading)],
    )


def _calmest(windows: Windows, channels: Array) -> Windows:
    """Windows that follow one another, and together have the least delta power."""
    samples, table = windows.to_array()[:, channels], windows.table.reset_index(drop=True)
    power = band_variances(
        samples.reshape(-1, windows.n_times), windows.sfreq, {"delta": BANDS["delta"]}
    )
    drift = pd.Series(power.reshape(len(samples), -1).mean(axis=1))
    follows = np.isclose(table.start_s.diff(), windows.window_s) & table.recording.duplicated()
    for n in range(max(1, round(_SECONDS_SHOWN / windows.window_s)), 1, -1):
        if len(means := drift.groupby((~follows).cumsum()).rolling(n).mean().dropna()):
            last = int(means.idxmin()[1])
            return windows[last + 1 - n : last + 1]
    return windows[[int(drift.idxmin())]]


def alpha_power(found: Comparison) -> Step:
    back, pair = _occipital(found), _pair(found)
    return Step(
        closed_is_higher(found, found.regions, back),
        compared.uncorrected(found, found.regions, back, "In the occipital region", pair),
        [
            comparison.on_electrodes(found, pair)[1],
            comparison.subjects(found, found.regions, back, "The occipital region", pair),
        ],
    )


def coherence(found: Comparison) -> Step:
    change = comparison.on_electrodes(found, pair := _pair(found))[1]
    reading = f"{compared.volume_conduction(found)} {change.how_to_read}"
    depends = depends_on_reference(found, pair)
    return Step(
        "It depends on the reference" if depends else closed_is_higher(found, found.overall, 0),
        depends or compared.overall(found, pair),
        [
            replace(change, how_to_read=reading),
            comparison.subjects(found, found.overall, 0, "The whole head", pair),
        ],
    )


def _seen(run: RunView, holds: bool, finding: str, panels: list[Panel]) -> Step:
    """No test stands behind these, so they are never called confirmed."""
    verdict = "Seen here too" if holds else "Not seen here"
    verdict = "Cannot tell: the model is at chance" if at_chance(run.scores) else verdict
    return Step(verdict, f"{finding} {doubt(run.scores) or ''}".strip(), panels)


def electrodes(found: ElectrodeFindings, run: RunView) -> Step:
    top = [feature["region"] for feature in found.top[:10]]
    holds = 2 * top.count("occipital") > len(top)
    said, shares = leading_features(found), found.by_channel
    at_the_eyes = np.where(near_the_eyes(run.ch_names, run.positions), shares, 0)
    if at_the_eyes.max() > shares.max() / 2:
        said += (
            f" {run.ch_names[at_the_eyes.argmax()]} matters too, and picks up the blinks that come "
            "with open eyes."
        )
    return _seen(run, holds, said, where_it_looked(found, run))


def bands(found: PairFindings, run: RunView) -> Step:
    holds = found.has_leading_band and next(iter(found.band_rank())) == "alpha"
    return _seen(run, holds, band_finding(found), [band_ranking(found)])


def classifier(run: RunView) -> Step:
    scores, verdicts = run.scores, {chance.ABOVE: "Confirmed", chance.BORDERLINE: "Borderline"}
    return Step(
        _among(verdicts.get(scores["chance"]["verdict"], "Not confirmed"), len(scores["subjects"])),
        f"{performance(run)} {chance_verdict(scores)}",
        [by_subject(scores)],
    )


def over_time(alpha: Comparison, dataset: DatasetView, run: RunView) -> Step:
    """The clear case's open eyes and then their closed ones, as the model that never saw them."""
    table, states = dataset.windows.table, [alpha.classes[k] for k in _pair(alpha)][::-1]
    own = table.subject == clear_case(alpha)[0]
    parts = [np.flatnonzero(own & (table.label == k))[: MOST_FRAMES // 4] for k in states]
    rows, closed = np.concatenate(parts), run.classes.index(states[1])
    times = np.arange(len(rows)) * run.recipe.window_s
    shares = [np.mean(run.probabilities[part].argmax(axis=1) == closed) for part in parts]
    played = playback(dataset.windows[rows], run.probabilities[rows], times, run, "alpha")
    return _seen(
        run,
        shares[0] < 0.5 < shares[1],
        "Two separate stretches of the first step's person are joined here: "
        f"{times[len(parts[0])]:.0f} s with the eyes open, then closed. The model says "
        f"“{states[1]}” of {shares[0]:.0%} of the windows before, and {shares[1]:.0%} after.",
        [replace(played, title="Eyes open, then closed")],
    )


def open_eyed(alpha: Comparison, dataset: DatasetView) -> tuple[str, str]:
    """The clear case's recording with open eyes, and that class."""
    table, opened = dataset.recordings, alpha.classes[_pair(alpha)[1]]
    own = table[(table.subject == clear_case(alpha)[0]) & (table.label == opened)]
    return own.recording.iat[0], opened
