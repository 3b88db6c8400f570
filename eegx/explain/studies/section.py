"""A finished study as its reader meets it."""

import functools
from dataclasses import asdict
from typing import Any

import pandas as pd

from eegx.base.arrays import Array
from eegx.base.progress import Progress, silent
from eegx.base.text import sentence_case
from eegx.explain.analysis import Analysis, View
from eegx.explain.studies import figures, sentences
from eegx.inspection.studies.results import RESULTS, CurveResult, SensorResult, TransferResult
from eegx.inspection.studies.settings import STUDIES, StudySettings
from eegx.inspection.views import DatasetView, StoredView
from eegx.models.tsg.settings import SERIES_FEATURES
from eegx.report.section import Panel, Section


def _present(kind: str, section: Section, result: Any, study: StoredView) -> None:
    level, features = 1 / len(study.classes), "both"
    # The other studies score all three sets of features.
    if kind != "sensors":
        titles = {name: sentence_case(title) for name, title in SERIES_FEATURES.items()}
        features = section.choose("features", "Features", titles, features)
    finding = sentences.finding(kind, result, features, study.recipe.window_s, level)
    warning = sentences.study_warning(result)
    section.finding(finding)
    section.warn(warning)
    section.data |= asdict(result) | {"finding": finding, "warning": warning}
    if isinstance(result, SensorResult):
        _sensors(section, result, study)
    elif isinstance(result, TransferResult):
        _transfer(section, result, features, level)
        _scores(section, result.n_labelled, result.over_sources["mean"])
    else:
        distinct = result.distinct()
        _curve(section, distinct, features, level)
        _scores(section, distinct.n_labelled, distinct.mean)
        section.data["balanced_accuracy"] = dict(zip(SERIES_FEATURES, result.mean, strict=True))


def _scores(section: Section, n_labelled: list[float], means: Array) -> None:
    titles = [sentence_case(title) for title in SERIES_FEATURES.values()]
    table = pd.DataFrame({"Labelled windows": n_labelled} | dict(zip(titles, means, strict=True)))
    formats = {"Labelled windows": ".0f"} | dict.fromkeys(titles, ".0%")
    section.fold("The scores in numbers").table("Balanced accuracy", table, formats=formats)
    section.data["balanced_accuracy"] = dict(zip(SERIES_FEATURES, means, strict=True))


def _curve(section: Section, result: CurveResult, features: str, level: float) -> None:
    section.show(
        Panel(
            figures.learning_curves(result, features, level),
            "Accuracy by amount of labelled data",
            "Means over subjects. The band holds the middle half of them, for "
            f"{SERIES_FEATURES[features]}.",
        )
    )
    section.show(
        Panel(
            figures.subject_scores(result, features, level),
            "Each subject",
            f"With the least labelled data and with the most, for {SERIES_FEATURES[features]}.",
        )
    )


def _transfer(section: Section, result: TransferResult, features: str, level: float) -> None:
    section.show(
        Panel(
            figures.transfer_curves(result, features, level),
            "From zero-shot to fine-tuned",
            "Means over all sources and targets. The band runs from each target's worst source to "
            f"its best, for {SERIES_FEATURES[features]}; which is best is known only afterwards.",
        )
    )
    titles = dict(enumerate(["Zero-shot", *(f"{n:.0f}" for n in result.n_labelled[1:])]))
    point = section.choose("labelled", "Labelled windows of the target", titles)
    tuned = f"fine-tuned on {titles[point]} windows" if point else "used as it is"
    section.show(
        Panel(
            figures.transfer_matrix(result, features, point, level),
            "Source × target",
            f"Each row's model on each column's data, {tuned}. White is guessing; purple, better.",
        )
    )


def _sensors(section: Section, result: SensorResult, study: StoredView) -> None:
    ch_names, positions = study.recipe.ch_names, study.positions
    section.show(
        Panel(
            figures.by_size(result, 1 / len(study.classes)),
            "Accuracy by number of electrodes",
            "The band holds 90% of the subsets that were tried. The best of each size is trained "
            "on all the search's data and scored on other windows, so compare along each line, "
            "not across.",
        )
    )
    section.show(
        Panel(
            figures.channel_gains(result, ch_names, positions),
            "Which electrodes help",
            "How far small subsets that hold an electrode score above others of their size. "
            + sentences.leading_sensors(result, ch_names),
        ),
        Panel(
            figures.pair_gains(result, ch_names, positions),
            "Which pairs help",
            "The same for pairs, of which each was tried only a few times: read it as hints.",
        ),
    )
    table = pd.DataFrame(
        {
            "Electrodes": len(montage["channels"]),
            "Best montage": ", ".join(montage["channels"]),
            "Average of its size": mean,
            "In the search": montage["search"],
            "On fresh data": montage["fresh"]["value"],
        }
        for montage, mean in zip(result.montages, result.by_size["mean"], strict=True)
    )
    section.table("Montages", table, formats=dict.fromkeys(table.columns[2:], ".0%"))
    section.data |= {
        "montage": result.recommended,
        "montage_confirmed": result.is_confirmed,
        "channel_gains": dict(zip(ch_names, result.channel_gains, strict=True)),
    }


def _run(kind: str, dataset: DatasetView, progress: Progress = silent, **settings: Any) -> Any:
    from eegx.inspection.studies.planning import plan_study

    study = plan_study(dataset.windows, StudySettings.of({"kind": kind, **settings}))
    return study.run(dataset.feature_store, progress)


STUDY_OF_KIND: dict[str, Analysis[Any]] = {
    kind: Analysis(
        name=f"{kind}-study",
        of="dataset",
        views=(View(question, "studies", functools.partial(_present, kind)),),
        result=RESULTS[kind],
        compute=functools.partial(_run, kind),
        settings=("split", "between", "repeats", "subsets", "seed", "progress"),
        report_title=question,
    )
    for kind, question in STUDIES.items()
}
