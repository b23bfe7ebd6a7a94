/* The hot loops with NEON, for AArch64 head units. */
#include "private/easr_tuned.h"

#ifdef EASR_NEON

#include <arm_neon.h>

EASR_INLINE int32x4_t add_products(int32x4_t sums, int16x8_t a, int16x8_t b) {
    return vmlal_high_s16(vmlal_s16(sums, vget_low_s16(a), vget_low_s16(b)), a, b);
}

bool easr_tuned_rows(const easr_product *p) {
    const int32_t columns = p->columns;
    if (columns % 8 || p->rows % 4) {
        return false;
    }
    for (int32_t row = 0; row < p->rows; row += 4) {
        const int8_t *weights = p->weights + row * columns;
        int32x4_t a = vdupq_n_s32(0), b = a, c = a, d = a;
        for (int32_t n = 0; n < columns; n += 8) {
            const int16x8_t seen = vld1q_s16(p->inputs + n);
            a = add_products(a, vmovl_s8(vld1_s8(weights + n)), seen);
            b = add_products(b, vmovl_s8(vld1_s8(weights + columns + n)), seen);
            c = add_products(c, vmovl_s8(vld1_s8(weights + 2 * columns + n)), seen);
            d = add_products(d, vmovl_s8(vld1_s8(weights + 3 * columns + n)), seen);
        }
        vst1q_s32(p->sums + row, vpaddq_s32(vpaddq_s32(a, b), vpaddq_s32(c, d)));
    }
    return true;
}

/* Each lane by a signed 16-bit factor, keeping the top 32 bits. */
EASR_INLINE int32x4_t times_q16(int32x4_t values, int32x4_t factors) {
    const int32x2_t low = vshrn_n_s64(vmull_s32(vget_low_s32(values), vget_low_s32(factors)), 16);
    return vshrn_high_n_s64(low, vmull_high_s32(values, factors), 16);
}

bool easr_tuned_rescale(const int32_t *sums, const int16_t *scales_and_biases, const int16_t *skipped, bool relu,
                        int32_t count, int16_t *values) {
    const int16x4_t least = vdup_n_s16(relu ? 0 : INT16_MIN);
    if (count % 4) {
        return false;
    }
    for (int32_t n = 0; n < count; n += 4) {
        const int16x4x2_t rows = vld2_s16(scales_and_biases + 2 * n);
        int32x4_t totals = vaddw_s16(times_q16(vld1q_s32(sums + n), vmovl_s16(rows.val[0])), rows.val[1]);
        if (skipped) {
            totals = vaddw_s16(totals, vld1_s16(skipped + n));
        }
        vst1_s16(values + n, vmax_s16(vqmovn_s32(totals), least));
    }
    return true;
}

bool easr_tuned_depthwise(const int8_t *weights, const int16_t *const *taps, const int16_t *scales_and_biases,
                          int32_t channels, int32_t *sums, int16_t *values) {
    static const uint8_t firsts[8] = {0, 5, 10, 15, 20, 25, 30, 35}; /* of eight channels' weights */
    if (channels % 8) {
        return false;
    }
    for (int32_t c = 0; c < channels; c += 8) {
        const int8_t *own = weights + c * TUNED_TAPS;
        const int8x16x3_t bytes = {{vld1q_s8(own), vld1q_s8(own + 16), vcombine_s8(vld1_s8(own + 32), vdup_n_s8(0))}};
        int32x4_t low = vdupq_n_s32(0), high = low;
        for (uint8_t tap = 0; tap < TUNED_TAPS; tap++) {
            const int16x8_t picked = vmovl_s8(vqtbl3_s8(bytes, vadd_u8(vld1_u8(firsts), vdup_n_u8(tap))));
            const int16x8_t seen = vld1q_s16(taps[tap] + c);
            low = vmlal_s16(low, vget_low_s16(picked), vget_low_s16(seen));
            high = vmlal_high_s16(high, picked, seen);
        }
        vst1q_s32(sums + c, low);
        vst1q_s32(sums + c + 4, high);
    }
    return easr_tuned_rescale(sums, scales_and_biases, NULL, false, channels, values);
}

bool easr_tuned_distances(const int16_t *seen_q4, const int16_t *means_q4, int32_t dimension, int32_t count,
                          int32_t *distances) {
    if (dimension % 8) {
        return false;
    }
    for (int32_t g = 0; g < count; g++) {
        int32x4_t sums = vdupq_n_s32(0);
        for (int32_t d = 0; d < dimension; d += 8) {
            const int16x8_t gaps = vsubq_s16(vld1q_s16(seen_q4 + d), vld1q_s16(means_q4 + g * dimension + d));
            sums = add_products(sums, gaps, gaps);
        }
        distances[g] = vaddvq_s32(sums);
    }
    return true;
}

/* Four points, as their real and their imaginary parts. */
typedef int32x4x2_t points;

EASR_INLINE points add(points a, points b) {
    return (points){{vaddq_s32(a.val[0], b.val[0]), vaddq_s32(a.val[1], b.val[1])}};
}

EASR_INLINE points subtract(points a, points b) {
    return (points){{vsubq_s32(a.val[0], b.val[0]), vsubq_s32(a.val[1], b.val[1])}};
}

/* Their cosines and their sines. */
EASR_INLINE points four_twiddles(const int16_t *twiddles_q15, int32_t n, int32_t pace) {
    int32_t cosines[4], sines[4];
    for (int32_t k = 0; k < 4; k++) {
        cosines[k] = twiddles_q15[(n + k) * pace];
        sines[k] = twiddles_q15[(n + k) * pace + 1];
    }
    return (points){{vld1q_s32(cosines), vld1q_s32(sines)}};
}

/* Turn clockwise, and halve. */
EASR_INLINE points turn(points z, points by) {
    return (points){{vaddq_s32(times_q16(z.val[0], by.val[0]), times_q16(z.val[1], by.val[1])),
                     vsubq_s32(times_q16(z.val[1], by.val[0]), times_q16(z.val[0], by.val[1]))}};
}

bool easr_tuned_fft_stage(int32_t *z, int32_t size, int32_t span, const int16_t *twiddles_q15) {
    const int32_t quarter = span / 2, pace = 4 * size / span; /* in values */
    if (span < 16) {
        return false;
    }
    for (int32_t n = 0; n < span / 4; n += 4) {
        const points first = four_twiddles(twiddles_q15, n, pace), second = four_twiddles(twiddles_q15, n, 2 * pace);
        const points third = four_twiddles(twiddles_q15, n, 3 * pace);
        for (int32_t block = 0; block < size; block += span) {
            int32_t *at = z + 2 * (block + n);
            const points a = vld2q_s32(at), b = vld2q_s32(at + quarter);
            const points c = vld2q_s32(at + 2 * quarter), d = vld2q_s32(at + 3 * quarter);
            const points even_sum = add(a, c), even_gap = subtract(a, c), odd_sum = add(b, d), odd_gap = subtract(b, d);
            const points sum = add(even_sum, odd_sum),
                         halved = {{vshrq_n_s32(sum.val[0], 1), vshrq_n_s32(sum.val[1], 1)}};
            const points turned_gap = {{odd_gap.val[1], vnegq_s32(odd_gap.val[0])}}; /* by a right angle */
            vst2q_s32(at, halved);
            vst2q_s32(at + quarter, turn(add(even_gap, turned_gap), first));
            vst2q_s32(at + 2 * quarter, turn(subtract(even_sum, odd_sum), second));
            vst2q_s32(at + 3 * quarter, turn(subtract(even_gap, turned_gap), third));
        }
    }
    return true;
}

#endif
