/* The hot loops, for cores that can do better than plain C. Each returns false if it leaves the work to the
 * portable loop that calls it. */
#ifndef EASR_TUNED_H
#define EASR_TUNED_H

#include "easr_pipeline.h"

#define TUNED_TAPS 5 /* of a depthwise layer */

/* A matrix of weights, and the vector that it multiplies. */
typedef struct {
    const int8_t *weights;
    const int16_t *inputs;
    int16_t *spare; /* room for the inputs in another order; they may be there already */
    int32_t columns, rows;
    int32_t *sums;
    const uint8_t *terms; /* of each row in a trimmed build, or NULL: see easr_tuned_dsp_layers.c */
} easr_product;

#if defined(EASR_DSP) || defined(EASR_NEON) || defined(EASR_AVX2)
#define EASR_TUNED 1
bool easr_tuned_rows(const easr_product *p);
/* A whole layer, which has no ReLU and no skip. `sums` is scratch. */
bool easr_tuned_depthwise(const int8_t *weights, const int16_t *const *taps, const int16_t *scales_and_biases,
                          int32_t channels, int32_t *sums, int16_t *values);
bool easr_tuned_rescale(const int32_t *sums, const int16_t *scales_and_biases, const int16_t *skipped, bool relu,
                        int32_t count, int16_t *values);
bool easr_tuned_distances(const int16_t *seen_q4, const int16_t *means_q4, int32_t dimension, int32_t count,
                          int32_t *distances);
bool easr_tuned_fft_stage(int32_t *z, int32_t size, int32_t span, const int16_t *twiddles_q15);
#else
#define EASR_TUNED 0
#define easr_tuned_rows(...) false
#define easr_tuned_depthwise(...) false
#define easr_tuned_rescale(...) false
#define easr_tuned_distances(...) false
#define easr_tuned_fft_stage(...) false
#endif

#if defined(EASR_DSP) || defined(EASR_AVX2)
bool easr_tuned_powers(int32_t *z, const uint16_t *order, int32_t size, const int16_t *twiddles_q15);
#else
#define easr_tuned_powers(...) false
#endif

/* The DSP forms of the rows, the FFT and the powers take every shape, so the portable ones need no flash there. */
#ifdef EASR_DSP
#define NEEDS_PORTABLE 0
#else
#define NEEDS_PORTABLE 1
#endif

#ifdef EASR_DSP
#define ARGUMENT __attribute__((unused)) /* of a function that is all assembly */
#endif

#ifdef EASR_DSP /* vectorizing compilers do well enough with these */
bool easr_tuned_window(const int16_t *samples, const int16_t *window_q15, uint32_t length, int32_t *out);

/* Add the powers that `first` to `end` index to `total`, and their rising shares to `rising`. */
EASR_INLINE bool easr_tuned_sums(const void *powers, const uint16_t *first, const uint16_t *end, const uint8_t *rise_q8,
                                 uint64_t *total, uint64_t *rising) {
    uint32_t low, high, spare;
    if (first < end) {
        __asm__("1: ldrh %[spare], [%[first]], #2\n"
                "add %[spare], %[powers], %[spare], lsl #3\n"
                "ldrd %[low], %[high], [%[spare]]\n"
                "ldrb %[spare], [%[rises]], #1\n"
                "adds %Q[total], %Q[total], %[low]\n"
                "adc %R[total], %R[total], %[high]\n"
                "umlal %Q[rising], %R[rising], %[low], %[spare]\n"
                "mla %R[rising], %[high], %[spare], %R[rising]\n"
                "cmp %[first], %[end]\n"
                "bne 1b\n"
                : [low] "=&r"(low), [high] "=&r"(high), [spare] "=&r"(spare), [first] "+&r"(first),
                  [rises] "+&r"(rise_q8), [total] "+&r"(*total), [rising] "+&r"(*rising)
                : [powers] "r"(powers), [end] "r"(end)
                : "cc", "memory");
    }
    return true;
}
#else
#define easr_tuned_window(...) false
#define easr_tuned_sums(...) false
#endif

#endif
