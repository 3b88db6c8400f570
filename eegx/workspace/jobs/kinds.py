"""The kinds of work that a job can hold: how each is done, and where its outcome shows."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

from eegx.base.progress import Progress
from eegx.base.text import comma_joined
from eegx.workspace.home import Workspace
from eegx.workspace.jobs import steps
from eegx.workspace.jobs.cluster import connected
from eegx.workspace.jobs.queue import UPLOADS, Job

Place = tuple[str, dict[str, str]]
"""A screen, and the query of its address."""


@dataclass(frozen=True)
class Doing:
    job: Job
    progress: Progress
    made: dict[str, str] = field(default_factory=dict)
    """The ids of its dataset, run or study."""
    left_out: list[str] = field(default_factory=list)
    """Why any model was."""

    @property
    def workspace(self) -> Workspace:
        """What it makes takes the job's id, so that a resumed job can skip that."""
        workspace = Workspace(self.job.root)
        workspace.next_id = self.job.id
        return workspace


@dataclass(frozen=True)
class Kind:
    do: Callable[[Doing, Any], Any]
    """Gives what it made, if anything."""
    makes: Literal["dataset", "run", "study"] | None = None
    place: Callable[[Any], Place] | None = None
    """From its step. By default, the page of what it made."""


def _example(doing: Doing, step: steps.ExampleStep) -> object:
    return doing.workspace.add_example(**step, progress=doing.progress)


def _import(doing: Doing, step: steps.ImportStep) -> object:
    from eegx.workspace.importing import import_files

    # Uploads have the path '.'; an absolute path stays as it is when joined.
    request = step.copy()
    request["path"] = doing.job.folder / UPLOADS / step["path"]
    return import_files(doing.workspace, **request, progress=doing.progress)


def _derive(doing: Doing, step: steps.DeriveStep) -> object:
    parent, name = step["dataset"], step["name"]
    with connected(doing.job.root, step.get("scheduler")):
        return doing.workspace.derive(parent, name, **step["changes"], progress=doing.progress)


def _train(doing: Doing, step: steps.TrainStep) -> object:
    training: steps.TrainStep = {"dataset": doing.made.get("dataset", ""), **step}
    return doing.workspace.train(**training, progress=doing.progress)


def _retrain(doing: Doing, step: steps.RetrainStep) -> object:
    return doing.workspace.retrain(**step, progress=doing.progress)


def _analyse(doing: Doing, asked: list[steps.AnalyseStep]) -> None:
    for step in asked:
        doing.workspace.analyse(**step, progress=doing.progress)


def _study(doing: Doing, step: steps.StudyStep) -> object:
    return doing.workspace.study(**step, progress=doing.progress)


def _train_all(doing: Doing, step: steps.TrainAllStep) -> None:
    from eegx.workspace.leaderboard import train_all

    doing.left_out.extend(train_all(Workspace(doing.job.root), **step, progress=doing.progress))


def _place_of_analysis(asked: list[steps.AnalyseStep]) -> Place:
    from eegx.explain.registry import ANALYSES

    step: dict[str, Any] = dict(asked[0])
    query: dict[str, str] = {key: step[key] for key in ("run", "dataset") if step.get(key)}
    analysis = ANALYSES[step["analysis"]]
    if asked[1:] or not (views := [one for one in analysis.views if one.screen]):
        return "results", query
    for key, value in step.get("settings", {}).items():
        if value and key in analysis.settings:
            query[key] = comma_joined(value) if isinstance(value, list) else str(value)
    return str(views[0].screen), query | ({"view": views[0].title} if analysis.of == "run" else {})


def _place_of_study(step: steps.StudyStep) -> Place:
    from eegx.inspection.studies.settings import STUDIES

    return "studies", {"dataset": step["dataset"], "view": STUDIES[step["settings"]["kind"]]}


KINDS = {
    "example": Kind(_example, "dataset"),
    "import": Kind(_import, "dataset"),
    "derive": Kind(_derive, "dataset"),
    "train": Kind(_train, "run"),
    "retrain": Kind(_retrain, "run"),
    "analyse": Kind(_analyse, place=_place_of_analysis),
    "study": Kind(_study, "study", _place_of_study),
    "train_all": Kind(_train_all, place=lambda step: ("leaderboard", {"dataset": step["dataset"]})),
}
"""A job's steps are done in this order."""


def place_of(job: Job) -> Place | None:
    """For work that adds to a screen."""
    own: dict[str, Any] = dict(job.steps)
    with suppress(LookupError, TypeError):  # Another version of eegx may have begun it.
        for name, kind in KINDS.items():
            if kind.place and name in own:
                return kind.place(own[name])
    return None
