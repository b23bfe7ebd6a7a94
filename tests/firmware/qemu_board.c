/* The least that runs the self-test on QEMU's mps2-an386 and mps3-an547, with semihosting to report. */
#include "model.h"
#include "self_test.h"

static uint64_t arena[EASR_MODEL_ARENA_BYTES / 8];

static void ask_host(uint32_t operation, uintptr_t argument) {
    __asm__ volatile("mov r0, %0\nmov r1, %1\nbkpt 0xAB" : : "r"(operation), "r"(argument) : "r0", "r1", "memory");
}

static void leave(const char *message, bool passed) {
    ask_host(0x04, (uintptr_t)message);
    ask_host(0x18, passed ? 0x20026 : 0x20023);
}

static void fault(void) { leave("fault", false); }

__attribute__((noinline)) static void test(void) {
    const easr_verdict found = easr_self_test(arena, sizeof arena);
    leave(found.stage ? found.stage : "self-test passed", !found.stage);
}

void start(void) {
#ifdef __ARM_FEATURE_MVE
    *(volatile uint32_t *)0xE000ED88 |= 0xFu << 20; /* switch the vector unit on */
    __asm__ volatile("dsb\nisb" : : : "memory");
#endif
    test();
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t stack;
    void (*handlers[3])(void);
} vectors = {0x20080000, {start, fault, fault}};
