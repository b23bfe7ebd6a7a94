/* The second pass: the state of each step, given the arcs that the search chose. */
#ifndef EASR_ALIGNMENT_H
#define EASR_ALIGNMENT_H

#include "easr_backtrace.h"
#include "easr_history.h"

typedef struct {
    int64_t begin;
    uint16_t *chain, *positions;
    int32_t *held;
    uint8_t *moves;
    int32_t length, steps, step, untraced, at, rows, moves_bytes;
} easr_alignment;

bool easr_begin_alignment(easr *e, const easr_path *path, easr_span span);
/* Takes e->gaussians.costs as those of `step`. Returns whether there is more to do; after that, `steps` is 0 if it failed. */
bool easr_align_step(easr *e);

#endif
