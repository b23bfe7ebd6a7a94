"""Sufficient statistics of Gaussian mixtures, and the maximum-likelihood update."""

from dataclasses import dataclass, replace

import numpy as np
from numba import njit

from edge_asr.adaptation.mllr_map import Evidence
from edge_asr.arrays import Doubles, Floats, Indices
from edge_asr.model.gaussians import Gaussians

VARIANCE_FLOOR = 0.03  # of the variance over all states
VARIANCE_PRIOR_STEPS = 10.0  # each variance starts as this many steps of the average one
FEWEST_STEPS = 3.0  # a Gaussian with fewer is left as it is
STEPS_TO_SPLIT = 120.0
SPLIT_DISTANCE = 0.2  # standard deviations
STAY_RANGE = (0.1, 0.95)
NEGLIGIBLE_NATS = 5.0  # a Gaussian this far behind its state's best gets no share of a step


@dataclass(frozen=True)
class Statistics:
    """Everything in here adds up, across utterances and across workers."""

    counts: Doubles  # per Gaussian
    sums: Doubles
    squares: Doubles
    entries: Doubles  # per state: how often a path entered it
    log_likelihoods: Doubles  # per state

    @classmethod
    def empty(cls, gaussians: Gaussians) -> "Statistics":
        shape, states = gaussians.means.shape, gaussians.states
        return cls(*(np.zeros(size) for size in (shape[0], shape, shape, states, states)))

    def __add__(self, other: "Statistics") -> "Statistics":
        return Statistics(*(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))

    def evidence(self, centres: Floats) -> Evidence:
        """For adapting Gaussians whose observations lay at `centres`."""
        return Evidence(self.counts, self.sums - self.counts[:, None] * centres)

    def add(self, gaussians: Gaussians, observations: Floats, states: Indices) -> None:
        """Share each aligned observation among its state's Gaussians, by their posteriors.

        Steps with a negative state are passed over.
        """
        steps = np.flatnonzero(states >= 0)
        self.add_weighted(gaussians, observations, steps, states[steps], np.ones(len(steps), np.float32))
        entered = states[(np.diff(states, prepend=-1) != 0) & (states >= 0)]
        self.entries[:] += np.bincount(entered, minlength=gaussians.states)

    def add_weighted(
        self, gaussians: Gaussians, observations: Floats, steps: np.ndarray, states: Indices, weights: Floats
    ) -> None:
        """Observation `steps[n]` counts `weights[n]` times for `states[n]`."""
        model = (gaussians.first, gaussians.means, gaussians.precisions, gaussians.biases)
        totals = (self.counts, self.sums, self.squares, self.log_likelihoods)
        _accumulate(observations, steps, states, weights, *model, *totals)


@njit(cache=True, nogil=True, fastmath=True)
def _accumulate(
    observations: Floats,
    steps: np.ndarray,
    states: Indices,
    weights: Floats,
    first: Indices,
    means: Floats,
    precisions: Floats,
    biases: Floats,
    counts: Doubles,
    sums: Doubles,
    squares: Doubles,
    log_likelihoods: Doubles,
) -> None:
    shares = np.empty(len(means), np.float32)
    for n in range(len(states)):
        x = observations[steps[n]]
        low, high = np.uint32(first[states[n]]), np.uint32(first[states[n] + 1])
        best, mass = np.float32(-1e30), np.float32(0)
        for g in range(low, high):
            distance = np.float32(0)
            for d in range(len(x)):
                distance += (x[d] - means[g, d]) * (x[d] - means[g, d]) * precisions[g, d]
            shares[g] = biases[g] - np.float32(0.5) * distance
            best = max(best, shares[g])
        for g in range(low, high):
            shares[g] = np.exp(shares[g] - best) if shares[g] > best - NEGLIGIBLE_NATS else 0
            mass += shares[g]
        log_likelihoods[states[n]] += weights[n] * (best + np.log(mass))
        for g in range(low, high):
            share = weights[n] * shares[g] / mass
            if share > 0:
                counts[g] += share
                for d in range(len(x)):
                    sums[g, d] += share * x[d]
                    squares[g, d] += share * x[d] * x[d]


def flat_gaussians(states: int, dimension: int) -> Gaussians:
    shape = (states, dimension)
    first = np.arange(states + 1, dtype=np.int32)
    return Gaussians(
        first, np.zeros(shape, np.float32), np.ones(shape, np.float32), np.zeros(states, np.float32)
    )


def reestimate(gaussians: Gaussians, statistics: Statistics) -> Gaussians:
    """Maximum-likelihood means and weights, and variances that lean on the average where data is scarce."""
    counts = statistics.counts[:, None]
    overall_mean = statistics.sums.sum(0) / counts.sum()
    overall_variance = statistics.squares.sum(0) / counts.sum() - overall_mean**2
    own_means = statistics.sums / np.maximum(counts, 1e-9)
    scatter = np.maximum(statistics.squares - counts * own_means**2, 0)
    variances = (scatter + VARIANCE_PRIOR_STEPS * scatter.sum(0) / counts.sum()) / (
        counts + VARIANCE_PRIOR_STEPS
    )
    variances = np.maximum(variances, VARIANCE_FLOOR * overall_variance + 1e-8)
    means = np.where(counts >= FEWEST_STEPS, own_means, gaussians.means)
    smoothed = statistics.counts + 0.1
    weights = smoothed / np.add.reduceat(smoothed, gaussians.first[:-1])[gaussians.owners]
    biases = np.log(weights) - 0.5 * np.log(2 * np.pi * variances).sum(1)
    return Gaussians(gaussians.first, *(table.astype(np.float32) for table in (means, variances, biases)))


def stay_probabilities(gaussians: Gaussians, statistics: Statistics) -> Floats:
    steps = np.add.reduceat(statistics.counts, gaussians.first[:-1])
    return np.clip(1 - (statistics.entries + 1) / (steps + 2), *STAY_RANGE).astype(np.float32)


def split(gaussians: Gaussians, counts: Doubles, limits: Indices, rng: np.random.Generator) -> Gaussians:
    """Split the heaviest Gaussians that have data enough, until state s has `limits[s]` or twice its own."""
    chosen = np.zeros(len(counts), bool)
    for state, limit in enumerate(limits):
        own = np.arange(gaussians.first[state], gaussians.first[state + 1])
        heaviest = own[np.argsort(-counts[own], kind="stable")][: max(limit - len(own), 0)]
        chosen[heaviest] = counts[heaviest] >= STEPS_TO_SPLIT
    parents = np.repeat(np.arange(len(counts)), 1 + chosen)
    side = np.where(np.diff(parents, prepend=-1) == 0, -1, 1) * chosen[parents]
    offsets = SPLIT_DISTANCE * np.sqrt(gaussians.variances) * rng.choice([-1, 1], gaussians.means.shape)
    return replace(
        gaussians,
        first=np.searchsorted(parents, gaussians.first).astype(np.int32),
        means=(gaussians.means[parents] + side[:, None] * offsets[parents]).astype(np.float32),
        variances=gaussians.variances[parents],
        biases=(gaussians.biases - np.log(2) * chosen)[parents].astype(np.float32),
    )
