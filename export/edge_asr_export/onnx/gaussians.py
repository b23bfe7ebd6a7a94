"""Observations to the cost of each state, as in firmware_sim.gaussians."""

import numpy as np

from edge_asr_export.onnx.arrays import clip, column, minimum, smallest, total
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.fixed import narrowed
from firmware_sim.format import DEVIATION_BITS, DEVIATION_LIMIT, MEAN_BITS
from firmware_sim.image import Image


def state_costs(image: Image, observations: Value, means_q4: Value) -> Value:
    """Each state's cost behind the step's best, up to the ceiling: (steps, states)."""

    def costs() -> list[Value]:
        return [best_of_states(image, gaussian_costs(image, observations, means_q4))]

    none = np.zeros((0, len(image.tables.transitions)))
    return means_q4.graph.choose(observations.length() > 0, costs, [none])[0]


def gaussian_costs(image: Image, observations: Value, means_q4: Value) -> Value:
    """(steps, Gaussians), for one step or more."""
    seen_q4 = observations.to(np.int32) * (1 << MEAN_BITS)
    measure = _scaled_distances if len(image.tables.inverse_deviations) else _distances
    distances = measure(image, seen_q4, means_q4.to(np.int32).transpose())
    return (
        narrowed(distances.to(np.int64) * image.parameters.distance_scale_q32, 32)
        + image.tables.gaussian_costs
    )


def best_of_states(image: Image, each: Value) -> Value:
    """From the costs of the Gaussians to those of the states."""
    if len(image.tables.gaussian_costs) > len(image.tables.transitions):
        each = smallest(each.transpose().take(mixtures(image))).transpose()
    return minimum(each - column(smallest(each, axis=1)), image.parameters.cost_ceiling)


def mixtures(image: Image) -> np.ndarray:
    """Each state's Gaussians in a column, the last repeated to fill it."""
    first = image.tables.state_first.astype(np.int64)
    return np.minimum(first[:-1] + np.arange(np.diff(first).max())[:, None], first[1:] - 1)


def _distances(image: Image, seen_q4: Value, means_q4: Value) -> Value:
    """With one variance nothing is rounded, so the square can be multiplied out."""
    return column(total(seen_q4 * seen_q4, axis=1)) + total(means_q4 * means_q4) - seen_q4 @ means_q4 * 2


def _scaled_distances(image: Image, seen_q4: Value, means_q4: Value) -> Value:
    """A step at a time, so that memory stays flat."""
    inverse_deviations = image.tables.inverse_deviations.reshape(-1, image.dimension).T

    def step(own_q4: Value) -> list[Value]:
        products = (column(own_q4) - means_q4) * inverse_deviations
        gaps = clip(products >> DEVIATION_BITS, -DEVIATION_LIMIT - 1, DEVIATION_LIMIT)
        return [total(gaps * gaps)]

    return seen_q4.graph.scan(step, [], [seen_q4])[0]
