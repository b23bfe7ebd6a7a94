"""Batch normalization, the residual sum and the ReLU in one pass. Apart they take longer than the matrix does."""

from typing import Any

import numpy as np
import torch
from torch import nn

from edge_asr.arrays import Floats
from edge_asr.training.network.kernels import flat, kernel, narrowed, widened


def normalized_relu(norm: nn.BatchNorm1d, inputs: torch.Tensor, skipped: torch.Tensor) -> torch.Tensor:
    """`relu(norm(inputs) + skipped)`."""
    if inputs.is_cpu and norm.training:
        return _OnCpu.apply(inputs, skipped, norm.weight, norm.bias, norm)
    return (norm(inputs) + skipped).relu()


class _OnCpu(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        inputs: torch.Tensor,
        skipped: torch.Tensor,
        gain: torch.Tensor,
        bias: torch.Tensor,
        norm: Any,
    ) -> torch.Tensor:
        steps, channels = inputs.shape
        mean, square = _moments(flat(inputs), channels)
        variance = np.maximum(square - mean * mean, 0)
        norm.running_mean.lerp_(torch.from_numpy(mean), norm.momentum)
        norm.running_var.lerp_(torch.from_numpy(variance * (steps / max(steps - 1, 1))), norm.momentum)
        inverse = 1 / np.sqrt(variance + np.float32(norm.eps))
        scale, outputs = flat(gain) * inverse, torch.empty_like(inputs)
        _forward(flat(inputs), flat(skipped), scale, flat(bias) - scale * mean, flat(outputs))
        ctx.kept = flat(inputs), flat(outputs), mean, inverse, scale
        return outputs

    @staticmethod
    def backward(ctx: Any, *gradients: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        (inputs, outputs, mean, inverse, scale), gradient = ctx.kept, gradients[0].contiguous()
        to_skipped, to_inputs = torch.empty_like(gradient), torch.empty_like(gradient)
        to_bias, products = _through_relu(flat(gradient), inputs, outputs, len(mean), flat(to_skipped))
        to_gain = (products - mean * to_bias) * inverse
        slope = -scale * inverse * to_gain / len(gradient)
        offset = -scale * to_bias / len(gradient) - slope * mean
        _backward(flat(to_skipped), inputs, scale, slope, offset, flat(to_inputs))
        return to_inputs, to_skipped, torch.from_numpy(to_gain), torch.from_numpy(to_bias), None


@kernel
def _moments(inputs: np.ndarray, channels: int) -> tuple[Floats, Floats]:
    sums, squares = np.zeros(channels, np.float32), np.zeros(channels, np.float32)
    for row in range(0, len(inputs), channels):
        for channel in range(np.uint64(channels)):
            value = widened(inputs[np.uint64(row) + channel])
            sums[channel] += value
            squares[channel] += value * value
    share = np.float32(channels / len(inputs))
    return sums * share, squares * share


@kernel
def _forward(
    inputs: np.ndarray, skipped: np.ndarray, scale: Floats, offset: Floats, outputs: np.ndarray
) -> None:
    for row in range(0, len(inputs), len(scale)):
        for channel in range(np.uint64(len(scale))):
            at = np.uint64(row) + channel
            value = widened(inputs[at]) * scale[channel] + offset[channel] + widened(skipped[at])
            outputs[at] = narrowed(max(value, np.float32(0)), outputs)


@kernel
def _through_relu(
    gradient: np.ndarray, inputs: np.ndarray, outputs: np.ndarray, channels: int, passed: np.ndarray
) -> tuple[Floats, Floats]:
    """Each channel's sum of the gradient that passes, and of its product with the inputs."""
    for at in range(np.uint64(len(inputs))):
        passed[at] = gradient[at] * (outputs[at] > 0)
    sums, products = np.zeros(channels, np.float32), np.zeros(channels, np.float32)
    for row in range(0, len(inputs), channels):
        for channel in range(np.uint64(channels)):
            own = widened(passed[np.uint64(row) + channel])
            sums[channel] += own
            products[channel] += own * widened(inputs[np.uint64(row) + channel])
    return sums, products


@kernel
def _backward(
    passed: np.ndarray,
    inputs: np.ndarray,
    scale: Floats,
    slope: Floats,
    offset: Floats,
    to_inputs: np.ndarray,
) -> None:
    for row in range(0, len(inputs), len(scale)):
        for channel in range(np.uint64(len(scale))):
            at = np.uint64(row) + channel
            value = (
                widened(passed[at]) * scale[channel] + widened(inputs[at]) * slope[channel] + offset[channel]
            )
            to_inputs[at] = narrowed(value, to_inputs)
