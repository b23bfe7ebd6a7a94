"""The layers: int8 weights on int16 activations, into 32-bit sums, ending in an int8 observation."""

from typing import NamedTuple

import numpy as np

from firmware_sim.constants import OBSERVATION_SHIFT
from firmware_sim.fixed import Integers, kernel, multiply_q16, saturate
from firmware_sim.image import Image


class Layer(NamedTuple):
    weights: Integers  # (outputs, taps, inputs of a group)
    scales_q16: Integers
    biases: Integers
    stride: int
    dilation: int
    groups: int
    relu: int
    skip: int

    @property
    def reach(self) -> int:
        """How many earlier inputs it remembers."""
        return (self.weights.shape[1] - 1) * self.dilation

    @property
    def inputs(self) -> int:
        return self.weights.shape[2] * self.groups


def read_layers(image: Image) -> list[Layer]:
    layers, inputs = [], image.channels
    weights, rows = image.tables.weights.astype(np.int16), image.tables.outputs
    for outputs, taps, stride, dilation, groups, relu, skip in image.tables.layers.tolist():
        own, weights = np.split(weights, [outputs * taps * inputs // groups])
        (scales_q16, biases), rows = rows[:outputs].T.copy(), rows[outputs:]
        layers.append(
            Layer(own.reshape(outputs, taps, -1), scales_q16, biases, stride, dilation, groups, relu, skip)
        )
        inputs = outputs
    return layers


class Projection:
    def __init__(self, image: Image) -> None:
        self.layers = read_layers(image)
        self._delay = image.parameters.delay
        self.restart()

    def restart(self) -> None:
        """Before an utterance, every layer has seen only zeros."""
        self._histories: list[Integers] = [np.zeros((own.reach, own.inputs), np.int16) for own in self.layers]
        self._still_to_delay = self._delay

    def feed(self, features_q10: Integers) -> tuple[list[Integers], Integers]:
        """Each layer's output at every step that the features complete, and the observations now due."""
        values = features_q10
        outputs: list[Integers] = []
        for number, layer in enumerate(self.layers):
            inputs = np.concatenate([self._histories[number], values])
            steps = (len(inputs) - layer.reach) // layer.stride
            self._histories[number] = inputs[steps * layer.stride :]
            sums = np.zeros((steps, len(layer.biases)), np.int32)
            if layer.groups == layer.inputs == len(layer.biases):
                _sum_depthwise(inputs, layer.weights[:, :, 0].T.copy(), layer.stride, layer.dilation, sums)
            else:
                _sum_groups(inputs, layer.weights, layer.stride, layer.dilation, sums)
            values = outputs[-layer.skip].copy() if layer.skip else np.zeros(sums.shape, np.int16)
            _rescale(sums, layer.scales_q16, layer.biases, 0 if layer.relu else -32768, values)
            outputs.append(values)
        due = values[self._still_to_delay :]
        self._still_to_delay -= len(values) - len(due)
        rounded = (due.astype(np.int32) + (1 << OBSERVATION_SHIFT - 1)) >> OBSERVATION_SHIFT
        return outputs, np.minimum(rounded, 127).astype(np.int8)

    def padding(self) -> Integers:
        """The features that run the look-ahead out at the end of an utterance."""
        return np.zeros((self._delay * self.layers[0].stride, self.layers[0].inputs), np.int16)


@kernel
def _sum_groups(inputs: Integers, weights: Integers, stride: int, dilation: int, sums: Integers) -> None:
    outputs, taps, columns = weights.shape
    groups = inputs.shape[1] // columns
    rows, flat = outputs // groups, weights.reshape(-1)
    spliced = np.empty(taps * columns, np.int16)
    for step in range(len(sums)):
        for group in range(groups):
            for tap in range(taps):
                seen = inputs[(step + 1) * stride - 1 + tap * dilation, group * columns :]
                for column in range(columns):
                    spliced[np.uint64(tap * columns + column)] = seen[column]
            for output in range(group * rows, (group + 1) * rows):
                total, row = np.int32(0), np.uint64(output * len(spliced))
                for n in range(len(spliced)):  # unsigned indices and 32-bit sums let this vectorize
                    total = np.int32(total + np.int32(flat[row + np.uint64(n)]) * np.int32(spliced[n]))
                sums[step, output] = total


@kernel
def _sum_depthwise(inputs: Integers, taps: Integers, stride: int, dilation: int, sums: Integers) -> None:
    for step in range(len(sums)):
        for tap in range(len(taps)):
            seen, weights, own = inputs[(step + 1) * stride - 1 + tap * dilation], taps[tap], sums[step]
            for channel in range(len(own)):
                own[channel] += np.int32(weights[channel]) * np.int32(seen[channel])


@kernel
def _rescale(sums: Integers, scales_q16: Integers, biases: Integers, least: int, values: Integers) -> None:
    """`values` comes in holding what the layer skips to."""
    for step in range(len(sums)):
        for output in range(len(biases)):
            total = (
                multiply_q16(sums[step, output], scales_q16[output]) + biases[output] + values[step, output]
            )
            values[step, output] = saturate(total, least, 32767)
