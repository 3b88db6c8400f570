"""The CNN's layers in PyTorch: as they train, and folded for use."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from eegx.base.arrays import Array
from eegx.base.errors import EegxError

BLOCKS = ((5, 10), (10, 10), (10, 10), (15, 5))
"""Each convolution's filters and kernel length."""
DENSE = (64, 32)
_SATURATION = -1.7580993408473766
"""The value that alpha dropout gives a dropped unit."""
_MPS = threading.Lock()


def shortest_window() -> int:
    length = 1
    for _, kernel in reversed(BLOCKS):
        length = 2 * length + kernel - 1
    return length


def layer_shapes(n_channels: int, n_times: int, n_classes: int) -> list[tuple[int, ...]]:
    shapes: list[tuple[int, ...]] = []
    for filters, kernel in BLOCKS:
        shapes.append((filters, n_channels, kernel))
        n_channels, n_times = filters, (n_times - kernel + 1) // 2
    sizes = (n_channels * n_times, *DENSE, n_classes)
    return shapes + list(zip(sizes[1:], sizes[:-1], strict=True))


def choose_device(name: str) -> torch.device:
    """'auto' never takes Apple's MPS: folds run in threads, and two at once can abort it."""
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    if name != "cpu" and not getattr(torch, name).is_available():
        raise EegxError(f"PyTorch finds no {name} device here. Set device to auto or cpu.")
    return torch.device(name)


@contextmanager
def repeatable(device: str = "cpu") -> Iterator[None]:
    """One thread a network: its sums then have one order, and folds can run side by side.

    On MPS they take turns.
    """
    torch.backends.cudnn.deterministic, torch.backends.cudnn.benchmark = True, False
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with _MPS if device == "mps" else nullcontext():
            yield
    finally:
        torch.set_num_threads(before)


class Layer(NamedTuple):
    """A convolution if the weight has three axes, else a dense layer."""

    weight: Tensor
    bias: Tensor

    @property
    def convolves(self) -> bool:
        return self.weight.ndim == 3

    def __call__(self, inputs: Tensor) -> Tensor:
        if self.convolves:
            return functional.conv1d(inputs, self.weight, self.bias)
        return functional.linear(inputs.flatten(1), self.weight, self.bias)


def pool(values: Tensor) -> Tensor:
    """The larger of every two neighbours in time."""
    even = values.shape[2] // 2 * 2
    return torch.maximum(values[:, :, 0:even:2], values[:, :, 1:even:2])


class Network(nn.Module):
    """All its randomness comes from ``generator``, which other threads cannot disturb."""

    def __init__(
        self, shapes: list[tuple[int, ...]], dropout: float, generator: torch.Generator
    ) -> None:
        super().__init__()
        self.dropout, self.generator = dropout, generator
        self.weights = nn.ParameterList(torch.empty(shape) for shape in shapes)
        self.biases = nn.ParameterList(torch.zeros(shape[0]) for shape in shapes)
        self.norms = nn.ModuleList(nn.BatchNorm1d(filters) for filters, _ in BLOCKS)
        for weight in list(self.weights)[:-1]:
            nn.init.kaiming_normal_(weight, generator=generator)
        nn.init.xavier_normal_(self.weights[-1], generator=generator)

    def _layers(self) -> list[Layer]:
        return list(map(Layer, self.weights, self.biases))

    def forward(self, values: Tensor) -> Tensor:
        layers = self._layers()
        for layer, norm in zip(layers, self.norms, strict=False):
            # ELU never falls, so pooling first gives the same with half the work.
            values = norm(functional.elu(functional.max_pool1d(layer(values), 2)))
        for layer in layers[len(BLOCKS) : -1]:
            values = functional.elu(layer(self._drop(values)))
        return layers[-1](self._drop(values))

    def _drop(self, values: Tensor) -> Tensor:
        """Alpha dropout, which keeps a mean of 0 and a variance of 1."""
        if not self.training or not self.dropout:
            return values
        dropped = torch.rand(values.shape, generator=self.generator) < self.dropout
        scale = 1 / math.sqrt((1 - self.dropout) * (1 + self.dropout * _SATURATION**2))
        kept = values.masked_fill(dropped.to(values.device), _SATURATION)
        return scale * (kept - self.dropout * _SATURATION)

    @torch.no_grad()
    def limit_norms(self) -> None:
        """No unit's incoming weights may be longer than 1."""
        for weight in self.weights:
            weight.renorm_(2, 0, 1)

    @torch.no_grad()
    def folded(self) -> "Folded":
        """Each batch norm is a scale and a shift, which the next layer's weights can absorb."""
        layers = [Layer(layer.weight.clone(), layer.bias.clone()) for layer in self._layers()]
        for norm, (weight, bias) in zip(self.norms, layers[1:], strict=False):
            assert isinstance(norm, nn.BatchNorm1d)
            assert norm.running_var is not None and norm.running_mean is not None
            scale = norm.weight / torch.sqrt(norm.running_var + norm.eps)
            by_input = weight.view(len(weight), len(scale), -1)
            bias += by_input.sum(dim=2) @ (norm.bias - scale * norm.running_mean)
            by_input *= scale[:, None]
        return Folded(layers)


class Folded:
    """A trained network as convolutions and dense layers alone, with ELU and pooling between."""

    def __init__(self, layers: list[Layer]) -> None:
        self.layers = layers

    @classmethod
    def of(cls, arrays: list[tuple[Array, Array]], device: torch.device) -> "Folded":
        return cls([Layer(*(torch.tensor(a, device=device) for a in pair)) for pair in arrays])

    def to_arrays(self) -> list[tuple[Array, Array]]:
        return [(weight.cpu().numpy(), bias.cpu().numpy()) for weight, bias in self.layers]

    def tensor(self, samples: Array) -> Tensor:
        weight = self.layers[0].weight
        return torch.as_tensor(
            np.ascontiguousarray(samples), dtype=weight.dtype, device=weight.device
        )

    def steps(self, values: Tensor) -> Iterator[tuple[Tensor, Tensor]]:
        """Each layer's inputs, and its outputs before pooling and ELU."""
        for layer in self.layers:
            outputs = layer(values)
            yield values, outputs
            values = functional.elu(pool(outputs) if layer.convolves else outputs)

    def logits(self, values: Tensor) -> Tensor:
        return list(self.steps(values))[-1][1]

    def probabilities(self, samples: Array) -> Array:
        return np.asarray(self.logits(self.tensor(samples)).cpu().double().softmax(dim=1))

    def last_convolution(self, samples: Array) -> Array:
        _, outputs = list(self.steps(self.tensor(samples)))[len(BLOCKS) - 1]
        return np.asarray(functional.elu(outputs).flatten(1).cpu())
