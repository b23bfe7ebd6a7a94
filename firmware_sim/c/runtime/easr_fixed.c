/* The integer primitives that are too long to inline. */
#include "private/easr_fixed.h"

#if UINTPTR_MAX <= UINT32_MAX || defined(EASR_PORTABLE)
/* One 16-bit digit of a long division, by a divisor whose top bit is set (Knuth's algorithm D). */
static uint32_t next_digit(uint32_t *rest, uint32_t incoming, uint32_t divisor) {
    const uint32_t high = divisor >> 16, low = divisor & 0xFFFF;
    uint32_t digit = *rest / high, over = *rest - digit * high;
    while (over <= 0xFFFF && (digit > 0xFFFF || digit * low > (over << 16 | incoming))) {
        digit--;
        over += high;
    }
    *rest = (*rest << 16 | incoming) - digit * divisor;
    return digit;
}

/* From 32-bit divisions, which are quicker and smaller than a compiler's library. */
uint64_t easr_quotient(uint64_t numerator, uint64_t denominator) {
    if (denominator >> 32) {
        uint64_t rest = 0;
        for (int bit = 0; bit < 64; bit++) {
            rest = rest << 1 | numerator >> 63;
            numerator <<= 1;
            if (rest >= denominator) {
                rest -= denominator;
                numerator |= 1;
            }
        }
        return numerator;
    }
    const uint32_t divisor = (uint32_t)denominator, top = (uint32_t)(numerator >> 32);
    const int zeros = leading_zeros(divisor);
    const uint32_t bottom = (uint32_t)numerator << zeros;
    uint32_t rest = top % divisor << zeros | (uint32_t)numerator >> 1 >> (31 - zeros);
    const uint32_t upper = next_digit(&rest, bottom >> 16, divisor << zeros);
    const uint32_t lower = next_digit(&rest, bottom & 0xFFFF, divisor << zeros);
    return (uint64_t)(top / divisor) << 32 | upper << 16 | lower;
}
#else
uint64_t easr_quotient(uint64_t numerator, uint64_t denominator) {
    return numerator / denominator;
}
#endif

int64_t easr_divide(int64_t numerator, int64_t denominator) {
    const uint64_t magnitude = numerator < 0 ? 0 - (uint64_t)numerator : (uint64_t)numerator;
    const uint64_t size = easr_quotient(magnitude + ((uint64_t)denominator >> 1), (uint64_t)denominator);
    return (int64_t)(numerator < 0 ? 0 - size : size);
}

int32_t easr_square_root(uint64_t value) {
    uint32_t root = 0;
    for (uint32_t bit = (uint32_t)1 << 30; bit; bit >>= 1) {
        if ((uint64_t)(root | bit) * (root | bit) <= value) {
            root |= bit;
        }
    }
    return (int32_t)root;
}

uint32_t easr_crc32(uint32_t so_far, const void *bytes, size_t count) {
    static const uint32_t of_nibble[16] = {
        0x00000000u, 0x1DB71064u, 0x3B6E20C8u, 0x26D930ACu, 0x76DC4190u, 0x6B6B51F4u, 0x4DB26158u, 0x5005713Cu,
        0xEDB88320u, 0xF00F9344u, 0xD6D6A3E8u, 0xCB61B38Cu, 0x9B64C2B0u, 0x86D3D2D4u, 0xA00AE278u, 0xBDBDF21Cu,
    };
    const uint8_t *byte = bytes;
    uint32_t crc = ~so_far;
    while (count--) {
        crc ^= *byte++;
        crc = crc >> 4 ^ of_nibble[crc & 15];
        crc = crc >> 4 ^ of_nibble[crc & 15];
    }
    return ~crc;
}
