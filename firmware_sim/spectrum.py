"""PCM to log mel power.

The first difference of the PCM has 17 bits, and 25 after the window. Each FFT stage with twiddles
sums four values and halves the sum, so no value passes 30 bits, and no frame needs scaling.
"""

import numpy as np

from firmware_sim.constants import LEVEL_LIMIT_Q8, SPECTRUM_SHIFT, WINDOW_SHIFT
from firmware_sim.fixed import Integers, Record, kernel, log2_q8, multiply_q16
from firmware_sim.image import Image


class Spectrum:
    def __init__(self, image: Image) -> None:
        self._image = image
        self.restart()

    def restart(self) -> None:
        self._unframed: Integers = np.zeros(0, np.int16)

    def feed(self, pcm: Integers) -> Integers:
        """The levels, in Q8, of every frame that `pcm` completes."""
        p, t = self._image.record, self._image.tables
        samples = np.concatenate([self._unframed, pcm])
        tables = (t.window_q15, t.twiddles_q15, t.fft_order, t.mel_edges, t.mel_rise_q8, t.log2_q8)
        levels_q8 = _levels(samples, p, tables)
        self._unframed = samples[len(levels_q8) * int(p.hop) :]
        return levels_q8


@kernel
def _levels(samples: Integers, p: Record, tables: tuple[Integers, ...]) -> Integers:
    window_q15, twiddles_q15, order, edges, rise_q8, log_table = tables
    frames = max((len(samples) - len(window_q15)) // p.hop + 1, 0)
    levels_q8 = np.empty((frames, len(edges) - 2), np.int32)
    work = np.empty(2 * len(order), np.int64)
    for frame in range(frames):
        own = samples[frame * p.hop :]
        work[:] = 0  # the window's first value is zero, so the sample before the frame plays no part
        for n in range(1, len(window_q15)):
            work[n] = ((own[n] - own[n - 1]) * window_q15[n]) >> WINDOW_SHIFT
        complex_fft(work, twiddles_q15)
        risen = 0
        for segment in range(len(edges) - 1):
            total, rising = 0, 0
            for k in range(int(edges[segment]), int(edges[segment + 1])):
                power = _bin_power(work, k, order, twiddles_q15)
                total += power
                rising += power * int(rise_q8[k])
            if segment:
                power = risen + (total << 8) - rising + p.power_floor
                level_q8 = log2_q8(power, log_table) - p.level_offset_q8
                levels_q8[frame, segment - 1] = min(max(level_q8, 0), LEVEL_LIMIT_Q8)
            risen = rising
    return levels_q8


@kernel
def _turn(real: int, imaginary: int, cosine_q15: int, sine_q15: int) -> tuple[int, int]:
    """Turn clockwise, and halve."""
    return (
        multiply_q16(real, cosine_q15) + multiply_q16(imaginary, sine_q15),
        multiply_q16(imaginary, cosine_q15) - multiply_q16(real, sine_q15),
    )


@kernel
def complex_fft(z: Integers, twiddles_q15: Integers) -> None:
    """In place, on interleaved real and imaginary parts: radix 4, decimation in frequency."""
    span = len(z)  # of a block, in values
    while span >= 8:
        quarter, pace = span // 4, 2 * len(z) // span
        for n in range(quarter // 2):
            c1, s1 = twiddles_q15[n * pace, 0], twiddles_q15[n * pace, 1]
            c2, s2 = twiddles_q15[2 * n * pace, 0], twiddles_q15[2 * n * pace, 1]
            c3, s3 = twiddles_q15[3 * n * pace, 0], twiddles_q15[3 * n * pace, 1]
            for a in range(2 * n, len(z), span):
                b, c, d = a + quarter, a + 2 * quarter, a + 3 * quarter
                even_sum_r, even_sum_i = z[a] + z[c], z[a + 1] + z[c + 1]
                even_gap_r, even_gap_i = z[a] - z[c], z[a + 1] - z[c + 1]
                odd_sum_r, odd_sum_i = z[b] + z[d], z[b + 1] + z[d + 1]
                odd_gap_r, odd_gap_i = z[b] - z[d], z[b + 1] - z[d + 1]
                r0, i0 = even_sum_r + odd_sum_r, even_sum_i + odd_sum_i
                r1, i1 = even_gap_r + odd_gap_i, even_gap_i - odd_gap_r
                r2, i2 = even_sum_r - odd_sum_r, even_sum_i - odd_sum_i
                r3, i3 = even_gap_r - odd_gap_i, even_gap_i + odd_gap_r
                if span > 8:
                    r0, i0 = r0 >> 1, i0 >> 1
                    r1, i1 = _turn(r1, i1, c1, s1)
                    r2, i2 = _turn(r2, i2, c2, s2)
                    r3, i3 = _turn(r3, i3, c3, s3)
                z[a], z[a + 1], z[b], z[b + 1] = r0, i0, r1, i1
                z[c], z[c + 1], z[d], z[d + 1] = r2, i2, r3, i3
        span = quarter
    if span == 4:
        for a in range(0, len(z), 4):
            z[a], z[a + 2] = z[a] + z[a + 2], z[a] - z[a + 2]
            z[a + 1], z[a + 3] = z[a + 1] + z[a + 3], z[a + 1] - z[a + 3]


@kernel
def _bin_power(z: Integers, k: int, order: Integers, twiddles_q15: Integers) -> int:
    """Bin k of the real signal, whose even and odd samples were the complex FFT's two parts."""
    own, mirror = 2 * int(order[k]), 2 * int(order[len(order) - k])
    odd_r, odd_i = _turn(
        z[own + 1] + z[mirror + 1], z[mirror] - z[own], twiddles_q15[k, 0], twiddles_q15[k, 1]
    )
    real = (((z[own] + z[mirror]) >> 1) + odd_r) >> SPECTRUM_SHIFT
    imaginary = (((z[own + 1] - z[mirror + 1]) >> 1) + odd_i) >> SPECTRUM_SHIFT
    return real * real + imaginary * imaginary
