"""MLLR and MAP in integers.

The evidence for Gaussian g is a count n and a mean residual r: observation less anchor. First comes one
offset for all speech. MLLR is the weighted least-squares fit of the rest as an affine function of the anchor.
Centring the anchors leaves its constant a plain average and its matrix a covariance, which is factored once
(Cholesky) and solved for each dimension in turn. A small ridge keeps it positive, however singular.
"""

import numpy as np

from firmware_sim.constants import RESIDUAL_LIMIT_Q7, RIDGE_Q14, UNKNOWN_LIMIT_Q20
from firmware_sim.fixed import Integers, divide, kernel, round_shift, saturate, square_root
from firmware_sim.format import MEAN_LIMIT


@kernel
def adapt_means(
    factory_q4: Integers,
    anchors_q4: Integers,
    counts_q4: Integers,
    residuals_q7: Integers,
    first_speech: int,
    offset_prior_q4: int,
    prior_q8: int,
    mllr_count_q4: int,
    first_mllr_q4: int,
    alpha_q12: int,
    means_q4: Integers,
) -> None:
    """Write the adapted means of the first `len(counts_q4)` Gaussians."""
    gaussians, dimension = residuals_q7.shape
    weights_q4 = np.minimum(counts_q4.astype(np.int64), mllr_count_q4)
    weights_q8 = weights_q4 << 4
    if counts_q4.astype(np.int64).sum() < first_mllr_q4:
        weights_q8[:] = 0
    total_q8 = max(weights_q8.sum() + gaussians * prior_q8, 1)
    own_q20 = (weights_q8 << 20) // total_q8
    shares_q20 = ((weights_q8 + prior_q8) << 20) // total_q8

    centred_q4 = np.empty((gaussians, dimension), np.int64)
    for d in range(dimension):
        moment = 0
        for g in range(gaussians):
            moment += (weights_q8[g] + prior_q8) * anchors_q4[g, d]
        centre_q4 = divide(moment, total_q8)
        for g in range(gaussians):
            centred_q4[g, d] = anchors_q4[g, d] - centre_q4
    factor_q22 = _factor(centred_q4, shares_q20)

    row_q20, pulls_q22 = np.empty(dimension, np.int64), np.empty(gaussians, np.int64)
    for d in range(dimension):
        speech_moment, speech_q4 = 0, offset_prior_q4
        for g in range(first_speech, gaussians):
            speech_moment, speech_q4 = (
                speech_moment + weights_q4[g] * residuals_q7[g, d],
                speech_q4 + weights_q4[g],
            )
        speech_q7 = divide(speech_moment, speech_q4) if offset_prior_q4 else 0

        for g in range(gaussians):
            rest_q7 = residuals_q7[g, d] - (speech_q7 if g >= first_speech else 0)
            pulls_q22[g] = round_shift(
                own_q20[g] * saturate(rest_q7, -RESIDUAL_LIMIT_Q7, RESIDUAL_LIMIT_Q7), 5
            )
        offset_q22 = pulls_q22.sum()
        row_q20[:] = 0  # in Q26 until it is solved
        for g in range(gaussians):
            # Centred too, or the centre's rounding would be magnified wherever the evidence is singular.
            pull_q22 = pulls_q22[g] - round_shift(shares_q20[g] * offset_q22, 20)
            for i in range(dimension):
                row_q20[i] += pull_q22 * centred_q4[g, i]
        _solve(factor_q22, row_q20)
        for g in range(gaussians):
            moved_q24 = (offset_q22 << 2) + ((speech_q7 << 17) if g >= first_speech else 0)
            for i in range(dimension):
                moved_q24 += row_q20[i] * centred_q4[g, i]
            moved_q7 = saturate(round_shift(moved_q24, 17), -RESIDUAL_LIMIT_Q7, RESIDUAL_LIMIT_Q7)
            # MAP leaves 1 / (nα + 1) of the way from the observed residual to MLLR's.
            doubt_q15 = (1 << 31) // ((counts_q4[g] * alpha_q12) + (1 << 16))
            shift_q7 = residuals_q7[g, d] + round_shift((moved_q7 - residuals_q7[g, d]) * doubt_q15, 15)
            means_q4[g, d] = saturate(factory_q4[g, d] + round_shift(shift_q7, 3), -MEAN_LIMIT, MEAN_LIMIT)


@kernel
def _factor(centred_q4: Integers, shares_q20: Integers) -> Integers:
    """The lower Cholesky factor of the weighted covariance plus the ridge."""
    gaussians, dimension = centred_q4.shape
    factor_q22 = np.zeros((dimension, dimension), np.int64)
    for i in range(dimension):
        for j in range(i + 1):
            moment_q28 = 0
            for g in range(gaussians):
                moment_q28 += shares_q20[g] * (centred_q4[g, i] * centred_q4[g, j])
            rest_q44 = (moment_q28 << 16) + ((RIDGE_Q14 << 30) if i == j else 0)
            for k in range(j):
                rest_q44 -= factor_q22[i, k] * factor_q22[j, k]
            if i == j:
                factor_q22[i, i] = square_root(max(rest_q44, RIDGE_Q14 << 29))
            else:
                factor_q22[i, j] = saturate(divide(rest_q44, factor_q22[j, j]), -(1 << 30), 1 << 30)
    return factor_q22


@kernel
def _solve(factor_q22: Integers, row: Integers) -> None:
    """Replace a right-hand side in Q26 by the solution in Q20."""
    for i in range(len(row)):
        rest_q42 = row[i] << 16
        for k in range(i):
            rest_q42 -= factor_q22[i, k] * row[k]
        row[i] = saturate(divide(rest_q42, factor_q22[i, i]), -UNKNOWN_LIMIT_Q20, UNKNOWN_LIMIT_Q20)
    for i in range(len(row) - 1, -1, -1):
        rest_q42 = row[i] << 22
        for k in range(i + 1, len(row)):
            rest_q42 -= factor_q22[k, i] * row[k]
        row[i] = saturate(divide(rest_q42, factor_q22[i, i]), -UNKNOWN_LIMIT_Q20, UNKNOWN_LIMIT_Q20)
