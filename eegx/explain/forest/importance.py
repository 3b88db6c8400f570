"""What the two views of a forest's importances share."""

from eegx.base.arrays import Array
from eegx.evaluation.results import Scores
from eegx.plots.histogram import Histogram

IMPORTANCE = "Importance (% of the forest's)"


def importance_histogram(importances: Array) -> Histogram:
    return Histogram(100 * importances.ravel(), IMPORTANCE, "Features")


def pooled_fit(scores: Scores) -> str | None:
    """For the views of the last fit, where that is not the kind of model that was scored."""
    if not scores.get("per_subject") or len(scores["subjects"]) == 1:
        return None
    return (
        "The scores come from a model for each subject, but the importances from one model fitted "
        "on all subjects together."
    )
