"""Graph kernel Koopman embedding (Nagawara Muralinath 2025). docs/graphs.md has the steps."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import asdict, astuple
from typing import Any

import numpy as np

from eegx.base.arrays import Array
from eegx.base.machine import Cost
from eegx.base.parallel import batches, single_threaded_blas, thread_map
from eegx.base.progress import Progress
from eegx.base.seeds import RandomState
from eegx.data.windows import Windows
from eegx.features.bivariate.pairs import all_pairs, involving, pair_count, pairs_with_replaced
from eegx.features.embeddings.graphs import GraphSpace
from eegx.features.embeddings.landmarks import MOST_LANDMARKS, ROWS_PER_BATCH, Projection
from eegx.features.graphs.edges import Edges
from eegx.features.graphs.kernels import GaussianKernel, GraphKernel, Similarity, Spread
from eegx.features.standardising import SubjectScale, relative_to_subject
from eegx.features.store import FeatureStore
from eegx.models.base import WindowClassifier
from eegx.models.gkke.classifiers import Choice
from eegx.models.gkke.search import Search, searching
from eegx.models.gkke.settings import CLASSIFIERS, GKKESettings
from eegx.models.probes import Probe, class_means
from eegx.models.trees.bagging import forest_cost
from eegx.models.trees.precompile import compile_forest

_UNTUNED = "There was too little data to choose and tune inside the folds, so GKKE used defaults."
_ROWS_EXPLAINED = 96


class GKKE(WindowClassifier):
    """A tuned classifier on the graph-kernel embedding of each window's connectivity.

    Whatever is left at 'auto' is chosen on inner folds of the training windows. Once it is fitted,
    ``transform`` embeds any windows.

    Parameters
    ----------
    measure : str
        'corr', 'mplv', or a measure with bands such as 'coh'.
    band : str, optional
        For a measure with bands: a band's name, or a range such as '8-13'.
    kernel : str
        'gaussian', 'wl', 'random-walk', 'spectral', 'wl-assignment' or 'shortest-path'.
    density : float or 'auto'
        The share of pairs kept as edges.
    node_labels : {'auto', 'electrode', 'region', 'none'}
        For the kernels that read labels.
    embedding : {'kpca', 'koopman'}
        Kernel principal components, or the slowly changing Koopman eigenfunctions.
    n_components : int
        The embedding's size.
    lag : int
        For 'koopman', in window lengths.
    classifier : {'auto', 'tree', 'forest', 'svc'}
        What reads the embedding.
    class_weight : {'auto', 'balanced', None}
        Whether the classes weigh alike.
    preset : {None, 'thesis'}
        The second is the configuration that Nagawara Muralinath (2025) published.
    engine : {'batched', 'grakel'}
        Whose code computes the Weisfeiler–Lehman kernel.
    standardise : {None, 'subject'}
        Whether to z-score each feature among the subject's own windows.
    store : FeatureStore, optional
        A cache, so that folds share their features.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None
        The seed.

    Attributes
    ----------
    choices_ : dict
        The measure, kernel and classifier that were chosen.
    """

    settings_type = GKKESettings
    is_thread_safe = True

    def __init__(
        self,
        *,
        measure: str = "auto",
        band: str | None = None,
        kernel: str = "auto",
        density: float | str = "auto",
        node_labels: str | None = "auto",
        embedding: str = "kpca",
        n_components: int = 20,
        lag: int = 1,
        classifier: str = "auto",
        class_weight: str | None = "auto",
        preset: str | None = None,
        engine: str = "batched",
        standardise: str | None = None,
        store: FeatureStore | None = None,
        random_state: RandomState = 0,
    ) -> None:
        self.measure = measure
        self.band = band
        self.kernel = kernel
        self.density = density
        self.node_labels = node_labels
        self.embedding = embedding
        self.n_components = n_components
        self.lag = lag
        self.classifier = classifier
        self.class_weight = class_weight
        self.preset = preset
        self.engine = engine
        self.standardise = standardise
        self.store = store
        self.random_state = random_state

    @property
    def choices_(self) -> dict[str, Any]:
        kernel = self.space_.kernel
        return {
            **asdict(self.edges_),
            "kernel": kernel.name,
            "density": kernel.density,
            "node_labels": kernel.node_labels,
            "classifier": self.choice_.kind,
            "classifier_settings": self.choice_.settings,
        }

    def transform(self, X: Windows) -> Array:
        """(window, component): what the classifier sees."""
        weights = self.graph_weights(self._check_layout(X))
        return self.space_.embed(weights, self.projection_)

    def graph_weights(self, X: Windows) -> Array:
        return relative_to_subject(self.edge_values(X), X.subjects, self._standardises)

    def edge_values(self, X: Windows) -> Array:
        return self.edges_.load(X, self.store or FeatureStore())

    def feature_sets(self) -> Sequence[Edges]:
        return list(self.checked_settings().graphs)

    def cost_of_fit(self, X: Windows) -> Cost:
        n, n_channels, _ = X.shape
        n_pairs, landmarks = pair_count(n_channels), min(n, MOST_LANDMARKS)
        search = 0.003 * min(n, 600) * (1 + n_pairs / 300)
        # Relevance compares a window again without each channel.
        comparing = 1e-8 * n * landmarks * (2 + n_channels / 2) * (1 + n_pairs / 300)
        held = 4 * n * n_pairs * (len(self.feature_sets()) + 3) + 60 * landmarks**2
        return Cost(search + comparing, held, 4 * landmarks * n_pairs).then(
            forest_cost(n, 200, 4, self.n_components)
        )

    def prepare(self, X: Windows, progress: Progress) -> None:
        compile_forest(progress)
        for edges in self.feature_sets() if len(X.ch_names) > 1 else ():
            (self.store or FeatureStore()).fill(X, edges, progress)

    def fit_windows(self, X: Windows, y: Array) -> None:
        settings: GKKESettings = self.checked_settings()
        search = Search(settings, self.store or FeatureStore(), X, y, self.seed_)
        candidates = [
            candidate
            for name, edges in itertools.product(settings.kernel_names, settings.graphs)
            for candidate in settings.candidates(edges, name, len(X.ch_names))
        ]
        kinds = (
            ["forest", "svc", "tree"] if settings.classifier == "auto" else [settings.classifier]
        )
        weightings = {"auto": [True, False], "balanced": [True], None: [False]}
        with searching():
            best = search.best_of(candidates)
            options = list(itertools.product(kinds, weightings[settings.class_weight]))
            self.choice_ = max(search.tune(best, options), key=lambda choice: choice.merit)
            self.space_, self.projection_, points = search.embed(best)
            self.classifier_ = self.choice_.fit(points, y, self.seed_)
        self.__dict__.pop("_without_each_channel", None)
        self.edges_, self.spread_ = best.edges, search.spread(best)
        self.validated_ = search.can_validate
        self.stand_ins_ = _stand_ins(best.kernel, search.weights(best.edges), y)

    def fit_warnings(self) -> list[str]:
        if self.spread_.collapsed:
            return [self.spread_.warning]
        return [] if self.validated_ else [_UNTUNED]

    def _probabilities(self, weights: Array) -> Array:
        return np.vstack(
            [
                self.classifier_.probabilities(self.space_.embed(weights[rows], self.projection_))
                for rows in batches(len(weights), ROWS_PER_BATCH)
            ]
        )

    def predict_windows(self, X: Windows) -> Array:
        return self._probabilities(self.graph_weights(X))

    def explain_channels(self, X: Windows, y: Array) -> Array:
        return self._relevance(self.graph_weights(X), y)

    def probe(self, X: Windows, rows: Array, y: Array) -> Probe:
        samples, weights = X[rows].to_array(), self.edge_values(X[rows])
        scale = SubjectScale(self.edge_values(X), X.subjects) if self._standardises else None
        measure = functools.partial(self.edges_.of_pairs, sfreq=X.sfreq)

        def relevance(channel: int, series: Array) -> Array:
            touched, changed = pairs_with_replaced(measure, samples, channel, series)
            altered = np.tile(weights, (len(series), 1))
            altered[:, touched] = changed.reshape(len(altered), -1)
            if scale:
                altered = scale(altered, np.tile(rows, len(series)))
            found = self._relevance(altered, np.tile(y, len(series)))
            return found.reshape(len(series), len(y), -1)

        return Probe(samples, relevance)

    def activations(self, X: Windows, rows: Array) -> Array:
        return self.space_.embed(self.graph_weights(X)[rows], self.projection_)

    @functools.cached_property
    def _without_each_channel(self) -> Similarity:
        """From graphs to (graph, variant, component): each channel and class, and no change."""
        n, kernel = len(self.layout_["ch_names"]), self.space_.compare
        touched, (projection, offset) = involving(all_pairs(n), n), astuple(self.projection_)
        if isinstance(kernel, GaussianKernel):
            places = np.nonzero(touched)[1].reshape(n, -1)
            project = kernel.replacing(places, self.stand_ins_, projection)
            return lambda weights: project(weights) - offset.astype("f4")

        def embed(weights: Array) -> Array:
            parts = batches(len(weights), ROWS_PER_BATCH // n // len(self.stand_ins_))
            variants = (
                np.where(touched[:, None], self.stand_ins_, weights[rows, None, None])
                for rows in parts
            )
            points = [
                self.space_.embed(one.reshape(-1, one.shape[3]), self.projection_)
                for one in variants
            ]
            changed = np.vstack(points).reshape(len(weights), n * len(self.stand_ins_), -1)
            return np.hstack([changed, self.space_.embed(weights, self.projection_)[:, None]])

        return embed

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        state.pop("_without_each_channel", None)
        return state

    def _relevance(self, weights: Array, y: Array) -> Array:
        """The drop in the class's probability when a channel's edges are each class's in turn."""
        weights, n_channels = self.space_.kernel.as_seen(weights), len(self.layout_["ch_names"])
        without, drops = self._without_each_channel, np.empty((len(weights), n_channels))

        def measure(rows: slice) -> None:
            points = without(weights[rows])
            found = self.classifier_.probabilities(points.reshape(-1, points.shape[2]))
            own = found.reshape(*points.shape[:2], -1)[np.arange(len(points)), :, y[rows]]
            drops[rows] = own[:, -1:] - own[:, :-1].reshape(len(own), n_channels, -1).mean(axis=2)

        with single_threaded_blas():
            thread_map(measure, batches(len(y), _ROWS_EXPLAINED))
        return drops

    def export_state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        learned = {
            "edges": asdict(self.edges_),
            "kernel": asdict(self.space_.kernel),
            "validated": self.validated_,
            "spread": asdict(self.spread_),
            "classifier": self.choice_.kind,
            "classifier_settings": self.choice_.settings,
        }
        return learned, {
            "landmarks": self.space_.landmarks,
            "projection": self.projection_.weights,
            "offset": self.projection_.offset,
            "stand_ins": self.stand_ins_,
            **self.classifier_.to_arrays(),
        }

    def restore_state(self, learned: dict[str, Any], arrays: dict[str, Array]) -> None:
        self.edges_, self.spread_ = Edges.of(**learned["edges"]), Spread(**learned["spread"])
        kernel, names = GraphKernel(**learned["kernel"]), self.layout_["ch_names"]
        self.space_ = GraphSpace(kernel, names, arrays["landmarks"], bool(self.preset))
        self.projection_ = Projection(arrays["projection"], arrays["offset"])
        self.stand_ins_, self.validated_ = arrays["stand_ins"], learned["validated"]
        self.choice_ = Choice(learned["classifier"], learned["classifier_settings"])
        n_landmarks, n_components = self.projection_.weights.shape
        n_pairs = pair_count(len(names))
        if (
            self.choice_.kind not in CLASSIFIERS
            or self.space_.landmarks.shape != (n_landmarks, n_pairs)
            or self.stand_ins_.shape[1:] != (n_pairs,)
            or self.projection_.offset.shape != (n_components,)
        ):
            raise ValueError("The arrays do not fit together.")
        self.classifier_ = self.choice_.restore(arrays, n_components, len(self.classes_))


def _stand_ins(kernel: GraphKernel, weights: Array, y: Array) -> Array:
    """(class, pair): each class's mean graph or, as edges have no mean, its usual edges."""
    if kernel.density is None:
        return class_means(np.nan_to_num(weights), y)
    usual = class_means(np.isfinite(kernel.as_seen(weights)), y) >= 0.5
    return np.where(usual, 1, np.nan).astype(np.float32)
