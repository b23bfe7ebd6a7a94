/* The layers' and the Gaussians' hot loops with Helium (MVE), as on a Cortex-M55 or M85. Predicates take any tail. */
#include "private/easr_tuned.h"

#ifdef EASR_HELIUM

#include <arm_mve.h>

bool easr_tuned_rows(const easr_product *p) {
    const int32_t columns = p->columns, whole = columns & ~7;
    const mve_pred16_t tail = vctp16q((uint32_t)(columns - whole));
    for (int32_t row = 0; row < p->rows; row += 2) { /* a last odd row is taken twice */
        const int32_t next = min32(row + 1, p->rows - 1);
        const int8_t *upper = p->weights + row * columns, *lower = p->weights + next * columns;
        int32_t a = 0, b = 0;
        for (int32_t n = 0; n < whole; n += 8) {
            const int16x8_t seen = vldrhq_s16(p->inputs + n);
            a = vmladavaq_s16(a, vldrbq_s16(upper + n), seen);
            b = vmladavaq_s16(b, vldrbq_s16(lower + n), seen);
        }
        if (whole < columns) {
            const int16x8_t seen = vldrhq_z_s16(p->inputs + whole, tail);
            a = vmladavaq_s16(a, vldrbq_z_s16(upper + whole, tail), seen);
            b = vmladavaq_s16(b, vldrbq_z_s16(lower + whole, tail), seen);
        }
        p->sums[row] = a;
        p->sums[next] = b;
    }
    return true;
}

/* Each row has a scale in its low half and a bias in its high half. */
EASR_INLINE int32x4_t rescaled(int32x4_t sums, const int16_t *scales_and_biases, mve_pred16_t lanes) {
    const int32x4_t rows = vldrwq_z_s32((const void *)scales_and_biases, lanes);
    return vaddq_s32(vmulhq_s32(sums, vshlq_n_s32(rows, 16)), vshrq_n_s32(rows, 16));
}

EASR_INLINE void store(int16_t *values, int32x4_t totals, int32_t least, mve_pred16_t lanes) {
    vstrhq_p_s32(values, vminq_s32(vmaxq_s32(totals, vdupq_n_s32(least)), vdupq_n_s32(INT16_MAX)), lanes);
}

bool easr_tuned_depthwise(const int8_t *weights, const int16_t *const *taps, const int16_t *scales_and_biases,
                          int32_t channels, ARGUMENT int32_t *sums, int16_t *values) {
    const uint32x4_t places = vmulq_n_u32(vidupq_n_u32(0, 1), TUNED_TAPS);
    for (int32_t c = 0; c < channels; c += 4) {
        const mve_pred16_t lanes = vctp32q((uint32_t)(channels - c));
        int32x4_t sum = vdupq_n_s32(0);
        for (int32_t tap = 0; tap < TUNED_TAPS; tap++) {
            const int32x4_t own = vldrbq_gather_offset_z_s32(weights + c * TUNED_TAPS + tap, places, lanes);
            sum = vaddq_s32(sum, vmulq_s32(own, vldrhq_z_s32(taps[tap] + c, lanes)));
        }
        store(values + c, rescaled(sum, scales_and_biases + 2 * c, lanes), INT16_MIN, lanes);
    }
    return true;
}

bool easr_tuned_rescale(const int32_t *sums, const int16_t *scales_and_biases, const int16_t *skipped, bool relu,
                        int32_t count, int16_t *values) {
    for (int32_t n = 0; n < count; n += 4) {
        const mve_pred16_t lanes = vctp32q((uint32_t)(count - n));
        int32x4_t totals = rescaled(vldrwq_z_s32(sums + n, lanes), scales_and_biases + 2 * n, lanes);
        if (skipped) {
            totals = vaddq_s32(totals, vldrhq_z_s32(skipped + n, lanes));
        }
        store(values + n, totals, relu ? 0 : INT16_MIN, lanes);
    }
    return true;
}

bool easr_tuned_distances(const int16_t *seen_q4, const int16_t *means_q4, int32_t dimension, int32_t count,
                          int32_t *distances) {
    for (int32_t g = 0; g < count; g++) {
        int32_t sum = 0;
        for (int32_t d = 0; d < dimension; d += 8) {
            const mve_pred16_t lanes = vctp16q((uint32_t)(dimension - d));
            const int16x8_t gaps =
                vsubq_s16(vldrhq_z_s16(seen_q4 + d, lanes), vldrhq_z_s16(means_q4 + g * dimension + d, lanes));
            sum = vmladavaq_s16(sum, gaps, gaps);
        }
        distances[g] = sum;
    }
    return true;
}

#endif
