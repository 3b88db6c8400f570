"""The Fusion Forest of KnowEEG (Sahota et al. 2025). docs/methods.md has the steps."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.machine import Cost
from eegx.base.progress import Progress
from eegx.base.seeds import RandomState
from eegx.data.datasets.splits import Fold
from eegx.data.windows import Windows
from eegx.features.bivariate.measures import CANDIDATES, smears, smoothing_hz
from eegx.features.bivariate.pairs import all_pairs
from eegx.features.descriptors import Feature
from eegx.features.sets import FeatureSet
from eegx.features.store import FeatureStore
from eegx.models.base import WindowClassifier
from eegx.models.fusion_forest.inputs import DEFAULT_MEASURE, Columns, Inputs
from eegx.models.fusion_forest.settings import TREE_COUNTS, FusionSettings
from eegx.models.probes import Probe
from eegx.models.settings import WINDOWS_PER_TREE
from eegx.models.trees.bagging import forest_cost, grow_random_forest
from eegx.models.trees.feature_selection import VALUES_PER_READ, Selection, select_columns
from eegx.models.trees.forest import Forest
from eegx.models.trees.precompile import compile_forest
from eegx.models.validation import best_of, judge, thin_out, validation_folds

_CHOICE_TREES = 40
_CHOICE_WINDOWS, _WINDOWS_PER_SUBJECT, _FEWEST_FOR_MEASURES = 5000, 12, 700
_ACTIVATIONS, _NEGLIGIBLE = 100, 0.02


class FusionForest(WindowClassifier):
    """A forest whose every tree sees some per-electrode statistics and some connectivity.

    Parameters
    ----------
    connectivity : str
        A measure's name, or 'auto' to choose one on validation subjects.
    n_trees : int, 'auto' or 'search'
        The size of the forest: 500 for 'auto', or the best of six on validation subjects.
    bands : dict, optional
        From a name to a range in Hz; by default, ``BANDS``.
    alpha : float
        The p-value below which feature selection keeps a statistic.
    class_weight : {'balanced', None}
        Whether the classes weigh alike.
    engine : {'compiled', 'tsfresh'}
        The second computes the features with tsfresh and mne-connectivity.
    fc_parameters : dict, optional
        tsfresh's settings, for that engine.
    standardise : {None, 'subject'}
        Whether to z-score each feature among the subject's own windows.
    windows_per_tree : int or None
        Past this many windows, each tree grows on a sample.
    store : FeatureStore, optional
        A cache, so that folds share their features.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None
        The seed.

    Attributes
    ----------
    measure_ : str
        The connectivity measure in use.
    measure_scores_ : dict
        Each candidate's balanced accuracy on the validation subjects.
    n_trees_ : int
    feature_importances_ : ndarray of shape (n_features,)
        ``describe_features()`` says what each column is.
    """

    settings_type = FusionSettings
    is_thread_safe = True

    def __init__(
        self,
        *,
        connectivity: str = "auto",
        n_trees: int | str = "auto",
        bands: Mapping[str, tuple[float, float]] | None = None,
        alpha: float = 0.05,
        class_weight: str | None = "balanced",
        engine: str = "compiled",
        fc_parameters: Mapping[str, Any] | None = None,
        standardise: str | None = None,
        windows_per_tree: int | None = WINDOWS_PER_TREE,
        store: FeatureStore | None = None,
        random_state: RandomState = 0,
    ) -> None:
        self.connectivity = connectivity
        self.n_trees = n_trees
        self.bands = bands
        self.alpha = alpha
        self.class_weight = class_weight
        self.engine = engine
        self.fc_parameters = fc_parameters
        self.standardise = standardise
        self.windows_per_tree = windows_per_tree
        self.store = store
        self.random_state = random_state

    def describe_features(self) -> list[Feature]:
        """The per-electrode columns, then those of the connectivity measure in use."""
        inputs = self.inputs()
        pairs = inputs.pairs(self.measure_).describe(self.layout_["ch_names"])
        return inputs.electrodes.describe(**self.layout_) + pairs

    def inputs(self) -> Inputs:
        return Inputs(self.checked_settings(), self.store or FeatureStore())

    def feature_sets(self) -> Sequence[FeatureSet]:
        return self.inputs().sets

    def cost_of_fit(self, X: Windows) -> Cost:
        inputs = self.inputs()
        settings, n_pairs = inputs.settings, inputs.n_pair_columns(X, DEFAULT_MEASURE)
        n_columns = inputs.n_electrode_columns(X)
        hand, trial = math.isqrt(n_columns) + math.isqrt(n_pairs), min(len(X), _CHOICE_WINDOWS)
        selecting = Cost(3e-8 * len(X) * n_columns, 24 * min(VALUES_PER_READ, len(X) * n_columns))
        n_trees = settings.fixed_trees or TREE_COUNTS[-1]
        cost = selecting.then(forest_cost(len(X), n_trees, hand, hand, settings.windows_per_tree))
        choosing = 0.0
        if settings.connectivity == "auto":
            n_trees = 2 * len(CANDIDATES) * _CHOICE_TREES
            choosing += forest_cost(
                _windows_for_measures(X), n_trees, math.isqrt(n_pairs), n_pairs
            ).seconds
        if not settings.fixed_trees:
            choosing += forest_cost(2 * trial // 3, TREE_COUNTS[-1], hand, hand).seconds
        return cost.then(Cost(choosing, 24 * trial * n_pairs * bool(choosing)))

    def prepare(self, X: Windows, progress: Progress) -> None:
        compile_forest(progress)
        self.inputs().fill(X, progress)

    def fit_windows(self, X: Windows, y: Array) -> None:
        inputs = self.inputs()
        settings = inputs.settings
        inputs.fill(X)
        seeds = self._seeds()

        self.measure_scores_: dict[str, float] = {}
        ranked = list(inputs.measures)
        if settings.connectivity == "auto":
            judgements = _judge_measures(inputs, X, y, seeds[0])
            self.measure_scores_ = {name: score for name, (score, _) in judgements.items()}
            ranked = sorted(judgements, key=judgements.__getitem__, reverse=True)
        self.measure_ = ranked[0] if ranked else DEFAULT_MEASURE
        banded = [name for name in ranked if name != "corr"]
        sharp = (
            name
            for name in banded
            if not smears(smoothing_hz(name, X.n_times, X.sfreq), settings.bands.values())
        )
        self.band_measure_ = next(sharp, banded[0] if banded else DEFAULT_MEASURE)

        fixed = settings.fixed_trees
        self.n_trees_ = fixed or _choose_tree_count(inputs, X, y, self.measure_, seeds[1])
        n_grown = fixed or TREE_COUNTS[-1]
        self.columns_ = inputs.select(X, y, self.measure_)
        forest, self.feature_importances_ = inputs.grow(X, y, self.columns_, n_grown, seeds[2])
        self.forest_ = forest.first(self.n_trees_)

    def band_importances(self, X: Windows) -> Array:
        """Of ``band_measure_``'s columns, given the training windows.

        Where the measure in use cannot tell bands apart, a companion that never predicts is grown.
        """
        inputs, importances, y = self.inputs(), self.feature_importances_, self.class_numbers(X)
        if self.band_measure_ != self.measure_:
            pairs = inputs.select_pairs(X, y, self.band_measure_)
            companion = Columns(self.columns_.electrodes, pairs, self.band_measure_)
            n_trees = inputs.settings.fixed_trees or TREE_COUNTS[-1]
            _, importances = inputs.grow(X, y, companion, n_trees, self._seeds()[2])
        return importances[inputs.n_electrode_columns(X) :]

    def _seeds(self) -> list[int]:
        return list(np.random.default_rng(self.seed_).integers(2**32, size=3).tolist())

    def predict_windows(self, X: Windows) -> Array:
        parts = self.inputs().values(X, self.columns_)
        return np.vstack([self.forest_.probabilities(values) for _, values in parts])

    def explain_channels(self, X: Windows, y: Array) -> Array:
        parts = self.inputs().values(X, self.columns_)
        return np.vstack([self._credit(values, y[rows]) for rows, values in parts])

    def _credit(self, values: Array, y: Array) -> Array:
        return self.forest_.credit(values, y, self._owners(), len(self.layout_["ch_names"]))

    def _families_used(self) -> set[str]:
        """The kinds of statistic that the maps compute anew. The rest hardly move a tree."""
        features = self.inputs().electrodes.describe(
            ["one"], self.layout_["sfreq"], self.layout_["n_times"]
        )
        own = self.feature_importances_[: len(features) * len(self.layout_["ch_names"])]
        shares = pd.Series(own.reshape(-1, len(features)).sum(axis=0))
        shares = shares.groupby([one.family for one in features]).sum().sort_values()
        return set(shares.index[shares.cumsum() > _NEGLIGIBLE])

    def _owners(self) -> Array:
        n_channels = len(self.layout_["ch_names"])
        channel = self.columns_.electrodes.columns // self.inputs().electrodes.per_channel
        ends = all_pairs(n_channels)
        pairs = ends[self.columns_.pairs.columns % max(len(ends), 1)]
        owners = np.vstack([np.column_stack([channel, channel]), pairs])
        if owners.size and owners.max() >= n_channels:
            raise EegxError("The stored model names a channel that it lacks. Train it again.")
        return owners

    def probe(self, X: Windows, rows: Array, y: Array) -> Probe:
        inputs, samples = self.inputs(), X[rows].to_array()
        scale = inputs.scale(X, self.columns_)
        measured = inputs.measured(X[rows], self.columns_)

        def as_read(values: Array, places: Array) -> Array:
            """From (column, variant × window) to what the trees compare, a row for each window."""
            if scale:
                values = scale(values.T, np.resize(rows, values.shape[1]), places).T
            return self.columns_.impute(values, places).T

        unchanged = np.ascontiguousarray(as_read(measured, np.arange(len(measured))))
        owners, families = self._owners(), self._families_used()

        def relevance(channel: int, series: Array) -> Array:
            changes = inputs.changes(self.columns_, samples, X.sfreq, channel, series, families)
            parts = [(np.zeros(0, int), np.zeros((0, series[..., 0].size), "f4")), *changes]
            places, values = map(np.concatenate, zip(*parts, strict=True))
            changed = (
                as_read(values, places).reshape(len(series), len(y), len(places)).swapaxes(0, 1)
            )
            found = self.forest_.credit_if(unchanged, places, changed, y, owners, X.shape[1])
            return found.swapaxes(0, 1)

        return Probe(samples, relevance)

    def activations(self, X: Windows, rows: Array) -> Array:
        """The most important features, standardised, each as large as it is important."""
        inputs, columns = self.inputs(), self.columns_
        kept = np.append(
            columns.electrodes.columns, inputs.n_electrode_columns(X) + columns.pairs.columns
        )
        importances = self.feature_importances_[kept]
        top = np.argsort(-importances, kind="stable")[:_ACTIVATIONS]
        ascending, order = np.unique(top, return_inverse=True)
        values = inputs.table(X, columns).read(ascending, rows)[order].T.astype(float)
        low, middle, high = np.quantile(values, [0.16, 0.5, 0.84], axis=0)
        scores = (values - middle) / np.where(high > low, (high - low) / 2, np.inf)
        return np.asarray(scores.clip(-3, 3) * np.sqrt(importances[top]))

    def export_state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        learned = {
            "measure": self.measure_,
            "band_measure": self.band_measure_,
            "measure_scores": self.measure_scores_,
        }
        return learned, {
            "electrode_columns": self.columns_.electrodes.columns,
            "electrode_fill": self.columns_.electrodes.fill,
            "pair_columns": self.columns_.pairs.columns,
            "pair_fill": self.columns_.pairs.fill,
            "importances": self.feature_importances_,
            **self.forest_.to_arrays(),
        }

    def restore_state(self, learned: dict[str, Any], arrays: dict[str, Array]) -> None:
        self.measure_, self.band_measure_ = learned["measure"], learned["band_measure"]
        self.measure_scores_ = learned["measure_scores"]
        electrodes, pairs = (
            Selection(
                arrays[f"{kind}_columns"].astype(np.uint32).astype(int), arrays[f"{kind}_fill"]
            )
            for kind in ("electrode", "pair")
        )
        self.columns_ = Columns(electrodes, pairs, self.measure_)
        self.feature_importances_ = arrays["importances"]
        self.forest_ = Forest.from_arrays(arrays, len(self.columns_), len(self.classes_))
        self.n_trees_ = len(self.forest_.roots)


def _windows_for_measures(X: Windows) -> int:
    """The choice is limited by the number of people, and hardly by their windows."""
    wanted = max(_FEWEST_FOR_MEASURES, _WINDOWS_PER_SUBJECT * X.table.subject.nunique())
    return int(min(len(X), wanted, _CHOICE_WINDOWS))


def _judge_measures(
    inputs: Inputs, X: Windows, y: Array, seed: int
) -> dict[str, tuple[float, float]]:
    """Score a plain random forest on each measure alone; every training subject validates once."""
    rows = thin_out(X, y, _windows_for_measures(X), seed)
    X, y = X[rows], y[rows]
    folds = validation_folds(X, y, seed) if len(X.ch_names) > 1 else ()
    judgements = {}
    for name in CANDIDATES if folds else ():
        values = inputs.load(X, inputs.pairs(name))
        probabilities = np.empty((len(X), y.max() + 1))
        for fold in folds:
            weights = inputs.class_weights(y[fold.train])
            probabilities[fold.test] = _trial_probabilities(values, y, fold, weights, seed)
        judgements[name] = judge(y, probabilities)
    return judgements


def _trial_probabilities(values: Array, y: Array, fold: Fold, weights: Array, seed: int) -> Array:
    train = values[:, fold.train]
    selection = select_columns(train.__getitem__, len(train), y[fold.train], alpha=None)
    usable = selection.impute(values[selection.columns])
    train = np.ascontiguousarray(usable[:, fold.train])
    forest, _ = grow_random_forest(train, y[fold.train], weights, _CHOICE_TREES, seed)
    return forest.probabilities(usable[:, fold.test])


def _choose_tree_count(inputs: Inputs, X: Windows, y: Array, measure: str, seed: int) -> int:
    rows = thin_out(X, y, _CHOICE_WINDOWS, seed)
    folds = validation_folds(X[rows], y[rows], seed)
    if not folds:
        return TREE_COUNTS[-1]
    train, test = rows[folds[0].train], rows[folds[0].test]
    columns = inputs.select(X[train], y[train], measure)
    forest, _ = inputs.grow(X[train], y[train], columns, TREE_COUNTS[-1], seed)
    parts = inputs.values(X[test], columns)
    prefixes = np.hstack([forest.probabilities(values, TREE_COUNTS) for _, values in parts])
    return TREE_COUNTS[best_of([judge(y[test], prefix) for prefix in prefixes])]
