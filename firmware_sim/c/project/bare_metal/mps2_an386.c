/* The board: Arm's MPS2 with a Cortex-M4, as QEMU emulates it. QEMU gives it no microphone and no flash to write.
 * So the SysTick interrupt plays a WAV file from memory at its true pace, as a DMA interrupt would deliver it, and
 * RAM stands in for the slots. */
#include <string.h>

#include "board.h"

#define CLOCK_HZ 25000000
#define BLOCKS_A_SECOND 1000
#define SYSTICK ((volatile uint32_t *)0xE000E010) /* control, reload, count */
#define UART ((volatile uint32_t *)0x40004000)    /* data, state, control, interrupts, divider */
#define RECORDING ((const uint8_t *)0x21000000)
#define RECORDING_BYTES 0x1000000

extern uint32_t data_in_flash[], data_start[], data_end[], zeros_start[], zeros_end[], stack_top[]; /* link.ld */
int main(void);

static const uint8_t *next_frame;
static volatile uint32_t frames_left;
static uint32_t rate, frame_bytes, owed;
static void (*deliver)(const void *frames, size_t count);
static uint8_t slots[2][BOARD_SLOT_BYTES];

static uint32_t number_at(const uint8_t *at, size_t bytes) {
    uint32_t value = 0;
    memcpy(&value, at, bytes);
    return value;
}

bool board_microphone(easr_audio_format *format) {
    const uint8_t *about = NULL;
    uint32_t at = 12;
    while (!memcmp(RECORDING, "RIFF", 4) && at < RECORDING_BYTES - 64) {
        const uint8_t *chunk = RECORDING + at;
        const uint32_t room = RECORDING_BYTES - at - 8, given = number_at(chunk + 4, 4),
                       size = given < room ? given : room;
        if (!memcmp(chunk, "fmt ", 4)) {
            about = chunk + 8;
        } else if (about && !memcmp(chunk, "data", 4)) {
            const uint32_t tag = number_at(about + (number_at(about, 2) == 0xFFFE ? 24 : 0), 2),
                           bits = number_at(about + 14, 2);
            const int32_t encoding = bits == 16 ? EASR_PCM_16 : bits == 24 ? EASR_PCM_24 : EASR_PCM_32;
            rate = number_at(about + 4, 4);
            frame_bytes = number_at(about + 12, 2);
            next_frame = chunk + 8;
            frames_left = frame_bytes ? size / frame_bytes : 0;
            *format = (easr_audio_format){(int32_t)rate, encoding, (int32_t)number_at(about + 2, 2), 0, 0};
            return tag == 1 && (bits == 16 || bits == 24 || bits == 32);
        }
        at += 8 + size + size % 2;
    }
    return false;
}

static void on_tick(void) {
    owed += rate;
    const uint32_t count = owed / BLOCKS_A_SECOND < frames_left ? owed / BLOCKS_A_SECOND : frames_left;
    owed %= BLOCKS_A_SECOND;
    deliver(next_frame, count);
    next_frame += count * frame_bytes;
    frames_left -= count;
}

void board_record(void (*on_frames)(const void *frames, size_t count)) {
    deliver = on_frames;
    __asm__ volatile("" : : : "memory");
    SYSTICK[1] = CLOCK_HZ / BLOCKS_A_SECOND - 1;
    SYSTICK[2] = 0;
    SYSTICK[0] = 7; /* count the core's clock, and interrupt */
}

bool board_is_recording(void) {
    return frames_left > 0;
}

void board_sleep(void) {
    __asm__ volatile("wfi");
}

void board_print(const char *text) {
    for (; *text; text++) {
        while (UART[1] & 1) {
        }
        UART[0] = (uint8_t)*text;
    }
}

bool board_erase(void *context, int slot) {
    (void)context;
    memset(slots[slot], 0xFF, BOARD_SLOT_BYTES);
    return true;
}

bool board_program(void *context, int slot, size_t offset, const void *block) {
    (void)context;
    memcpy(slots[slot] + offset, block, EASR_FLASH_BLOCK);
    return true;
}

/* With ECC, mask the fault around this copy, and return false if the flash controller flags an error. */
bool board_read(void *context, int slot, size_t offset, void *block) {
    (void)context;
    memcpy(block, slots[slot] + offset, EASR_FLASH_BLOCK);
    return true;
}

/* Semihosting: QEMU exits with 0 or 1. */
static void power_off(bool well) {
    __asm__ volatile("movs r0, #0x18\nmov r1, %0\nbkpt 0xAB" : : "r"(well ? 0x20026 : 0x20023) : "r0", "r1", "memory");
}

static void on_fault(void) {
    board_print("fault\n");
    power_off(false);
}

void on_reset(void) {
    memcpy(data_start, data_in_flash, (uintptr_t)data_end - (uintptr_t)data_start);
    memset(zeros_start, 0, (uintptr_t)zeros_end - (uintptr_t)zeros_start);
    UART[4] = CLOCK_HZ / 115200;
    UART[2] = 1;
    power_off(main() == 0);
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[15])(void);
} vectors = {stack_top, {on_reset, on_fault, on_fault, [14] = on_tick}};
