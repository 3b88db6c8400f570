"""The CNN of Ellis, Sattiraju, Miller and Calhoun. PyTorch is imported only when it runs."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.files import content_key
from eegx.base.machine import Cost
from eegx.base.parallel import batches, thread_map
from eegx.base.progress import Epoch, Progress, silent
from eegx.base.seeds import RandomState
from eegx.data.datasets.splits import Fold
from eegx.data.windows import Windows
from eegx.features.store import FeatureStore
from eegx.models.base import WindowClassifier
from eegx.models.cnn import CONVOLUTIONAL
from eegx.models.cnn.scaling import MOST_SAMPLES_HELD, Scaled, divisors, usual_sizes
from eegx.models.cnn.settings import CNNSettings
from eegx.models.probes import Probe, with_channel_replaced
from eegx.models.validation import validation_folds

if TYPE_CHECKING:
    from eegx.models.cnn.network import Folded

_VALIDATION_ONE_IN = 6
_SAMPLES_PER_TASK = 250_000


class CNN(WindowClassifier):
    """Four convolutions and three dense layers over the samples themselves.

    Once it is fitted, ``sample_relevance`` gives layer-wise relevance propagation.

    Parameters
    ----------
    scaling : {'window', 'training', 'subject'}
        What each channel is divided by. The last is the paper's. It needs a person's other windows,
        so give ``predict_proba`` all of them at once.
    max_epochs : int
        The most passes through the training windows.
    patience : int or 'auto'
        How many epochs without a gain end the training.
    learning_rate : float
        For Adam.
    batch_size : int or 'auto'
        The second is 128, or fewer for a small cohort.
    noise : float
        The standard deviation of the noise that is added to a copy of each window.
    dropout : float
        The share of dense units that are dropped.
    device : {'auto', 'cpu', 'cuda', 'mps'}
        Where it trains.
    store : FeatureStore, optional
        Unused, as this model has no features.
    random_state : int, numpy.random.RandomState, numpy.random.Generator or None
        The seed.

    Attributes
    ----------
    history_ : list of dict
        Each epoch's loss and validation accuracy.
    best_epoch_ : int
        The one that was kept.
    """

    settings_type = CNNSettings
    fits_on_one_core = True
    reads_samples = True

    def __init__(
        self,
        *,
        scaling: str = "window",
        max_epochs: int = 35,
        patience: int | str = "auto",
        learning_rate: float = 0.0075,
        batch_size: int | str = "auto",
        noise: float = 0.7,
        dropout: float = 0.5,
        device: str = "auto",
        store: FeatureStore | None = None,
        random_state: RandomState = 0,
    ) -> None:
        self.scaling = scaling
        self.max_epochs = max_epochs
        self.patience = patience
        self.learning_rate = learning_rate
        self.batch_size = batch_size
        self.noise = noise
        self.dropout = dropout
        self.device = device
        self.store = store
        self.random_state = random_state

    def sample_relevance(self, X: Windows, y: Any = None) -> Array:
        """(window, channel, time): LRP for the class ``y``. Never negative; sums to at most 1."""
        X = self._check_layout(X)
        return self.explain_samples(X, np.arange(len(X)), self.class_numbers(X, y))

    @property
    def calibrates_on_subject(self) -> bool:
        return self.scaling == "subject"

    def cost_of_fit(self, X: Windows) -> Cost:
        n, n_channels, n_times = X.shape
        seconds = 2e-8 * n * n_times * (n_channels + 40) * self.max_epochs
        return Cost(seconds, 3e8 + 8 * min(n * n_channels * n_times, MOST_SAMPLES_HELD))

    def prepare(self, X: Windows, progress: Progress) -> None:
        CONVOLUTIONAL.check_installed()
        from eegx.models.cnn.network import shortest_window

        if X.n_times < shortest_window():
            raise EegxError(
                f"The CNN needs windows of {shortest_window()} samples or more, and these have "
                f"{X.n_times}. Import the data with longer windows or a higher rate."
            )

    def fit_windows(self, X: Windows, y: Array) -> None:
        settings = self.checked_settings()
        self.prepare(X, silent)
        from eegx.models.cnn.network import repeatable
        from eegx.models.cnn.training import train_network

        self.sizes_ = usual_sizes(X)
        self.history_: list[Epoch] = []

        def watch(epoch: Epoch) -> None:
            self.history_.append(epoch)
            self._watch(self.history_)

        scaled, rows, validation = self.scaled(X), np.arange(len(X)), None
        # Folds that all started from the same weights would share that start's luck.
        whose = content_key(self.seed_, X.table.recording.tolist(), X.table.start_s.to_numpy())
        seed = int(whose[:8], 16)
        if fold := _validation_fold(X, y, seed):
            rows, validation = fold.train, (scaled.part(fold.test), y[fold.test])
        with repeatable(settings.device):
            network, self.best_epoch_ = train_network(
                (scaled.part(rows), y[rows]), validation, settings, seed, watch
            )
            self.layers_ = network.to_arrays()
            del network

    def scaled(self, X: Windows) -> Scaled:
        return Scaled(X, divisors(X, self.scaling, self.sizes_))

    def network(self) -> "Folded":
        CONVOLUTIONAL.check_installed()
        from eegx.models.cnn.network import Folded, choose_device

        # A model trained on a GPU must still open on a computer without one.
        return Folded.of(self.layers_, choose_device("cpu" if self.device == "cpu" else "auto"))

    def predict_windows(self, X: Windows) -> Array:
        return _apply(self.network().probabilities, self.scaled(X))

    def activations(self, X: Windows, rows: Array) -> Array:
        return _apply(self.network().last_convolution, self.scaled(X).part(rows))

    def explain_samples(self, X: Windows, rows: Array, y: Array) -> Array:
        return _lrp(self.network(), self.scaled(X).part(rows)[:], y)

    def explain_channels(self, X: Windows, y: Array) -> Array:
        network, scaled = self.network(), self.scaled(X)
        parts = batches(len(X), 8 * _SAMPLES_PER_TASK // (X.shape[1] * X.shape[2]))
        return np.vstack([_lrp(network, scaled[s], y[s]).sum(axis=2, dtype=float) for s in parts])

    def probe(self, X: Windows, rows: Array, y: Array) -> Probe:
        network, samples = self.network(), self.scaled(X).part(rows)[:]

        def relevance(channel: int, series: Array) -> Array:
            altered = with_channel_replaced(samples, channel, series)
            found = _lrp(network, altered, np.tile(y, len(series))).sum(axis=2, dtype=float)
            return np.asarray(found.reshape(len(series), len(y), -1))

        return Probe(samples, relevance)

    def export_state(self) -> tuple[dict[str, Any], dict[str, Array]]:
        arrays = {"sizes": self.sizes_}
        for number, (weight, bias) in enumerate(self.layers_):
            arrays |= {f"weight_{number}": weight, f"bias_{number}": bias}
        return {"history": self.history_, "best_epoch": self.best_epoch_}, arrays

    def restore_state(self, learned: dict[str, Any], arrays: dict[str, Array]) -> None:
        CONVOLUTIONAL.check_installed()
        from eegx.models.cnn.network import layer_shapes

        self.history_, self.best_epoch_ = learned["history"], learned["best_epoch"]
        n_channels = len(self.layout_["ch_names"])
        self.sizes_ = arrays["sizes"].reshape(n_channels)
        shapes = layer_shapes(n_channels, self.layout_["n_times"], len(self.classes_))
        self.layers_ = [
            (
                arrays[f"weight_{number}"].reshape(shape).astype(np.float32),
                arrays[f"bias_{number}"].reshape(shape[0]).astype(np.float32),
            )
            for number, shape in enumerate(shapes)
        ]


def _validation_fold(X: Windows, y: Array, seed: int) -> Fold | None:
    """The smallest that holds every class."""
    for n_folds in range(_VALIDATION_ONE_IN, 1, -1):
        for fold in validation_folds(X, y, seed, n_folds):
            if len(set(y[fold.test])) == len(set(y)):
                return fold
    return None


def _apply(work: Callable[[Array], Array], scaled: Iterable[Array]) -> Array:
    from eegx.models.cnn.network import repeatable

    with repeatable():
        return np.vstack([work(batch) for batch in scaled])


def _lrp(network: "Folded", samples: Array, y: Array) -> Array:
    import torch

    from eegx.models.cnn.lrp import propagate
    from eegx.models.cnn.network import repeatable

    def explain(rows: slice) -> Array:
        with repeatable():
            inputs = network.tensor(samples[rows])
            classes = torch.tensor(y[rows], dtype=torch.int64, device=inputs.device)
            return np.asarray(propagate(network, inputs, classes).cpu())

    with repeatable():
        return np.vstack(thread_map(explain, batches(len(y), _SAMPLES_PER_TASK // samples[0].size)))
