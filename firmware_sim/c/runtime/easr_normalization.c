/* Recursive mean and variance normalization, of the log bands or of their cepstra. */
#include "private/easr_pipeline.h"

void easr_reset_normalization(easr *e) {
    e->normalization.normalizer_frames = 0;
    for (int32_t channel = 0; channel < e->image.channels; channel++) {
        e->normalization.mean_q16[channel] = channel && HAS_CEPSTRA(&e->image) ? 0 : EASR_FIXED_MEAN_Q16;
        e->normalization.variance_q16[channel] = EASR_START_VARIANCE_Q16;
    }
}

static void take_cepstra(easr *e, int16_t *values_q8) {
    const int16_t *cosine_q15 = e->image.t.cosines_q15;
    int16_t *levels_q8 = memcpy(e->scratch, values_q8, (size_t)e->image.bands * sizeof *values_q8);
    for (int32_t channel = 0; channel < e->image.channels; channel++) {
        int64_t sum_q23 = 0;
        for (int32_t band = 0; band < e->image.bands; band++) {
            sum_q23 += levels_q8[band] * *cosine_q15++;
        }
        values_q8[channel] = (int16_t)saturate((int32_t)(sum_q23 >> 15), -EASR_LEVEL_LIMIT_Q8, EASR_LEVEL_LIMIT_Q8);
    }
}

EASR_INLINE int32_t share_of(int32_t value, int32_t rate_q16) {
    return (int32_t)round_shift64((int64_t)value * rate_q16, 16);
}

/* Rounded down. */
static int32_t average(const int16_t *values, int32_t count) {
    int32_t lifted = 0;
    for (int32_t n = 0; n < count; n++) {
        lifted += values[n] - INT16_MIN;
    }
    return lifted / count + INT16_MIN;
}

/* Levels in Q8 become features in Q10. */
void easr_normalize(easr *e, int16_t *values) {
    const easr_parameters *p = e->image.p;
    const easr_normalization n = e->normalization;
    const bool tracks_mean = EASR_MODE_HAS(EASR_NORMALIZATION, TRACKS_MEAN);
    const bool shares_mean = EASR_MODE_HAS(EASR_NORMALIZATION, SHARES_MEAN);
    const bool tracks_variance = EASR_MODE_HAS(EASR_NORMALIZATION, TRACKS_VARIANCE);
    const int32_t channels = e->image.channels, floor_q16 = p->variance_floor_q16;
    const int32_t rate_q16 =
        !tracks_mean ? 0 : max32(65536 / (p->start_frames + n.normalizer_frames), p->least_rate_q16);
    if (HAS_CEPSTRA(&e->image)) {
        take_cepstra(e, values);
    }
    const int32_t level_q8 = shares_mean ? average(values, channels) : 0;
    if (tracks_mean && !n.normalizer_frames) {
        for (int32_t channel = 0; channel < channels; channel++) {
            n.mean_q16[channel] = (shares_mean ? level_q8 : values[channel]) * 256;
        }
    }
    for (int32_t channel = 0; channel < channels; channel++) {
        const int32_t followed_q16 = (shares_mean ? level_q8 : values[channel]) * 256;
        const int32_t surprise_q16 = followed_q16 - n.mean_q16[channel];
        n.mean_q16[channel] += share_of(surprise_q16, rate_q16);
        const int32_t centred_q8 = (values[channel] * 256 - n.mean_q16[channel]) >> 8;
        int32_t feature_q10 = centred_q8; /* which divides by the fixed deviation of 4 */
        if (tracks_variance) {
            int32_t *variance_q16 = &n.variance_q16[channel];
            const int32_t rest_q8 = (followed_q16 - n.mean_q16[channel]) >> 8;
            EASR_ASSERT(EASR_FITS((int64_t)(surprise_q16 >> 8) * rest_q8, 32));
            *variance_q16 += share_of((surprise_q16 >> 8) * rest_q8 - *variance_q16, rate_q16);
            const int32_t log_deviation_q8 = log2_q8((uint32_t)(*variance_q16 + floor_q16), e->image.t.log2_q8) >> 1;
            const int32_t scaled = centred_q8 * e->image.t.exp2_q15[log_deviation_q8 & 255];
            feature_q10 = scaled >> (15 - EASR_FEATURE_BITS + (log_deviation_q8 >> 8));
        }
        values[channel] = (int16_t)saturate(feature_q10, -EASR_FEATURE_LIMIT, EASR_FEATURE_LIMIT);
    }
    e->normalization.normalizer_frames = min32(n.normalizer_frames + 1, EASR_MOST_FRAMES);
    note(e, EASR_FEATURES, values, channels, sizeof *values);
}
