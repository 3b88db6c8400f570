"""The versioned JSON record of each stored dataset, run and study."""

import functools
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, NotRequired, TypeVar, cast

from pydantic import AfterValidator, ConfigDict, TypeAdapter, with_config
from typing_extensions import TypedDict

from eegx.base.errors import EegxError, NewerFormatError
from eegx.base.files import read_json
from eegx.data.cohort import Origin
from eegx.data.preprocessing.recipe import Recipe
from eegx.evaluation.results import Earlier

FORMAT = 3
Record = TypeVar("Record")
Positions = list[list[float | None]]
"""Each channel's x, y and z, or None where it has no known place."""
_KEEP_THE_REST = ConfigDict(extra="allow")


def recipe_of(stored: dict[str, Any]) -> Recipe:
    return cast(Recipe, _validator(Recipe).validate_python(stored))


def _check_recipe(stored: dict[str, Any]) -> dict[str, Any]:
    recipe_of(stored)
    return stored


class DatasetFacts(TypedDict):
    """What a run or a study remembers of its dataset."""

    name: str
    key: str
    """A hash of the windows."""
    simulated: bool
    credit: str | None
    recipe: Annotated[dict[str, Any], AfterValidator(_check_recipe)]
    """The fields of Recipe."""
    positions: Positions


class Lineage(TypedDict):
    """What a derived dataset came from."""

    parent: str
    """Its id."""
    changes: list[str]
    """In words that name nobody, since the import."""
    selections: list[dict[str, Any]]
    """Each Selection since the import, in order."""
    left_out: list[str]
    """The recordings that those took out whole."""
    example: NotRequired[tuple[str, int]]
    """Its name and number of subjects, if the first dataset was an example."""


@with_config(_KEEP_THE_REST)
class DatasetRecord(DatasetFacts):
    format: int
    created: str
    example: str | None
    classes: dict[str, int]
    """The number of windows of each."""
    n_subjects: int
    n_recordings: int
    n_windows: int
    rejected: dict[str, dict[str, int]]
    covariates: list[str]
    shards: list[str]
    notes: list[str]
    origin: Origin | None
    label_name: str
    roles: dict[str, str]
    """Those that the user gave to columns."""
    asked: dict[str, Any]
    """The fields of Preprocessing."""
    lineage: Lineage | None
    cleaned: list[str]
    """The shards that have a copy from before cleaning."""


class TrainedOn(DatasetFacts):
    id: str
    example: str | None
    n_subjects: int
    account: str
    """Its rejected windows and any assumed unit, in the words of a methods section."""


class Headline(TypedDict):
    balanced_accuracy: float
    balanced_accuracy_interval: list[float | None]
    auroc: float | None
    by_window: dict[str, float | None]
    by_recording: dict[str, float | None] | None
    p_chance: float
    chance_verdict: str
    warnings: list[str]


class OwnModel(TypedDict):
    title: str
    relevance: str


@with_config(_KEEP_THE_REST)
class RunRecord(TypedDict):
    format: int
    created: str
    dataset: TrainedOn
    model: str
    own_model: NotRequired[OwnModel]
    """For a model that was supplied from Python."""
    settings: dict[str, Any]
    split: str
    split_column: NotRequired[str]
    """The column whose levels were held out whole, with their subjects."""
    per_subject: bool
    calibrated_on_subject: bool
    n_folds: int
    folds_asked: int | None
    seed: int
    classes: list[str]
    headline: Headline
    classic: NotRequired[bool]
    """Whether it is the first 'auto', which is no longer trained."""
    calibration: NotRequired[list[float]]
    """Where it is not fitted anew to the held-out recordings."""
    earlier: NotRequired[Earlier]
    analyses: list[str]
    """Those that training made."""
    versions: dict[str, str]
    seconds: float


class Studied(DatasetFacts):
    classes: dict[str, int]


@with_config(_KEEP_THE_REST)
class StudyRecord(TypedDict):
    format: int
    created: str
    dataset: Studied
    settings: dict[str, Any]
    version: str
    seconds: float


def facts_of(record: DatasetRecord) -> DatasetFacts:
    return cast(DatasetFacts, {key: dict(record)[key] for key in DatasetFacts.__annotations__})


def read_record(
    path: Path, kind: type[Record], lift: Callable[[dict[str, Any], Path], Any] | None = None
) -> Record:
    try:
        stored = read_json(path)
        if stored["format"] > FORMAT:
            raise NewerFormatError(f"The {path.stem} in '{path.parent}'")
        datetime.fromisoformat(stored["created"])
        stored = lift(stored, path.parent) if lift else stored
        return cast(Record, _validator(cast(type, kind)).validate_python(stored))
    except NewerFormatError:
        raise
    except (OSError, ValueError, KeyError, TypeError):
        raise EegxError(
            f"The {path.stem} in '{path.parent}' is damaged. Restore it from a backup, or remove "
            "the folder."
        ) from None


@functools.cache
def _validator(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
