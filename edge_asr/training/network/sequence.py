"""State posteriors for sequence training (lattice-free MMI) on a bigram of states."""

from collections.abc import Iterable

import numpy as np
from numba import njit

from edge_asr.arrays import Floats, Indices

TOLERANCE = 2  # steps by which a boundary may stray from the alignment


def state_bigram(alignments: Iterable[Indices], states: int) -> tuple[Floats, Floats]:
    """The probability of each state given the one before, and each state's share of all steps."""
    counts = np.full((states, states), 1e-3)
    for alignment in alignments:
        np.add.at(counts, (alignment[:-1], alignment[1:]), 1)
    totals = counts.sum(1)
    return (counts / totals[:, None]).astype(np.float32), (totals / totals.sum()).astype(np.float32)


def free_posteriors(likelihoods: Floats, bigram: Floats, ends: Indices) -> Floats:
    """Forward-backward over every state sequence. Utterance u ends before step ends[u].

    All utterances step together, longest first, so that each step is one product of matrices.
    """
    lengths = np.diff(ends, prepend=0)
    order = np.argsort(-lengths, kind="stable")
    going = (lengths[:, None] > np.arange(lengths.max())).sum(0)
    return _forward_backward(likelihoods, bigram, (ends - lengths)[order], going)


@njit(cache=True, fastmath=True, error_model="numpy")
def _forward_backward(likelihoods: Floats, bigram: Floats, begins: np.ndarray, going: np.ndarray) -> Floats:
    posteriors, reverse = np.empty_like(likelihoods), bigram.T.copy()
    reached = np.ones((len(begins), len(bigram)), np.float32)
    weights = np.empty_like(reached)
    for age, count in enumerate(going):
        for own in range(count):
            _scaled_product(reached, own, likelihoods, begins[own] + age, weights, own)
            _scaled_product(reached, own, likelihoods, begins[own] + age, posteriors, begins[own] + age)
        np.dot(weights[:count], bigram, reached[:count])
    reached[:] = 1
    for age in range(len(going) - 1, -1, -1):
        for own in range(going[age]):
            _scaled_product(reached, own, posteriors, begins[own] + age, posteriors, begins[own] + age)
            _scaled_product(reached, own, likelihoods, begins[own] + age, weights, own)
        np.dot(weights[: going[age]], reverse, reached[: going[age]])
    return posteriors


@njit(cache=True, fastmath=True, error_model="numpy", inline="always")
def _scaled_product(a: Floats, a_row: int, b: Floats, b_row: int, out: Floats, out_row: int) -> None:
    i, j, k, total = np.uint64(a_row), np.uint64(b_row), np.uint64(out_row), np.float32(0)
    for state in range(np.uint64(a.shape[1])):
        total += a[i, state] * b[j, state]
    scale = np.float32(1) / total
    for state in range(np.uint64(a.shape[1])):
        out[k, state] = a[i, state] * b[j, state] * scale


@njit(cache=True)
def aligned_posteriors(likelihoods: Floats, bigram: Floats, ends: Indices, labels: Indices) -> Floats:
    """Forward-backward over the labels' own state sequence, with each boundary free within TOLERANCE."""
    posteriors = np.zeros_like(likelihoods)
    begin = 0
    for end in ends:
        _align_softly(likelihoods[begin:end], bigram, labels[begin:end], posteriors[begin:end])
        begin = end
    return posteriors


@njit(cache=True)
def _align_softly(likelihoods: Floats, bigram: Floats, labels: Indices, posteriors: Floats) -> None:
    steps = len(labels)
    run, chain = np.zeros(steps, np.int64), labels.copy()
    for step in range(1, steps):
        run[step] = run[step - 1] + (labels[step] != labels[step - 1])
        chain[run[step]] = labels[step]
    runs = run[-1] + 1
    low = run[np.maximum(np.arange(steps) - TOLERANCE, 0)]
    high = run[np.minimum(np.arange(steps) + TOLERANCE, steps - 1)] + 1
    high[0], low[-1] = 1, runs - 1

    forward = np.zeros((steps, runs))
    forward[0, 0] = 1
    for step in range(1, steps):
        total = 0.0
        for at in range(low[step], high[step]):
            reached = forward[step - 1, at] * bigram[chain[at], chain[at]]
            if at:
                reached += forward[step - 1, at - 1] * bigram[chain[at - 1], chain[at]]
            forward[step, at] = reached * likelihoods[step, chain[at]]
            total += forward[step, at]
        for at in range(low[step], high[step]):
            forward[step, at] /= total

    later, now = np.zeros(runs + 1), np.zeros(runs + 1)
    for step in range(steps - 1, -1, -1):
        total = 0.0
        now[:] = 0
        for at in range(low[step], high[step]):
            now[at] = 1.0 if step == steps - 1 else later[at] * bigram[chain[at], chain[at]]
            if at + 1 < runs:
                now[at] += later[at + 1] * bigram[chain[at], chain[at + 1]]
            total += now[at] * forward[step, at]
        for at in range(low[step], high[step]):
            posteriors[step, chain[at]] += now[at] * forward[step, at] / total
            now[at] *= likelihoods[step, chain[at]] / total
        later, now = now, later
