/* The layers' and the Gaussians' hot loops with the DSP instructions of a Cortex-M4, M7 or M33.
 * The assembly leaves r9 alone, which some platforms reserve. */
#include "private/easr_tuned.h"

#if defined(EASR_DSP) && !defined(EASR_HELIUM)

typedef uint32_t __attribute__((may_alias)) word;

#define IS_ALIGNED(pointer) ((uintptr_t)(pointer) % 4 == 0)

EASR_OPERATION3(add_both_products, "smlad")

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

/* Four weights in `bytes` by four inputs, which lie as (0, 2) in `even` and (1, 3) in `odd`.
 *
 * A trimmed build uses Winograd's inner product: w0 x0 + w1 x1 = (w0 + x1)(w1 + x0) - w0 w1 - x0 x1. Unpacking a
 * weight adds an input for free, so four products take three instructions. The export sums each row's w0 w1 into its
 * term, and all rows share the sum of x0 x1. Sums may wrap on the way, and are right at the end. */
/* clang-format off */
#ifdef EASR_TRIMMED
#define FOUR_WEIGHTS(bytes, even, odd, sum)              \
    "sxtab16 r11, " odd ", " bytes "\n"                  \
    "sxtab16 " bytes ", " even ", " bytes ", ror #8\n"   \
    "smlad " sum ", r11, " bytes ", " sum "\n"
#define EIGHT_COLUMNS_BYTES 58
#define START_SUMS "ldr r12, [r6], #3\n ldr lr, [r6], #3\n rsb r12, r10, r12, asr #8\n rsb lr, r10, lr, asr #8\n"
#else
#define FOUR_WEIGHTS(bytes, even, odd, sum)              \
    "sxtb16 r11, " bytes "\n"                            \
    "sxtb16 " bytes ", " bytes ", ror #8\n"              \
    "smlad " sum ", r11, " even ", " sum "\n"            \
    "smlad " sum ", " bytes ", " odd ", " sum "\n"
#define EIGHT_COLUMNS_BYTES 74
#define START_SUMS "mov r12, #0\n mov lr, #0\n"
#endif
#define EIGHT_WEIGHTS(row, sum) \
    "ldrd r8, r10, [" row "], #8\n" FOUR_WEIGHTS("r8", "r4", "r5", sum) FOUR_WEIGHTS("r10", "r6", "r7", sum)
#define EIGHT_COLUMNS "ldmia.n r1!, {r4-r7}\n" EIGHT_WEIGHTS("r0", "r12") EIGHT_WEIGHTS("r3", "lr")
/* clang-format on */

/* What row_pairs needs anew for each pair of rows, in the order of the registers that it goes to. */
typedef struct {
    const int16_t *inputs;   /* r1 */
    int32_t columns;         /* r4 */
    int32_t *sums;           /* r5 */
    const uint8_t *terms;    /* r6: each is the top three bytes of a word */
    const int32_t *sums_end; /* r7 */
    int32_t skipped_bytes;   /* r8: of the unrolled loop, the first time through */
    uint32_t inputs_term;    /* r10 */
} row_plan;

/* Two rows at a time share each load of inputs. The loop takes 64 columns, and is entered part of the way through
 * for any multiple of 8. There is an even number of rows. */
__attribute__((naked, noinline)) static void row_pairs(ARGUMENT const int8_t *weights, ARGUMENT const row_plan *plan) {
    /* clang-format off */
    __asm__ volatile(
        "push {r4-r8, r10, r11, lr}\n"
        "ldmia r1, {r1, r4-r8, r10}\n"
        "adr.w r2, 2f\n"
        "add r8, r2\n"
        "orr r8, r8, #1\n"
        "push {r1, r4-r8, r10}\n"
        "add r2, r1, r4, lsl #1\n"
        "mov r3, r0\n"
        "1:\n"
        START_SUMS "strd r5, r6, [sp, #8]\n"
        "mov r0, r3\n"
        "add r3, r4\n"
        "bx r8\n"
        ".p2align 2\n"
        "2:\n" EIGHT_COLUMNS EIGHT_COLUMNS EIGHT_COLUMNS EIGHT_COLUMNS
        EIGHT_COLUMNS EIGHT_COLUMNS EIGHT_COLUMNS EIGHT_COLUMNS
        "cmp r1, r2\n"
        "bne 2b\n"
        "ldmia sp, {r1, r4-r8, r10}\n"
        "strd r12, lr, [r5], #8\n"
        "cmp r5, r7\n"
        "bne 1b\n"
        "add sp, #28\n"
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

/* Weights unpack as bytes 0 and 2, then 1 and 3, so the inputs take that order. Also sums their x0 x1, and returns
 * whether all of them fit 15 bits. */
EASR_OUTLINE bool reorder(const easr_product *p, uint32_t *term) {
    const int16_t *from = p->inputs, *end = from + (p->columns & ~3);
    word *to = (void *)p->spare;
    uint32_t sum = 0, spread = 0;
    if (from < end) {
        /* clang-format off */
        __asm__(
            "1: ldr r2, [%[from], #4]\n"
            "ldr r1, [%[from]], #8\n"
            "pkhbt r0, r1, r2, lsl #16\n"
            "pkhtb r1, r2, r1, asr #16\n"
            "stmia %[to]!, {r0, r1}\n"
#ifdef EASR_TRIMMED
            "smlad %[sum], r0, r1, %[sum]\n"
            "eor r0, r0, r0, lsl #1\n"
            "eor r1, r1, r1, lsl #1\n"
            "orr %[spread], r0\n"
            "orr %[spread], r1\n"
#endif
            "cmp %[from], %[end]\n"
            "bne 1b\n"
            : [from] "+&r"(from), [to] "+&r"(to), [sum] "+&r"(sum), [spread] "+&r"(spread)
            : [end] "r"(end)
            : "r0", "r1", "r2", "cc", "memory");
        /* clang-format on */
    }
    for (int32_t n = p->columns & ~3; n < p->columns; n++) {
        p->spare[n] = p->inputs[n];
    }
    *term = sum;
    return !(spread & 0x80008000u);
}

#ifdef EASR_TRIMMED
/* Whether a weight can be added to each of them. Only an input that is all but saturated fails. */
static bool have_headroom(const int16_t *inputs, int32_t count) {
    for (int32_t n = 0; n < count; n++) {
        if (inputs[n] < INT16_MIN - INT8_MIN || inputs[n] > INT16_MAX - INT8_MAX) {
            return false;
        }
    }
    return true;
}
#endif

bool easr_tuned_rows(const easr_product *p) {
    const int32_t skipped_bytes = (-p->columns & 63) / 8 * EIGHT_COLUMNS_BYTES;
    row_plan plan = {p->spare, p->columns, p->sums, p->terms, p->sums + p->rows, skipped_bytes, 0};
    const bool small = reorder(p, &plan.inputs_term);
    bool fits = p->columns % 8 == 0 && p->rows % 2 == 0 && IS_ALIGNED(p->weights);
#ifdef EASR_TRIMMED
    fits = fits && p->terms && p->columns < 1024 /* so that a term fits 24 bits */ &&
           (small || have_headroom(p->spare, p->columns));
#else
    (void)small;
#endif
    if (fits) {
        row_pairs(p->weights, &plan);
    } else {
        any_rows(p->weights, p->spare, p->columns, p->rows, p->sums);
    }
    return true;
}

/* clang-format off */
/* Scale `sum` by the low half of `row`, and add the high half. */
#define RESCALE(sum, row) "smulwb " sum ", " sum ", " row "\n add " sum ", " sum ", " row ", asr #16\n"
/* One tap of two neighbouring channels, whose weights lie five bytes apart. */
#define TAP(inputs, tap, tap_of_second)         \
    "ldr r12, [" inputs "], #4\n"               \
    "ldrsb lr, [r0, #" tap "]\n"                \
    "smlabb r10, lr, r12, r10\n"                \
    "ldrsb lr, [r0, #" tap_of_second "]\n"      \
    "smlabt r11, lr, r12, r11\n"
/* clang-format on */

typedef struct {
    int16_t *values;
    const int16_t *end;
} output_range;

__attribute__((naked, noinline)) static void channel_pairs(ARGUMENT const int8_t *weights, ARGUMENT const int16_t *rows,
                                                           ARGUMENT const int16_t *const *taps,
                                                           ARGUMENT const output_range *range) {
    /* clang-format off */
    __asm__ volatile(
        "push {r4-r8, r10, r11, lr}\n"
        "ldmia r2, {r4-r8}\n"
        "ldrd r2, r3, [r3]\n"
        "1:\n"
        "ldr r12, [r4], #4\n"
        "ldrsb lr, [r0, #5]\n"
        "smulbt r11, lr, r12\n"
        "ldrsb lr, [r0], #10\n"
        "smulbb r10, lr, r12\n"
        TAP("r5", "-9", "-4") TAP("r6", "-8", "-3") TAP("r7", "-7", "-2") TAP("r8", "-6", "-1")
        "ldrd r12, lr, [r1], #8\n" RESCALE("r10", "r12") RESCALE("r11", "lr")
        "ssat r10, #16, r10\n"
        "ssat r11, #16, r11\n"
        "pkhbt r10, r10, r11, lsl #16\n"
        "str r10, [r2], #4\n"
        "cmp r2, r3\n"
        "bne 1b\n"
        "pop {r4-r8, r10, r11, pc}\n");
    /* clang-format on */
}

bool easr_tuned_depthwise(const int8_t *weights, const int16_t *const *taps, const int16_t *scales_and_biases,
                          int32_t channels, ARGUMENT int32_t *sums, int16_t *values) {
    const output_range range = {values, values + channels};
    if (channels % 2) {
        return false;
    }
    channel_pairs(weights, scales_and_biases, taps, &range);
    return true;
}

/* clang-format off */
#define FOUR_OUTPUTS(skip, limit, bits)                                                         \
    "1: ldmia r0!, {r4-r7}\n"                                                                   \
    "ldmia r1!, {r8, r10, r11, lr}\n"                                                           \
    RESCALE("r4", "r8") RESCALE("r5", "r10") RESCALE("r6", "r11") RESCALE("r7", "lr") skip      \
    limit " r4, " bits ", r4\n" limit " r5, " bits ", r5\n"                                     \
    limit " r6, " bits ", r6\n" limit " r7, " bits ", r7\n"                                     \
    "pkhbt r4, r4, r5, lsl #16\n"                                                               \
    "pkhbt r5, r6, r7, lsl #16\n"                                                               \
    "stmia r3!, {r4, r5}\n"                                                                     \
    "cmp r3, r12\n"                                                                             \
    "bne 1b\n"                                                                                  \
    "pop {r4-r8, r10, r11, pc}\n"
#define ADD_SKIPPED                                                                             \
    "ldmia r2!, {r8, r10}\n"                                                                    \
    "sxtah r4, r4, r8\n add r5, r5, r8, asr #16\n sxtah r6, r6, r10\n add r7, r7, r10, asr #16\n"
#define BEGIN_OUTPUTS "push {r4-r8, r10, r11, lr}\n ldrd r3, r12, [r3]\n"
/* clang-format on */
#define RESCALER(name, skip, limit, bits)                                                                         \
    __attribute__((naked, noinline)) static void name(ARGUMENT const int32_t *sums, ARGUMENT const int16_t *rows, \
                                                      ARGUMENT const int16_t *skipped,                            \
                                                      ARGUMENT const output_range *range) {                       \
        __asm__ volatile(BEGIN_OUTPUTS FOUR_OUTPUTS(skip, limit, bits));                                          \
    }

RESCALER(skip_and_rectify, ADD_SKIPPED, "usat", "#15")
RESCALER(rectify, "", "usat", "#15")
RESCALER(keep_linear, "", "ssat", "#16")

bool easr_tuned_rescale(const int32_t *sums, const int16_t *scales_and_biases, const int16_t *skipped, bool relu,
                        int32_t count, int16_t *values) {
    const output_range range = {values, values + count};
    if (count % 4 || (skipped && !relu)) {
        return false;
    }
    (skipped ? skip_and_rectify : relu ? rectify : keep_linear)(sums, scales_and_biases, skipped, &range);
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

#endif
