#include "self_test.h"

#include "model.h"

#define MOST_STAGES (EASR_FIRST_LAYER + 64 + 1)

typedef struct {
    uint32_t rows[MOST_STAGES];
    easr_difference difference;
} progress;

static void fail(progress *p, uint32_t stage) {
    if (!p->difference.stage) {
        p->difference = (easr_difference){easr_golden_stages[stage].name, p->rows[stage]};
    }
}

static void compare(void *context, int stage, const void *values, size_t count, size_t width) {
    progress *p = context;
    const easr_golden_stage *golden = &easr_golden_stages[stage];
    uint32_t checksum = 2166136261u; /* FNV-1a, a value at a time */
    for (size_t n = 0; n < count; n++) {
        const int32_t value = width == 1   ? ((const int8_t *)values)[n]
                              : width == 2 ? ((const int16_t *)values)[n]
                                           : ((const int32_t *)values)[n];
        checksum = (checksum ^ (stage == EASR_STATES ? (uint16_t)value : (uint32_t)value)) * 16777619u;
    }
    if (p->rows[stage] >= golden->rows || checksum != golden->checksums[p->rows[stage]]) {
        fail(p, (uint32_t)stage);
    }
    p->rows[stage]++;
}

easr_difference easr_self_test(void *arena, size_t arena_bytes) {
    progress p = {{0}, {NULL, 0}};
    easr *device;
    if (easr_open(&device, easr_model, EASR_MODEL_BYTES, arena, arena_bytes) != EASR_OK) {
        return (easr_difference){"open", 0};
    }
    easr_configure(device, true, false, -1);
    easr_trace(device, compare, &p);
    for (int pass = 0; pass < 2; pass++) { /* the second runs on what the first taught */
        easr_result r;
        easr_feed(device, easr_golden_pcm, easr_golden_samples);
        easr_finish(device, &r);
        const int32_t length = (int32_t)easr_text(device, NULL, 0), confirmed = (int32_t)easr_confirm(device);
        const int32_t row[] = {r.reason,       r.confidence_q15, r.score,  (int32_t)r.start,
                               (int32_t)r.end, length,           confirmed};
        compare(&p, (int)easr_golden_stage_count - 1, row, sizeof row / sizeof *row, sizeof *row);
    }
    for (uint32_t stage = 0; stage < easr_golden_stage_count; stage++) {
        if (p.rows[stage] != easr_golden_stages[stage].rows) {
            fail(&p, stage);
        }
    }
    return p.difference;
}
