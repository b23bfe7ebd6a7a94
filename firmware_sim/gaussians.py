"""Observations to the cost of each state.

A difference has 13 bits, so 64 of their squares fit 31 bits.
"""

import numpy as np

from firmware_sim.fixed import Integers, kernel, saturate
from firmware_sim.format import DEVIATION_BITS, DEVIATION_LIMIT, MEAN_BITS
from firmware_sim.image import Image


class Gaussians:
    def __init__(self, image: Image) -> None:
        t, self._parameters = image.tables, image.parameters
        self.first = t.state_first.astype(np.int32)
        self.factory_means_q4 = t.means_q4.reshape(-1, image.dimension).copy()
        self.anchors_q4 = (t.anchors_q4 if len(t.anchors_q4) else t.means_q4).reshape(-1, image.dimension)
        self._inverse_deviations = t.inverse_deviations.reshape(-1, image.dimension).copy()
        self._costs = t.gaussian_costs

    def each(self, observations: Integers, means_q4: Integers) -> Integers:
        """The cost of each Gaussian: (steps, Gaussians)."""
        scale_q32 = self._parameters.distance_scale_q32
        return _gaussian_costs(observations, means_q4, self._inverse_deviations, self._costs, scale_q32)

    def costs(self, observations: Integers, means_q4: Integers) -> Integers:
        """Each state's cost behind the step's best, up to the ceiling: (steps, states)."""
        costs = self.each(observations, means_q4)
        if len(self.first) <= len(means_q4):
            costs = np.minimum.reduceat(costs, self.first[:-1], axis=1)
        return np.minimum(costs - costs.min(1, keepdims=True), self._parameters.cost_ceiling)


@kernel
def _gaussian_costs(
    observations: Integers,
    means_q4: Integers,
    inverse_deviations: Integers,
    at_mean: Integers,
    scale_q32: int,
) -> Integers:
    costs = np.empty((len(observations), len(means_q4)), np.int32)
    for step in range(len(observations)):
        seen_q4 = observations[step].astype(np.int32) << np.int32(MEAN_BITS)
        for g in range(len(means_q4)):
            distance = np.int32(0)
            if len(inverse_deviations):
                for d in range(len(seen_q4)):
                    product = np.int32(np.int32(seen_q4[d] - means_q4[g, d]) * inverse_deviations[g, d])
                    gap = np.int32(saturate(product >> DEVIATION_BITS, -DEVIATION_LIMIT - 1, DEVIATION_LIMIT))
                    distance = np.int32(distance + gap * gap)
            else:
                for d in range(len(seen_q4)):
                    gap = np.int32(seen_q4[d] - means_q4[g, d])
                    distance = np.int32(distance + gap * gap)
            costs[step, g] = at_mean[g] + ((distance * scale_q32) >> 32)
    return costs
