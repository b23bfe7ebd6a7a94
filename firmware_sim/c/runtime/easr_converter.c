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
    int16_t *aligned = memory + (uintptr_t)memory / 2 % 2; /* so that a filter loads by words */
    *c = (easr_converter){*f, aligned + 2 * taps, aligned, model_rate, taps, phases, 0, model_rate};
    memset(c->recent, 0, 2 * (size_t)taps * sizeof *memory);
    for (int32_t phase = 0; phase <= phases; phase++) {
        for (int32_t tap = 0; tap < taps; tap++) {
            c->filters[phase * taps + tap] = coefficient_q14(c, (tap + 1 - taps / 2) * parts - phase, parts);
        }
    }
    return EASR_OK;
}

/* How to read the samples that count in a frame, worked out once a call. */
typedef struct {
    int32_t first, count, width, frame_bytes, shift;
} frame_layout;

static frame_layout layout_of(const easr_audio_format *f) {
    const int32_t width = f->encoding == EASR_PCM_16 ? 2 : f->encoding == EASR_PCM_24 ? 3 : 4;
    const int32_t first = max32(f->channel, 0) * width + (f->encoding == EASR_PCM_32 ? 1 : 0);
    return (frame_layout){first, f->channel == EASR_MIX_CHANNELS ? f->channels : 1, width, width * f->channels,
                          9 - f->gain_bits};
}

/* In 24 bits. */
EASR_INLINE int32_t sample_at(const uint8_t *at, int32_t width) {
    const int32_t low = at[0] | at[1] << 8;
    return width == 2 ? (int16_t)low * 256 : (int8_t)at[2] * 65536 + low;
}

EASR_INLINE int16_t mono(const frame_layout *l, const uint8_t *frame) {
    int32_t value = sample_at(frame + l->first, l->width);
    if (l->count > 1) {
        for (int32_t channel = 1; channel < l->count; channel++) {
            value += sample_at(frame + l->first + channel * l->width, l->width);
        }
        value /= l->count;
    }
    return (int16_t)saturate(round_shift(2 * value, l->shift), INT16_MIN, INT16_MAX);
}

/* Each sample is kept twice, so that the latest always lie in a row. */
EASR_OUTLINE void take_frames(easr_converter *c, const frame_layout *layout, const uint8_t *frames, int32_t count) {
    const frame_layout l = *layout;
    const int32_t taps = c->taps;
    int32_t oldest = c->oldest;
    for (int32_t n = 0; n < count; n++) {
        const int16_t sample = mono(&l, frames + n * l.frame_bytes);
        c->recent[oldest] = sample;
        c->recent[oldest + taps] = sample;
        oldest = oldest + 1 < taps ? oldest + 1 : 0;
    }
    c->oldest = oldest;
    c->ahead -= count * c->model_rate;
}

EASR_INLINE int16_t to_pcm(int32_t sum) {
    return (int16_t)saturate(round_shift(sum, FILTER_BITS), INT16_MIN, INT16_MAX);
}

/* There are a multiple of 8 taps. */
EASR_INLINE int32_t filtered(const int16_t *samples, const int16_t *filter, int32_t taps) {
    int32_t sum = 0;
#ifdef EASR_DSP
    const int16_t *end = filter + taps;
    /* clang-format off */
    __asm__(
        "1: ldmia %[filter]!, {r0-r3}\n"
        "ldr r12, [%[samples]], #4\n smlad %[sum], r0, r12, %[sum]\n"
        "ldr r12, [%[samples]], #4\n smlad %[sum], r1, r12, %[sum]\n"
        "ldr r12, [%[samples]], #4\n smlad %[sum], r2, r12, %[sum]\n"
        "ldr r12, [%[samples]], #4\n smlad %[sum], r3, r12, %[sum]\n"
        "cmp %[filter], %[end]\n"
        "bne 1b\n"
        : [sum] "+&r"(sum), [samples] "+&r"(samples), [filter] "+&r"(filter)
        : [end] "r"(end)
        : "r0", "r1", "r2", "r3", "r12", "cc", "memory");
    /* clang-format on */
#else
    for (int32_t tap = 0; tap < taps; tap++) {
        sum += samples[tap] * filter[tap];
    }
#endif
    return sum;
}

EASR_OUTLINE int16_t resampled(const easr_converter *c) {
    if (!c->phases) {
        return to_pcm(filtered(c->recent + c->oldest, c->filters, c->taps));
    }
    const int32_t place = c->ahead * c->phases, share_q15 = (place % c->model_rate << 15) / c->model_rate;
    const int16_t *samples = c->recent + c->oldest, *filter = c->filters + place / c->model_rate * c->taps;
    int64_t sum = filtered(samples, filter, c->taps);
    if (share_q15) {
        sum += ((filtered(samples, filter + c->taps, c->taps) - sum) * share_q15) >> 15;
    }
    return to_pcm((int32_t)sum);
}

/* `ahead` is how far the next output lies after the last input, where an input sample is model_rate long. */
size_t easr_convert(easr_converter *c, const void **frames, size_t *count, int16_t *pcm, size_t room) {
    if (!c || !c->model_rate || !frames || !count || !pcm || (!*frames && *count)) {
        return 0;
    }
    const frame_layout layout = layout_of(&c->format);
    const uint8_t *frame = *frames;
    size_t made = 0, left = *count;
    while (made < room && (left || c->ahead < c->model_rate)) {
        const size_t wanted = (size_t)(c->ahead / c->model_rate), taken = wanted < left ? wanted : left;
        if (!c->taps) {
            pcm[made++] = mono(&layout, frame);
        } else {
            take_frames(c, &layout, frame, (int32_t)taken);
            if (taken == wanted) {
                pcm[made++] = resampled(c);
                c->ahead += c->format.rate;
            }
        }
        frame = taken ? frame + taken * (size_t)layout.frame_bytes : frame;
        left -= taken;
    }
    *frames = frame;
    *count = left;
    return made;
}
