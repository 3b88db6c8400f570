"""Each class's typical held-out windows, as the model sees them."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from typing_extensions import TypedDict

from eegx.base.arrays import Array
from eegx.base.identifiers import TRACES
from eegx.base.progress import Progress, silent, track
from eegx.data.datasets.splits import Split
from eegx.data.windows import Windows
from eegx.inspection.views import ModelOf
from eegx.models.validation import balanced_sample
from eegx.stats.clustering import k_means, silhouettes, silhouettes_of_one_cloud

N_AXES, MOST_CLUSTERS, SMOOTHING_SAMPLES = 3, 10, 20
_N_STARTS = 100
_MOST_WINDOWS = 1500
_COMPONENTS_MATCHED = 20


class Typical(TypedDict):
    """One cluster of a class."""

    label: str
    cluster: int
    size: int
    silhouette: float | None
    distinct: bool
    row: int
    """The window nearest its centre."""


@dataclass(frozen=True)
class Prototypes:
    rows: Array
    """The sampled windows."""
    points: Array
    """(row, 3)."""
    variance_shares: Array
    clusters: Array
    """Each row's cluster within its class, numbered from 0 by falling size."""
    typical: list[Typical]
    samples: Annotated[Array, TRACES]
    """(typical window, channel, time) in microvolts."""
    relevance: Array
    """The same in percent of the window's; one value in time where the model cannot tell when."""


def find_prototypes(
    model_of: ModelOf,
    windows: Windows,
    split: Split,
    seed: int,
    progress: Progress = silent,
    is_right: Array | None = None,
) -> Prototypes:
    """With ``is_right``, by window, the typical one of a cluster is the nearest that was right."""
    rows = balanced_sample(windows, _MOST_WINDOWS, seed)
    points, shares, _ = held_out_points(model_of, windows, split, rows, N_AXES, progress)
    labels, clusters = windows.labels[rows], np.zeros(len(rows), int)
    typical: list[Typical] = []
    for label in track(np.unique(labels).tolist(), "Clustering each class", progress):
        own = np.flatnonzero(labels == label)
        clusters[own], silhouette = _best_clusters(points[own], seed)
        (by_luck,) = silhouettes_of_one_cloud(points[own], [clusters[own].max() + 1], seed)
        for cluster in range(clusters[own].max() + 1):
            members = own[clusters[own] == cluster]
            distances = np.linalg.norm(points[members] - points[members].mean(axis=0), axis=1)
            if is_right is not None and is_right[rows[members]].any():
                distances[~is_right[rows[members]]] = np.inf
            typical.append(
                {
                    "label": label,
                    "cluster": cluster,
                    "size": len(members),
                    "silhouette": silhouette,
                    "distinct": bool((silhouette or 0) > by_luck),
                    "row": int(rows[members[distances.argmin()]]),
                }
            )
    chosen = np.array([facts["row"] for facts in typical])
    relevance = _painted(model_of, windows, split, chosen)
    return Prototypes(
        rows, points, shares, clusters, typical, windows[chosen].to_array(), relevance
    )


def _components(values: Array, most: int) -> tuple[Array, Array, Array]:
    """Principal components, padded with zeros; their shares of the variance; the mean and axes."""
    from sklearn.utils.extmath import randomized_svd

    centred, axes = values - values.mean(axis=0), np.zeros((most, values.shape[1]))
    if centred.any():
        found = randomized_svd(centred, min(most, *centred.shape), random_state=0)[2]
        axes[: len(found)] = found
    scores = centred @ axes.T
    shares = np.square(scores).sum(axis=0) / (np.square(centred).sum() or 1)
    return scores, shares, np.vstack([values.mean(axis=0), axes])


def held_out_points(
    model_of: ModelOf,
    windows: Windows,
    split: Split,
    rows: Array,
    n_axes: int,
    progress: Progress,
) -> tuple[Array, Array, Array]:
    """Every fold's model has a space of its own, so each is laid onto the final model's axes.

    The map between them is fitted on the fold's training windows and applied to its held-out ones.
    """
    common, shares, axes = _components(model_of(None).activations(windows, rows), n_axes)
    points = np.zeros_like(common)
    for number in track(range(len(split.folds)), "Placing the held-out windows", progress):
        train, test = (np.flatnonzero(np.isin(rows, part)) for part in split.folds[number])
        if not len(test):
            continue
        activations = model_of(number).activations(windows, rows[np.append(train, test)])
        own, *_ = _components(activations, min(_COMPONENTS_MATCHED, 1 + len(train) // 4))
        own = np.column_stack([own, np.ones(len(own))])
        points[test] = own[len(train) :] @ np.linalg.lstsq(own[: len(train)], common[train])[0]
    return points, shares, axes


def _best_clusters(points: Array, seed: int) -> tuple[Array, float | None]:
    numbers = range(2, min(MOST_CLUSTERS, len(points) - 1) + 1)
    groupings = [k_means(points, k, seed, _N_STARTS) for k in numbers]
    scores = silhouettes(points, groupings, seed)
    if np.isnan(scores).all():
        return np.zeros(len(points), int), None
    return groupings[np.nanargmax(scores)], float(np.nanmax(scores))


def _painted(
    model_of: ModelOf,
    windows: Windows,
    split: Split,
    rows: Array,
) -> Array:
    from scipy.ndimage import uniform_filter1d

    found: dict[int, Array] = {}
    for number, fold in enumerate(split.folds):
        if len(places := np.flatnonzero(np.isin(fold.test, rows))):
            model, held_out = model_of(number), windows[fold.test]
            own = model.explain_samples(held_out, places, model.class_numbers(held_out[places]))
            found |= dict(zip(fold.test[places], own, strict=True))
    relevance = np.array([found[row] for row in rows], dtype=float)
    smooth = uniform_filter1d(relevance, SMOOTHING_SAMPLES, axis=2).clip(min=0)
    totals = smooth.sum(axis=(1, 2), keepdims=True)
    return np.asarray(100 * smooth / np.where(totals > 0, totals, 1), np.float32)
