"""Quantizing the projection and the Gaussians, from the ranges that training recorded."""

import numpy as np

from edge_asr.model.model import Model
from edge_asr.model.projection import Layer
from edge_asr_export.parts import Parts, fixed
from firmware_sim import format as fmt
from firmware_sim.constants import OBSERVATION_SHIFT

HEADROOM = 2.0  # over a hidden layer's largest output in training
REACH = 4.0  # observations cover this many deviations around every Gaussian
UNIT_DEVIATION = 128  # what one deviation comes to, once a difference is scaled
_LARGEST = 32767


def has_one_variance(model: Model) -> bool:
    return bool(np.ptp(model.gaussians.variances) == 0)


def observation_steps(model: Model) -> np.ndarray:
    """What one step of the int8 observation is worth in each dimension.

    Enrolled Gaussians play no part, so that enrolment leaves driver profiles valid.
    """
    gaussians, own = model.gaussians, slice(len(model.gaussians.means) - model.enrolled)
    reach = (np.abs(gaussians.centres) + REACH * np.sqrt(gaussians.variances))[own].max(0)
    reach = np.maximum(reach, np.abs(gaussians.means[own]).max(0)).astype(np.float64)
    if has_one_variance(model):
        reach[:] = max(reach.max(), model.projection.layers[-1].peak * 0.75)
    return reach / 127


def output_steps(model: Model) -> list[np.ndarray]:
    """What one step of each layer's int16 output is worth. Layers that are added share theirs."""
    layers = model.projection.layers
    family = list(range(len(layers)))
    for number, layer in enumerate(layers):
        if layer.skip:
            family[number] = family[number - layer.skip]
    peaks = np.array([max(layer.peak * HEADROOM, np.abs(layer.bias).max(), 1e-3) for layer in layers])
    steps = [
        np.full(layer.outputs, peaks[np.equal(family, family[n])].max() / _LARGEST)
        for n, layer in enumerate(layers)
    ]
    last = observation_steps(model) / 2**OBSERVATION_SHIFT
    return [last if own == family[-1] else step for own, step in zip(family, steps, strict=True)]


def quantize_projection(model: Model) -> Parts:
    shapes, weights, rows, saturated = [], [], [], {}
    input_steps = np.full(model.front_end.channels, 2.0**-fmt.FEATURE_BITS)
    for number, (layer, steps) in enumerate(zip(model.projection.layers, output_steps(model), strict=True)):
        exact = _in_steps(layer, input_steps, steps)
        # The scale is rounded first and the weights to suit, so that the scale's few bits cost nothing.
        scales_q16 = np.clip(np.ceil(np.abs(exact).max((1, 2)) / 127 * 65536), 1, _LARGEST)
        wanted = fixed(exact / scales_q16[:, None, None], 16), fixed(layer.bias / steps + 0.5)
        whole, biases = np.clip(wanted[0], -127, 127), np.clip(wanted[1], -_LARGEST, _LARGEST)
        saturated[f"layer {number} weights"] = float(np.mean(whole != wanted[0]))
        saturated[f"layer {number} biases"] = float(np.mean(biases != wanted[1]))
        shapes.append(
            (layer.outputs, layer.taps, layer.stride, layer.dilation, layer.groups, layer.relu, layer.skip)
        )
        weights.append(whole.ravel())
        rows.append(np.stack([scales_q16, biases], axis=1))
        input_steps = steps
    tables = {"layers": np.array(shapes), "weights": np.concatenate(weights), "outputs": np.concatenate(rows)}
    return Parts({"delay": model.projection.delay}, tables, saturated)


def _in_steps(layer: Layer, input_steps: np.ndarray, output_steps: np.ndarray) -> np.ndarray:
    """The weights that take whole input steps to whole output steps."""
    own_inputs = np.repeat(input_steps.reshape(layer.groups, 1, -1), layer.outputs // layer.groups, axis=0)
    return layer.weights * own_inputs / output_steps[:, None, None]


def quantize_gaussians(model: Model) -> Parts:
    gaussians, scale = model.gaussians, model.search.acoustic_scale
    mean_steps = observation_steps(model) / 2**fmt.MEAN_BITS
    deviations = np.sqrt(gaussians.variances) / mean_steps
    unit = deviations[0, 0] if has_one_variance(model) else UNIT_DEVIATION
    nothing = np.zeros(0)
    wanted = {
        "means_q4": (fixed(gaussians.means / mean_steps), fmt.MEAN_LIMIT),
        "anchors_q4": (
            fixed(nothing if gaussians.anchors is None else gaussians.anchors / mean_steps),
            fmt.MEAN_LIMIT,
        ),
        "inverse_deviations": (
            fixed(nothing if has_one_variance(model) else unit / deviations, fmt.DEVIATION_BITS),
            _LARGEST,
        ),
        "gaussian_costs": (
            fixed((gaussians.biases.max() - gaussians.biases) * scale, fmt.COST_BITS),
            1 << 24,
        ),
    }
    tables = {name: np.clip(values, -limit, limit) for name, (values, limit) in wanted.items()}
    saturated = {
        name: float(np.mean(table != wanted[name][0])) for name, table in tables.items() if table.size
    }
    parameters = {
        "distance_scale_q32": min(round(scale / 2 / unit**2 * 2 ** (fmt.COST_BITS + 32)), 2**31 - 1),
        "adaptable": len(gaussians.means) - model.enrolled,
    }
    transitions = fixed(np.stack(model.transition_costs(), axis=1), fmt.COST_BITS)
    return Parts(parameters, tables | {"state_first": gaussians.first, "transitions": transitions}, saturated)
