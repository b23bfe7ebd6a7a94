/* What the device has learnt of its driver, and learning more in slices.
 *
 * The last utterance's evidence is kept apart from the rest until the next one is learnt from, so that it can
 * be confirmed, corrected or undone. The means are a function of the evidence alone. */
#include "private/easr_pipeline.h"

enum { IDLE, ALIGNING, CHOOSING, GATHERING, SOLVING };

/* Roughly what each kind of slice takes, in steps of alignment. */
#define CHOOSING_EFFORT 8
#define GATHERING_EFFORT 4
#define SOLVING_EFFORT 4
#define GAUSSIANS_A_SLICE 8

easr_blend easr_blend_of(const easr *e, int32_t g) {
    const easr_adaptation_state *d = &e->adaptation;
    const uint32_t added_q4 = (uint32_t)(d->last_counts[g] * d->weight_q8) >> 4;
    const uint32_t total_q4 = ((uint32_t)(d->settled_counts_q4[g] * d->memory_q15) >> 15) + added_q4;
    return (easr_blend){(uint16_t)min32((int32_t)total_q4, e->image.p->most_count_q4),
                        (uint16_t)(total_q4 ? (added_q4 << 15) / total_q4 : 0)};
}

/* Adapted means would let speech states creep into the noise, a little each time. */
static const int16_t *guide_q4(const easr *e) {
    return e->image.p->guarded ? e->image.t.means_q4 : e->gaussians.means_q4;
}

/* Each step's position becomes the best Gaussian of its state. */
static void choose_gaussians(easr *e) {
    const easr_alignment *a = &e->alignment;
    for (int32_t step = 0; step < a->steps; step++) {
        const uint16_t *first = e->image.t.state_first + a->chain[a->positions[step]];
        int32_t best = first[0];
        if (EASR_USES_MIXTURES && first[1] > best + 1) {
            easr_observe(e, easr_recall(e, a->begin + step));
            easr_gaussian_costs(e, guide_q4(e), first[0], first[1]);
            for (int32_t g = best + 1; g < first[1]; g++) {
                if (e->gaussians.costs[g] < e->gaussians.costs[best]) {
                    best = g;
                }
            }
        }
        a->positions[step] = (uint16_t)best;
    }
}

/* Settle one Gaussian's last evidence, and take this utterance's in its place. */
static void gather(easr *e, int32_t g) {
    const easr_alignment *a = &e->alignment;
    easr_adaptation_state *state = &e->adaptation;
    const int32_t dimension = e->image.dimension, row = g * dimension;
    const easr_blend blend = easr_blend_of(e, g);
    int32_t *sums = memset(e->scratch, 0, (size_t)dimension * sizeof(int32_t)), count = 0;
    state->settled_counts_q4[g] = blend.count_q4;
    if (blend.share_q15) {
        for (int32_t at = row; at < row + dimension; at++) {
            state->settled_q7[at] = (int16_t)merged_q7(state, at, blend.share_q15);
        }
    }
    for (const uint16_t *chosen = a->positions, *end = chosen + a->steps; chosen < end; chosen++) {
        if (*chosen != g) {
            continue;
        }
        const int8_t *observation = easr_recall(e, a->begin + (chosen - a->positions));
        for (int32_t d = 0; d < dimension; d++) {
            sums[d] += observation[d];
        }
        count++;
    }
    state->last_counts[g] = (uint16_t)count;
    memset(state->last_q7 + row, 0, (size_t)dimension * sizeof(int16_t));
    for (int32_t d = 0; count && d < dimension; d++) {
        const int32_t sum_q7 = (sums[d] * (1 << EASR_MEAN_BITS) - count * anchors_q4(&e->image)[row + d]) * 8;
        const int32_t residual_q7 = (sum_q7 + (sum_q7 < 0 ? -(count >> 1) : count >> 1)) / count;
        EASR_ASSERT(EASR_FITS(residual_q7, 16));
        state->last_q7[row + d] = (int16_t)residual_q7;
    }
}

/* Each step's squared distance changes by |shift|^2 - 2 shift . residual. */
static bool factory_fits_better(const easr *e) {
    const easr_adaptation_state *state = &e->adaptation;
    const int32_t dimension = e->image.dimension;
    int64_t change = 0;
    for (int32_t g = e->image.t.state_first[SILENCE + 1]; g < e->image.p->adaptable; g++) {
        for (int32_t at = g * dimension; state->last_counts[g] && at < (g + 1) * dimension; at++) {
            const int32_t shift_q4 = e->gaussians.means_q4[at] - e->image.t.means_q4[at];
            change += (int64_t)(shift_q4 * (shift_q4 * 4 - state->last_q7[at])) * state->last_counts[g];
        }
    }
    return change > 0;
}

static void turn_to(easr_adaptation_state *state, int32_t task) {
    state->task = task;
    state->progress = 0;
}

/* Run one slice, and return its effort. */
EASR_RARE static int32_t run_slice(easr *e) {
    const easr_parameters *p = e->image.p;
    const easr_alignment *a = &e->alignment;
    easr_adaptation_state *state = &e->adaptation;
    switch (state->task) {
    case ALIGNING:
        easr_state_costs(e, easr_recall(e, a->begin + a->step), guide_q4(e));
        if (!easr_align_step(e)) {
            turn_to(state, a->steps ? CHOOSING : IDLE);
        }
        return 1;
    case CHOOSING:
        choose_gaussians(e);
        turn_to(state, GATHERING);
        return CHOOSING_EFFORT;
    case GATHERING:
        for (int n = 0; n < GAUSSIANS_A_SLICE && state->progress < p->adaptable; n++) {
            gather(e, state->progress++);
        }
        if (state->progress == p->adaptable) {
            const bool doubted = factory_fits_better(e);
            state->learnt = 1;
            state->weight_q8 = state->next_weight_q8;
            state->memory_q15 = doubted ? p->doubt_q15 : p->memory_q15;
            state->outcome = doubted ? EASR_ADAPT_RELEARNING : EASR_ADAPT_LEARNT;
            turn_to(state, SOLVING);
        }
        return GATHERING_EFFORT;
    default:
        easr_mllr_map_slice(e, e->work, state->progress);
        if (state->progress++ == 2 * e->image.dimension) {
            turn_to(state, IDLE);
        }
        return state->progress <= e->image.dimension ? 1 : SOLVING_EFFORT;
    }
}

/* The search must be over: its room is taken until the last slice has run. */
void easr_begin_learning(easr *e, const easr_path *path, easr_span span, int32_t weight_q8) {
    const easr_parameters *p = e->image.p;
    easr_adaptation_state *state = &e->adaptation;
    state->outcome = EASR_ADAPT_NO_FIT;
    if (!easr_begin_alignment(e, path, span)) {
        return;
    }
    const int32_t effort = e->alignment.steps + CHOOSING_EFFORT + (1 + SOLVING_EFFORT) * e->image.dimension +
                           GATHERING_EFFORT * (p->adaptable / GAUSSIANS_A_SLICE + 1);
    state->effort_a_step = effort / max32(p->rest_steps, 1) + 1;
    state->next_weight_q8 = weight_q8;
    turn_to(state, ALIGNING);
}

EASR_ENTRY bool easr_work(easr *e) {
    if (!is_open(e)) {
        return false;
    }
    if (e->adaptation.task != IDLE) {
        (void)run_slice(e);
    }
    return e->adaptation.task != IDLE;
}

void easr_rest(easr *e) {
    int32_t effort = e->history.rest ? e->adaptation.effort_a_step : INT32_MAX;
    while (effort > 0 && e->adaptation.task != IDLE) {
        effort -= run_slice(e);
    }
}

void easr_settle(easr *e) {
    while (e->adaptation.task != IDLE) {
        (void)easr_work(e);
    }
}

easr_outcome easr_adaptation(const easr *e) {
    if (!is_open(e)) {
        return EASR_ADAPT_BAD_ARGUMENT;
    }
    return e->adaptation.task == IDLE ? (easr_outcome)e->adaptation.outcome : EASR_ADAPT_PENDING;
}

void easr_forget_last(easr *e) {
    const size_t count = (size_t)e->image.p->adaptable;
    memset(e->adaptation.last_counts, 0, count * sizeof(uint16_t));
    memset(e->adaptation.last_q7, 0, count * (size_t)e->image.dimension * sizeof(int16_t));
    e->adaptation.learnt = 0;
    e->adaptation.weight_q8 = 0;
    e->adaptation.memory_q15 = EASR_WHOLE_Q15;
}

/* All at once and beside the search, since a search may be under way. */
void easr_solve(easr *e) {
    for (int32_t slice = 0; slice <= 2 * e->image.dimension; slice++) {
        easr_mllr_map_slice(e, e->after_search, slice);
    }
}
