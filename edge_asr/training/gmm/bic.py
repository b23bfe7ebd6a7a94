"""Choosing each state's number of Gaussians by the Bayesian information criterion (Chen & Gopinath)."""

from collections.abc import Sequence

import numpy as np

from edge_asr.arrays import Doubles
from edge_asr.model.gaussians import Gaussians
from edge_asr.model.model import Model


def choose_mixtures(
    candidates: Sequence[Gaussians],
    log_likelihoods: Doubles,
    steps: Doubles,
    penalty: float,
    most_gaussians: float = np.inf,
) -> Gaussians:
    """For each state, the candidate with the most `log likelihood − penalty × ½ parameters × log steps`.

    `log_likelihoods` is (candidates, states), all on the same `steps`. If the choice has over
    `most_gaussians`, the penalty is raised until it has not.
    """
    sizes = np.array([np.diff(candidate.first) for candidate in candidates])
    prices = 0.5 * sizes * (2 * candidates[0].means.shape[1] + 1) * np.log(np.maximum(steps, 2))

    def choice(weight: float) -> np.ndarray:
        return (log_likelihoods - weight * prices).argmax(0)

    def count(weight: float) -> int:
        return int(np.take_along_axis(sizes, choice(weight)[None], 0).sum())

    if count(penalty) > most_gaussians:
        low, penalty = penalty, penalty + float(np.ptp(log_likelihoods, axis=0).max())
        for _ in range(60):
            middle = (low + penalty) / 2
            low, penalty = (middle, penalty) if count(middle) > most_gaussians else (low, middle)
    chosen = [(candidates[n], slice(*candidates[n].first[s : s + 2])) for s, n in enumerate(choice(penalty))]
    return Gaussians(
        first=np.cumsum([0, *(own.stop - own.start for _, own in chosen)], dtype=np.int32),
        means=np.concatenate([gaussians.means[own] for gaussians, own in chosen]),
        variances=np.concatenate([gaussians.variances[own] for gaussians, own in chosen]),
        biases=np.concatenate([gaussians.biases[own] for gaussians, own in chosen]),
    )


def gaussians_that_fit(model: Model, flash_bytes: float, states: int) -> int:
    """How many Gaussians leave the projection's and the states' tables room in a device image."""
    layers = sum(layer.weights.size + 4 * layer.outputs + 14 for layer in model.projection.layers)
    return int((flash_bytes - layers - 6 * states - 2) // (4 * model.projection.dimension + 4))
