"""Recursive mean and variance normalization, as in firmware_sim.normalization."""

import numpy as np

from edge_asr_export.onnx.arrays import clip, column, count_to, join, look_up, maximum, minimum, where
from edge_asr_export.onnx.builder import Value
from edge_asr_export.onnx.fixed import log2_q8, narrowed, shift_down
from edge_asr_export.onnx.state import State
from firmware_sim.constants import LEVEL_LIMIT_Q8, MOST_FRAMES, NORMALIZER_MODES
from firmware_sim.format import FEATURE_BITS, FEATURE_LIMIT
from firmware_sim.image import Image
from firmware_sim.normalization import Normalization

_LIFT = 1 << 32  # makes any int32 positive, and goes when the result is cut back to 32 bits


def normalization(image: Image, state: State, levels_q8: Value) -> Value:
    """Features in Q10."""
    p, t, mode = image.parameters, image.tables, NORMALIZER_MODES[image.parameters.normalization]
    state.declare_saved(Normalization(image).state)
    seen, mean, variance = state["normalizer_frames"], state["mean_q16"], state["variance_q16"]
    frames = levels_q8.length().to(np.int32)
    state["normalizer_frames"] = minimum(seen + frames, MOST_FRAMES)

    def normalize() -> list[Value]:
        values_q16, last_mean, last_variance = _channels(image, levels_q8) * 256, mean, variance
        if not mode.tracks_mean:
            return [mean, variance, values_q16 - mean >> 8]
        counts = minimum(count_to(frames) + seen, MOST_FRAMES) + p.start_frames
        rates_q16 = column(maximum(counts.like(1 << 16).quotient(counts), p.least_rate_q16))
        followed_q16 = _averages(levels_q8, image.bands) * 256 if mode.shares_mean else values_q16
        first_mean = where(seen.equals(0), followed_q16[0], mean)
        last_mean, means_q16 = _follow(first_mean, followed_q16, rates_q16)
        features_q10 = centred_q8 = values_q16 - means_q16 >> 8
        if mode.tracks_variance:
            surprises_q16 = followed_q16 - join(first_mean.reshape(1, -1), means_q16[:-1])
            squares_q16 = (surprises_q16 >> 8) * (followed_q16 - means_q16 >> 8)
            last_variance, variances_q16 = _follow(variance, squares_q16, rates_q16)
            log_deviation_q8 = log2_q8(variances_q16 + p.variance_floor_q16, t.log2_q8) >> 1
            scaled = centred_q8 * look_up(t.exp2_q15, log_deviation_q8 & 255)
            features_q10 = shift_down(scaled, (log_deviation_q8 >> 8) + (15 - FEATURE_BITS))
        return [last_mean, last_variance, features_q10]

    state["mean_q16"], state["variance_q16"], features_q10 = frames.graph.choose(
        frames > 0, normalize, [mean, variance, np.zeros((0, image.channels))]
    )
    return clip(features_q10, -FEATURE_LIMIT, FEATURE_LIMIT)


def _channels(image: Image, levels_q8: Value) -> Value:
    cosines_q15 = image.tables.cosines_q15.reshape(-1, image.bands)
    if not len(cosines_q15):
        return levels_q8
    cepstra_q8 = (levels_q8.to(np.int64) @ cosines_q15.T >> 15).to(np.int32)
    return clip(cepstra_q8, -LEVEL_LIMIT_Q8, LEVEL_LIMIT_Q8)


def _averages(levels_q8: Value, bands: int) -> Value:
    """Each frame's average, rounded down, in every band."""
    sums = (levels_q8.to(np.int32) + LEVEL_LIMIT_Q8 * 2) @ np.ones((bands, bands), np.int32)
    return sums.quotient(sums.like(bands)) - LEVEL_LIMIT_Q8 * 2


def _follow(start: Value, targets: Value, rates_q16: Value) -> tuple[Value, Value]:
    """`x += round(rate × (target − x))` for each row: the last x, and all of them.

    As `(x × (1 − rate) + pull) >> 16` on positive numbers, it leaves three operators in the loop.
    """

    def lifted(values: Value) -> Value:
        return values.to(np.int64) + _LIFT

    def step(x: Value, keep_q16: Value, pull: Value) -> list[Value]:
        x_q16 = x * keep_q16 + pull
        return [x_q16.quotient(1 << 16), x_q16]  # to put x out twice would take a fourth

    rates_q16 = rates_q16.to(np.int64)
    pulls = lifted(targets) * rates_q16 + (1 << 15)
    last, each = start.graph.scan(step, [lifted(start)], [(1 << 16) - rates_q16, pulls])
    return last.to(np.int32), narrowed(each, 16)
