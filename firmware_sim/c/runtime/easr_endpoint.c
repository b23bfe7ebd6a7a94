/* The endpointer. */
#include "private/easr_endpoint.h"

easr_decision easr_decide(easr_endpointer *state, const easr_parameters *p, const easr_progress *now) {
    const bool full = now->search_steps == EASR_MOST_STEPS;
    if (now->in_silence && !now->started) {
        const bool stale = now->calm_steps == p->unfinished_steps || full; /* half a command must not wait for ever */
        state->silent = 0;
        state->onset = stale ? 0 : now->search_steps;
        return stale ? EASR_RESTART : EASR_CONTINUE;
    }
    state->silent = now->in_silence || now->paused ? state->silent + 1 : 0;
    if (full || state->silent >= p->unfinished_steps || now->search_steps - state->onset >= p->memory_steps) {
        return EASR_END;
    }
    /* Calm steps count here, not silent ones: a path that must pay to enter silence leads only later. */
    const int32_t wait = now->complete ? p->complete_steps : p->extendable_steps;
    return now->in_silence && now->finished && now->calm_steps >= wait ? EASR_END : EASR_CONTINUE;
}
