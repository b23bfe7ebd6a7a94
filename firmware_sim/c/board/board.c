/* The emulated board has no C library. These stand in for one, a word at a time as newlib's do. */
#include <stdint.h>
#include <string.h>

#ifdef __ARM_FEATURE_UNALIGNED
typedef uint32_t __attribute__((may_alias, aligned(1))) word;
#define WORDS_AT(a, b) 1
#else
typedef uint32_t __attribute__((may_alias)) word;
#define WORDS_AT(a, b) (((uintptr_t)(a) | (uintptr_t)(b)) % 4 == 0)
#endif
typedef struct __attribute__((may_alias)) {
    uint32_t words[4];
} block;

void *memcpy(void *to, const void *from, size_t count) {
    uint8_t *out = to;
    const uint8_t *in = from;
    if (((uintptr_t)to | (uintptr_t)from) % 4 == 0) {
        for (; count >= 16; count -= 16) {
            *(block *)out = *(const block *)in;
            in += 16;
            out += 16;
        }
    }
    for (; count >= 4 && WORDS_AT(in, out); count -= 4) {
        *(word *)out = *(const word *)in;
        in += 4;
        out += 4;
    }
    while (count--) {
        *out++ = *in++;
    }
    return to;
}

void *memmove(void *to, const void *from, size_t count) {
    if ((uintptr_t)to <= (uintptr_t)from) {
        return memcpy(to, from, count);
    }
    while (count--) {
        ((uint8_t *)to)[count] = ((const uint8_t *)from)[count];
    }
    return to;
}

void *memset(void *to, int byte, size_t count) {
    const uint32_t four = (uint8_t)byte * 0x01010101u;
    uint8_t *out = to;
    for (; count >= 16 && WORDS_AT(out, out); count -= 16) {
        word *words = (word *)out;
        words[0] = words[1] = words[2] = words[3] = four;
        out += 16;
    }
    while (count--) {
        *out++ = (uint8_t)byte;
    }
    return to;
}

/* What the compiler itself calls to copy and clear structures. */
void __aeabi_memcpy(void *to, const void *from, size_t count) {
    memcpy(to, from, count);
}
void __aeabi_memmove4(void *to, const void *from, size_t count) {
    memmove(to, from, count);
}
void __aeabi_memclr(void *to, size_t count) {
    memset(to, 0, count);
}
void __aeabi_memcpy4(void *, const void *, size_t) __attribute__((alias("__aeabi_memcpy")));
void __aeabi_memcpy8(void *, const void *, size_t) __attribute__((alias("__aeabi_memcpy")));
void __aeabi_memclr4(void *, size_t) __attribute__((alias("__aeabi_memclr")));
void __aeabi_memclr8(void *, size_t) __attribute__((alias("__aeabi_memclr")));

/* The emulator watches these two addresses: every call returns to the first, and the second is the trace's tap. */
void board_halt(void) {
    for (;;) {
    }
}

void board_tap(void) {
    __asm__ volatile("nop");
}
