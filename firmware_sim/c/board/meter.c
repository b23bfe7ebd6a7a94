/* Counts the emulated core's instructions. It runs on the host, as the emulator's hook for each basic block. */
#include <stdint.h>

#define MOST_STAGES 16

/* One for each halfword of code. */
typedef struct {
    uint64_t instructions; /* run in blocks that start here */
    uint16_t code;
    uint16_t block_bytes, block_instructions; /* as last decoded */
    uint16_t enters;                          /* 1 + the stage that starts here, or 0 */
} site;

typedef struct {
    uint64_t by_stage[MOST_STAGES];
    uint64_t base, stage;
    uint64_t is_riscv;
    site sites[];
} meter;

void count_block(void *emulator, uint64_t address, uint32_t bytes, meter *m) {
    site *start = &m->sites[(address - m->base) / 2];
    (void)emulator;
    if (start->block_bytes != bytes) {
        start->block_bytes = (uint16_t)bytes;
        start->block_instructions = 0;
        for (const site *at = start; at < start + bytes / 2;
             at += (m->is_riscv ? at->code % 4 == 3 : at->code >= 0xE800) ? 2 : 1) {
            start->block_instructions++;
        }
    }
    if (start->enters) {
        m->stage = start->enters - 1u;
    }
    start->instructions += start->block_instructions;
    m->by_stage[m->stage] += start->block_instructions;
}
