"""Noise tracking and nonlinear spectral subtraction, on levels."""

import numpy as np

from firmware_sim import constants as c
from firmware_sim.fixed import Integers, kernel, multiply_q16, saturate
from firmware_sim.format import REMAINDER_SPAN_Q8, REMAINDER_STEP_BITS
from firmware_sim.image import Image
from firmware_sim.profile import blank_state


class Subtraction:
    def __init__(self, image: Image) -> None:
        # What is left at each ratio to the noise that the table spans, interpolated once and for all.
        table_q8, shares = (
            image.tables.remainder_q8[:, None].astype(np.int32),
            np.arange(1 << REMAINDER_STEP_BITS),
        )
        self.remainder_q8 = (
            table_q8[:-1] + (np.diff(table_q8, axis=0) * shares >> REMAINDER_STEP_BITS)
        ).ravel()
        self.state = blank_state(image, "subtraction")

    def feed(self, levels_q8: Integers) -> tuple[Integers, Integers]:
        """The noise estimate after each frame and the levels that are left, both in Q8."""
        if not len(self.remainder_q8):
            return np.zeros_like(levels_q8), levels_q8
        return _subtract(levels_q8, self.remainder_q8, **vars(self.state))


@kernel
def _subtract(
    levels_q8: Integers,
    remainder_q8: Integers,
    noise_frames: Integers,
    smoothed_q16: Integers,
    noise_q16: Integers,
    unconfirmed: Integers,
) -> tuple[Integers, Integers]:
    noises_q8, left_q8 = np.empty_like(levels_q8), np.empty_like(levels_q8)
    for frame in range(len(levels_q8)):
        for band in range(len(noise_q16)):
            level_q16 = levels_q8[frame, band] << 8
            if noise_frames[0] < c.START_FRAMES:
                share_q16 = (1 << 16) // (noise_frames[0] + 1)
                noise_q16[band] += multiply_q16(level_q16 - noise_q16[band], share_q16)
                smoothed_q16[band] = noise_q16[band]
            else:
                smoothed_q16[band] += (level_q16 - smoothed_q16[band]) >> c.SMOOTHING_SHIFT
                above_q16 = smoothed_q16[band] - noise_q16[band]
                waited = min(int(unconfirmed[band]) + 1, c.STALE_FRAMES)
                unconfirmed[band] = 0 if above_q16 < c.NEAR_Q16 else waited
                if above_q16 < 0:
                    noise_q16[band] += above_q16 >> c.FALL_SHIFT
                elif unconfirmed[band] == c.STALE_FRAMES:
                    noise_q16[band] += above_q16 >> c.RISE_SHIFT
                else:
                    noise_q16[band] += min(above_q16 >> c.RISE_SHIFT, c.RISE_CEILING_Q16)
            noise_q8 = noise_q16[band] >> 8
            # Far above the noise nothing more is taken away; far below it, the floor is left.
            ratio_q8 = levels_q8[frame, band] - noise_q8
            inside_q8 = saturate(ratio_q8, -REMAINDER_SPAN_Q8, REMAINDER_SPAN_Q8 - 1)
            rest_q8 = remainder_q8[inside_q8 + REMAINDER_SPAN_Q8] + max(ratio_q8 - inside_q8, 0)
            noises_q8[frame, band] = noise_q8
            left_q8[frame, band] = saturate(noise_q8 + rest_q8, -c.LEVEL_LIMIT_Q8, c.LEVEL_LIMIT_Q8)
        noise_frames[0] = min(noise_frames[0] + 1, c.START_FRAMES)
    return noises_q8, left_q8
