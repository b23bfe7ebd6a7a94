"""MLLR and MAP, as in firmware_sim.mllr_map, for all dimensions at once. Every value is int64."""

import numpy as np

from edge_asr_export.onnx.arrays import clip, column, maximum, minimum, total, where
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.fixed import divide, round_shift, square_root
from firmware_sim.constants import RESIDUAL_LIMIT_Q7 as LIMIT_Q7
from firmware_sim.constants import RIDGE_Q14, UNKNOWN_LIMIT_Q20
from firmware_sim.format import MEAN_LIMIT
from firmware_sim.gaussians import Gaussians
from firmware_sim.image import Image
from firmware_sim.search import SILENCE


def adapted_means(image: Image, counts_q4: Value, residuals_q7: Value) -> Value:
    """Of the adaptable Gaussians, from each one's count and mean residual."""
    p, gaussians = image.parameters, Gaussians(image)
    anchors_q4 = counts_q4.like(gaussians.anchors_q4[: p.adaptable])
    is_speech = np.arange(p.adaptable) >= gaussians.first[SILENCE + 1]
    weights_q4 = minimum(counts_q4, p.mllr_count_q4)
    weights_q8 = where(total(counts_q4) >= p.first_mllr_q4, weights_q4 * 16, 0)
    total_q8 = maximum(total(weights_q8) + p.adaptable * p.prior_q8, 1)
    own_q20 = column((weights_q8 * (1 << 20)).quotient(total_q8))
    shares_q20 = column(((weights_q8 + p.prior_q8) * (1 << 20)).quotient(total_q8))
    centred_q4 = anchors_q4 - divide(_row(weights_q8 + p.prior_q8) @ anchors_q4, total_q8)
    factor_q22 = _factor((centred_q4 * shares_q20).transpose() @ centred_q4, image.dimension)

    speech_q7 = residuals_q7.like(0)
    if p.offset_prior_q4:
        speech_q4 = weights_q4 * is_speech
        average_q7 = divide(_row(speech_q4) @ residuals_q7, total(speech_q4) + p.offset_prior_q4)
        speech_q7 = average_q7 * is_speech[:, None]
    pulls_q22 = round_shift(own_q20 * clip(residuals_q7 - speech_q7, -LIMIT_Q7, LIMIT_Q7), 5)
    offset_q22 = pulls_q22.like(np.ones((1, p.adaptable))) @ pulls_q22
    pulls_q22 -= round_shift(shares_q20 * offset_q22, 20)
    transform_q20 = _solve(factor_q22, centred_q4.transpose() @ pulls_q22, image.dimension)

    moved_q24 = offset_q22 * 4 + speech_q7 * (1 << 17) + centred_q4 @ transform_q20
    moved_q7 = clip(round_shift(moved_q24, 17), -LIMIT_Q7, LIMIT_Q7)
    doubts_q15 = column(counts_q4.like(1 << 31).quotient(counts_q4 * p.alpha_q12 + (1 << 16)))
    shifts_q7 = residuals_q7 + round_shift((moved_q7 - residuals_q7) * doubts_q15, 15)
    return clip(
        round_shift(shifts_q7, 3) + gaussians.factory_means_q4[: p.adaptable], -MEAN_LIMIT, MEAN_LIMIT
    )


def _factor(covariance_q28: Value, size: int) -> Value:
    """The lower Cholesky factor, a column at a time. The columns to come are zero, so they add nothing."""
    units = np.eye(size, dtype=np.int64)

    def step(flat_q22: Value, sums_q44: Value, unit: Value, below: Value) -> list[Value]:
        factor_q22 = flat_q22.reshape(size, size)
        rest_q44 = sums_q44 - (factor_q22 @ column(_row(unit) @ factor_q22)).reshape(-1)
        root_q22 = square_root(maximum(total(rest_q44 * unit), RIDGE_Q14 << 29).reshape(1))
        new_q22 = clip(divide(rest_q44 * below, root_q22), -(1 << 30), 1 << 30) + root_q22 * unit
        return [flat_q22 + (column(new_q22) * unit).reshape(-1)]

    like, sums_q44 = covariance_q28.like, covariance_q28 * (1 << 16) + units * (RIDGE_Q14 << 30)
    sequences = [sums_q44, like(units), like(np.triu(np.ones((size, size)), 1))]
    return sums_q44.graph.scan(step, [like(np.zeros(size * size))], sequences)[0].reshape(size, size)


def _solve(factor_q22: Value, sides_q26: Value, size: int) -> Value:
    """The solution in Q20 for each column of right-hand sides, by forward and then back substitution."""
    graph, like = factor_q22.graph, factor_q22.like

    def step(flat_q20: Value, row_q22: Value, side_q42: Value, unit: Value) -> list[Value]:
        rest_q42 = side_q42 - _row(row_q22) @ flat_q20.reshape(size, size)
        found_q20 = clip(divide(rest_q42, total(row_q22 * unit)), -UNKNOWN_LIMIT_Q20, UNKNOWN_LIMIT_Q20)
        return [flat_q20 + (column(unit) * found_q20).reshape(-1)]

    def substitute(*sequences: Value) -> Value:
        return graph.scan(step, [like(np.zeros(size * size))], sequences)[0].reshape(size, size)

    half_q20 = substitute(factor_q22, sides_q26 * (1 << 16), like(np.eye(size)))
    return substitute(factor_q22.transpose()[::-1], (half_q20 * (1 << 22))[::-1], like(np.eye(size)[::-1]))


def _row(vector: Value) -> Value:
    return vector.reshape(1, -1)
