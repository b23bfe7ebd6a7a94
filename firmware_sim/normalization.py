"""Recursive mean and variance normalization, of the log bands or of their cepstra."""

import numpy as np

from firmware_sim.constants import (
    FIXED_MEAN_Q16,
    LEVEL_LIMIT_Q8,
    MOST_FRAMES,
    NORMALIZER_MODES,
    START_VARIANCE_Q16,
)
from firmware_sim.fixed import Integers, Record, kernel, log2_q8, round_shift, saturate
from firmware_sim.format import FEATURE_BITS, FEATURE_LIMIT
from firmware_sim.image import Image
from firmware_sim.profile import blank_state


class Normalization:
    def __init__(self, image: Image) -> None:
        self._image = image
        self._cosines_q15 = image.tables.cosines_q15.reshape(-1, image.bands).astype(np.int64)
        self.state = blank_state(image, "normalization")
        self.state.mean_q16[:], self.state.variance_q16[:] = FIXED_MEAN_Q16, START_VARIANCE_Q16
        if len(self._cosines_q15):
            self.state.mean_q16[1:] = 0

    def feed(self, levels_q8: Integers) -> Integers:
        """Features in Q10, within ±8."""
        p, t = self._image.record, self._image.tables
        if len(self._cosines_q15):
            cepstra_q8 = levels_q8 @ self._cosines_q15.T >> 15
            levels_q8 = cepstra_q8.clip(-LEVEL_LIMIT_Q8, LEVEL_LIMIT_Q8).astype(np.int32)
        traits = NORMALIZER_MODES[p.normalization][1:]
        return _normalize(levels_q8, p, traits, t.log2_q8, t.exp2_q15, **vars(self.state))


@kernel
def _normalize(
    values_q8: Integers,
    p: Record,
    traits: tuple[bool, bool, bool],
    log_table: Integers,
    exp_table: Integers,
    normalizer_frames: Integers,
    mean_q16: Integers,
    variance_q16: Integers,
) -> Integers:
    frames, (tracks_mean, shares_mean, tracks_variance) = normalizer_frames, traits
    features_q10 = np.empty(values_q8.shape, np.int16)
    for frame in range(len(values_q8)):
        rate_q16 = max((1 << 16) // (p.start_frames + frames[0]), p.least_rate_q16)
        level_q8 = values_q8[frame].sum() // len(mean_q16) if shares_mean else 0
        for channel in range(len(mean_q16)):
            value_q16 = values_q8[frame, channel] << 8
            followed_q16 = level_q8 << 8 if shares_mean else value_q16
            if tracks_mean and frames[0] == 0:
                mean_q16[channel] = followed_q16
            surprise_q16 = followed_q16 - mean_q16[channel]
            if tracks_mean:
                mean_q16[channel] += round_shift(surprise_q16 * rate_q16, 16)
            centred_q8 = (value_q16 - mean_q16[channel]) >> 8
            feature_q10 = centred_q8  # which divides by the fixed deviation of 4
            if tracks_variance:
                square_q16 = (surprise_q16 >> 8) * ((followed_q16 - mean_q16[channel]) >> 8)
                variance_q16[channel] += round_shift((square_q16 - variance_q16[channel]) * rate_q16, 16)
                log_deviation_q8 = log2_q8(variance_q16[channel] + p.variance_floor_q16, log_table) >> 1
                scaled = centred_q8 * int(exp_table[log_deviation_q8 & 255])
                feature_q10 = scaled >> (15 - FEATURE_BITS + (log_deviation_q8 >> 8))
            features_q10[frame, channel] = saturate(feature_q10, -FEATURE_LIMIT, FEATURE_LIMIT)
        frames[0] = min(frames[0] + 1, MOST_FRAMES)
    return features_q10
