"""The shape of a run's scores, as they are stored and handed to Python. NaN is stored as None."""

from typing import NotRequired

from typing_extensions import TypedDict

from eegx.base.identifiers import Subject


class Interval(TypedDict):
    value: float
    low: float
    high: float


class RocCurve(TypedDict):
    false_positive_rate: list[float]
    true_positive_rate: list[float]


class LevelScores(TypedDict):
    """Counting either windows or recordings."""

    n: int
    overall: dict[str, Interval]
    """balanced_accuracy, accuracy, weighted_f1 and auroc."""
    classes: dict[str, dict[str, Interval]]
    """By class: sensitivity, specificity, precision and auroc."""
    confusion: list[list[int]]
    roc: dict[str, RocCurve]


class SubjectScores(TypedDict):
    subject: Subject
    n_windows: int
    balanced_accuracy: float
    sensitivity: list[float | None]
    """By class; None for one that the subject lacks."""


class FullChanceTest(TypedDict):
    """By training again on shuffled labels."""

    p: float
    n_tried: int
    verdict: str


class ChanceTest(TypedDict):
    p: float
    """Of the quick test, which shuffles the labels against the predictions as they are."""
    smallest_p: float
    verdict: str
    level: float
    """The balanced accuracy of guessing."""
    n_arrangements: int
    design: str
    """within, between or mixed."""
    full: NotRequired[FullChanceTest]


class Scores(TypedDict):
    window: LevelScores
    recording: LevelScores | None
    """None where a recording has several classes."""
    interval_unit: str
    subjects: list[SubjectScores]
    chance: ChanceTest
    warnings: list[str]
    per_subject: NotRequired[bool]


class Control(TypedDict):
    """A small model of something that is not the question, on a run's own folds."""

    source: str
    """muscle, eyes, mains, amplitude, files, or a column's name."""
    title: str
    balanced_accuracy: float
    """By recording where recordings have one class, and else by window."""
    p: float
    beats_chance: bool
    flagged: bool
    r_within_class: float | None
    followed: bool
    """Whether the model's output follows the control's among the recordings of one class."""
    n_matched: int
    """How many subjects a subset that is matched on it would hold."""


class Earlier(TypedDict):
    """What a run that was trained again without a flagged control remembers of the first."""

    run: str
    source: str
    change: str
    balanced_accuracy: float
