/* The hot loops with AVX2, for hosts. */
#include "private/easr_tuned.h"

#ifdef EASR_AVX2

#include <immintrin.h>

typedef __m256i lanes;

EASR_INLINE lanes load(const void *at) {
    return _mm256_loadu_si256(at);
}
EASR_INLINE __m128i load_half(const void *at) {
    return _mm_loadu_si128(at);
}
EASR_INLINE void store(void *at, lanes values) {
    _mm256_storeu_si256(at, values);
}
EASR_INLINE lanes add(lanes a, lanes b) {
    return _mm256_add_epi32(a, b);
}
EASR_INLINE lanes subtract(lanes a, lanes b) {
    return _mm256_sub_epi32(a, b);
}

EASR_INLINE __m128i four_totals(lanes a, lanes b, lanes c, lanes d) {
    const lanes halves = _mm256_hadd_epi32(_mm256_hadd_epi32(a, b), _mm256_hadd_epi32(c, d));
    return _mm_add_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256(halves, 1));
}

bool easr_tuned_rows(const easr_product *p) {
    const int8_t *weights = p->weights;
    const int16_t *inputs = p->inputs;
    const int32_t columns = p->columns, rows = p->rows;
    int32_t *sums = p->sums;
    const size_t length = (size_t)columns;
    if (columns % 16 || rows % 4) {
        return false;
    }
    for (const int32_t *end = sums + rows; sums < end; sums += 4) {
        lanes a = _mm256_setzero_si256(), b = a, c = a, d = a;
        for (size_t n = 0; n < length; n += 16) {
            const lanes seen = load(inputs + n);
#define PRODUCTS(row) _mm256_madd_epi16(_mm256_cvtepi8_epi16(load_half(weights + (row) * length + n)), seen)
            a = add(a, PRODUCTS(0));
            b = add(b, PRODUCTS(1));
            c = add(c, PRODUCTS(2));
            d = add(d, PRODUCTS(3));
        }
        _mm_storeu_si128((void *)sums, four_totals(a, b, c, d));
        weights += 4 * length;
    }
    return true;
}

bool easr_tuned_depthwise(const int8_t *weights, const int16_t *const *taps, const int16_t *scales_and_biases,
                          int32_t channels, int32_t *sums, int16_t *values) {
    /* Sixteen bytes from a tap hold it for four channels. Each goes to the second byte of a lane. */
#define PICK(channel) (int)(0x80800080u | (channel) * TUNED_TAPS << 8)
    const lanes pick = _mm256_setr_epi32(PICK(0), PICK(1), PICK(2), PICK(3), PICK(0), PICK(1), PICK(2), PICK(3));
    if (channels % 8) {
        return false;
    }
    for (int32_t c = 0; c < channels; c += 8) {
        lanes sum = _mm256_setzero_si256();
        for (int tap = 0; tap < TUNED_TAPS; tap++) {
            const lanes bytes = _mm256_set_m128i(load_half(weights + 4 * TUNED_TAPS + tap), load_half(weights + tap));
            const lanes own = _mm256_srai_epi16(_mm256_shuffle_epi8(bytes, pick), 8);
            sum = add(sum, _mm256_madd_epi16(own, _mm256_cvtepu16_epi32(load_half(taps[tap] + c))));
        }
        store(sums + c, sum);
        weights += 8 * TUNED_TAPS;
    }
    return easr_tuned_rescale(sums, scales_and_biases, NULL, false, channels, values);
}

/* Each lane by a signed 16-bit factor, keeping the top 32 bits. */
EASR_INLINE lanes times_q16(lanes values, lanes factors) {
    const lanes even = _mm256_mul_epi32(values, factors);
    const lanes odd = _mm256_mul_epi32(_mm256_srli_epi64(values, 32), _mm256_srli_epi64(factors, 32));
    return _mm256_blend_epi32(_mm256_srli_epi64(even, 16), _mm256_slli_epi64(odd, 16), 0xAA);
}

EASR_INLINE lanes low_halves(lanes pairs) {
    return _mm256_srai_epi32(_mm256_slli_epi32(pairs, 16), 16);
}
EASR_INLINE lanes high_halves(lanes pairs) {
    return _mm256_srai_epi32(pairs, 16);
}

bool easr_tuned_rescale(const int32_t *sums, const int16_t *scales_and_biases, const int16_t *skipped, bool relu,
                        int32_t count, int16_t *values) {
    const __m128i least = _mm_set1_epi16(relu ? 0 : -32768);
    if (count % 8) {
        return false;
    }
    for (int32_t n = 0; n < count; n += 8) {
        const lanes rows = load(scales_and_biases + 2 * n);
        lanes total = add(times_q16(load(sums + n), low_halves(rows)), high_halves(rows));
        if (skipped) {
            total = add(total, _mm256_cvtepi16_epi32(load_half(skipped + n)));
        }
        const __m128i narrow = _mm_packs_epi32(_mm256_castsi256_si128(total), _mm256_extracti128_si256(total, 1));
        _mm_storeu_si128((void *)(values + n), _mm_max_epi16(narrow, least));
    }
    return true;
}

bool easr_tuned_distances(const int16_t *seen_q4, const int16_t *means_q4, int32_t dimension, int32_t count,
                          int32_t *distances) {
    if (dimension % 8) {
        return false;
    }
    for (int32_t g = 0; g < count; g++) {
        __m128i sum = _mm_setzero_si128();
        for (int32_t d = 0; d < dimension; d += 8) {
            const __m128i gaps = _mm_sub_epi16(load_half(seen_q4 + d), load_half(means_q4 + g * dimension + d));
            sum = _mm_add_epi32(sum, _mm_madd_epi16(gaps, gaps));
        }
        sum = _mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0x4E));
        distances[g] = _mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_shuffle_epi32(sum, 0xB1)));
    }
    return true;
}

/* Four points to a vector: (re, im) becomes (im, re). */
EASR_INLINE lanes swapped(lanes points) {
    return _mm256_shuffle_epi32(points, 0xB1);
}

/* (a.re + b.re, a.im - b.im) */
EASR_INLINE lanes add_then_subtract(lanes a, lanes b) {
    return _mm256_blend_epi32(add(a, b), subtract(a, b), 0xAA);
}

EASR_INLINE lanes four_twiddles(const int16_t *twiddles_q15, int32_t n, int32_t pace) {
#define TWICE(k) (int)load_pair(twiddles_q15 + (n + (k)) * pace), (int)load_pair(twiddles_q15 + (n + (k)) * pace)
    return _mm256_setr_epi32(TWICE(0), TWICE(1), TWICE(2), TWICE(3));
}

EASR_INLINE lanes turn(lanes points, lanes twiddles) {
    return add_then_subtract(times_q16(points, low_halves(twiddles)),
                             times_q16(swapped(points), high_halves(twiddles)));
}

bool easr_tuned_fft_stage(int32_t *z, int32_t size, int32_t span, const int16_t *twiddles_q15) {
    const int32_t quarter = span / 2, pace = 4 * size / span; /* in values */
    if (span < 16) {
        return false;
    }
    for (int32_t n = 0; n < span / 4; n += 4) {
        const lanes first = four_twiddles(twiddles_q15, n, pace), second = four_twiddles(twiddles_q15, n, 2 * pace);
        const lanes third = four_twiddles(twiddles_q15, n, 3 * pace);
        for (int32_t block = 0; block < size; block += span) {
            int32_t *at = z + 2 * (block + n);
            const lanes a = load(at), b = load(at + quarter), c = load(at + 2 * quarter), d = load(at + 3 * quarter);
            const lanes even_sum = add(a, c), even_gap = subtract(a, c), odd_sum = add(b, d),
                        odd_gap = swapped(subtract(b, d));
            const lanes plus = add(even_gap, odd_gap), minus = subtract(even_gap, odd_gap);
            store(at, _mm256_srai_epi32(add(even_sum, odd_sum), 1));
            store(at + quarter, turn(_mm256_blend_epi32(plus, minus, 0xAA), first));
            store(at + 2 * quarter, turn(subtract(even_sum, odd_sum), second));
            store(at + 3 * quarter, turn(_mm256_blend_epi32(minus, plus, 0xAA), third));
        }
    }
    return true;
}

EASR_INLINE __m128i two_points(const int32_t *z, uint32_t first, uint32_t second) {
    return _mm_unpacklo_epi64(_mm_loadl_epi64((const void *)(z + 2 * first)),
                              _mm_loadl_epi64((const void *)(z + 2 * second)));
}

EASR_INLINE lanes four_points(const int32_t *z, const uint16_t *order, int way) {
    return _mm256_set_m128i(two_points(z, order[2 * way], order[3 * way]), two_points(z, order[0], order[way]));
}

EASR_INLINE void put_powers(int32_t *z, const uint16_t *order, int way, lanes own, lanes mirror, lanes twiddles) {
    const lanes even = _mm256_srai_epi32(add_then_subtract(own, mirror), 1);
    const lanes odd = turn(add_then_subtract(swapped(mirror), swapped(own)), twiddles);
    const lanes re = _mm256_srai_epi32(add(even, odd), EASR_SPECTRUM_SHIFT), im = swapped(re);
    uint64_t powers[4];
    store(powers, _mm256_add_epi64(_mm256_mul_epi32(re, re), _mm256_mul_epi32(im, im)));
    for (int n = 0; n < 4; n++) {
        __builtin_memcpy(z + 2 * order[n * way], powers + n, sizeof *powers);
    }
}

bool easr_tuned_powers(int32_t *z, const uint16_t *order, int32_t size, const int16_t *twiddles_q15) {
    const lanes twice = _mm256_setr_epi32(0, 0, 1, 1, 2, 2, 3, 3), back = _mm256_setr_epi32(3, 3, 2, 2, 1, 1, 0, 0);
#define TWIDDLES(first, picks) _mm256_permutevar8x32_epi32(load(twiddles_q15 + 2 * (first)), picks)
    for (int32_t low = 1; low < size / 2; low += 4) {
        const int32_t high = size - low;
        const lanes a = four_points(z, order + low, 1), b = four_points(z, order + high, -1);
        put_powers(z, order + low, 1, a, b, TWIDDLES(low, twice));
        put_powers(z, order + high, -1, b, a, TWIDDLES(high - 3, back));
    }
    return true;
}

#endif
