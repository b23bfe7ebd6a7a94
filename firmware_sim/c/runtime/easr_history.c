/* The observations that were searched. Long pauses are neither searched nor kept. */
#include "private/easr_pipeline.h"

int64_t easr_oldest(const easr *e) {
    return max64(e->history.kept - e->image.p->memory_steps, 0);
}

static int32_t row_of(const easr *e, int64_t kept_step) {
    const int32_t row = e->history.next_row - (int32_t)(e->history.kept - kept_step);
    EASR_ASSERT(easr_oldest(e) <= kept_step && kept_step < e->history.kept);
    return row < 0 ? row + e->image.p->memory_steps : row;
}

const int8_t *easr_recall(const easr *e, int64_t kept_step) {
    return e->history.observations + row_of(e, kept_step) * e->image.dimension;
}

easr_summary *easr_summary_at(const easr *e, int64_t kept_step) {
    return e->history.summaries + row_of(e, kept_step);
}

uint32_t easr_time(const easr *e, int64_t kept_step) {
    return e->history.times[row_of(e, max64(kept_step, easr_oldest(e)))];
}

bool easr_is_pause(easr *e) {
    e->history.calm = e->gaussians.costs[SILENCE] <= EASR_CALM_COST ? min32(e->history.calm + 1, EASR_MOST_STEPS) : 0;
    if (e->history.calm <= e->image.p->pause_steps) {
        return false;
    }
    for (int32_t state = SILENCE + 1; state < e->image.states; state++) {
        if (e->gaussians.costs[state] < e->image.p->pause_margin) {
            return false;
        }
    }
    return true;
}

void easr_keep(easr *e, const int8_t *observation) {
    easr_history *h = &e->history;
    memcpy(h->observations + h->next_row * e->image.dimension, observation, (size_t)e->image.dimension);
    h->summaries[h->next_row] = easr_summarize(e);
    h->times[h->next_row] = h->now - 1;
    h->next_row = (h->next_row + 1) % e->image.p->memory_steps;
    h->kept++;
}
