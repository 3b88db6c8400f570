"""Training the CNN, and keeping the epoch that validates best."""

from collections.abc import Callable

import numpy as np
import torch
from torch.nn import functional

from eegx.base.arrays import Array
from eegx.base.errors import EegxError
from eegx.base.progress import Epoch
from eegx.models.cnn.network import Folded, Layer, Network, choose_device, layer_shapes
from eegx.models.cnn.scaling import Scaled
from eegx.models.cnn.settings import CNNSettings
from eegx.models.validation import fit_sharpness, judge


def train_network(
    training: tuple[Scaled, Array],
    validation: tuple[Scaled, Array] | None,
    settings: CNNSettings,
    seed: int,
    watch: Callable[[Epoch], None],
) -> tuple[Folded, int]:
    """The network and its epoch, from 1. Without validation windows, that is the last."""
    inputs, y = training
    device, generator = choose_device(settings.device), torch.Generator().manual_seed(seed)
    shapes = layer_shapes(*inputs.windows.shape[1:], y.max() + 1)
    network = Network(shapes, settings.dropout, generator).to(device)
    optimiser = torch.optim.Adam(
        network.parameters(), settings.learning_rate, fused=device.type != "mps"
    )
    best, best_epoch, best_judgement = network.folded(), 0, (-1.0, 0.0)
    for epoch in range(1, settings.max_epochs + 1):
        loss = _train_epoch(network, optimiser, inputs, y, settings, device)
        if not np.isfinite(loss):
            raise EegxError("The CNN's training diverged. Lower its learning_rate.")
        folded, accuracy = network.folded(), None
        judgement = (0.0, float(epoch))
        if validation:
            predicted = np.vstack([folded.probabilities(batch) for batch in validation[0]])
            judgement = judge(validation[1], predicted)
            accuracy = judgement[0]
        watch({"loss": loss, "validation_accuracy": accuracy})
        if judgement > best_judgement:
            best, best_epoch, best_judgement = folded, epoch, judgement
        if epoch - best_epoch >= settings.patience_for(2 * len(y)):
            break
    if validation:
        # Without dropout its logits reach 50 and more, and every probability would be 0 or 1.
        logits = np.vstack([best.logits(best.tensor(batch)).cpu() for batch in validation[0]])
        factor = min(fit_sharpness(logits.astype(float), validation[1]), 1)
        best.layers[-1] = Layer(*(factor * part for part in best.layers[-1]))
    return best, best_epoch


def _train_epoch(
    network: Network,
    optimiser: torch.optim.Optimizer,
    inputs: Scaled,
    y: Array,
    settings: CNNSettings,
    device: torch.device,
) -> float:
    """Every window twice, once with noise. Gives the mean class-weighted loss."""
    n, generator = len(y), network.generator
    weights = torch.tensor(1 / np.bincount(y), dtype=torch.float32, device=device)
    order = torch.randperm(2 * n, generator=generator).numpy()
    losses = []
    # Batches of even size: a last one of a few windows would upset batch norm.
    for batch in np.array_split(order, min(-(-2 * n // settings.batch_for(2 * n)), n)):
        batch = np.sort(batch)
        samples = torch.from_numpy(inputs[batch % n])
        noisy = samples[int((batch < n).sum()) :]
        noisy += settings.noise * torch.randn(noisy.shape, generator=generator)
        targets = torch.from_numpy(y[batch % n]).to(device, torch.int64)
        loss = functional.cross_entropy(network(samples.to(device)), targets, weights)
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        network.limit_norms()
        losses.append(loss.item())
    return float(np.mean(losses))
