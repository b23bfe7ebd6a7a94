/* The spectrum's hot loops with the DSP instructions of a Cortex-M4, M7 or M33, which work on two int16 values at once. */
#include "private/easr_tuned.h"

#ifdef EASR_DSP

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
