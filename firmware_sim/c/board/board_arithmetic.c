/* What a compiler's library gives a core that lacks the instruction. A real library's may be a little quicker. */
#include <stdint.h>

typedef union {
    uint64_t whole;
    struct {
        uint32_t low, high;
    } half;
} wide;

int __clzsi2(uint32_t value) {
    int zeros = 0;
    for (int bits = 16; bits; bits >>= 1) {
        if (!(value >> (32 - bits))) {
            value <<= bits;
            zeros += bits;
        }
    }
    return zeros;
}

#ifdef __ARM_ARCH_6M__
uint64_t __aeabi_lmul(uint64_t a, uint64_t b) {
    const wide x = {a}, y = {b};
    const uint32_t x0 = x.half.low & 0xFFFF, x1 = x.half.low >> 16, y0 = y.half.low & 0xFFFF, y1 = y.half.low >> 16;
    wide product = {.half = {x0 * y0, x1 * y1 + x.half.high * y.half.low + x.half.low * y.half.high}};
    product.whole += (uint64_t)(x0 * y1) << 16;
    return product.whole + ((uint64_t)(x1 * y0) << 16);
}

/* The quotient in r0 and the remainder in r1, which is how 64 bits are returned. */
uint64_t __aeabi_uidivmod(uint32_t numerator, uint32_t denominator) {
    wide result = {.half = {0, numerator}};
    uint32_t bit = 1;
    while (denominator <= numerator >> 1) {
        denominator <<= 1;
        bit <<= 1;
    }
    for (; bit; bit >>= 1) {
        if (result.half.high >= denominator) {
            result.half.high -= denominator;
            result.half.low |= bit;
        }
        denominator >>= 1;
    }
    return result.whole;
}

uint64_t __aeabi_idivmod(int32_t numerator, int32_t denominator) {
    const uint32_t top = (uint32_t)numerator, bottom = (uint32_t)denominator;
    wide result = {__aeabi_uidivmod(numerator < 0 ? 0 - top : top, denominator < 0 ? 0 - bottom : bottom)};
    result.half.low = (numerator < 0) != (denominator < 0) ? 0 - result.half.low : result.half.low;
    result.half.high = numerator < 0 ? 0 - result.half.high : result.half.high;
    return result.whole;
}

uint64_t __aeabi_uidiv(uint32_t, uint32_t) __attribute__((alias("__aeabi_uidivmod")));
uint64_t __aeabi_idiv(int32_t, int32_t) __attribute__((alias("__aeabi_idivmod")));
#endif
