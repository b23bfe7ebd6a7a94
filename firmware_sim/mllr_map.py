"""MLLR and MAP in integers.

The evidence for Gaussian g is a count n and a mean residual r: observation less anchor. First comes one
offset for all speech. MLLR is the weighted least-squares fit of the rest as an affine function of the anchor.
Centring the anchors leaves its constant a plain average and its matrix a covariance, which is factored once
(Cholesky) and solved for each dimension in turn. A small ridge keeps it positive, however singular.
"""

import numpy as np

from firmware_sim.constants import RESIDUAL_LIMIT_Q7 as LIMIT_Q7
from firmware_sim.constants import RIDGE_Q14, UNKNOWN_LIMIT_Q20
from firmware_sim.fixed import Integers, Record, divide, kernel, round_shift, saturate, square_root
from firmware_sim.format import MEAN_LIMIT


@kernel
def adapt_means(
    p: Record,
    factory_q4: Integers,
    anchors_q4: Integers,
    counts_q4: Integers,
    residuals_q7: Integers,
    first_speech: int,
    means_q4: Integers,
) -> None:
    """Write the adapted means of the first `len(counts_q4)` Gaussians."""
    gaussians, dimension = residuals_q7.shape
    weights_q4 = np.minimum(counts_q4.astype(np.int64), p.mllr_count_q4)
    weights_q8 = (weights_q4 << 4) * (counts_q4.astype(np.int64).sum() >= p.first_mllr_q4)
    total_q8 = max(weights_q8.sum() + gaussians * p.prior_q8, 1)
    own_q20, shares_q20 = (weights_q8 << 20) // total_q8, ((weights_q8 + p.prior_q8) << 20) // total_q8

    centred_q4 = anchors_q4[:gaussians].astype(np.int64)
    for d in range(dimension):
        centred_q4[:, d] -= divide(_dot(weights_q8 + p.prior_q8, centred_q4[:, d]), total_q8)
    factor_q22 = _factor(centred_q4, shares_q20)

    row_q20, pulls_q22 = np.empty(dimension, np.int64), np.empty(gaussians, np.int64)
    speech_q4 = p.offset_prior_q4 + weights_q4[first_speech:].sum()
    for d in range(dimension):
        speech_moment = _dot(weights_q4[first_speech:], residuals_q7[first_speech:, d])
        speech_q7 = divide(speech_moment, speech_q4) if p.offset_prior_q4 else 0
        for g in range(gaussians):
            rest_q7 = residuals_q7[g, d] - (speech_q7 if g >= first_speech else 0)
            pulls_q22[g] = round_shift(own_q20[g] * saturate(rest_q7, -LIMIT_Q7, LIMIT_Q7), 5)
        offset_q22 = pulls_q22.sum()
        # Centred too, or the centre's rounding would be magnified wherever the evidence is singular.
        pulls_q22 -= round_shift(shares_q20 * offset_q22, 20)
        for i in range(dimension):
            row_q20[i] = _dot(pulls_q22, centred_q4[:, i])  # in Q26 until it is solved
        _solve(factor_q22, row_q20)
        for g in range(gaussians):
            moved_q24 = (offset_q22 << 2) + ((speech_q7 << 17) if g >= first_speech else 0)
            moved_q24 += _dot(row_q20, centred_q4[g])
            moved_q7 = saturate(round_shift(moved_q24, 17), -LIMIT_Q7, LIMIT_Q7)
            # MAP leaves 1 / (nα + 1) of the way from the observed residual to MLLR's.
            doubt_q15 = (1 << 31) // ((counts_q4[g] * p.alpha_q12) + (1 << 16))
            shift_q7 = residuals_q7[g, d] + round_shift((moved_q7 - residuals_q7[g, d]) * doubt_q15, 15)
            means_q4[g, d] = saturate(factory_q4[g, d] + round_shift(shift_q7, 3), -MEAN_LIMIT, MEAN_LIMIT)


@kernel
def _dot(a: Integers, b: Integers) -> int:
    total = 0
    for n in range(len(a)):
        total += a[n] * b[n]
    return total


@kernel
def _factor(centred_q4: Integers, shares_q20: Integers) -> Integers:
    """The lower Cholesky factor of the weighted covariance plus the ridge."""
    dimension = centred_q4.shape[1]
    factor_q22 = np.zeros((dimension, dimension), np.int64)
    for i in range(dimension):
        pulls = shares_q20 * centred_q4[:, i]
        for j in range(i + 1):
            rest_q44 = (_dot(pulls, centred_q4[:, j]) << 16) + ((RIDGE_Q14 << 30) if i == j else 0)
            rest_q44 -= _dot(factor_q22[i, :j], factor_q22[j])
            if i == j:
                factor_q22[i, i] = square_root(max(rest_q44, RIDGE_Q14 << 29))
            else:
                factor_q22[i, j] = saturate(divide(rest_q44, factor_q22[j, j]), -(1 << 30), 1 << 30)
    return factor_q22


@kernel
def _solve(factor_q22: Integers, row: Integers) -> None:
    """Replace a right-hand side in Q26 by the solution in Q20."""
    for i in range(len(row)):
        rest_q42 = (row[i] << 16) - _dot(row[:i], factor_q22[i])
        row[i] = saturate(divide(rest_q42, factor_q22[i, i]), -UNKNOWN_LIMIT_Q20, UNKNOWN_LIMIT_Q20)
    for i in range(len(row) - 1, -1, -1):
        rest_q42 = (row[i] << 22) - _dot(row[i + 1 :], factor_q22[i + 1 :, i])
        row[i] = saturate(divide(rest_q42, factor_q22[i, i]), -UNKNOWN_LIMIT_Q20, UNKNOWN_LIMIT_Q20)
