"""Does a model's call hold under other equipment, and in another lab's people?"""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import signal

from benchmarks.cohorts import dataset
from benchmarks.timing import CountRow, RateRow, ScoreRow
from eegx.base.arrays import Array
from eegx.data import read_recording
from eegx.data.preprocessing.replay import replay
from eegx.data.recording import Recording
from eegx.inspection.norms import make_norms
from eegx.models.registry import MODELS
from eegx.workspace import Workspace
from eegx.workspace.items import Run
from tests.helpers import REAL_DATA

_CLINICS = ("alzheimer", "dementia")
_STUDENTS = sorted((REAL_DATA / "mental-arithmetic").glob("*_1.edf"))
_SHARED_SITES = ("F7", "F3", "T7", "P7", "O1", "O2", "P8", "T8", "F4", "F8")


def _trained(workspace: Workspace, name: str, model: str = "auto") -> Run:
    same = (run for run in workspace.runs() if run.dataset_facts["name"] == name)
    return next((run for run in same if run.model.name == model), None) or workspace.train(
        dataset(workspace, name), model
    )


def _probability(run: Run, samples: Array, like: Recording) -> float:
    """Whether or not it would be withheld."""
    made = Recording.from_array(samples, like.sfreq, like.ch_names)
    windows = replay(made, run.recipe, "").all_windows.kept()
    return float(run.calibration(run.load_model().predict_proba(windows).mean(axis=0))[0])


def shifts(workspace: Workspace) -> Iterator[ScoreRow]:
    """The largest change of a probability among six people of another lab."""
    people = [read_recording(path) for path in _STUDENTS[:6]]
    narrow = signal.butter(4, (1.2, 35), "bandpass", fs=people[0].sfreq, output="sos")
    cz = people[0].ch_names.index("Cz")
    references = {"the average, or Cz": (lambda x: x - x.mean(axis=0), lambda x: x - x[cz])}
    others = {
        "gains of 0.4 and 2.5": (lambda x: 0.4 * x, lambda x: 2.5 * x),
        "a filter of 1.2–35 Hz": (lambda x: signal.sosfiltfilt(narrow, x),),
    }
    for model in MODELS:
        run = _trained(workspace, "alzheimer", model)
        for name, changes in (references | others if model == "auto" else references).items():
            moved = []
            for one in people:
                samples = one.to_array()[:, : round(40 * one.sfreq)]
                before = _probability(run, samples, one)
                moved += [_probability(run, change(samples), one) - before for change in changes]
            goal = 0.02 if name in references else 0.05
            yield ScoreRow(f"`{model}` moves under {name}", np.abs(moved).max(), most=goal)


def _across(workspace: Workspace, home: str, away: str, model: str) -> dict:
    run = _trained(workspace, home, model)
    return workspace.test(run, dataset(workspace, away), shared_names="different").summary()


def clinics(workspace: Workspace) -> Iterator[ScoreRow | RateRow | CountRow]:
    scores = []
    for home, away in (_CLINICS, _CLINICS[::-1]):
        own, peer = (_across(workspace, home, away, model) for model in ("auto", "riemann"))
        scores.append([own["balanced_accuracy"], peer["balanced_accuracy"]])
        yield ScoreRow(
            f"From `{home}` to `{away}`, against `riemann`", scores[-1][0], scores[-1][1], 0.7
        )
        yield ScoreRow("Its AUROC", own["auroc"], peer["auroc"])
        yield RateRow("Withheld", own["n_withheld"] / own["n_recordings"], 0.25, False)
        found = workspace.predict(_trained(workspace, home), _STUDENTS)
        spared = [one.verdict != "called" or one.label != "AD" for one in found]
        yield CountRow(f"`{home}`: healthy students who are not called ill", spared, 17, "people")
        leaning = [one.label == "Healthy" for one in found]
        yield CountRow("Those who lean to healthy", leaning, None, "people")
    ours, theirs = np.mean(scores, axis=0)
    yield ScoreRow("The mean of both directions", ours, theirs, 0.78)


def eye_state(workspace: Workspace) -> Iterator[ScoreRow]:
    names = []
    for name in ("depression, eyes", "epilepsy, eyes", "eyes"):
        stored = dataset(workspace, name)
        closed = {k: "closed" if "clos" in k.lower() else "open" for k in stored.classes}
        names.append(f"{name} (10 sites)")
        workspace.derive(stored, names[-1], labels=closed, channels=_SHARED_SITES)
    for home, away in itertools.permutations(names, 2):
        both = (_across(workspace, home, away, model) for model in ("auto", "riemann"))
        yield ScoreRow(f"From `{home}` to `{away}`", *(one["balanced_accuracy"] for one in both))


def at_home(workspace: Workspace) -> Iterator[ScoreRow]:
    for name in ("eyes", *_CLINICS):
        own, peer = (_trained(workspace, name, model).accuracy for model in ("auto", "riemann"))
        yield ScoreRow(f"`{name}` at home, against `riemann`", own, peer, least=peer - 0.02)


def flags(workspace: Workspace) -> Iterator[RateRow]:
    for name, label in itertools.product(_CLINICS, ("AD", "Healthy")):
        stored = dataset(workspace, name)
        people = stored.windows[stored.windows.labels == label]
        flagged = [
            make_norms(stored, who).compare(people.of_subject(who), "Healthy").n_flagged > 0
            for who in np.unique(people.subjects)
        ]
        goal = (0.5, True) if label == "AD" else (0.1, False)
        yield RateRow(
            f"`{name}`: flagged among {len(flagged)} “{label}”", float(np.mean(flagged)), *goal
        )


def run(workspace: Workspace) -> Iterator[ScoreRow | RateRow | CountRow]:
    for part in (clinics, at_home, flags, eye_state, shifts):
        yield from part(workspace)
