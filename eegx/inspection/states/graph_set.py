"""A dataset's windows as graphs, for the analyses that need no classifier."""

from dataclasses import dataclass

from eegx.base.arrays import Array
from eegx.base.errors import EegxError, unknown_choice
from eegx.data.io.opening import as_windows
from eegx.data.windows import Windows
from eegx.features.embeddings.graphs import span_space
from eegx.features.embeddings.landmarks import Similarities
from eegx.features.graphs.edges import Edges
from eegx.features.graphs.kernels import KERNELS, NODE_LABELS, GraphKernel, Spread
from eegx.features.store import FeatureStore

USUAL_DENSITY = 0.4


@dataclass(frozen=True)
class GraphSet:
    windows: Windows
    edges: Edges
    kernel: GraphKernel
    weights: Array
    """(window, pair)."""
    similarities: Similarities
    spread: Spread
    seed: int


def compare_graphs(
    windows: Windows,
    *,
    measure: str = "corr",
    band: str | None = None,
    kernel: str = "gaussian",
    density: float = USUAL_DENSITY,
    node_labels: str = "electrode",
    store: FeatureStore | None = None,
    seed: int = 0,
) -> GraphSet:
    """Make a connectivity graph of each window, and compare the graphs with a kernel.

    Parameters
    ----------
    windows : Windows or mne.Epochs
        They need no labels.
    measure : str
        'corr', 'mplv', or a measure with bands such as 'coh'.
    band : str, optional
        For a measure with bands: a band's name, or a range such as '8-13'.
    kernel : str
        'gaussian', 'wl', 'random-walk', 'spectral', 'wl-assignment' or 'shortest-path'.
    density : float
        The share of pairs kept as edges. The Gaussian kernel keeps every weight.
    node_labels : {'electrode', 'region', 'none'}
        For the kernels that read labels.
    store : FeatureStore, optional
        A cache for the edges.
    seed : int
        For the landmark windows, and for the clustering that follows.

    Returns
    -------
    GraphSet
        For ``cluster_graphs`` and ``lasting_states``.
    """
    windows = as_windows(windows)
    if kernel not in KERNELS:
        raise unknown_choice("kernel", kernel, KERNELS)
    if node_labels not in NODE_LABELS:
        raise unknown_choice("node label", node_labels, NODE_LABELS)
    if not 0 < density <= 1:
        raise EegxError(f"The density is {density}. Give the share of pairs to keep, up to 1.")
    edges = Edges.of(measure, band)
    weights = edges.load(windows, store or FeatureStore())
    edges.check_defined(weights)
    chosen = GraphKernel()
    if kernel != "gaussian":
        chosen = GraphKernel(kernel, density, node_labels if KERNELS[kernel].labelled else None)
    _, similarities = span_space(weights, chosen, windows.ch_names, seed)
    return GraphSet(
        windows, edges, chosen, weights, similarities, Spread.of(similarities.gram), seed
    )
