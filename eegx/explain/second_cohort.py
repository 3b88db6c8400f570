"""A run's final model, scored on another labelled dataset."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.identifiers import Pseudonyms
from eegx.base.progress import track
from eegx.base.text import count, listing
from eegx.data.io.labels.names import loose
from eegx.data.io.labels.visits import persons
from eegx.data.preprocessing.rejection import FAULTS, with_outliers
from eegx.data.signatures import signatures
from eegx.data.windows import TABLE_COLUMNS
from eegx.evaluation.calls import call
from eegx.evaluation.chance import ABOVE
from eegx.evaluation.results import ANOTHER_COHORT, Scores, accuracy_of, headline_level, score_keys
from eegx.evaluation.scores import summarise
from eegx.explain.analysis import Analysis, Task, View
from eegx.explain.checks.section import reliability_curve
from eegx.explain.checks.verdicts import reliability
from eegx.explain.description import uneven_facts
from eegx.explain.nuisance.sentences import in_brief
from eegx.explain.performance import sentences
from eegx.explain.performance.section import show_scores
from eegx.explain.prediction.judging import by_final_and_folds, has_events, objection
from eegx.explain.prediction.stored import PROFILE
from eegx.inspection.profile import TrainingProfile
from eegx.inspection.views import DatasetView, Inputs, RunView
from eegx.report.section import Panel, Section

_SHIFTED_FROM = 0.1
SHARED_NAMES = {"same": "They are the same people", "different": "They are different people"}


@dataclass(frozen=True)
class SecondCohort:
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
    imbalances : int
        In how many facts, other than the label, the cohort's classes differ.
    """

    run: str
    dataset: str
    scores: Scores
    table: pd.DataFrame
    probabilities: Array
    recordings: pd.DataFrame
    warnings: list[str]
    imbalances: int = 0

    def without_personal_values(self) -> "SecondCohort":
        """Its people are not the run's, and get letters of their own."""
        names = Pseudonyms.of(pd.concat([self.table, self.recordings]).fillna({"session": ""}))
        return replace(
            self,
            dataset=ANOTHER_COHORT,
            scores=names.apply(self.scores, Scores),
            table=names.in_table(self.table),
            recordings=names.in_table(self.recordings),
        )

    def summary(self) -> dict[str, Any]:
        """The facts that ``eegx test --json`` gives."""
        verdicts = Counter(self.recordings.verdict)
        return {
            "run": self.run,
            "dataset": self.dataset,
            "n_subjects": len(self.scores["subjects"]),
            "n_recordings": self.table.recording.nunique(),
            **score_keys(self.scores),
            "n_trained_on": verdicts["trained on"],
            "n_withheld": verdicts["withheld"],
            "n_undecided": verdicts["undecided"],
            "warnings": self.warnings,
        }


def shared_names(run: RunView, dataset: DatasetView) -> list[str]:
    """Its subjects who are named like one of the run's. Simulated names mean nothing."""
    home = run.find_dataset()
    ours = set((home.recordings if home else run.table).subject)
    theirs = () if dataset.simulated else dataset.recordings.subject.unique()
    joined = persons({*ours, *theirs})
    known = {loose(one) for name in ours for one in (name, joined.get(name, name))}
    return [name for name in theirs if {loose(name), loose(joined.get(name, name))} & known]


def _trained_on(
    run: RunView, profile: TrainingProfile, dataset: DatasetView, names: str | None
) -> set[str]:
    """The people whom the run has seen, known by a recording or by their name."""
    everything, facts, known = dataset.all_windows, dataset.recordings, set(profile.fingerprints)
    is_known = [everything.shards[number].key in known for number in everything.table.shard]
    recordings = set(everything.table.recording[is_known])
    recordings |= set(facts.recording[facts.fingerprint.isin(known)])
    found = signatures(everything)
    recordings |= {list(found)[place] for place in profile.recognise(list(found.values()))}
    people = set(facts.subject[facts.recording.isin(recordings)])
    if (open_ := [name for name in shared_names(run, dataset) if name not in people]) and not names:
        raise EegxError(
            f"The run was also trained on {count(len(open_), 'subject')} named "
            f"{listing(open_, 3)}. Say whether those are the same people, who are then left out "
            "(--shared-names same), or different people (--shared-names different)."
        )
    return people.union(open_ if names == "same" else ())


def _score(inputs: Inputs, names: str | None, notes: list[str]) -> SecondCohort:
    """The dataset has the run's preprocessing and classes; ``names`` is of ``SHARED_NAMES``."""
    run, dataset, progress = inputs.run, inputs.dataset, inputs.progress
    profile, everything = run.result(PROFILE), dataset.all_windows
    everything = with_outliers(everything) if run.recipe.keeps_outliers else everything
    facts = dataset.recordings.drop_duplicates("recording")
    seen = set(facts.recording[facts.subject.isin(_trained_on(run, profile, dataset, names))])
    windows = everything[~everything.table.recording.isin(seen).to_numpy()].kept()
    if missing := set(run.classes) - set(windows.labels):
        raise EegxError(
            f"The run was trained on the people of {len(seen)} of these "
            f"{count(len(facts), 'recording')}, which leaves none of "
            f"{listing(sorted(missing))} to test on. Choose a dataset of other people."
        )
    progress("Scoring the second cohort", 0, 1)
    by_window, by_fold = by_final_and_folds(run, run.load_model, windows)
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
            judged = call(run.calibration, by_window[at], by_fold[:, at])
            verdict = "called" if judged.is_decided or has_events(run) else "undecided"
        rows.append((verdict, why or ""))
    recordings = facts[["subject", "recording"]].reset_index(drop=True)
    recordings[["verdict", "why"]] = rows
    table = windows.table[TABLE_COLUMNS]
    scores = summarise(table, run.classes, by_window, "subject", run.seed)
    warnings = [*notes, *_counts(recordings), *scores["warnings"]]
    warnings += filter(None, [sentences.doubt(run.scores), in_brief(run)])
    if uneven := uneven_facts(dataset):
        warnings.insert(
            0,
            f"This cohort's classes also differ in {listing(uneven, 4)}, which can raise or lower "
            "the score.",
        )
    return SecondCohort(
        run.id, dataset.name, scores, table, by_window, recordings, warnings, len(uneven)
    )


def _counts(recordings: pd.DataFrame) -> list[str]:
    n, total, said = Counter(recordings.verdict), count(len(recordings), "recording"), []
    if n["trained on"]:
        said.append(
            f"Left out because the run was trained on those people: {n['trained on']} of {total}."
        )
    if n["withheld"]:
        said.append(
            f"Given one at a time, {n['withheld']} of {total} would get no result, for a poor "
            "signal or for being unlike the training recordings. Their clean windows are scored "
            "all the same."
        )
    if n["undecided"]:
        said.append(f"Undecided, but scored by their likeliest class: {n['undecided']} of {total}.")
    return said


def _discrimination(found: SecondCohort, run: RunView) -> list[str]:
    scores, at_home = found.scores, run.scores
    overall = headline_level(scores)["overall"]
    area, accuracy = overall["auroc"], overall["balanced_accuracy"]["value"]
    first = headline_level(at_home)["overall"]["auroc"]["value"]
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
        [one["sensitivity"]["value"] for one in headline_level(scores)["classes"].values()]
    )
    if area["value"] - accuracy > _SHIFTED_FROM and np.ptp(recalls) > 3 * _SHIFTED_FROM:
        said.append(
            f"It leans to “{run.classes[recalls.argmax()]}” here: it ranks the classes better "
            "than it calls them, so its threshold does not carry over."
        )
    return said


def _calibration(found: SecondCohort, run: RunView) -> Panel:
    labels, probabilities, unit = found.table.label, found.probabilities, "window"
    if found.scores["recording"]:
        means = pd.DataFrame(probabilities).groupby([found.table.recording, labels]).mean()
        labels, unit = means.index.get_level_values("label"), "recording"
        probabilities = run.calibration(means.to_numpy())
    bins = reliability(np.searchsorted(run.classes, labels), probabilities)
    reading = f"By {unit}. Below the diagonal, the model is surer in this cohort than it should be."
    return Panel(reliability_curve(bins), "Calibration", reading)


def _present(section: Section, found: SecondCohort, run: RunView) -> None:
    section.source += f" Tested on: {found.dataset}."
    for sentence in _discrimination(found, run):
        section.finding(sentence)
    against_chance = sentences.chance_verdict(found.scores)
    section.finding(against_chance) if found.scores["chance"]["verdict"] == ABOVE else section.warn(
        against_chance
    )
    section.warn(*found.warnings)
    show_scores(section, found.scores)
    section.show(_calibration(found, run), widths=(1, 1))
    titles = {"subject": "Subject", "recording": "Recording", "verdict": "Verdict", "why": "Why"}
    section.fold("Each recording").table("Recordings", found.recordings.rename(columns=titles))
    probabilities = pd.DataFrame(found.probabilities, columns=[f"p({k})" for k in run.classes])
    section.table("Predictions", found.table.join(probabilities), style="download")
    section.method(
        "The run's final model was applied unchanged, after the run's preprocessing, with channels "
        "matched by name."
    )
    section.data = found.summary()


SECOND_COHORT = Analysis(
    name="second-cohort",
    of="second cohort",
    views=(View("A second cohort", "test", _present),),
    result=SecondCohort,
    compute=_score,
    task=Task("Test the model", doing="Testing on a second cohort"),
    command="test",
    report_title="A second cohort",
)


def on_dataset(key: str) -> Analysis[SecondCohort]:
    """The variant for the dataset with this hash of its windows."""
    return replace(SECOND_COHORT, variant=key[:12])
