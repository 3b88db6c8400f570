"""The folds of a stored dataset, whose table can name what to hold out."""

from eegx.base.errors import EegxError, unknown_choice
from eegx.data.datasets.splits import SPLITS, Split, split_by, split_windows
from eegx.data.io.tables import simplify
from eegx.workspace.store.datasets import DatasetFolder


def columns_to_hold_out(dataset: DatasetFolder) -> list[str]:
    """Those that put several people in each of two levels or more."""
    n = dataset.record["n_subjects"]
    return [name for name, own in dataset.covariates.items() if 2 <= own.nunique() <= n / 2]


def split_dataset(
    dataset: DatasetFolder, kind: str | None, n_folds: int | None, seed: int, per_subject: bool
) -> Split:
    if not kind or kind in SPLITS:
        split = split_windows(dataset.windows, kind, n_folds, seed, per_subject=per_subject)
    elif not (named := [one for one in dataset.covariates if simplify(one) == simplify(kind)]):
        raise unknown_choice("split", kind, [*SPLITS, *columns_to_hold_out(dataset)])
    elif per_subject:
        raise EegxError(
            f"A model for each subject cannot be tested on another {kind}. Leave out --per-subject."
        )
    else:
        split = split_by(dataset.windows, dataset.factors[named[0]], n_folds, seed)
    if split.kind == "subject":
        dataset.check_people()
    return split
