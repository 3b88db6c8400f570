"""The reports of a run, a comparison and a recording. None names anyone unless it is asked to."""

import json
from collections.abc import Sequence
from datetime import date
from typing import Any

import pandas as pd

from eegx import __version__
from eegx.base.text import count, listing, sentence_case
from eegx.data.windows import Windows
from eegx.explain import comparison_sentences, sentences
from eegx.explain.comparison import Comparison
from eegx.explain.maps import band_importance, spatial_interaction
from eegx.explain.prediction import NOT_A_DEVICE, Prediction
from eegx.explain.reference import Reference
from eegx.explain.relevance_sentences import NOT_THE_BRAIN
from eegx.models.registry import MODELS
from eegx.plots import comparison, prediction, relevance, scores
from eegx.plots.channels import one_head
from eegx.plots.chart import SHARE, Panel
from eegx.report.page import Report, Section
from eegx.workspace.datasets import StoredDataset, describe_recipe
from eegx.workspace.findings import all_verdicts, commands, findings
from eegx.workspace.runs import Run


def _subtitle(dataset: dict[str, Any], identifiers: bool) -> str:
    name = dataset["name"] if identifiers else dataset["example"]
    simulated = " Simulated data, not from real people." * dataset["simulated"]
    return (
        f"{f'Dataset {name}. ' * bool(name)}Made on {date.today()} with eegx "
        f"{__version__}.{simulated}{' Names are left out or replaced.' * (not identifiers)} "
        f"{NOT_A_DEVICE}"
    )


def _data(dataset: dict[str, Any]) -> list[str]:
    recipe = dataset["recipe"]
    return [
        f"EEG of {count(dataset['n_subjects'], 'subject')} at {listing(recipe['ch_names'], 300)} "
        f"was cut into windows of {recipe['n_times'] / recipe['sfreq']:g} s. "
        f"{describe_recipe(recipe)}",
        f"Data: {dataset['credit']}" * bool(dataset["credit"]),
    ]


def _methods(run: Run) -> Section:
    record, entry = run.record, MODELS[run.record["model"]]
    method = (
        f"The model is {entry.title}. {entry.summary} It was cross-validated in "
        f"{record['n_folds']} folds with {run.split}; every choice was made inside the training "
        f"folds. Intervals come from resampling {run.scores['interval_unit']}s, and the chance "
        f"test from permuting labels. A channel's evidence is {entry.relevance}."
    )
    settings = {key: json.dumps(value).strip('"') for key, value in record["settings"].items()}
    settings["seed"] = record["seed"]
    versions = ", ".join(f"{name} {version}" for name, version in record["versions"].items())
    table = pd.DataFrame(settings.items(), columns=["Setting", "Value"])
    paragraphs = [*_data(record["dataset"]), method, f"Versions: {versions}."]
    return Section("Methods", paragraphs, tables=[table], code=commands(run))


def _explanations(run: Run) -> list[Panel]:
    shares = one_head(run.relevance.by_channel(run.table), run.ch_names, run.positions, SHARE)
    panels = [Panel(shares, "Where the evidence came from", "In held-out windows.")]
    if not run.has("removals"):
        return panels
    marks = not sentences.at_chance(run.scores)
    dot = " A dot is significant over subjects." * marks
    bands = band_importance(run.removals, run.ch_names).test()
    pairs = spatial_interaction(run.removals, run.ch_names).test()
    return [
        *panels,
        Panel(
            relevance.cells(bands, False, marks, as_loss=True),
            "Band × channel importance",
            f"The share that a channel loses without a band.{dot}",
        ),
        Panel(
            relevance.cells(pairs, False, marks),
            "Channel × channel interaction",
            f"{NOT_THE_BRAIN}{dot}",
        ),
    ]


def run_report(run: Run, windows: Windows | None, identifiers: bool) -> Report:
    """Without ``identifiers``, give it a copy of the run that has none."""
    level, doubt = run.scores["window"], sentences.doubt(run.scores)
    checks = pd.DataFrame(
        [(v.question, sentence_case(v.verdict), v.reason) for v in all_verdicts(run)],
        columns=["Check", "Verdict", "Why"],
    )
    return Report(
        f"{run.model_title}: {listing(run.classes)}",
        _subtitle(run.record["dataset"], identifiers),
        [
            Section(
                "Findings",
                [
                    sentences.performance(run.scores, run.record["split"]),
                    *(one.sentence for one in findings(run, windows)),
                ],
                [*filter(None, [doubt]), *run.scores["warnings"]],
                panels=_explanations(run),
            ),
            Section(
                "Can I trust this?",
                ["The further checks have not been run."] * (not run.has("checks")),
                tables=[checks],
            ),
            Section(
                "Scores",
                panels=[
                    Panel(
                        scores.confusion(level),
                        "Confusion matrix",
                        "Held-out windows; the diagonal is correct.",
                    ),
                    Panel(scores.roc(level), "ROC curve", "Closer to the top left is better."),
                    Panel(
                        scores.subjects(run.scores),
                        "Scores by subject",
                        sentences.subject_spread(run.scores),
                    ),
                ],
            ),
            _methods(run),
        ],
    )


def comparison_report(
    found: Comparison, dataset: StoredDataset, pair: tuple[int, int], identifiers: bool
) -> Report:
    words = comparison_sentences
    panels = [
        *comparison.on_electrodes(found, pair),
        *([] if found.is_power else comparison.on_pairs(found, pair, "Heatmap")),
        comparison.by_region(found, pair),
        comparison.subjects(found, found.overall, 0, "The whole head", pair),
    ]
    return Report(
        f"{sentence_case(found.title)}: {listing(found.classes)}",
        _subtitle(dataset.record, identifiers),
        [
            Section(
                "Findings",
                words.findings(found, pair),
                words.warnings(found),
                [words.beside(found)],
                panels,
            ),
            Section(
                "Methods",
                [*_data(dataset.record), words.method(found)],
                code=f"eegx compare DATASET --measure {found.measure} --band {found.band}",
            ),
        ],
    )


def recording_report(
    found: Sequence[Prediction], run: Run, reference: Reference, identifiers: bool
) -> Report:
    sections = []
    for number, one in enumerate(found, start=1):
        heading = one.name if identifiers else f"Recording {number}"
        if one.withheld:
            sections.append(Section(heading, [one.result], one.warnings))
            continue
        panels = [
            prediction.timeline(one),
            prediction.among_others(one, reference),
            *prediction.reasons(one, run.ch_names, run.positions),
        ]
        sections.append(
            Section(
                heading,
                [one.result, one.assumptions, one.why(run.ch_names)],
                one.warnings,
                [one.feature_table()],
                panels,
            )
        )
    model = Section(
        "The model",
        [
            sentences.performance(run.scores, run.record["split"]),
            sentences.chance_verdict(run.scores),
        ],
        run.scores["warnings"],
    )
    return Report(
        "What the model says of a recording",
        _subtitle(run.record["dataset"], identifiers),
        [*sections, model, _methods(run)],
    )
