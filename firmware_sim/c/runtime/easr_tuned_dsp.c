/* The hot loops with the DSP instructions of a Cortex-M4, M7 or M33, which work on two int16 values at once. */
#include "private/easr_tuned.h"

#ifdef EASR_DSP

typedef uint32_t __attribute__((may_alias)) word;

#define ARGUMENT __attribute__((unused))
#define IS_ALIGNED(pointer) ((uintptr_t)(pointer) % 4 == 0)

EASR_OPERATION3(add_both_products, "smlad")
EASR_OPERATION3(add_low_product, "smlabb")
EASR_OPERATION3(add_high_product, "smlabt")

EASR_INLINE int32_t even_bytes(uint32_t bytes) {
    int32_t pair;
    __asm__("sxtb16 %0, %1" : "=r"(pair) : "r"(bytes));
    return pair;
}

EASR_INLINE int32_t odd_bytes(uint32_t bytes) {
    int32_t pair;
    __asm__("sxtb16 %0, %1, ror #8" : "=r"(pair) : "r"(bytes));
    return pair;
}

/* Eight inputs, in r4 to r7, by eight weights of one row. */
/* clang-format off */
#define EIGHT_WEIGHTS(row, sum)                   \
    "ldrd r8, r10, [" row "], #8\n"               \
    "sxtb16 r11, r8\n"                            \
    "sxtb16 r8, r8, ror #8\n"                     \
    "smlad " sum ", r11, r4, " sum "\n"           \
    "smlad " sum ", r8, r5, " sum "\n"            \
    "sxtb16 r11, r10\n"                           \
    "sxtb16 r10, r10, ror #8\n"                   \
    "smlad " sum ", r11, r6, " sum "\n"           \
    "smlad " sum ", r10, r7, " sum "\n"
/* clang-format on */
#define EIGHT_COLUMNS "ldmia r1!, {r4-r7}\n" EIGHT_WEIGHTS("r0", "r12") EIGHT_WEIGHTS("r3", "lr")

/* Two rows at a time share each load of inputs. That takes every register but r9, which some platforms
 * reserve, so it is written out. `columns` is a multiple of 32, and there is an even number of sums. */
__attribute__((naked, noinline)) static void row_pairs(ARGUMENT const int8_t *weights, ARGUMENT const int16_t *inputs,
                                                       ARGUMENT int32_t columns,
                                                       ARGUMENT int32_t *const *sums_and_end) {
    /* clang-format off */
    __asm__ volatile(
        "push {r4-r8, r10, r11, lr}\n"
        "ldrd r4, r5, [r3]\n"
        "push {r1, r2, r4, r5}\n"
        "add r2, r1, r2, lsl #1\n"
        "mov r3, r0\n"
        "1:\n"
        "ldrd r1, r4, [sp]\n"
        "mov r0, r3\n"
        "add r3, r4\n"
        "mov r12, #0\n"
        "mov lr, #0\n"
        "2:\n" EIGHT_COLUMNS EIGHT_COLUMNS EIGHT_COLUMNS EIGHT_COLUMNS
        "cmp r1, r2\n"
        "bne 2b\n"
        "ldrd r4, r5, [sp, #8]\n"
        "strd r12, lr, [r4], #8\n"
        "str r4, [sp, #8]\n"
        "cmp r4, r5\n"
        "bne 1b\n"
        "add sp, #16\n"
        "pop {r4-r8, r10, r11, pc}\n");
    /* clang-format on */
}

/* Rows of any length and alignment. Two rows at a time; a last odd one is taken twice. */
EASR_OUTLINE void any_rows(const int8_t *weights, const int16_t *inputs, int32_t columns, int32_t rows, int32_t *sums) {
    for (int32_t row = 0; row < rows; row += 2) {
        const int32_t next = min32(row + 1, rows - 1);
        const int8_t *upper = weights + row * columns, *lower = weights + next * columns;
        const int16_t *input = inputs;
        int32_t a = 0, b = 0;
        for (const int16_t *end = inputs + (columns & ~3); input < end; input += 4) {
            const easr_pair even = load_pair(input), odd = load_pair(input + 2);
            a = add_both_products(add_both_products(a, even_bytes(load_pair(upper)), even), odd_bytes(load_pair(upper)),
                                  odd);
            b = add_both_products(add_both_products(b, even_bytes(load_pair(lower)), even), odd_bytes(load_pair(lower)),
                                  odd);
            upper += 4;
            lower += 4;
        }
        for (; input < inputs + columns; input++) {
            a += *upper++ * *input;
            b += *lower++ * *input;
        }
        sums[row] = a;
        sums[next] = b;
    }
}

bool easr_tuned_rows(const int8_t *weights, int16_t *inputs, int32_t columns, int32_t rows, int32_t *sums) {
    /* Weights unpack as bytes 0 and 2, then 1 and 3, so the inputs take that order. */
    for (int16_t *four = inputs, *end = inputs + (columns & ~3); four < end; four += 4) {
        const int16_t second = four[1];
        four[1] = four[2];
        four[2] = second;
    }
    if (columns % 32 || rows % 2 || !IS_ALIGNED(weights)) {
        any_rows(weights, inputs, columns, rows, sums);
    } else {
        int32_t *const sums_and_end[2] = {sums, sums + rows};
        row_pairs(weights, inputs, columns, sums_and_end);
    }
    return true;
}

/* One tap of two neighbouring channels. */
EASR_INLINE void add_tap(const int16_t **tap, const int8_t *weights, int32_t *a, int32_t *b) {
    const easr_pair seen = load_pair(*tap);
    *tap += 2;
    *a = add_low_product(*a, weights[0], seen);
    *b = add_high_product(*b, weights[TUNED_TAPS], seen);
}

bool easr_tuned_depthwise(const int8_t *weights, const int16_t *const *taps, int32_t channels, int32_t *sums) {
    const int16_t *t0 = taps[0], *t1 = taps[1], *t2 = taps[2], *t3 = taps[3], *t4 = taps[4];
    if (channels % 2) {
        return false;
    }
    for (const int32_t *end = sums + channels; sums < end; sums += 2) {
        int32_t a = 0, b = 0;
        add_tap(&t0, weights + 0, &a, &b);
        add_tap(&t1, weights + 1, &a, &b);
        add_tap(&t2, weights + 2, &a, &b);
        add_tap(&t3, weights + 3, &a, &b);
        add_tap(&t4, weights + 4, &a, &b);
        weights += 2 * TUNED_TAPS;
        sums[0] = a;
        sums[1] = b;
    }
    return true;
}

EASR_INLINE void rescale_pairs(const int32_t *sums, const word *rows, const int16_t *skipped, const bool skips,
                               const bool relu, int32_t count, word *values) {
    for (const int32_t *end = sums + count; sums < end; sums += 2) {
        int32_t a = add_times_low_q16((int32_t)rows[0] >> 16, sums[0], rows[0]);
        int32_t b = add_times_low_q16((int32_t)rows[1] >> 16, sums[1], rows[1]);
        if (skips) {
            a += skipped[0];
            b += skipped[1];
            skipped += 2;
        }
        if (relu) {
            __asm__("usat %0, #15, %0\nusat %1, #15, %1" : "+r"(a), "+r"(b) : : "cc");
        } else {
            __asm__("ssat %0, #16, %0\nssat %1, #16, %1" : "+r"(a), "+r"(b) : : "cc");
        }
        __asm__("pkhbt %0, %0, %1, lsl #16" : "+r"(a) : "r"(b));
        *values++ = (uint32_t)a;
        rows += 2;
    }
}

bool easr_tuned_rescale(const int32_t *sums, const int16_t *scales_and_biases, const int16_t *skipped, bool relu,
                        int32_t count, int16_t *values) {
    const word *rows = (const void *)scales_and_biases;
    word *pairs = (void *)values;
    if (count % 2 || (skipped && !relu)) {
        return false;
    }
    if (skipped) {
        rescale_pairs(sums, rows, skipped, true, true, count, pairs);
    } else if (relu) {
        rescale_pairs(sums, rows, NULL, false, true, count, pairs);
    } else {
        rescale_pairs(sums, rows, NULL, false, false, count, pairs);
    }
    return true;
}

/* Eight dimensions of an observation, in r4 to r7, from those of one mean. */
/* clang-format off */
#define EIGHT_GAPS                      \
    "ldmia r12!, {r4-r7}\n"             \
    "ldrd r8, r10, [r1], #8\n"          \
    "ssub16 r4, r4, r8\n"               \
    "ssub16 r5, r5, r10\n"              \
    "ldrd r8, r10, [r1], #8\n"          \
    "ssub16 r6, r6, r8\n"               \
    "ssub16 r7, r7, r10\n"              \
    "smlad lr, r4, r4, lr\n"            \
    "smlad lr, r5, r5, lr\n"            \
    "smlad lr, r6, r6, lr\n"            \
    "smlad lr, r7, r7, lr\n"
/* clang-format on */

/* The dimension is a multiple of 8. */
__attribute__((naked, noinline)) static void distances_by_eights(ARGUMENT const int16_t *seen,
                                                                 ARGUMENT const int16_t *means,
                                                                 ARGUMENT const int16_t *seen_end,
                                                                 ARGUMENT int32_t *const *distances_and_end) {
    /* clang-format off */
    __asm__ volatile(
        "push {r4-r8, r10, r11, lr}\n"
        "ldrd r3, r11, [r3]\n"
        "1:\n"
        "mov r12, r0\n"
        "mov lr, #0\n"
        "2:\n" EIGHT_GAPS
        "cmp r12, r2\n"
        "bne 2b\n"
        "str lr, [r3], #4\n"
        "cmp r3, r11\n"
        "bne 1b\n"
        "pop {r4-r8, r10, r11, pc}\n");
    /* clang-format on */
}

bool easr_tuned_distances(const int16_t *seen_q4, const int16_t *means_q4, int32_t dimension, int32_t count,
                          int32_t *distances) {
    int32_t *const distances_and_end[2] = {distances, distances + count};
    if (dimension % 8) {
        return false;
    }
    distances_by_eights(seen_q4, means_q4, seen_q4 + dimension, distances_and_end);
    return true;
}

/* One radix-4 stage. r0 is the butterfly's first point, r1 the bytes between its points, r2 the twiddles and r3
 * the bytes to its first one; lr is the end of the block. Compilers run out of registers here, and spill. */
/* clang-format off */
#define TURN(re, im, spare)                   \
    "smulwb " spare ", " re ", r12\n"         \
    "smlawt " spare ", " im ", r12, " spare "\n" \
    "smulwb " im ", " im ", r12\n"            \
    "smulwt " re ", " re ", r12\n"            \
    "sub " im ", " im ", " re "\n"
/* clang-format on */

typedef struct {
    int32_t pace_bytes;
    const int32_t *end;
} stage_limits;

__attribute__((naked, noinline)) static void fft_stage(ARGUMENT int32_t *z, ARGUMENT int32_t quarter_bytes,
                                                       ARGUMENT const int16_t *twiddles,
                                                       ARGUMENT const stage_limits *limits) {
    /* clang-format off */
    __asm__ volatile(
        "push {r4-r8, r10, r11, lr}\n"
        "ldrd r4, r5, [r3]\n"
        "sub sp, #16\n"
        "strd r2, r4, [sp]\n" /* the twiddles, their pace, the block's end and the end of all */
        "str r5, [sp, #12]\n"
        "1:\n"
        "add r4, r0, r1\n"
        "str r4, [sp, #8]\n"
        "mov r3, #0\n"
        "2:\n"
        "add r2, r0, r1\n"
        "ldrd r4, r5, [r0]\n"  /* a */
        "ldrd r8, r10, [r2]\n" /* b */
        "add r12, r2, r1\n"
        "ldrd r6, r7, [r12]\n" /* c */
        "add r12, r1\n"
        "ldrd r11, lr, [r12]\n" /* d */
        "add r4, r6\n"          /* the even sum */
        "add r5, r7\n"
        "sub r6, r4, r6, lsl #1\n" /* the even gap */
        "sub r7, r5, r7, lsl #1\n"
        "add r8, r11\n" /* the odd sum */
        "add r10, lr\n"
        "sub r11, r8, r11, lsl #1\n" /* the odd gap */
        "sub lr, r10, lr, lsl #1\n"
        "add r4, r8\n" /* output 0 */
        "add r5, r10\n"
        "sub r8, r4, r8, lsl #1\n" /* output 2 */
        "sub r10, r5, r10, lsl #1\n"
        "add r6, lr\n" /* output 1 */
        "sub r7, r7, r11\n"
        "sub lr, r6, lr, lsl #1\n" /* output 3 */
        "add r11, r7, r11, lsl #1\n"
        "asr r4, r4, #1\n"
        "asr r5, r5, #1\n"
        "strd r4, r5, [r0], #8\n"
        "ldr r5, [sp]\n"
        "ldr r12, [r5, r3]\n" TURN("r6", "r7", "r4")
        "strd r4, r7, [r2]\n"
        "add r2, r1\n"
        "ldr r12, [r5, r3, lsl #1]\n" TURN("r8", "r10", "r4")
        "strd r4, r10, [r2]\n"
        "add r2, r1\n"
        "add r5, r3\n"
        "ldr r12, [r5, r3, lsl #1]\n" TURN("lr", "r11", "r4")
        "strd r4, r11, [r2], #8\n"
        "ldrd r4, r5, [sp, #4]\n"
        "add r3, r4\n"
        "cmp r0, r5\n"
        "bne 2b\n"
        "mov r0, r2\n"
        "ldr r4, [sp, #12]\n"
        "cmp r0, r4\n"
        "bne 1b\n"
        "add sp, #16\n"
        "pop {r4-r8, r10, r11, pc}\n");
    /* clang-format on */
}

bool easr_tuned_fft_stage(int32_t *z, int32_t size, int32_t span, const int16_t *twiddles_q15) {
    const stage_limits limits = {8 * size / span, z + 2 * size};
    fft_stage(z, 2 * span, twiddles_q15, &limits);
    return true;
}

/* With the difference in Q9, the multiplication's own shift by 16 leaves EASR_WINDOW_SHIFT. r12 is the sample before. */
/* clang-format off */
#define TWO_SAMPLES(samples, weights, early, late) \
    "sxth lr, " samples "\n"                       \
    "rsb " early ", r12, lr, lsl #9\n"             \
    "asr r12, " samples ", #16\n"                  \
    "lsl r12, r12, #9\n"                           \
    "sub " late ", r12, lr, lsl #9\n"              \
    "smulwb " early ", " early ", " weights "\n"   \
    "smulwt " late ", " late ", " weights "\n"
/* clang-format on */

__attribute__((naked, noinline)) static void window_by_fours(ARGUMENT const int16_t *samples,
                                                             ARGUMENT const int16_t *window, ARGUMENT int32_t *out,
                                                             ARGUMENT const int32_t *end) {
    /* clang-format off */
    __asm__ volatile(
        "push {r4-r8, r10, r11, lr}\n"
        "ldrsh r12, [r0]\n"
        "lsl r12, r12, #9\n"
        "1:\n"
        "ldmia r0!, {r5, r7}\n"
        "ldmia r1!, {r8, r10}\n" TWO_SAMPLES("r5", "r8", "r4", "r5") TWO_SAMPLES("r7", "r10", "r6", "r7")
        "stmia r2!, {r4-r7}\n"
        "cmp r2, r3\n"
        "bne 1b\n"
        "pop {r4-r8, r10, r11, pc}\n");
    /* clang-format on */
}

bool easr_tuned_window(const int16_t *samples, const int16_t *window_q15, uint32_t length, int32_t *out) {
    if (length % 4) {
        return false;
    }
    window_by_fours(samples, window_q15, out, out + length);
    return true;
}

/* From r4, twice the even real part; r7, twice the even imaginary part; and r5 and r6, the odd parts. */
/* clang-format off */
#define ONE_POWER(order, bin)                \
    "ldr r12, [r3, " order ", lsl #1]\n"     \
    "smulwb r8, r5, r12\n"                   \
    "smlawt r8, r6, r12, r8\n"               \
    "add r8, r8, r4, asr #1\n"               \
    "asr r8, r8, #3\n"                       \
    "smulwb lr, r6, r12\n"                   \
    "smulwt r12, r5, r12\n"                  \
    "sub lr, lr, r12\n"                      \
    "add lr, lr, r7, asr #1\n"               \
    "asr lr, lr, #3\n"                       \
    "smull r8, r12, r8, r8\n"                \
    "smlal r8, r12, lr, lr\n"                \
    "strd r8, r12, [" bin "]\n"
/* clang-format on */

/* r1 and r2 close in on the middle of the order, and r3 plus twice either is that bin's twiddle. */
__attribute__((naked, noinline)) static void power_pairs(ARGUMENT int32_t *z, ARGUMENT const uint16_t *order,
                                                         ARGUMENT const uint16_t *order_end,
                                                         ARGUMENT const int16_t *twiddles) {
    /* clang-format off */
    __asm__ volatile(
        "push {r4-r8, r10, r11, lr}\n"
        "sub r3, r3, r1, lsl #1\n"
        "1:\n"
        "ldrh r10, [r1, #2]!\n"
        "ldrh r11, [r2, #-2]!\n"
        "add r10, r0, r10, lsl #3\n"
        "add r11, r0, r11, lsl #3\n"
        "ldrd r4, r5, [r10]\n"
        "ldrd r6, r7, [r11]\n"
        "add r4, r6\n"
        "rsb r6, r4, r6, lsl #1\n"
        "add r5, r7\n"
        "sub r7, r5, r7, lsl #1\n" ONE_POWER("r1", "r10")
        "rsb r6, r6, #0\n"
        "rsb r7, r7, #0\n" ONE_POWER("r2", "r11")
        "cmp r1, r2\n"
        "bne 1b\n"
        "pop {r4-r8, r10, r11, pc}\n");
    /* clang-format on */
}

bool easr_tuned_powers(int32_t *z, const uint16_t *order, int32_t size, const int16_t *twiddles_q15) {
    power_pairs(z, order, order + size, twiddles_q15);
    return true;
}

#endif
