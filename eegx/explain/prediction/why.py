"""Why this person: what adds up to the call."""

from typing import Any

import numpy as np
import pandas as pd

from eegx.base.text import listing, sentence_case
from eegx.explain.prediction.result import Prediction
from eegx.features.measures.timed import milliseconds, span_of
from eegx.inspection.exploring.contributions import AMPLITUDE, Contributions
from eegx.inspection.exploring.traits import POSTERIOR, WHOLE_HEAD
from eegx.plots.channels import difference_by_channel
from eegx.plots.chart import MUTED, class_colours
from eegx.plots.waterfall import Waterfall
from eegx.report.section import Panel, Section

_N_CELLS_DRAWN, _NOTICEABLE = 5, 0.1


def where(place: str) -> str:
    if place in (WHOLE_HEAD, POSTERIOR):
        return "over the whole head" if place == WHOLE_HEAD else "at the back of the head"
    return f"in the {place} region" if place.islower() else f"at {place}"


def _way(cell: Any) -> str:
    if cell.is_uneven:
        return f"spread of {cell.band}"
    if np.isfinite(cell.decibels):
        return f"{'more' if cell.decibels > 0 else 'less'} {cell.band}"
    sign = "positive" if cell.microvolts > 0 else "negative"
    return f"more {sign} at {milliseconds(span_of([cell.band]))}"


def _responses(cells: pd.DataFrame) -> dict[str, float]:
    """Neighbouring moments that differ one way, and speak for one side, make one reason."""
    reasons = {}
    for (is_more, _), own in cells.groupby([cells.microvolts > 0, cells.value > 0]):
        own = own[own.value.abs() >= 0.25 * own.value.abs().max()]
        starts = own.band.map(lambda one: span_of([one])[0]).sort_values()
        width = np.ptp(span_of([own.band.iat[0]]))
        for _, part in own.groupby((starts.diff() > 1.5 * width).cumsum()):
            region = part.groupby("region").value.sum().abs().idxmax()
            most, sign = part[part.region == region].iloc[0], "positive" if is_more else "negative"
            words = f"a more {sign} response from {milliseconds(span_of(list(part.band)))}"
            reasons[f"{words} ({most.region}, {most.microvolts:+.1f} µV)"] = part.value.sum()
    return reasons


def _reasons(found: Contributions) -> pd.Series:
    """By their words: each band over the regions where it differs one way, and the rest's parts."""
    cells = found.cells.dropna(subset="decibels")
    reasons = _responses(found.cells.drop(cells.index)) if "microvolts" in cells else {}
    # A region's mean can hide electrodes that differ in opposite ways.
    signs = np.sign(cells.decibels).mask(cells.is_uneven, 0)
    for (band, sign), own in cells.groupby(["band", signs]):
        total = own.value.sum()
        most = own.iloc[(own.value * np.sign(total)).argmax()]
        way, place = f"{'more' if sign > 0 else 'less'} {band}", most.region
        place = f"mostly {place}" if abs(most.value) < 0.7 * abs(total) else place
        size = f", {most.decibels:+.0f} dB" if sign and abs(most.decibels) >= 1 else ""
        if not sign or own.decibels.abs().max() < 1:
            way = f"how {band} is spread over the electrodes"
        words = way + (f" ({place}{size})" if most.region != WHOLE_HEAD else "")
        reasons[words] = reasons.get(words, 0) + total
    for name, value in found.parts_of_rest.items():
        words = f"its {name}" if name == AMPLITUDE else f"the coupling between electrodes in {name}"
        reasons[words] = value
    return pd.Series(reasons).sort_values(ascending=False)


def why(found: Prediction) -> str:
    parts, label = found.contributions, found.classes[found.case.called]
    reasons = _reasons(parts)
    least = max(_NOTICEABLE, 0.25 * reasons.abs().max())
    unexplained = parts.rest - sum(parts.parts_of_rest.values())
    named = listing(reasons[reasons >= least].index[:2])
    usual = f"Compared with a typical “{parts.against}” recording"
    usual = f"Compared with other people's “{parts.against}”" if found.of_events else usual
    is_called = found.verdict == "called"
    verb = "is called" if is_called else "leans to"
    said = f"{usual}, {found.whom} {verb} “{label}” for {named}."
    if not named:
        said = f"{usual}, no band or region pulls {found.whom} clearly towards “{label}”."
    if reasons.iloc[-1] <= -least:
        said += f" Against that speaks {reasons.index[-1]}."
    if unexplained > max(0.5 * (parts.total - parts.baseline), 3 * _NOTICEABLE):
        said += " Much of the call rests on something else, such as the shape of the waves."
    elif unexplained < -max(reasons.abs().max(), 3 * _NOTICEABLE):
        said += " Much else speaks against it, such as the shape of the waves."
    is_wrong = found.truth and f"“{label}”" not in (
        f"“{found.part}”" if found.part else found.truth
    )
    wrongly = "is misjudged" if is_called else "leans the wrong way"
    return f"This is why it {wrongly}. {said}" if is_wrong else said


def _steps(found: Contributions) -> pd.Series:
    cells, rest = found.cells[:_N_CELLS_DRAWN], pd.Series(found.parts_of_rest, dtype=float)
    steps = {f"{sentence_case(_way(row))}, {row.region}": row.value for row in cells.itertuples()}
    if len(others := found.cells[_N_CELLS_DRAWN:]):
        steps[f"{len(others)} others"] = others.value.sum()
    named = rest[rest.abs() >= _NOTICEABLE].sort_values(key=abs, ascending=False)[:2]
    for name, value in named.items():
        steps[sentence_case(name if name == AMPLITUDE else f"{name} coupling")] = value
    return pd.Series(steps | {"The rest": found.rest - named.sum()})


def present_why(section: Section, found: Prediction) -> None:
    parts, case, run = found.contributions, found.case, found.run
    label, colours = found.classes[case.called], class_colours(found.classes)
    both = colours[label], MUTED if parts.against == label else colours[parts.against]
    start = f"A typical “{parts.against}”", parts.baseline
    chart = Waterfall(start, _steps(parts), "This recording", f"Probability of “{label}”", both)
    by_region = parts.cells.groupby("region").value.sum()
    by_channel = sum(inside * by_region[name] for name, inside in case.regions.items())
    head = pd.Series(by_channel, run.ch_names, name=f"Towards “{label}” (log-odds)")
    section.say(why(found))
    section.show(
        Panel(
            chart,
            "What adds up to the call",
            f"A bar that points right speaks for “{label}”, and one that points left against it. "
            "“The rest” is what no other bar explains, such as the waves' shape.",
        ),
        Panel(
            difference_by_channel(head, run.positions, both),
            "Where on the head",
            "Each electrode shows its region's sum over the bands.",
            height=340,
        ),
        widths=(3, 2),
    )
    error = parts.cells.error.max()
    section.method(
        f"Each band and region was given the level of “{parts.against}” in the signal, and the "
        "model was asked again. The bars share out the change fairly (Shapley values of the "
        + (f"log-odds, to within {max(error, 0.01):.2f})." if error else "log-odds, exact).")
    )
    section.data["contributions"] = vars(parts) | {"cells": parts.cells.to_dict("records")}
