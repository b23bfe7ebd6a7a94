/* The integer primitives. Right shifts of negative values round down, which easr_open makes sure of. */
#ifndef EASR_FIXED_H
#define EASR_FIXED_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Define EASR_PORTABLE to leave out the tuned paths. They give the same bits. */
#if defined(__GNUC__) && !defined(EASR_PORTABLE)
#if defined(__ARM_FEATURE_DSP) && defined(__thumb2__)
#define EASR_DSP 1
#ifdef __ARM_FEATURE_MVE
#define EASR_HELIUM 1 /* for the layers and the Gaussians; the spectrum stays with EASR_DSP */
#endif
#elif defined(__aarch64__) && defined(__ARM_NEON)
#define EASR_NEON 1
#elif defined(__AVX2__)
#define EASR_AVX2 1
#endif
#endif

/* Define EASR_DEBUG to check, as it runs, the headroom that the arithmetic relies on. */
#ifdef EASR_DEBUG
#include <assert.h>
#define EASR_ASSERT(condition) assert(condition)
#else
#define EASR_ASSERT(condition) ((void)0)
#endif
#define EASR_FITS(value, bits) (-((int64_t)1 << ((bits) - 1)) <= (value) && (value) < (int64_t)1 << ((bits) - 1))

#ifdef __GNUC__
#define EASR_INLINE static inline __attribute__((always_inline, unused))
#define EASR_OUTLINE static __attribute__((noinline)) /* a hot loop that needs the registers to itself */
#define EASR_ENTRY __attribute__((noinline))          /* of a stage, which a profiler should see */
#else
#define EASR_INLINE static inline
#define EASR_ENTRY
#define EASR_OUTLINE static
#endif

#ifdef __clang__
#define EASR_RARE __attribute__((minsize)) /* it takes little of the time, so had better be small */
#else
#define EASR_RARE
#endif

EASR_INLINE int32_t min32(int32_t a, int32_t b) {
    return a < b ? a : b;
}
EASR_INLINE int32_t max32(int32_t a, int32_t b) {
    return a > b ? a : b;
}
EASR_INLINE int64_t min64(int64_t a, int64_t b) {
    return a < b ? a : b;
}
EASR_INLINE int64_t max64(int64_t a, int64_t b) {
    return a > b ? a : b;
}
EASR_INLINE int32_t saturate(int32_t value, int32_t least, int32_t most) {
    return min32(max32(value, least), most);
}
EASR_INLINE int64_t saturate64(int64_t value, int64_t limit) {
    return min64(max64(value, -limit), limit);
}
EASR_INLINE int32_t round_shift(int32_t value, int bits) {
    return (value + ((int32_t)1 << (bits - 1))) >> bits;
}
EASR_INLINE int64_t round_shift64(int64_t value, int bits) {
    return (value + ((int64_t)1 << (bits - 1))) >> bits;
}

/* Two neighbouring int16 values in one word. */
typedef uint32_t easr_pair;

EASR_INLINE easr_pair load_pair(const void *at) {
    easr_pair pair;
#ifdef __GNUC__
    __builtin_memcpy(&pair, at, sizeof pair); /* one load, even in a freestanding build */
#else
    memcpy(&pair, at, sizeof pair);
#endif
    return pair;
}

/* 32 bits by one half of a pair, keeping the top 32; the `add_` forms add that to `sum`. */
#ifdef EASR_DSP
#define EASR_OPERATION2(name, instruction)                               \
    EASR_INLINE int32_t name(int32_t a, easr_pair b) {                   \
        int32_t out;                                                     \
        __asm__(instruction " %0, %1, %2" : "=r"(out) : "r"(a), "r"(b)); \
        return out;                                                      \
    }
#define EASR_OPERATION3(name, instruction)                                             \
    EASR_INLINE int32_t name(int32_t sum, int32_t a, easr_pair b) {                    \
        int32_t out;                                                                   \
        __asm__(instruction " %0, %1, %2, %3" : "=r"(out) : "r"(a), "r"(b), "r"(sum)); \
        return out;                                                                    \
    }
EASR_OPERATION2(times_low_q16, "smulwb")
EASR_OPERATION2(times_high_q16, "smulwt")
EASR_OPERATION3(add_times_low_q16, "smlawb")
EASR_OPERATION3(add_times_high_q16, "smlawt")
#else
EASR_INLINE int32_t times_low_q16(int32_t a, easr_pair b) {
#ifdef __ARM_ARCH_6M__ /* it has no long multiplication */
    return (a >> 16) * (int16_t)b + (((a & 0xFFFF) * (int16_t)b) >> 16);
#else
    return (int32_t)(((int64_t)a * (int16_t)b) >> 16);
#endif
}
EASR_INLINE int32_t times_high_q16(int32_t a, easr_pair b) {
    return times_low_q16(a, b >> 16);
}
EASR_INLINE int32_t add_times_low_q16(int32_t sum, int32_t a, easr_pair b) {
    return sum + times_low_q16(a, b);
}
EASR_INLINE int32_t add_times_high_q16(int32_t sum, int32_t a, easr_pair b) {
    return sum + times_high_q16(a, b);
}
#endif

/* Of a value that is not 0. */
EASR_INLINE int leading_zeros(uint32_t value) {
#if defined(__GNUC__) && !defined(EASR_PORTABLE)
    return __builtin_clz(value);
#else
    int zeros = 0;
    for (int bits = 16; bits; bits >>= 1) {
        if (!(value >> (32 - bits))) {
            value <<= bits;
            zeros += bits;
        }
    }
    return zeros;
#endif
}

/* Of a positive value, from its first nine bits. */
EASR_INLINE int32_t log2_q8(uint32_t value, const uint8_t *table) {
    const int zeros = leading_zeros(value);
    return (31 - zeros) * 256 + table[(value << zeros >> 23) & 255];
}

EASR_INLINE int32_t log2_wide_q8(uint64_t value, const uint8_t *table) {
    if (value >> 48) {
        return 32 * 256 + log2_q8((uint32_t)(value >> 32), table);
    }
    if (value >> 32) {
        return 16 * 256 + log2_q8((uint32_t)(value >> 16), table);
    }
    return (uint32_t)value ? log2_q8((uint32_t)value, table) : 0;
}

/* 2 to the power of minus a value that is not negative. */
EASR_INLINE int32_t exp2_q15(int32_t minus_exponent_q8, const uint16_t *table) {
    return (int32_t)table[minus_exponent_q8 & 255] >> min32(minus_exponent_q8 >> 8, 16);
}

uint64_t easr_quotient(uint64_t numerator, uint64_t denominator); /* rounded down */
int64_t easr_divide(int64_t numerator, int64_t denominator);      /* to the nearest, halves away from zero */
int32_t easr_square_root(uint64_t value);                         /* rounded down, and at most 2^31 - 1 */
uint32_t easr_crc32(uint32_t so_far, const void *bytes, size_t count);

#endif
