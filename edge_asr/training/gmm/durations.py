"""Fitting a gamma density to how long each state lasts."""

import numpy as np

from edge_asr.arrays import Doubles, Floats, Indices

PRIOR_VISITS = 5.0  # each state starts with so many visits of the average one
LEAST_VARIANCE = 0.25


def stay_moments(alignment: Indices, states: int) -> Doubles:
    """The number, the sum and the sum of squares of each state's stays. They add up."""
    begins = np.flatnonzero(np.diff(alignment, prepend=-2))
    lengths, visited = np.diff(begins, append=len(alignment)), alignment[begins]
    lengths, visited = lengths[visited > 0].astype(np.float64), visited[visited > 0]
    return np.array([np.bincount(visited, lengths**power, states) for power in range(3)], np.float64)


def fit_durations(moments: Doubles) -> Floats:
    """(shape, scale) for each state, from the mean and the variance of its stays."""
    visits, sums, squares = moments + PRIOR_VISITS * (moments.sum(1, keepdims=True) / moments[0].sum())
    means = sums / visits
    variances = np.maximum(squares / visits - means**2, LEAST_VARIANCE)
    return np.stack([means**2 / variances, variances / means], axis=1).astype(np.float32)
