"""The graph kernels on offer, each normalised so that a graph's likeness to itself is 1."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from eegx.base.arrays import Array
from eegx.base.parallel import batches
from eegx.base.text import sentence_case
from eegx.data.sites import regions_of
from eegx.features.graphs.edges import adjacency, strongest

Similarity = Callable[[Array], Array]
"""(graph, pair) weights in; (graph, landmark) similarities out."""


@dataclass(frozen=True)
class About:
    title: str
    meaning: str
    labelled: bool = False


KERNELS = {
    "gaussian": About("Gaussian edge", "compares the strength of every connection"),
    "wl": About(
        "Weisfeiler–Lehman", "counts the neighbourhood patterns that two graphs share", True
    ),
    "random-walk": About("random-walk", "counts the short walks that two graphs share"),
    "spectral": About("spectral", "counts the long walks that two graphs share"),
    "wl-assignment": About(
        "Weisfeiler–Lehman assignment", "matches the electrodes by their neighbourhoods", True
    ),
    "shortest-path": About("shortest-path", "compares the distances within two graphs", True),
}
BATCHED = ("gaussian", "wl", "random-walk", "spectral")
"""Those that eegx computes itself and chooses among. The others come from GraKeL alone."""
NODE_LABELS = {"electrode": "by electrode", "region": "by region", "none": "none"}
KERNEL_TITLES = {name: kernel.title for name, kernel in KERNELS.items()}
KERNEL_HELP = "How two graphs are compared.\n\n" + "\n".join(
    f"- **{sentence_case(kernel.title)}** {kernel.meaning}." for kernel in KERNELS.values()
)
_ENTRIES_PER_BATCH = 2_000_000


@dataclass(frozen=True)
class GraphKernel:
    name: str = "gaussian"
    density: float | None = None
    """The share of pairs kept as edges; None for the Gaussian kernel, which keeps the weights."""
    node_labels: str | None = None
    self_loops: bool = False
    engine: str = "batched"

    @property
    def title(self) -> str:
        details = [f"strongest {self.density:.0%} of pairs"] if self.density else []
        if self.node_labels:
            labelled = f"nodes labelled by {self.node_labels}"
            details.append("unlabelled nodes" if self.node_labels == "none" else labelled)
        title = f"{KERNELS[self.name].title} kernel"
        return f"{title} ({', '.join(details)})" if details else title

    def as_seen(self, weights: Array) -> Array:
        """Weights that give the same graphs, in which changing one pair changes no other edge."""
        if self.density is None:
            return weights
        return np.where(strongest(weights, self.density), np.float32(1), np.float32(np.nan))

    def graphs(self, weights: Array) -> Array:
        """(graph, node, node) booleans."""
        return adjacency(strongest(weights, self.density or 1), self.self_loops)

    def against(self, landmarks: Array, ch_names: Sequence[str]) -> Similarity:
        """Any scale that the kernel has is taken from the landmarks, and then stays."""
        if self.name == "gaussian":
            return GaussianKernel(landmarks)
        compare = self._on_graphs(self.graphs(landmarks), self._labels(ch_names))

        def similarity(weights: Array) -> Array:
            parts = batches(len(weights), _ENTRIES_PER_BATCH // len(ch_names) ** 2)
            return np.vstack([compare(self.graphs(weights[rows])) for rows in parts])

        return similarity

    def _labels(self, ch_names: Sequence[str]) -> Array:
        if self.node_labels == "region":
            return np.unique(regions_of(ch_names), return_inverse=True)[1]
        return np.arange(len(ch_names)) * (self.node_labels == "electrode")

    def _on_graphs(self, landmarks: Array, labels: Array) -> Similarity:
        from eegx.features.graphs import grakel_kernels, subtrees, walks

        if self.name not in BATCHED or (self.name, self.engine) == ("wl", "grakel"):
            return grakel_kernels.GrakelKernel(self.name, landmarks, labels)
        if self.name == "wl":
            return subtrees.SubtreeKernel(landmarks, labels)
        terms = walks.geometric_terms if self.name == "random-walk" else walks.exponential_terms
        return walks.WalkKernel(landmarks, terms(landmarks))


def pairwise(metric: str, points: Array, others: Array, **parameters: float) -> Array:
    """scikit-learn's (point, other) values of 'euclidean' or of a kernel such as 'rbf'."""
    from sklearn import config_context
    from sklearn.metrics import pairwise as library

    if not points.shape[1]:
        points, others = np.zeros((len(points), 1)), np.zeros((len(others), 1))
    if points is others and metric != "linear":
        # scikit-learn rounds an array against itself differently from the same rows given again.
        others = others.copy()
    compute = (library.kernel_metrics() | library.distance_metrics())[metric]
    # The searches call this thousands of times on small arrays, where checking them would dominate.
    with config_context(assume_finite=True, skip_parameter_validation=True):
        return np.asarray(compute(points, others, **parameters))


class GaussianKernel:
    """exp(−d² / 2σ²), with σ the median distance between landmarks. An undefined edge is 0."""

    def __init__(self, landmarks: Array) -> None:
        self._landmarks = np.nan_to_num(landmarks).astype(float)
        between = pairwise("euclidean", self._landmarks, self._landmarks)
        apart = between[np.tri(len(between), k=-1, dtype=bool) & (between > 1e-6)]
        self._width = float(np.median(apart)) if len(apart) else 1.0

    def __call__(self, weights: Array) -> Array:
        points = np.nan_to_num(weights).astype(float)
        return pairwise("rbf", points, self._landmarks, gamma=0.5 / self._width**2)

    def replacing(self, places: Array, stand_ins: Array, weights: Array) -> Similarity:
        """Projected similarities of graphs, with each place's edges taken from each stand-in.

        The kernel is a product over the edges, so the stand-ins' factor goes into the (landmark,
        component) ``weights`` once. ``places`` is (place, edge), and the function gives (graph,
        variant, component): each place with each stand-in, and last the graph as it is.
        """
        centre, unit = self._landmarks.mean(axis=0), np.sqrt(2) * self._width
        landmarks, stand_ins = (
            (np.nan_to_num(one) - centre) / unit for one in (self._landmarks, stand_ins)
        )
        own = landmarks[:, places].transpose(1, 2, 0)
        factors = np.exp(-np.square(stand_ins[:, places, None] - own).sum(axis=2))
        folded = (factors[..., None] * weights).transpose(1, 2, 0, 3).astype("f4")
        folded = folded.reshape(*folded.shape[:2], -1)
        whole, parts = _against(landmarks.T), _against(own)

        def project(graphs: Array) -> Array:
            points = ((np.nan_to_num(graphs) - centre) / unit).astype("f4")
            apart = _with_squares(points) @ whole
            found = np.empty((len(places), len(points), folded.shape[2]), "f4")
            for place, edges in enumerate(places):
                rest = _with_squares(points[:, edges]) @ parts[place]
                rest -= apart
                found[place] = np.exp(rest, out=rest) @ folded[place]
            changed = found.swapaxes(0, 1).reshape(len(points), -1, weights.shape[1])
            return np.hstack([changed, (np.exp(-apart) @ weights.astype("f4"))[:, None]])

        return project


def _with_squares(points: Array) -> Array:
    squares = np.square(points).sum(axis=1, keepdims=True)
    return np.hstack([points, squares, np.ones_like(squares)])


def _against(others: Array) -> Array:
    """From (..., value, other): ``_with_squares`` times this gives the squared distances."""
    squares = np.square(others).sum(axis=-2, keepdims=True)
    return np.concatenate([-2 * others, np.ones_like(squares), squares], axis=-2, dtype="f4")


@dataclass(frozen=True)
class Spread:
    """The values off a normalised Gram matrix's diagonal."""

    mean: float
    deviation: float

    @classmethod
    def of(cls, gram: Array) -> "Spread":
        values = gram[np.tri(len(gram), k=-1, dtype=bool)]
        return cls(float(values.mean()), float(values.std())) if len(values) else cls(1.0, 0.0)

    @property
    def collapsed(self) -> bool:
        """Whether every window is as like or unlike every other, leaving nothing to learn from."""
        return self.deviation < max(0.02 * (1 - self.mean), 1e-10)

    @property
    def warning(self) -> str:
        return (
            "The Gram matrix has collapsed: the kernel finds every two windows equally alike "
            f"({self.mean:.2f} ± {self.deviation:.1g}), which leaves little to learn from. Try the "
            "Gaussian kernel, fewer edges, or nodes labelled by region."
        )
