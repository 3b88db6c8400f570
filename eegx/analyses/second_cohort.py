"""A run's final model, scored on another labelled dataset."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
import pandas as pd

from eegx.analyses.checks.section import reliability_curve
from eegx.analyses.checks.verdicts import reliability
from eegx.analyses.controls.sentences import accuracy_of, in_brief
from eegx.analyses.performance import sentences
from eegx.analyses.performance.section import show_scores
from eegx.analyses.prediction.judging import by_final_and_folds, objection, profile_of, scored
from eegx.analyses.prediction.profile import TRAINING_PROFILE
from eegx.analyses.prediction.result import Prediction
from eegx.analyses.subjects import DatasetView, RunView
from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.identifiers import NAMED_ROWS, Pseudonyms
from eegx.base.progress import Progress, track
from eegx.base.text import count, listing
from eegx.data.windows import TABLE_COLUMNS
from eegx.evaluation.chance import ABOVE
from eegx.evaluation.results import Scores
from eegx.evaluation.scores import summarise
from eegx.features.store import FeatureStore
from eegx.preprocessing.rejection import FAULTS
from eegx.report.choices import Choices
from eegx.report.page import Report, subtitle
from eegx.report.presentable import Reportable
from eegx.report.section import Panel, Section

_SHIFTED_FROM = 0.1


@dataclass(frozen=True, repr=False)
class SecondCohort(Reportable):
    """How a run did on people from elsewhere.

    Attributes
    ----------
    scores : dict
        As a run's: by ``window`` and by ``recording``, with intervals, and the ``chance`` test.
    table : pandas.DataFrame
        Each scored window's subject, session, recording, start_s and label.
    probabilities : ndarray of shape (n_windows, n_classes)
        From the run's final model.
    recordings : pandas.DataFrame
        Each recording's ``verdict``, as ``predict`` gives it, or 'trained on'.
    warnings : list of str
    findings, figures, tables
        What the screen says and shows.
    """

    run: RunView
    dataset: str
    scores: Scores
    table: Annotated[pd.DataFrame, NAMED_ROWS]
    probabilities: Array
    recordings: Annotated[pd.DataFrame, NAMED_ROWS]
    warnings: list[str]

    def __repr__(self) -> str:
        return "\n".join(["<SecondCohort>", *self.findings, *self.caveats])

    def sections(self) -> list[Section]:
        return [present(self)]

    def anonymised(self) -> "SecondCohort":
        names = Pseudonyms.of(pd.concat([self.table, self.recordings]).fillna({"session": ""}))
        return replace(
            self,
            run=self.run.anonymised(),
            dataset="a second cohort",
            scores=names.apply(self.scores, Scores),
            table=names.in_table(self.table),
            recordings=names.in_table(self.recordings),
        )

    def report(self, identifiers: bool = False) -> Report:
        shown = self if identifiers else self.anonymised()
        sections = [*shown.sections(), shown.run.methods()]
        return Report("A second cohort", subtitle(sections[0].source, identifiers), sections)

    def summary(self) -> dict[str, Any]:
        """The facts that ``eegx test --json`` gives."""
        by_window, by_recording = (
            level
            and {key: level["overall"][key]["value"] for key in ("balanced_accuracy", "auroc")}
            for level in (self.scores["window"], self.scores["recording"])
        )
        verdicts = Counter(self.recordings.verdict)
        return {
            "run": self.run.id,
            "dataset": self.dataset,
            "n_subjects": len(self.scores["subjects"]),
            "n_recordings": self.table.recording.nunique(),
            **(by_window or {}),
            "by_recording": by_recording,
            "p_chance": self.scores["chance"]["p"],
            "chance_verdict": self.scores["chance"]["verdict"],
            "n_trained_on": verdicts["trained on"],
            "n_withheld": verdicts["withheld"],
            "n_undecided": verdicts["undecided"],
            "warnings": self.warnings,
        }


def score_on(
    run: RunView, dataset: DatasetView, name: str, notes: list[str], progress: Progress
) -> SecondCohort:
    """``dataset`` has the run's preprocessing and classes."""
    profile, everything = profile_of(run), dataset.all_windows
    known, facts = set(profile.fingerprints), dataset.recordings.drop_duplicates("recording")
    is_known = [everything.shards[number].key in known for number in everything.table.shard]
    seen = set(everything.table.recording[is_known])
    if "fingerprint" in facts:
        seen |= set(facts.recording[facts.fingerprint.isin(known)])
    windows = dataset.windows[~dataset.windows.table.recording.isin(seen).to_numpy()]
    if missing := set(run.classes) - set(windows.labels):
        raise EegxError(
            f"The run was trained on {len(seen)} of these {count(len(facts), 'recording')}, which "
            f"leaves none of {listing(sorted(missing))} to test on. Choose a dataset of other "
            "people."
        )
    progress("Scoring the second cohort", 0, 1)
    by_window, by_fold = by_final_and_folds(run, windows, FeatureStore())
    quality, places = dataset.channel_quality, windows.table.groupby("recording").indices
    faulty, rows = quality[quality[list(FAULTS)].sum(axis=1) > 0.5], []
    for recording in track(list(facts.recording), "Judging each recording", progress):
        verdict, why = "trained on", None
        if recording not in seen:
            own = everything[(everything.table.recording == recording).to_numpy()]
            bad = faulty.channel[faulty.recording == recording].tolist()
            verdict, why = "withheld", objection(own, bad, profile, run.recipe)
        if recording in places and not why:
            at = places[recording]
            judged = scored(Prediction(recording, run), profile, at, by_window[at], by_fold[:, at])
            verdict = judged.verdict
        rows.append((verdict, why or ""))
    recordings = facts[["subject", "recording"]].reset_index(drop=True)
    recordings[["verdict", "why"]] = rows
    table = windows.table[TABLE_COLUMNS]
    scores = summarise(table, run.classes, by_window, "subject", run.seed)
    warnings = [*notes, *_counts(recordings), *scores["warnings"]]
    warnings += filter(None, [sentences.doubt(run.scores), in_brief(run)])
    return SecondCohort(run, name, scores, table, by_window, recordings, warnings)


def _counts(recordings: pd.DataFrame) -> list[str]:
    n, total, said = Counter(recordings.verdict), count(len(recordings), "recording"), []
    if n["trained on"]:
        said.append(f"Left out because the run was trained on them: {n['trained on']} of {total}.")
        trained = recordings.verdict == "trained on"
        if again := len(set(recordings.subject[trained]) & set(recordings.subject[~trained])):
            said.append(
                f"The run has seen other recordings of {count(again, 'person', 'people')} who "
                "were scored, so this is no test on new people."
            )
    if n["withheld"]:
        said.append(
            f"Given one at a time, {n['withheld']} of {total} would get no result, for a poor "
            "signal "
            "or for being unlike the training recordings. Their clean windows are scored all the "
            "same."
        )
    if n["undecided"]:
        said.append(f"Undecided, but scored by their likeliest class: {n['undecided']} of {total}.")
    return said


def _discrimination(found: SecondCohort) -> list[str]:
    scores, at_home = found.scores, found.run.scores
    overall = sentences.headline_level(scores)["overall"]
    area, accuracy = overall["auroc"], overall["balanced_accuracy"]["value"]
    first = sentences.headline_level(at_home)["overall"]["auroc"]["value"]
    interval = (
        "" if area["low"] is None else f" (95% interval {area['low']:.2f} to {area['high']:.2f})"
    )
    said = [
        f"In {count(len(scores['subjects']), 'person', 'people')} of the second cohort, the AUROC "
        f"by {sentences.unit_of(scores)} is {area['value']:.2f}{interval}. It was {first:.2f} in "
        "the run's own held-out data; 0.5 is guessing.",
        f"At its own threshold, the model reached {accuracy:.0%} balanced accuracy, against "
        f"{accuracy_of(at_home):.0%} before. {sentences.counted(scores) or ''}".strip(),
    ]
    recalls = np.array(
        [
            one["sensitivity"]["value"]
            for one in sentences.headline_level(scores)["classes"].values()
        ]
    )
    if area["value"] - accuracy > _SHIFTED_FROM and np.ptp(recalls) > 3 * _SHIFTED_FROM:
        said.append(
            f"It leans to “{found.run.classes[recalls.argmax()]}” here: it ranks the classes "
            "better "
            "than it calls them, so its threshold does not carry over."
        )
    return said


def _calibration(found: SecondCohort) -> Panel:
    labels, probabilities, unit = found.table.label, found.probabilities, "window"
    if found.scores["recording"]:
        means = pd.DataFrame(probabilities).groupby([found.table.recording, labels]).mean()
        labels, unit = means.index.get_level_values("label"), "recording"
        probabilities = found.run.result(TRAINING_PROFILE).calibrated(means.to_numpy())
    bins = reliability(np.searchsorted(found.run.classes, labels), probabilities)
    reading = f"By {unit}. Below the diagonal, the model is surer in this cohort than it should be."
    return Panel(reliability_curve(bins), "Calibration", reading)


def present(found: SecondCohort, choices: Choices | None = None) -> Section:
    source = f"{found.run.caption} Tested on: {found.dataset}."
    section = Section("A second cohort", choices or Choices(), source)
    for sentence in _discrimination(found):
        section.finding(sentence)
    against_chance = sentences.chance_verdict(found.scores)
    section.finding(against_chance) if found.scores["chance"]["verdict"] == ABOVE else section.warn(
        against_chance
    )
    section.warn(*found.warnings)
    show_scores(section, found.scores)
    section.show(_calibration(found), widths=(1, 1))
    titles = {"subject": "Subject", "recording": "Recording", "verdict": "Verdict", "why": "Why"}
    section.fold("Each recording").table("Recordings", found.recordings.rename(columns=titles))
    probabilities = pd.DataFrame(
        found.probabilities, columns=[f"p({k})" for k in found.run.classes]
    )
    section.table("Predictions", found.table.join(probabilities), style="download")
    section.method(
        "The run's final model was applied unchanged, after the run's preprocessing, with channels "
        "matched by name."
    )
    section.data = found.summary()
    return section
