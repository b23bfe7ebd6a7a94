/* Checks that this board computes the simulator's bits, stage by stage. It needs no input or output. */
#ifndef EASR_SELF_TEST_H
#define EASR_SELF_TEST_H

#include "edge_asr.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    const char *stage; /* the first that differs, as in the names of the golden files; NULL if none does */
    uint32_t row;      /* its frame or step, counted from 0 */
} easr_difference;
typedef easr_difference easr_verdict; /* its name in the first release */

/* Takes the arena for the time being: open the device again afterwards. */
easr_difference easr_self_test(void *arena, size_t arena_bytes);

/* What golden.c holds: audio, and a checksum of each row of each stage. The last stage is the results. */
typedef struct {
    const char *name;
    const uint32_t *checksums;
    uint32_t rows;
} easr_golden_stage;

extern const int16_t easr_golden_pcm[];
extern const easr_golden_stage easr_golden_stages[];
extern const uint32_t easr_golden_samples, easr_golden_stage_count;

#ifdef __cplusplus
}
#endif
#endif
