/* The converter. It resamples with a windowed sinc, whose phases are tabulated when it is opened; an output that
 * falls between two of them is interpolated. A filter's magnitudes sum to less than 4, so its sums fit 32 bits. */
#include "edge_asr_input.h"
#include "private/easr_fixed.h"
#include "private/easr_sinc.h"

#define FILTER_BITS 14

static bool is_within(int32_t value, int32_t least, int32_t most) {
    return least <= value && value <= most;
}

static int32_t quotient(int64_t numerator, int32_t denominator) {
    return (int32_t)easr_divide(numerator, denominator);
}

/* The filter's value so many `parts` of an input sample from its centre. */
static int16_t coefficient_q14(const easr_converter *c, int32_t distance, int32_t parts) {
    const int32_t rate = c->format.rate, lower_rate = min32(rate, c->model_rate);
    const int32_t place_q8 =
        quotient((int64_t)max32(distance, -distance) * lower_rate * (EASR_SINC_STEPS << 8), parts * rate);
    if (place_q8 >> 8 >= EASR_SINC_STEPS * EASR_SINC_REACH) {
        return 0;
    }
    const int16_t *near_q15 = easr_sinc_q15 + (place_q8 >> 8);
    const int32_t value_q23 = near_q15[0] * 256 + (near_q15[1] - near_q15[0]) * (place_q8 & 255);
    return (int16_t)quotient((int64_t)value_q23 * lower_rate, rate << (23 - FILTER_BITS));
}

easr_status easr_converter_open(easr_converter *c, const easr_audio_format *f, int32_t model_rate, int16_t *memory,
                                size_t values) {
    if (!c) {
        return EASR_BAD_ARGUMENT;
    }
    c->model_rate = 0; /* which marks it as not open */
    if (!f || !is_within(f->rate, 8000, 96000) || !is_within(model_rate, 8000, 16000) ||
        !is_within(f->encoding, EASR_PCM_16, EASR_PCM_32) || !is_within(f->channels, 1, 16) ||
        !is_within(f->channel, EASR_MIX_CHANNELS, f->channels - 1) || !is_within(f->gain_bits, 0, 8)) {
        return EASR_BAD_ARGUMENT;
    }
    if (f->rate == model_rate) {
        *c = (easr_converter){*f, NULL, NULL, model_rate, 0, 0, 0, model_rate};
        return EASR_OK;
    }
    if (!memory || values < (size_t)EASR_CONVERTER_VALUES(f->rate, model_rate)) {
        return EASR_NO_ROOM;
    }
    const int32_t taps = EASR_CONVERTER_TAPS(f->rate, model_rate), phases = EASR_CONVERTER_PHASES(f->rate, model_rate);
    const int32_t parts = max32(phases, 1);
    *c = (easr_converter){*f, memory + 2 * taps, memory, model_rate, taps, phases, 0, model_rate};
    memset(c->recent, 0, 2 * (size_t)taps * sizeof *memory);
    for (int32_t phase = 0; phase <= phases; phase++) {
        for (int32_t tap = 0; tap < taps; tap++) {
            c->filters[phase * taps + tap] = coefficient_q14(c, (tap + 1 - taps / 2) * parts - phase, parts);
        }
    }
    return EASR_OK;
}

/* In 24 bits. */
EASR_INLINE int32_t sample_at(const uint8_t *at, int32_t encoding) {
    if (encoding == EASR_PCM_16) {
        return (int8_t)at[1] * 65536 + at[0] * 256;
    }
    const uint8_t *low = encoding == EASR_PCM_32 ? at + 1 : at;
    return (int8_t)low[2] * 65536 + low[1] * 256 + low[0];
}

EASR_INLINE int16_t mono(const easr_audio_format *f, const uint8_t *frame, int32_t width) {
    int32_t value = 0;
    if (f->channel == EASR_MIX_CHANNELS) {
        for (int32_t channel = 0; channel < f->channels; channel++) {
            value += sample_at(frame + channel * width, f->encoding);
        }
        value /= f->channels;
    } else {
        value = sample_at(frame + f->channel * width, f->encoding);
    }
    return (int16_t)saturate(round_shift(2 * value, 9 - f->gain_bits), INT16_MIN, INT16_MAX);
}

#ifdef EASR_DSP
EASR_OPERATION3(add_both_products, "smlad")
#define ADD_PAIR(sum, a, b) add_both_products(sum, (int32_t)load_pair(a), load_pair(b))
#else
#define ADD_PAIR(sum, a, b) ((sum) + (a)[0] * (b)[0] + (a)[1] * (b)[1])
#endif

/* There are a multiple of 8 taps. */
EASR_OUTLINE int32_t filtered(const int16_t *samples, const int16_t *filter, int32_t taps) {
    int32_t sum = 0;
    for (const int16_t *end = filter + taps; filter < end; filter += 8) {
        sum = ADD_PAIR(sum, samples, filter);
        sum = ADD_PAIR(sum, samples + 2, filter + 2);
        sum = ADD_PAIR(sum, samples + 4, filter + 4);
        sum = ADD_PAIR(sum, samples + 6, filter + 6);
        samples += 8;
    }
    return sum;
}

static int16_t resampled(const easr_converter *c) {
    const int32_t place = c->ahead * c->phases, share_q15 = (place % c->model_rate << 15) / c->model_rate;
    const int16_t *samples = c->recent + c->oldest, *filter = c->filters + place / c->model_rate * c->taps;
    int64_t sum = filtered(samples, filter, c->taps);
    if (share_q15) {
        sum += ((filtered(samples, filter + c->taps, c->taps) - sum) * share_q15) >> 15;
    }
    return (int16_t)saturate((int32_t)round_shift64(sum, FILTER_BITS), INT16_MIN, INT16_MAX);
}

/* `ahead` is how far the next output lies after the last input, where an input sample is model_rate long. */
size_t easr_convert(easr_converter *c, const void **frames, size_t *count, int16_t *pcm, size_t room) {
    if (!c || !c->model_rate || !frames || !count || !pcm || (!*frames && *count)) {
        return 0;
    }
    const int32_t encoding = c->format.encoding, width = encoding == EASR_PCM_16 ? 2 : encoding == EASR_PCM_24 ? 3 : 4;
    const uint8_t *frame = *frames;
    size_t made = 0, left = *count;
    while (made < room && (left || c->ahead < c->model_rate)) {
        if (c->ahead < c->model_rate) {
            pcm[made++] = resampled(c);
            c->ahead += c->format.rate;
            continue;
        }
        const int16_t sample = mono(&c->format, frame, width);
        frame += width * c->format.channels;
        left--;
        if (c->taps) { /* each is kept twice, so that the latest always lie in a row */
            c->recent[c->oldest] = sample;
            c->recent[c->oldest + c->taps] = sample;
            c->oldest = c->oldest + 1 < c->taps ? c->oldest + 1 : 0;
            c->ahead -= c->model_rate;
        } else {
            pcm[made++] = sample;
        }
    }
    *frames = frame;
    *count = left;
    return made;
}
