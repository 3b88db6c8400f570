"""Eyes open against eyes closed, step by step: a claim, and what a dataset shows of it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eegx.analyses.comparison import figures as comparison
from eegx.analyses.comparison import sentences as compared
from eegx.analyses.comparison.references import depends_on_reference
from eegx.analyses.comparison.result import Comparison, Pair
from eegx.analyses.forest.band_rank import PairFindings
from eegx.analyses.forest.connectivity import band_finding, band_ranking
from eegx.analyses.forest.features import ElectrodeFindings, leading_features, where_it_looked
from eegx.analyses.performance.section import by_subject
from eegx.analyses.performance.sentences import at_chance, chance_verdict, doubt, performance
from eegx.analyses.subjects import DatasetView, RunView
from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.text import count
from eegx.data.windows import Windows
from eegx.evaluation import chance
from eegx.features.bands import BANDS
from eegx.features.spectra import band_variances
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


def one_person(alpha: Comparison, dataset: DatasetView) -> Step:
    """An illustration, so the person is a clear case, and the finding says where they stand."""
    states = [alpha.classes[k] for k in _pair(alpha)]
    levels = alpha.groups.assign(value=alpha.regions.values[:, _occipital(alpha)]).pivot(
        index="subject", columns="label", values="value"
    )
    rises = (levels[states[0]] - levels[states[1]]).dropna()
    if rises.empty:
        raise EegxError("This step needs someone who was recorded with eyes both open and closed.")
    place, windows = int(_RANK_SHOWN * len(rises)), dataset.windows
    person = rises.sort_values().index[place]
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
    return _seen(run, holds, leading_features(found), where_it_looked(found, run))


def bands(found: PairFindings, run: RunView) -> Step:
    holds = found.has_leading_band and next(iter(found.band_rank())) == "alpha"
    return _seen(run, holds, band_finding(found), [band_ranking(found)])


def classifier(run: RunView) -> Step:
    scores, verdicts = run.scores, {chance.ABOVE: "Confirmed", chance.BORDERLINE: "Borderline"}
    return Step(
        _among(verdicts.get(scores["chance"]["verdict"], "Not confirmed"), len(scores["subjects"])),
        f"{performance(scores, run.split.kind)} {chance_verdict(scores)}",
        [by_subject(scores)],
    )
