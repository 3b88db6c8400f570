"""A result for a new recording as its reader meets it."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from eegx.base.text import count, listing, probability
from eegx.data.preprocessing.pipeline import describe_recipe
from eegx.explain.analysis import Analysed, Analysis, View
from eegx.explain.performance.sentences import chance_verdict, counted, performance
from eegx.explain.prediction.playing import MOST_FRAMES, has_head, playback
from eegx.explain.prediction.reference_group import deviations, show_person
from eegx.explain.prediction.result import Prediction
from eegx.explain.prediction.similar import present_similar
from eegx.explain.prediction.what_if import flip_in_words, outcome, present_what_if
from eegx.explain.prediction.why import present_why
from eegx.inspection.views import RunView
from eegx.plots import signals
from eegx.plots.chart import class_colours
from eegx.plots.curves import Curve, Curves
from eegx.plots.traces import Span, Traces
from eegx.report.section import Panel, Section

_SECONDS_SHOWN = 12


def _timeline(found: Prediction) -> Panel:
    colours, table = class_colours(found.classes), found.timeline
    shown = (
        found.classes
        if len(found.classes) > 2 or found.of_events
        else [found.classes[found.called]]
    )
    curves = [
        Curve(
            label,
            table.index.to_numpy(),
            100 * table[label].to_numpy(),
            colours[label],
            marked=len(table) < 4,
        )
        for label in shown
    ]
    chart = Curves(curves, "Time (s)", "Probability (%)", y_limits=(0, 102))
    return Panel(
        chart,
        "Window by window",
        "The model's probability for each window that was kept, before calibration.",
    )


def _called_traces(found: Prediction, start_s: float, length_s: float, unit: str) -> Traces:
    """With each window's likeliest class and its probability above it."""
    windows = found.windows
    assert windows is not None
    traces = signals.traces(windows, start_s, length_s, signals.usual_spacing(windows), unit, [])
    if found.withheld:
        return replace(traces, labels=[])
    colours, stop_s = class_colours(found.classes), start_s + length_s
    in_view = found.timeline.loc[start_s - windows.window_s + 1e-6 : stop_s - 1e-6]
    spans = [
        Span(
            max(at, start_s),
            min(at + windows.window_s, stop_s),
            probability(row.max()),
            colours[row.idxmax()],
        )
        for at, row in in_view.iterrows()
    ]
    return replace(traces, labels=spans)


def _traces(section: Section, found: Prediction) -> None:
    assert found.windows is not None
    starts = found.windows.table.start_s
    first, last = int(starts.min()), int(starts.max() + found.windows.window_s)
    start = section.choose(
        "start", "Start (s)", range(first, max(first, last - _SECONDS_SHOWN) + 1)
    )
    length = max(1, min(_SECONDS_SHOWN, last - first))
    reading = "After filtering; grey windows were rejected."
    if not found.withheld:
        reading += " The strip on top is each window's likeliest class and its probability."
    section.show(
        Panel(_called_traces(found, start, length, found.run.recipe.unit), "The traces", reading)
    )


def _against_group(section: Section, found: Prediction) -> None:
    part = section.card()
    label = part.choose(
        "controls", "Compare with", found.classes, found.compared_with, private=True
    )
    if not (compared := found.against(label)):
        section.note(
            "This model was stored without its people's range, so nobody is compared with."
        )
        return
    section.heading(f"Against the people of “{label}”")
    section.body += part.body
    if found.age is not None and compared.age is None:
        section.note("Too few of them have a known age, so the comparison is not adjusted for it.")
    elif found.age is not None and compared.age is not None and found.age != compared.age:
        way = "younger" if found.age < compared.age else "older"
        section.warn(
            f"At {found.age:g}, this person is {way} than nearly all of them. The adjustment stops "
            f"at {compared.age:g}, so age alone may make something stand out."
        )
    show_person(section, compared, found.run)
    section.data |= {
        "controls": label,
        "n_controls": compared.n,
        "age": compared.age,
        "indices": compared.indices.to_dict("records"),
        "deviations": deviations(compared, found.run.ch_names),
    }


def _through(section: Section, found: Prediction) -> None:
    assert found.windows is not None
    times, kept = found.timeline.index.to_numpy(), found.windows.kept()
    starts = {n: f"{times[n]:.0f} s" for n in range(0, len(times), MOST_FRAMES)}
    bands = {band: band.capitalize() for band in found.case.bands}
    band = "alpha" if "alpha" in bands else next(iter(bands))
    if has_head(found.run):
        band = section.choose("band", "On the head", bands, band)
    first = section.choose("from", "From", starts)
    own = slice(first, first + MOST_FRAMES)
    windows = kept[kept.table.start_s.isin(times[own]).to_numpy()]
    section.show(playback(windows, found.timeline.to_numpy()[own], times[own], found.run, band))
    if starts.keys() - {0}:
        section.show(_timeline(found))
    _traces(section.fold("All the traces", printed=False), found)


def present_call(section: Section, found: Prediction) -> None:
    section.title = found.name
    section.data = {"file": found.name, "label": found.label, "withheld": found.withheld}
    section.data |= {"verdict": found.verdict, "probabilities": None, "warnings": [*found.warnings]}
    section.data |= {"deviations": [], "indices": []}
    if found.withheld:
        section.warn(found.sentence, *found.warnings)
        section.data["warnings"].insert(0, found.withheld)
        if found.windows is not None:
            _traces(section, found)
        return
    truth = f" Its true class is {found.truth}; it was held out of training." if found.truth else ""
    truth = " It was held out of training." if truth and found.of_events else truth
    section.finding(outcome(found) if found.changes else None)
    section.finding(found.sentence + truth)
    section.finding(found.scope)
    section.warn(*found.warnings)
    if found.of_events:
        section.data["warnings"].append(found.assumptions)
    section.data |= {
        "scope": found.scope,
        "what_if": dict(found.changes),
        "probabilities": dict(zip(found.classes, found.probabilities, strict=True)),
        "ranges": dict(zip(found.classes, found.ranges.T, strict=True)),
        "stretches": found.stretches.to_dict("records"),
    }


def about_the_model(section: Section, found: Prediction) -> None:
    run, part = found.run, section.fold("About the model and its probability")
    about = performance(run), counted(run.scores)
    more = chance_verdict(run.scores), *run.scores["warnings"], describe_recipe(run.recipe)
    part.method(found.assumptions)
    part.note(" ".join(filter(None, [*about, *more])))


WHY, WHAT_IF, SIMILAR = "Why this person", "What if", "People like this one"
QUESTIONS: dict[str, Callable[[Section, Prediction], None]] = {
    WHY: present_why,
    WHAT_IF: present_what_if,
    SIMILAR: present_similar,
    "Through the recording": _through,
    "Against a reference group": _against_group,
}


def _present(section: Section, found: Prediction, _: RunView) -> None:
    """A screen asks one question at a time, and a report or a command all that were asked."""
    present_call(section, found)
    if found.withheld:
        return
    if found.changes:
        present_what_if(section, found)
    if found.explain:
        section.heading(WHY)
        present_why(section, found)
        if found.case.people:
            section.say(flip_in_words(found))
        section.data["smallest_change"] = found.smallest_change
        similar = section.fold(SIMILAR, printed=False)
        present_similar(similar, found)
        section.data |= similar.data
    _against_group(section, found)
    _through(section.fold("Through the recording", printed=found.of_events), found)
    about_the_model(section, found)


@dataclass(frozen=True)
class Predictions:
    found: list[Prediction]


def _present_all(section: Section, predictions: Predictions, _: RunView) -> None:
    found = predictions.found
    verdicts = Counter(one.verdict for one in found)
    tally = listing(f"{n} {verdict}" for verdict, n in verdicts.most_common())
    section.finding(f"Of {count(len(found), 'recording')}: {tally}.")
    table = pd.DataFrame(
        {
            "Recording": one.name,
            "Verdict": one.verdict,
            "Likeliest class": one.label or "",
            "Probability": np.nan if one.withheld else min(one.probabilities[one.called], 0.99),
            "Flagged measures": other.n_flagged if (other := one.against()) else np.nan,
            "Note": one.withheld or "",
        }
        for one in found
    )
    section.table("Recordings", table, formats={"Probability": ".0%", "Flagged measures": ".0f"})


PREDICTION = Analysis(
    name="prediction",
    of="recording",
    views=(View("One recording", None, _present),),
    result=Prediction,
    report_title="What the model says of a recording",
)
PREDICTIONS = Analysis(
    name="predictions",
    of="recording",
    views=(View("All the recordings", None, _present_all),),
    result=Predictions,
    report_title="What the model says of the recordings",
)


def all_together(found: Sequence[Analysed[Prediction]]) -> Analysed[Predictions]:
    return Analysed(PREDICTIONS, Predictions([one.result for one in found]), found[0].source)
