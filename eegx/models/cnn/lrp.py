"""Layer-wise relevance propagation with α = 1, β = 0, for signed inputs."""

import torch
from torch import Tensor
from torch.nn import functional

from eegx.models.cnn.network import Folded, Layer


def propagate(network: Folded, inputs: Tensor, classes: Tensor) -> Tensor:
    """Relevance of every input sample, from a relevance of 1 at each window's class.

    A unit shares its relevance among its inputs and its bias in proportion to (a·w)⁺ and b⁺. The
    bias's share is lost. ELU passes relevance on as it is, and pooling gives all to the winner.
    """
    steps = list(network.steps(inputs))
    relevance = functional.one_hot(classes, steps[-1][1].shape[1]).to(inputs.dtype)
    for layer, (values, outputs) in zip(network.layers[::-1], steps[::-1], strict=True):
        if layer.convolves:
            relevance = _to_winners(relevance, outputs)
        relevance = _share(layer, values, relevance)
    return relevance


def _to_winners(relevance: Tensor, outputs: Tensor) -> Tensor:
    even = 2 * relevance.shape[2]
    first = relevance * (outputs[:, :, 0:even:2] >= outputs[:, :, 1:even:2])
    spread = torch.zeros_like(outputs)
    spread[:, :, 0:even:2], spread[:, :, 1:even:2] = first, relevance - first
    return spread


def _share(layer: Layer, values: Tensor, relevance: Tensor) -> Tensor:
    # (a·w)⁺ = a⁺w⁺ + a⁻w⁻, which is one layer over the two parts side by side.
    parts = torch.cat([values.clamp(min=0), values.clamp(max=0)], dim=1)
    weight = torch.cat([layer.weight.clamp(min=0), layer.weight.clamp(max=0)], dim=1)
    totals = Layer(weight, layer.bias.clamp(min=0))(parts)
    per_unit = torch.where(totals > 0, relevance / totals, 0)
    if layer.convolves:
        back = functional.conv_transpose1d(per_unit, weight)
    else:
        back = (per_unit @ weight).view(parts.shape)
    positive, negative = back.mul_(parts).chunk(2, dim=1)
    # Some convolution algorithms round a sum of zeros to just below zero.
    return (positive + negative).clamp_(min=0)
