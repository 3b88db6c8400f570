"""A result for a new recording as its reader meets it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from eegx.analyses.performance.sentences import chance_verdict, counted, performance
from eegx.analyses.person.section import deviations, show_person
from eegx.analyses.prediction import drivers
from eegx.analyses.prediction.profile import TRAINING_PROFILE, TrainingProfile
from eegx.analyses.prediction.result import Prediction
from eegx.base.arrays import Array
from eegx.base.identifiers import Pseudonyms
from eegx.base.text import count, listing
from eegx.plots import signals
from eegx.plots.bars import Bars
from eegx.plots.channels import one_head
from eegx.plots.chart import ACCENT, SHARE, class_colours
from eegx.plots.curves import Curve, Curves
from eegx.plots.dots import Dots
from eegx.plots.traces import Span, Traces
from eegx.preprocessing.pipeline import describe_recipe
from eegx.report.choices import Choices
from eegx.report.page import Report, subtitle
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
        "The model's probability for each clean window, before calibration.",
    )


def _among_others(found: Prediction, profile: TrainingProfile) -> Panel:
    scores = 100 * profile.scores[:, found.called]
    table = pd.DataFrame(
        {label: np.where(profile.y == k, scores, np.nan) for k, label in enumerate(found.classes)}
    )
    chart = Dots(
        table.rename_axis("Recording"),
        f"Score for {found.label} (%)",
        (100 * found.score[found.called], "This recording"),
    )
    return Panel(
        chart,
        "Among the training recordings",
        "Each dot is a recording's score when it was held out, under its true class.",
    )


def _reasons(found: Prediction, ch_names: list[str], positions: Array) -> list[Panel]:
    shares = one_head(found.reasons.channels, ch_names, positions, SHARE)
    panels = [
        Panel(shares, "Why: channels", f"Each channel's share of the evidence for “{found.label}”.")
    ]
    if found.reasons.bands:
        title = "Probability lost (points)"
        losses = (
            (100 * pd.Series(found.reasons.bands_shown, name=title)).rename_axis("Band").to_frame()
        )
        bars = Bars(losses, title, [ACCENT], horizontal=True, number_format="z.0f")
        panels.append(
            Panel(
                bars,
                "Why: bands",
                "What the mean window loses when a band takes the other classes' power.",
            )
        )
    return panels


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
            f"{row.max():.0%}",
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


def _against_controls(section: Section, found: Prediction) -> None:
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
    show_person(section, compared, found.run)
    section.data |= {
        "controls": label,
        "n_controls": compared.n,
        "age": compared.age,
        "deviations": deviations(compared, found.run.ch_names),
    }


def _why(section: Section, found: Prediction) -> None:
    run, table = found.run, drivers.pattern_table(found)
    section.heading("What drove the call")
    section.say(drivers.drove(table, str(found.label)))
    section.table(
        "Patterns in this recording", table, formats=dict.fromkeys(table.columns[1:-2], ".3g")
    )
    section.show(_timeline(found), _among_others(found, run.result(TRAINING_PROFILE)))
    section.show(
        *(
            Panel(
                _called_traces(found, start, length, run.recipe.unit),
                f"Most like “{found.label}”: {start:g} to {start + length:g} s",
                "The strip on top is each window's probability.",
            )
            for start, length in drivers.loudest(found)
        )
    )
    _traces(section.fold("All the traces", printed=False), found)
    if found.reasons:
        more = section.fold("The evidence by channel and band", printed=False)
        more.say(found.why)
        more.show(*_reasons(found, run.ch_names, run.positions), widths=(1, 1))
        more.table("The top features in this recording", found.feature_table())
        section.data |= {
            "channel_relevance": dict(zip(run.ch_names, found.reasons.channels, strict=True)),
            "band_losses": found.reasons.bands,
            "band_losses_shown": found.reasons.bands_shown,
            "features": found.reasons.features,
        }


def present_prediction(found: Prediction, choices: Choices | None = None) -> Section:
    section = Section(found.name, choices or Choices(), found.run.caption)
    section.data = {"file": found.name, "label": found.label, "withheld": found.withheld}
    section.data |= {"verdict": found.verdict, "probabilities": None, "warnings": [*found.warnings]}
    section.data["deviations"] = []
    if found.withheld:
        section.warn(found.result, *found.warnings)
        section.data["warnings"].insert(0, found.withheld)
        if found.windows is not None:
            _traces(section, found)
        return section
    truth = f" Its true class is {found.truth}; it was held out of training." if found.truth else ""
    section.finding(found.result + truth)
    section.warn(*found.warnings)
    section.method(found.assumptions)
    _against_controls(section, found)
    _why(section, found)
    if found.of_events:
        section.data["warnings"].append(found.assumptions)
    section.data |= {
        "probabilities": dict(zip(found.classes, found.probabilities, strict=True)),
        "ranges": dict(zip(found.classes, found.ranges.T, strict=True)),
        "stretches": found.stretches.to_dict("records"),
    }
    return section


def present_all(found: Sequence[Prediction], choices: Choices | None = None) -> Section:
    """One row for each recording."""
    section = Section("All the recordings", choices or Choices(), found[0].run.caption)
    verdicts = Counter(one.verdict for one in found)
    tally = listing(f"{n} {verdict}" for verdict, n in verdicts.most_common())
    section.finding(f"Of {count(len(found), 'recording')}: {tally}.")
    table = pd.DataFrame(
        {
            "Recording": one.name,
            "Verdict": one.verdict,
            "Likeliest class": one.label or "",
            "Probability": np.nan if one.withheld else one.probabilities[one.called],
            "Flagged measures": int(other.cells.flagged.sum())
            if (other := one.against())
            else np.nan,
            "Note": one.withheld or "",
        }
        for one in found
    )
    section.table("Recordings", table, formats={"Probability": ".0%", "Flagged measures": ".0f"})
    return section


def anonymised(found: Sequence[Prediction]) -> list[Prediction]:
    run = found[0].run.anonymised()
    names = Pseudonyms.of(pd.DataFrame({"recording": [one.name for one in found]}))
    # A reader's message can quote a path, or a line of the file.
    return [
        replace(
            names.apply(one, Prediction),
            run=run,
            withheld="It could not be read." if one.unread else one.withheld,
        )
        for one in found
    ]


def prediction_report(found: Sequence[Prediction], identifiers: bool) -> Report:
    """Two pages for each recording. The run's own report has the methods in full."""
    found = found if identifiers else anonymised(found)
    run, sections = found[0].run, list(map(present_prediction, found))
    about = [
        performance(run.scores, run.split.kind),
        counted(run.scores),
        chance_verdict(run.scores),
    ]
    for section in sections:
        section.note(
            " ".join(filter(None, [*about, *run.scores["warnings"], describe_recipe(run.recipe)]))
        )
    return Report(
        "What the model says of a recording",
        subtitle(run.caption, identifiers),
        [present_all(found), *sections] if found[1:] else sections,
        as_sheets=True,
    )
