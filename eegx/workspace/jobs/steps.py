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


class DeriveStep(TypedDict):
    dataset: str
    name: str
    changes: Mapping[str, Any]
    """The keywords of ``Workspace.derive``."""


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


class RetrainStep(TypedDict):
    run: str
    without: str | None


class AnalyseStep(TypedDict):
    run: str
    analysis: str


class CompareStep(TypedDict):
    dataset: str
    settings: Mapping[str, Any]


class StudyStep(TypedDict):
    dataset: str
    settings: Mapping[str, Any]
    """Fields of StudySettings."""


class TrainAllStep(TypedDict):
    dataset: str
    test: TestRequest
    calibrated: bool


# They are done in this order. 'import' is a keyword, so this cannot be written as a class.
Steps = TypedDict(
    "Steps",
    {
        "example": ExampleStep,
        "import": ImportStep,
        "derive": DeriveStep,
        "train": TrainStep,
        "retrain": RetrainStep,
        "analyse": AnalyseStep,
        "analyses": list[AnalyseStep],
        "compare": CompareStep,
        "study": StudyStep,
        "train_all": TrainAllStep,
    },
    total=False,
)
