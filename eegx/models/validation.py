"""Making choices inside a training fold, on subjects that the trial model did not see."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.data.datasets.splits import Fold, split_windows
from eegx.data.windows import Windows

_INNER_FOLDS = 3


def validation_folds(X: Windows, y: Array, seed: int, most: int = _INNER_FOLDS) -> tuple[Fold, ...]:
    """As many inner folds as can be made, up to ``most``; none where no data can be spared."""
    # Split any finer, several subjects would reward whatever best tells people apart.
    kind = "subject" if X.table.subject.nunique() > 1 else None
    for n_folds in range(most, 1, -1):
        try:
            return split_windows(X, kind, n_folds, seed, y).folds
        except EegxError:
            continue
    return ()


def thin_out(X: Windows, y: Array, limit: int, seed: int, in_order: bool = False) -> Array:
    """About ``limit`` rows, taken evenly from every subject's every class.

    ``in_order`` takes the first of each, which still follow each other in time.
    """
    if len(X) <= limit:
        return np.arange(len(X))
    shuffled = X.table.assign(label=y)
    if not in_order:
        shuffled = shuffled.sample(frac=1, random_state=np.random.default_rng(seed))
    turn = shuffled.groupby(["subject", "label"]).cumcount().sort_values(kind="stable")
    return np.sort(turn.index[: max(limit, int((turn == 0).sum()))])


def balanced_sample(X: Windows, limit: int, seed: int) -> Array:
    return thin_out(X, X.labels, limit, seed)


def class_quotas(sizes: Array, most: int) -> Array:
    """How many of each class make up ``most``: its own share, or 1% for a rarer one.

    A full-depth tree's votes follow its sample's classes, whatever their weights. An even sample
    would thus make a rare class likelier, the larger the data.
    """
    if sizes.sum() <= most:
        return sizes
    quotas = np.maximum(sizes * most // sizes.sum(), np.minimum(sizes, max(1, most // 100)))
    largest = sizes.argmax()
    quotas[largest] = min(sizes[largest], quotas[largest] + most - quotas.sum())
    return np.asarray(quotas)


def sample_rows(y: Array, quotas: Array, rng: np.random.Generator) -> Array:
    """That many of each class, in order."""
    if quotas.sum() == len(y):
        return np.arange(len(y))
    drawn = [rng.choice(np.flatnonzero(y == k), n, replace=False) for k, n in enumerate(quotas)]
    return np.sort(np.concatenate(drawn))


def judge(y: Array, probabilities: Array) -> tuple[float, float]:
    """Balanced accuracy and, to break its ties, the balanced Brier score negated."""
    present = np.unique(y)
    right = probabilities.argmax(axis=1) == y
    error = np.square(probabilities - np.eye(probabilities.shape[1])[y]).sum(axis=1)
    accuracy, brier = (np.mean([part[y == k].mean() for k in present]) for part in (right, error))
    return float(accuracy), -float(brier)


def best_of(judgements: Sequence[tuple[float, float]]) -> int:
    return max(range(len(judgements)), key=judgements.__getitem__)


def fit_sharpness(margins: Array, y: Array) -> float:
    """The factor that makes held-out margins honest log-odds: Platt's method without its offset."""
    from scipy import optimize

    sizes = np.bincount(y)[y]
    # Targets short of certainty keep the factor finite when every window is right.
    doubt = (1 / (sizes + 2))[:, None]
    targets = np.where(np.eye(margins.shape[1])[y], 1 - doubt, doubt / (margins.shape[1] - 1))
    targets /= sizes[:, None]

    def loss(log_factor: float) -> float:
        return -float((targets * special.log_softmax(np.exp(log_factor) * margins, axis=1)).sum())

    return float(np.exp(optimize.minimize_scalar(loss, bounds=(-7, 6), method="bounded").x))
