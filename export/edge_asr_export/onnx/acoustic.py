"""acoustic.onnx: normalized features to state scores in float32, for other tool chains.

The weights are the image's, multiplied out. As in the float model, nothing is rounded or saturates.
"""

import numpy as np

from edge_asr_export.onnx.arrays import largest
from edge_asr_export.onnx.builder import Graph, Value
from edge_asr_export.onnx.gaussians import mixtures
from edge_asr_export.onnx.recognizer import IMAGE_KEY, fingerprint
from firmware_sim.constants import OBSERVATION_SHIFT
from firmware_sim.format import COST_BITS, DEVIATION_BITS, FEATURE_BITS, MEAN_BITS
from firmware_sim.image import Image
from firmware_sim.projection import Layer, read_layers

_UNIT = 1 << FEATURE_BITS  # an activation of 1.0, in the device's integers


def acoustic_graph(image: Image) -> bytes:
    graph, delay = Graph(), image.parameters.delay
    features = graph.input(
        "features", np.float32, ["batch", "frames", image.channels], "normalized, from the start"
    )
    values = features.transpose(0, 2, 1)
    outputs: list[Value] = []
    for number, layer in enumerate(read_layers(image)):
        with graph.stage(f"layer_{number}"):
            values = _convolve(layer, values, after=0 if number else delay * layer.stride)
            if layer.skip:
                values += outputs[-layer.skip]
            if layer.relu:
                values = values.op("Relu")
            outputs.append(values)
    with graph.stage("gaussians"):
        due = values.op("Slice", *map(graph.vector, (delay, 2**31 - 1, 2)))
        scores = _scores(image, due.transpose(0, 2, 1))
    shape = ("batch", "steps", len(image.tables.transitions))
    graph.output("scores", scores, shape, "scaled log likelihoods in nats, less a constant")
    return graph.serialized(
        "acoustic", "State scores from normalized features.", {IMAGE_KEY: fingerprint(image)}
    )


def _convolve(layer: Layer, values: Value, after: int) -> Value:
    """Causal, with `after` zeros to run the look-ahead out."""
    weights = layer.weights.transpose(0, 2, 1) * (layer.scales_q16[:, None, None] / 65536)
    biases = (layer.biases - 0.5) / _UNIT  # the half made up for the device's rounding down
    before = layer.reach - (layer.stride - 1)
    if before < 0:
        values = values.op("Slice", *map(values.graph.vector, (-before, 2**31 - 1, 2)))
    return values.op(
        "Conv",
        values.like(weights),
        values.like(biases),
        kernel_shape=weights.shape[2:],
        pads=[max(before, 0), after],
        strides=[layer.stride],
        dilations=[layer.dilation],
        group=layer.groups,
    )


def _scores(image: Image, observations: Value) -> Value:
    t, mean_steps = image.tables, _UNIT << MEAN_BITS >> OBSERVATION_SHIFT
    means = t.means_q4.reshape(-1, image.dimension) / mean_steps
    inverse = (
        t.inverse_deviations.reshape(means.shape) / 2**DEVIATION_BITS if len(t.inverse_deviations) else 1
    )
    nats = image.parameters.distance_scale_q32 / 2 ** (32 + COST_BITS)  # of a squared distance of one
    weights = np.broadcast_to(nats * (mean_steps * inverse) ** 2, means.shape)
    constants = -t.gaussian_costs / 2**COST_BITS - (weights * means**2).sum(1)
    each = observations @ (2 * weights * means).T - (observations * observations) @ weights.T + constants
    return largest(each.take(mixtures(image), axis=2), axis=2) if len(means) > len(t.transitions) else each
