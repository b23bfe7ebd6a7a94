/* PCM to log mel power. No value of the FFT passes 30 bits, so no frame needs scaling. */
#include "private/easr_tuned.h"

typedef struct {
    int32_t re, im;
} point;

/* Turn clockwise, and halve. */
EASR_INLINE point turn(int32_t re, int32_t im, easr_pair twiddle_q15) {
    return (point){add_times_high_q16(times_low_q16(re, twiddle_q15), im, twiddle_q15),
                   times_low_q16(im, twiddle_q15) - times_high_q16(re, twiddle_q15)};
}

/* Four such values can be summed. */
EASR_INLINE bool has_headroom(point z) {
    return EASR_FITS(z.re, 30) && EASR_FITS(z.im, 30);
}

EASR_INLINE void butterfly(const point *in, int32_t quarter, point *out) {
    const point a = in[0], b = in[quarter], c = in[2 * quarter], d = in[3 * quarter];
    EASR_ASSERT(has_headroom(a) && has_headroom(b) && has_headroom(c) && has_headroom(d));
    const point even_sum = {a.re + c.re, a.im + c.im}, even_gap = {a.re - c.re, a.im - c.im};
    const point odd_sum = {b.re + d.re, b.im + d.im}, odd_gap = {b.re - d.re, b.im - d.im};
    out[0] = (point){even_sum.re + odd_sum.re, even_sum.im + odd_sum.im};
    out[1] = (point){even_gap.re + odd_gap.im, even_gap.im - odd_gap.re};
    out[2] = (point){even_sum.re - odd_sum.re, even_sum.im - odd_sum.im};
    out[3] = (point){even_gap.re - odd_gap.im, even_gap.im + odd_gap.re};
}

static void twiddled_stage(point *z, int32_t size, int32_t span, const int16_t *twiddles_q15) {
    const int32_t quarter = span / 4, pace = 4 * size / span;
    for (int32_t n = 0; n < quarter; n++) {
        const int16_t *first = twiddles_q15 + n * pace, *second = first + n * pace, *third = second + n * pace;
        for (int32_t a = n; a < size; a += span) {
            point out[4];
            butterfly(z + a, quarter, out);
            z[a] = (point){out[0].re >> 1, out[0].im >> 1};
            z[a + quarter] = turn(out[1].re, out[1].im, load_pair(first));
            z[a + 2 * quarter] = turn(out[2].re, out[2].im, load_pair(second));
            z[a + 3 * quarter] = turn(out[3].re, out[3].im, load_pair(third));
        }
    }
}

/* In place: radix 4, decimation in frequency. */
EASR_OUTLINE void complex_fft(point *z, int32_t size, const int16_t *twiddles_q15) {
    int32_t span = size;
    for (; span > 4; span /= 4) {
        if (!easr_tuned_fft_stage(&z->re, size, span, twiddles_q15) && NEEDS_PORTABLE) {
            twiddled_stage(z, size, span, twiddles_q15);
        }
    }
    const point *end = z + size;
    if (span == 4) {
        for (; z < end; z += 4) {
            butterfly(z, 1, z);
        }
    } else {
        for (; z < end; z += 2) {
            const point a = z[0], b = z[1];
            z[0] = (point){a.re + b.re, a.im + b.im};
            z[1] = (point){a.re - b.re, a.im - b.im};
        }
    }
}

/* The first difference of the samples, windowed. */
EASR_OUTLINE void apply_window(const int16_t *restrict samples, const int16_t *restrict window_q15, uint32_t length,
                               int32_t *restrict out) {
    if (easr_tuned_window(samples, window_q15, length, out)) {
        return;
    }
    out[0] = 0;
    for (uint32_t n = 1; n < length; n++) {
        out[n] = ((samples[n] - samples[n - 1]) * window_q15[n]) >> EASR_WINDOW_SHIFT;
    }
}

/* The FFT's points, which each bin's power then replaces. */
typedef union {
    point z;
    uint64_t power;
} bin;

/* From the halved sum of a point and its mirror's conjugate, and their difference turned by a right angle. */
EASR_INLINE uint64_t power_of(int32_t even_re, int32_t even_im, point odd) {
    const int32_t re = (even_re + odd.re) >> EASR_SPECTRUM_SHIFT, im = (even_im + odd.im) >> EASR_SPECTRUM_SHIFT;
    return (uint64_t)((int64_t)re * re + (int64_t)im * im);
}

/* The real signal's even and odd samples were the complex FFT's two parts. Bins k and size - k need the same
 * two points, so are found together. */
EASR_OUTLINE void take_powers(bin *bins, const uint16_t *order, int32_t size, const int16_t *twiddles_q15) {
    for (int32_t low = 1; low <= size / 2; low++) {
        const int32_t high = size - low;
        bin *own = bins + order[low], *mirror = bins + order[high];
        const point a = own->z, b = mirror->z;
        const int32_t even_re = (a.re + b.re) >> 1, odd_re = a.im + b.im;
        own->power =
            power_of(even_re, (a.im - b.im) >> 1, turn(odd_re, b.re - a.re, load_pair(twiddles_q15 + 2 * low)));
        mirror->power =
            power_of(even_re, (b.im - a.im) >> 1, turn(odd_re, a.re - b.re, load_pair(twiddles_q15 + 2 * high)));
    }
}

/* The bins from `first` to `end`: sums[0] is their power in the band that falls over them, sums[1] in the next. */
EASR_INLINE void share_out(const bin *bins, const uint16_t *first, const uint16_t *end, const uint8_t *rise_q8,
                           uint64_t *sums) {
    uint64_t total = 0, rising = 0;
    if (!easr_tuned_sums(bins, first, end, rise_q8, &total, &rising)) {
        for (; first < end; first++) {
            total += bins[*first].power;
            rising += bins[*first].power * *rise_q8++;
        }
    }
    sums[0] = (total << 8) - rising;
    sums[1] = rising;
}

void easr_levels(easr *e, int16_t *levels_q8) {
    const easr_image *image = &e->image;
    const easr_tables *t = &image->t;
    const uint32_t bins = ROWS(image, fft_order), length = ROWS(image, window_q15), hop = (uint32_t)image->p->hop;
    int32_t *values = (void *)e->scratch;
    point *z = (void *)e->scratch;

    apply_window(e->spectrum.samples, t->window_q15, length, values);
    memset(values + length, 0, (2 * bins - length) * sizeof *values);
    e->spectrum.filled = length - hop;
    memmove(e->spectrum.samples, e->spectrum.samples + hop, e->spectrum.filled * sizeof(int16_t));
    complex_fft(z, (int32_t)bins, t->twiddles_q15);
    if (!easr_tuned_powers(values, t->fft_order, (int32_t)bins, t->twiddles_q15) && NEEDS_PORTABLE) {
        take_powers((void *)z, t->fft_order, (int32_t)bins, t->twiddles_q15);
    }

    uint64_t sums[2] = {0, 0};
    for (int32_t segment = 0; segment <= image->bands; segment++) {
        const uint16_t *edges = t->mel_edges + segment;
        const uint64_t risen = sums[1] + (uint32_t)image->p->power_floor;
        share_out((void *)z, t->fft_order + edges[0], t->fft_order + edges[1], t->mel_rise_q8 + edges[0], sums);
        if (!segment) {
            continue;
        }
        EASR_ASSERT(risen + sums[0] < (uint64_t)1 << 63);
        const int32_t level_q8 = log2_wide_q8(risen + sums[0], t->log2_q8) - image->p->level_offset_q8;
        levels_q8[segment - 1] = (int16_t)saturate(level_q8, 0, EASR_LEVEL_LIMIT_Q8);
    }
    note(e, EASR_LEVELS, levels_q8, image->bands, sizeof *levels_q8);
}
