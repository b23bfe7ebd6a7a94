"""The layers, as in firmware_sim.projection, for all steps at once. Activations are 16 bits held in 32."""

import numpy as np

from edge_asr_export.onnx.arrays import clip, join, maximum, minimum
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.fixed import multiply_q16
from edge_asr_export.onnx.state import State
from firmware_sim.constants import OBSERVATION_SHIFT
from firmware_sim.image import Image
from firmware_sim.projection import Layer, read_layers


def projection(image: Image, state: State, features_q10: Value, finish: Value) -> tuple[list[Value], Value]:
    """Each layer's output at every step that the features complete, and the observations now due."""
    delay = image.parameters.delay
    padding = features_q10.like(np.zeros((delay * image.stride, image.channels)))
    values = join(features_q10, padding[: finish.to(np.int64) * (delay * image.stride)])
    outputs: list[Value] = []
    for number, layer in enumerate(read_layers(image)):
        taps = _taps(layer, _with_history(layer, state, f"history_{number}", values))
        values = multiply_q16(_sums(layer, taps), layer.scales_q16) + layer.biases
        if layer.skip:
            values += outputs[-layer.skip]
        values = clip(values, 0 if layer.relu else -32768, 32767)
        outputs.append(values)
    waiting = state.declare("look_ahead", np.array(delay, np.int64), "steps before the first observation")
    state["look_ahead"] = maximum(waiting - values.length(), 0)
    rounded = values[waiting:] + (1 << OBSERVATION_SHIFT - 1) >> OBSERVATION_SHIFT
    return outputs, minimum(rounded, 127).to(np.int8)


def _with_history(layer: Layer, state: State, name: str, values: Value) -> Value:
    if not layer.reach and layer.stride == 1:
        return values
    zeros = np.zeros((layer.reach, layer.inputs), np.int32)
    inputs = join(state.declare(name, zeros, "a layer's latest inputs", grows=layer.stride > 1), values)
    if layer.stride == 1:
        state[name] = inputs[-layer.reach :]
    else:
        state[name] = inputs[(inputs.length() - layer.reach).quotient(layer.stride) * layer.stride :]
    return inputs


def _taps(layer: Layer, inputs: Value) -> list[Value]:
    """What each tap sees at each step."""
    if not layer.reach and layer.stride == 1:
        return [inputs]
    offsets = range(0, layer.reach + 1, layer.dilation)
    return [inputs[layer.stride - 1 + at : at - layer.reach or None : layer.stride] for at in offsets]


def _sums(layer: Layer, taps: list[Value]) -> Value:
    outputs, _, width = layer.weights.shape
    if layer.groups == layer.inputs == outputs:
        first, *rest = (seen * layer.weights[:, tap, 0] for tap, seen in enumerate(taps))
        return sum(rest, first)
    weights = layer.weights.reshape(layer.groups, outputs // layer.groups, -1).transpose(0, 2, 1)
    if layer.groups == 1:
        return multiply_matrices(join(*taps, axis=1), weights[0])
    spliced = join(*(seen.reshape(-1, layer.groups, width) for seen in taps), axis=2)
    return multiply_matrices(spliced.transpose(1, 0, 2), weights).transpose(1, 0, 2).reshape(-1, outputs)


def multiply_matrices(values: Value, weights: np.ndarray) -> Value:
    """16-bit values by 8-bit weights, a byte at a time. All is unsigned: uint8 by int8 saturates on AVX2."""
    graph, lifted = values.graph, (values + 32768).to(np.uint32)
    unsigned, middle = graph.value(weights + 128, np.uint8), graph.value(128, np.uint8)

    def product(byte: Value, zero: Value) -> Value:
        return byte.to(np.uint8).op("MatMulInteger", unsigned, zero, middle, to_type=np.int32)

    return product(lifted >> 8, middle) * 256 + product(lifted, middle.like(0))
