"""The smallest change that flips a call, within what the training data held."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from eegx.base.arrays import Array
from eegx.inspection.exploring.case import Case
from eegx.inspection.exploring.controls import (
    PEAK,
    Changes,
    checked,
    control_for,
    places,
    what_if,
)
from eegx.inspection.exploring.traits import POSTERIOR, WHOLE_HEAD, steps_of

_N_PAIRS, _MOST_TOGETHER, _N_SHARES = 3, 5, 10


def _keys(case: Case) -> Iterator[str]:
    wider = [name for name in (POSTERIOR, WHOLE_HEAD) if name in places(case)]
    where = dict.fromkeys([*case.regions, *wider])
    cells = itertools.product([*case.bands, *case.moments], where)
    yield from (f"{band}:{place}" for band, place in cells)
    if np.isfinite(case.traits.peak):
        yield PEAK
    if case.people and len(case.traits.cross):
        usual = np.abs(case.people.coherency)
        gaps = [np.ptp(usual[:, steps_of(band)].mean(axis=1), axis=0) for band in case.bands]
        order = np.argsort(-np.triu(gaps, 1), axis=None)[:_N_PAIRS]
        for band, *pair in zip(*np.unravel_index(order, np.shape(gaps)), strict=True):
            if pair[0] < pair[1]:
                yield f"{case.bands[band]}:{'~'.join(case.run.ch_names[n] for n in pair)}"


def _leads(case: Case, trials: Sequence[Changes]) -> Array:
    """Of the class that is called over the next. Below 0, the call is flipped."""
    scores = case.scores(np.array([what_if(case, one)(case.samples)[case.rows] for one in trials]))
    return np.asarray(scores[:, case.called] - np.delete(scores, case.called, 1).max(axis=1))


def smallest_change(whole: Case) -> dict[str, float] | None:
    """As few controls as will do, moved by the least share of their ranges. None if none does.

    The search is greedy and on a few windows. What it gives has flipped the whole recording.
    """
    checked(whole, {})
    if whole.people is None:
        return None
    case, ends, widths = whole.sample(), [], []
    for key in _keys(case):
        control = control_for(case, key)
        low, high = control.training_range() or (0, 0)
        for end in np.trunc(np.array([low, high]) / control.step) * control.step:
            if end:
                ends.append((key, float(end)))
                widths.append(abs(end) / (high - low))
    before, *after = _leads(case, [{}, *({key: end} for key, end in ends)])
    falls = before - np.array(after)
    # A straight line says how far each control alone must go.
    sizes = np.where(falls > before, widths * np.abs(before / falls.clip(min=1e-9)), np.inf)
    trials = [dict([ends[n]]) for n in np.argsort(sizes)[:2] if np.isfinite(sizes[n])]
    together: dict[str, float] = {}
    for n in np.argsort(-falls)[: np.sum(falls > 0)]:
        if len(together) < _MOST_TOGETHER and not _overlaps(case, ends[n][0], together):
            together = together | dict([ends[n]])
            trials.append(together)
    return next(filter(None, (_least_share(whole, one) for one in trials)), None)


def _overlaps(case: Case, key: str, others: Changes) -> bool:
    """Two levels of one band at one electrode would add up, and leave the range."""
    own = control_for(case, key)
    return any(
        type(one) is type(own) and one.band == own.band and set(one.channels) & set(own.channels)
        for one in (control_for(case, other) for other in others)
    )


def _least_share(case: Case, ends: Changes) -> dict[str, float] | None:
    def at(share: int) -> dict[str, float]:
        moved = {
            k: control_for(case, k).rounded(end * share / _N_SHARES) for k, end in ends.items()
        }
        return {key: by for key, by in moved.items() if by}

    if _leads(case, [at(_N_SHARES)])[0] >= 0:
        return None
    keeps, flips = 0, _N_SHARES
    while flips - keeps > 1:
        middle = (keeps + flips) // 2
        keeps, flips = (keeps, middle) if _leads(case, [at(middle)])[0] < 0 else (middle, flips)
    return at(flips)
