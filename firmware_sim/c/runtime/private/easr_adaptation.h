/* What the device has learnt of its driver, and learning more in slices. */
#ifndef EASR_ADAPTATION_H
#define EASR_ADAPTATION_H

#include "easr_backtrace.h"
#include "easr_history.h"

typedef struct {
    /* The evidence, which a profile saves: each Gaussian's count and mean residual. */
    int32_t learnt, weight_q8, memory_q15;
    uint16_t *settled_counts_q4, *last_counts;
    int16_t *settled_q7, *last_q7;
    /* The learning that is under way. */
    int32_t outcome, task, progress, next_weight_q8, effort_a_step;
} easr_adaptation_state;

void easr_begin_learning(easr *e, const easr_path *path, easr_span span, int32_t weight_q8);
void easr_rest(easr *e);   /* one resting step's share of the slices */
void easr_settle(easr *e); /* all that are left */
void easr_forget_last(easr *e);
void easr_solve(easr *e);

/* How much of a Gaussian's merged evidence there is, and the last utterance's share of it. */
typedef struct {
    uint16_t count_q4, share_q15;
} easr_blend;

easr_blend easr_blend_of(const easr *e, int32_t gaussian);

EASR_INLINE int32_t merged_q7(const easr_adaptation_state *state, int32_t at, int32_t share_q15) {
    const int32_t old_q7 = state->settled_q7[at];
    return old_q7 + round_shift((state->last_q7[at] - old_q7) * share_q15, 15);
}

#endif
