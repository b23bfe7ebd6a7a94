/* The least that runs the self-test as an AArch64 Linux program with no C library. */
#include "model.h"
#include "self_test.h"

static uint64_t arena[EASR_MODEL_ARENA_BYTES / 8];

void _start(void) {
    const long failed = easr_self_test(arena, sizeof arena).stage != NULL;
    __asm__ volatile("mov x0, %0\nmov x8, #93\nsvc #0" : : "r"(failed) : "x0", "x8"); /* exit */
}
