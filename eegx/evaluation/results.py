"""The shape of a run's scores, as they are stored and handed to Python. NaN is stored as None."""

from typing import Any, NotRequired

from typing_extensions import TypedDict

from eegx.base.identifiers import Subject

ANOTHER_COHORT = "another cohort"
"""In place of a second cohort's name."""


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


class NuisanceModel(TypedDict):
    """A small model of something that is not the question, on a run's own folds."""

    source: str
    """One of those in ``inspection.nuisance.sources``, or a column's name."""
    title: str
    balanced_accuracy: float
    """By recording where recordings have one class, and else by window."""
    p: float
    beats_chance: bool
    is_near: bool
    """Whether it has most of the model's lead over guessing."""
    flagged: bool
    r_within_class: float | None
    followed: bool
    """Whether the model's output follows this one's among the recordings of one class."""
    n_matched: int
    """How many subjects a subset that is matched on it would hold."""


class Earlier(TypedDict):
    """What a run that was trained again without a nuisance source remembers of the first."""

    run: str
    source: str
    change: str
    balanced_accuracy: float


class Robustness(TypedDict):
    """What one change of equipment does to a run's held-out calls."""

    change: str
    flipped: float
    """The share of them."""
    shift: float
    """The mean change of a score, before calibration."""


class TestedOn(TypedDict):
    """A run's headline score in a second cohort."""

    dataset: str
    n_subjects: int
    balanced_accuracy: float
    balanced_accuracy_interval: list[float | None]
    auroc: float
    imbalances: int
    """In how many facts, other than the label, its classes differ."""


def headline_level(scores: Scores) -> LevelScores:
    """By recording where each has one class, as that is what a model is asked; else by window."""
    return scores["recording"] or scores["window"]


def accuracy_of(scores: Scores) -> float:
    return headline_level(scores)["overall"]["balanced_accuracy"]["value"]


def score_keys(scores: Scores) -> dict[str, Any]:
    """The scores in every command's JSON, the headline first."""

    def both(level: LevelScores) -> dict[str, float]:
        return {name: level["overall"][name]["value"] for name in ("balanced_accuracy", "auroc")}

    accuracy = headline_level(scores)["overall"]["balanced_accuracy"]
    return {
        **both(headline_level(scores)),
        "balanced_accuracy_interval": [accuracy["low"], accuracy["high"]],
        "by_window": both(scores["window"]),
        "by_recording": scores["recording"] and both(scores["recording"]),
        "p_chance": scores["chance"]["p"],
        "chance_verdict": scores["chance"]["verdict"],
        "warnings": scores["warnings"],
    }
