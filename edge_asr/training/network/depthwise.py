"""Causal depthwise convolution over utterances packed end to end.

PyTorch's own is several times slower on a CPU, and would let one utterance see the one before.
"""

from typing import Any

import numpy as np
import torch

from edge_asr.arrays import Floats, Indices
from edge_asr.training.network.kernels import flat, kernel, narrowed, widened


def depthwise(inputs: torch.Tensor, weights: torch.Tensor, ages: torch.Tensor, dilation: int) -> torch.Tensor:
    """`inputs` is (steps, channels), `weights` (taps, channels); `ages` counts each utterance's steps."""
    if inputs.is_cpu:
        return _OnCpu.apply(inputs, weights, ages, dilation)
    return portable_depthwise(inputs, weights, ages, dilation)


def portable_depthwise(
    inputs: torch.Tensor, weights: torch.Tensor, ages: torch.Tensor, dilation: int
) -> torch.Tensor:
    outputs = inputs * weights[-1]
    for back in range(1, len(weights)):
        outputs = (
            outputs
            + inputs.roll(back * dilation, 0) * (ages >= back * dilation)[:, None] * weights[-1 - back]
        )
    return outputs


class _OnCpu(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, inputs: torch.Tensor, weights: torch.Tensor, ages: torch.Tensor, dilation: int
    ) -> torch.Tensor:
        lags = tuple(range((len(weights) - 1) * dilation, -1, -dilation))
        padded = np.append(weights.detach().numpy(), np.zeros(weights.shape[1], np.float32))
        ctx.kept, outputs = (flat(inputs), padded, ages.numpy(), lags), torch.empty_like(inputs)
        _convolve(flat(inputs), padded, ages.numpy(), lags, flat(outputs))
        return outputs

    @staticmethod
    def backward(ctx: Any, *gradients: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        (inputs, padded, ages, lags), gradient = ctx.kept, gradients[0].contiguous()
        to_inputs = torch.empty_like(gradient)
        _convolve(flat(gradient), padded, _steps_left(ages), tuple(-lag for lag in lags), flat(to_inputs))
        return to_inputs, torch.from_numpy(_correlate(flat(gradient), inputs, ages, lags)), None, None


@kernel
def _steps_left(ages: Indices) -> Indices:
    left = np.zeros_like(ages)
    for step in range(len(ages) - 2, -1, -1):
        left[step] = left[step + 1] + 1 if ages[step + 1] else 0
    return left


@kernel
def _convolve(
    inputs: np.ndarray, weights: Floats, room: Indices, lags: tuple[int, ...], outputs: np.ndarray
) -> None:
    """A tap that lies more than `room` steps away takes the row of zeros that ends `weights`.

    `lags` is a tuple so that the compiler knows its length.
    """
    channels = len(inputs) // len(room)
    for step in range(len(room)):
        own_room = room[step]
        for channel in range(np.uint64(channels)):
            total = np.float32(0)
            for tap in range(len(lags)):
                inside = abs(lags[tap]) <= own_room
                seen = np.uint64((step - lags[tap] * inside) * channels)
                row = np.uint64((tap if inside else len(lags)) * channels)
                total += widened(inputs[seen + channel]) * weights[row + channel]
            outputs[np.uint64(step * channels) + channel] = narrowed(total, outputs)


@kernel
def _correlate(gradient: np.ndarray, inputs: np.ndarray, ages: Indices, lags: tuple[int, ...]) -> Floats:
    channels = len(inputs) // len(ages)
    sums = np.zeros(len(lags) * channels, np.float32)
    for step in range(len(ages)):
        for tap in range(len(lags)):
            if lags[tap] <= ages[step]:
                own, seen = np.uint64(step * channels), np.uint64((step - lags[tap]) * channels)
                row = np.uint64(tap * channels)
                for channel in range(np.uint64(channels)):
                    sums[row + channel] += widened(inputs[seen + channel]) * widened(gradient[own + channel])
    return sums.reshape(len(lags), channels)
