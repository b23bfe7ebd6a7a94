/* Noise tracking and nonlinear spectral subtraction, on levels. */
#include "private/easr_pipeline.h"

/* Far above the noise nothing more is taken away; far below it, the floor is left. */
static int32_t remainder_q8(int32_t ratio_q8, const int16_t *table_q8) {
    const int32_t inside_q8 = saturate(ratio_q8, -EASR_REMAINDER_SPAN_Q8, EASR_REMAINDER_SPAN_Q8 - 1);
    const int16_t *entry = table_q8 + ((inside_q8 + EASR_REMAINDER_SPAN_Q8) >> EASR_REMAINDER_STEP_BITS);
    const int32_t share = inside_q8 & ((1 << EASR_REMAINDER_STEP_BITS) - 1);
    return entry[0] + (((entry[1] - entry[0]) * share) >> EASR_REMAINDER_STEP_BITS) + max32(ratio_q8 - inside_q8, 0);
}

static int32_t track(const easr_subtraction *s, int32_t band, int32_t level_q16) {
    const int32_t noise_q16 = s->noise_q16[band];
    if (s->noise_frames < EASR_START_FRAMES) {
        const int64_t change_q32 = (int64_t)(level_q16 - noise_q16) * (65536 / (s->noise_frames + 1));
        s->smoothed_q16[band] = noise_q16 + (int32_t)(change_q32 >> 16);
        return s->smoothed_q16[band];
    }
    s->smoothed_q16[band] += (level_q16 - s->smoothed_q16[band]) >> EASR_SMOOTHING_SHIFT;
    const int32_t above_q16 = s->smoothed_q16[band] - noise_q16;
    const int32_t unconfirmed = above_q16 < EASR_NEAR_Q16 ? 0 : min32(s->unconfirmed[band] + 1, EASR_STALE_FRAMES);
    s->unconfirmed[band] = (uint8_t)unconfirmed;
    if (above_q16 < 0) {
        return noise_q16 + (above_q16 >> EASR_FALL_SHIFT);
    }
    if (unconfirmed == EASR_STALE_FRAMES) {
        return noise_q16 + (above_q16 >> EASR_RISE_SHIFT);
    }
    return noise_q16 + min32(above_q16 >> EASR_RISE_SHIFT, EASR_RISE_CEILING_Q16);
}

void easr_subtract(easr *e, int16_t *levels_q8) {
    const easr_subtraction s = e->subtraction;
    const int32_t bands = e->image.bands;
    const int16_t *table_q8 = e->image.t.remainder_q8;
    int16_t *noises_q8 = (void *)e->scratch;
    if (ROWS(&e->image, remainder_q8)) {
        for (int32_t band = 0; band < bands; band++) {
            const int32_t noise_q16 = track(&s, band, levels_q8[band] * 256), noise_q8 = noise_q16 >> 8;
            EASR_ASSERT(0 <= noise_q8 && noise_q8 <= EASR_LEVEL_LIMIT_Q8);
            s.noise_q16[band] = noise_q16;
            const int32_t left_q8 = noise_q8 + remainder_q8(levels_q8[band] - noise_q8, table_q8);
            noises_q8[band] = (int16_t)noise_q8;
            levels_q8[band] = (int16_t)saturate(left_q8, -EASR_LEVEL_LIMIT_Q8, EASR_LEVEL_LIMIT_Q8);
        }
        e->subtraction.noise_frames = min32(s.noise_frames + 1, EASR_START_FRAMES);
    } else {
        memset(noises_q8, 0, (size_t)bands * sizeof *noises_q8);
    }
    note(e, EASR_NOISE, noises_q8, bands, sizeof *noises_q8);
    note(e, EASR_SUBTRACTED, levels_q8, bands, sizeof *levels_q8);
}
