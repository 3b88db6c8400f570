"""What a job can be asked to do. The screens and the commands ask in the same terms."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NotRequired

from typing_extensions import TypedDict


class ExampleStep(TypedDict):
    name: str
    n_subjects: int | None


class ImportStep(TypedDict):
    path: Path | str
    """Absolute, or '.' for the job's uploads."""
    name: str
    reading: Mapping[str, Any]
    """Fields of ReadOptions."""
    labelling: Mapping[str, Any]
    """Fields of Labelling."""
    preprocessing: Mapping[str, Any]
    """Fields of Preprocessing."""
    replace: NotRequired[bool]
    roles: NotRequired[Mapping[str, str]]
    scheduler: NotRequired[str | None]


class DeriveStep(TypedDict):
    dataset: str
    name: str
    changes: Mapping[str, Any]
    """The keywords of ``Workspace.derive``."""
    scheduler: NotRequired[str | None]


class TestRequest(TypedDict, total=False):
    """How to cross-validate, as ``Workspace.train`` takes it."""

    split: str | None
    n_folds: int | None
    seed: int
    per_subject: bool
    scheduler: str | None


class TrainStep(TestRequest, total=False):
    dataset: str
    """By default, the one that the job has just made."""
    model: str
    settings: Mapping[str, Any]
    analyses: list[str] | None


class RetrainStep(TypedDict):
    run: str
    without: str | None
    path: NotRequired[Path | str | None]


class AnalyseStep(TypedDict):
    """Of a run, of a dataset, or of a run on a second dataset."""

    run: str | None
    analysis: str
    dataset: NotRequired[str]
    settings: NotRequired[Mapping[str, Any]]
    scheduler: NotRequired[str | None]


class StudyStep(TypedDict):
    dataset: str
    settings: Mapping[str, Any]
    """Fields of StudySettings."""


class TrainAllStep(TypedDict):
    dataset: str
    test: TestRequest
    calibrated: bool


# kinds.py says how each is done. 'import' is a keyword, so this cannot be written as a class.
Steps = TypedDict(
    "Steps",
    {
        "example": ExampleStep,
        "import": ImportStep,
        "derive": DeriveStep,
        "train": TrainStep,
        "retrain": RetrainStep,
        "analyse": list[AnalyseStep],
        "study": StudyStep,
        "train_all": TrainAllStep,
    },
    total=False,
)
