/* How likely it is that an utterance is the command that the search took it for.
 *
 * The answer waits for this. Costs are too many to keep, but with a summary of each step only those of the
 * path's own states need to be computed again. */
#include "private/easr_pipeline.h"

#define ONE_NAT (1 << EASR_COST_BITS)
#define TO_Q8 (8 - EASR_COST_BITS)

/* The mass is the sum of all states' likelihoods, relative to the best's. */
easr_summary easr_summarize(const easr *e) {
    const int32_t *costs = e->gaussians.costs;
    uint32_t mass_q15 = 0, best = 0;
    for (int32_t state = 0; state < e->image.states; state++) {
        mass_q15 += (uint32_t)exp2_q15(costs[state] * EASR_NATS_TO_LOG2_Q6 >> 6, e->image.t.exp2_q15);
    }
    while (costs[best]) {
        best++;
    }
    const int32_t log_mass = max32(log2_q8(mass_q15, e->image.t.log2_q8) - (15 << 8), 0) * EASR_LOG2_TO_NATS_Q16 >> 16;
    return (easr_summary){(uint16_t)best, (uint16_t)log_mass};
}

/* Observe a step again, and return its best state's own cost. */
static int32_t return_to(easr *e, int64_t step) {
    const int32_t best = easr_summary_at(e, step)->best_state;
    easr_observe(e, easr_recall(e, step));
    easr_own_costs(e, e->gaussians.means_q4, best, best + 1);
    return e->gaussians.costs[best];
}

/* Returns the first state's. */
static int32_t score_states(easr *e, int32_t first, int32_t end, int32_t least) {
    const int32_t ceiling = e->image.p->cost_ceiling;
    int32_t *costs = e->gaussians.costs;
    easr_own_costs(e, e->gaussians.means_q4, first, end);
    for (int32_t state = first; state < end; state++) {
        costs[state] = min32(costs[state] - least, ceiling);
    }
    return costs[first];
}

/* The chain's states, as the first and the end of each run of neighbours. Returns the end of that list. */
static const uint16_t *find_runs(easr *e, uint16_t *runs) {
    int32_t *used = memset(e->gaussians.costs, 0, (size_t)e->image.states * sizeof *e->gaussians.costs), inside = 0;
    for (int32_t at = 0; at < e->alignment.length; at++) {
        used[e->alignment.chain[at]] = 1;
    }
    for (int32_t state = 0; state < e->image.states; inside = used[state++]) {
        if (used[state] != inside) {
            *runs++ = (uint16_t)state;
        }
    }
    if (inside) {
        *runs++ = (uint16_t)e->image.states;
    }
    return runs;
}

static int32_t sum_of(const uint16_t *values, int32_t count) {
    int32_t sum = 0;
    while (count--) {
        sum += values[count];
    }
    return sum;
}

static int32_t mean(int32_t sum, int32_t count) {
    return count ? sum / count : 0;
}

/* The largest mean of so many values in a row, or of all if they are fewer. */
EASR_OUTLINE int32_t worst_run(const uint16_t *values, int32_t count, int32_t length) {
    int32_t worst = 0;
    length = min32(length, count);
    for (int32_t begin = 0; begin + length <= count; begin++) {
        worst = max32(worst, sum_of(values + begin, length));
    }
    return mean(worst, length);
}

EASR_OUTLINE int32_t log_q8(const easr *e, int32_t value) {
    return value ? log2_q8((uint32_t)value, e->image.t.log2_q8) : e->image.t.log2_q8[0] - 256;
}

/* A visit is a stay in a speech state, and a surprise is minus the log posterior of the aligned state. */
EASR_RARE static void measure_cues(easr *e, int32_t gap, int32_t *cues_q8) {
    const easr_alignment *a = &e->alignment;
    uint16_t *means = (void *)a->held, *leasts = means + a->length;
    int32_t visits = 0, steps = 0, surprises = 0, behind = 0, likely = 0, silence_behind = 0, unexplained = 0;
    int32_t visit_steps = 0, visit_surprises = 0;
    for (int32_t step = 0; step < a->steps; step++) {
        const int32_t state = a->chain[a->positions[step]], least = return_to(e, a->begin + step);
        const int32_t silence = score_states(e, SILENCE, SILENCE + 1, least);
        if (state == SILENCE) {
            unexplained += silence;
            continue;
        }
        const int32_t cost = score_states(e, state, state + 1, least);
        const int32_t surprise = cost + easr_summary_at(e, a->begin + step)->log_mass;
        EASR_ASSERT(0 <= surprise && surprise <= UINT16_MAX);
        if (!step || a->positions[step] != a->positions[step - 1]) {
            leasts[visits++] = (uint16_t)surprise;
            visit_steps = 0;
            visit_surprises = 0;
        }
        visit_steps++;
        visit_surprises += surprise;
        means[visits - 1] = (uint16_t)(visit_surprises / visit_steps);
        leasts[visits - 1] = (uint16_t)min32(leasts[visits - 1], surprise);
        steps++;
        surprises += surprise;
        likely += surprise < ONE_NAT;
        behind += cost;
        silence_behind += silence;
    }
    cues_q8[EASR_CUE_VISIT_SURPRISE] = mean(sum_of(means, visits), visits) << TO_Q8;
    cues_q8[EASR_CUE_WORST_SHORT_RUN] = worst_run(leasts, visits, EASR_SHORT_RUN) << TO_Q8;
    cues_q8[EASR_CUE_WORST_LONG_RUN] = worst_run(means, visits, EASR_LONG_RUN) << TO_Q8;
    cues_q8[EASR_CUE_STEP_SURPRISE] = mean(surprises, steps) << TO_Q8;
    cues_q8[EASR_CUE_STEP_COST] = mean(behind, steps) << TO_Q8;
    cues_q8[EASR_CUE_SILENCE_COST] = mean(silence_behind, steps) << TO_Q8;
    cues_q8[EASR_CUE_LIKELY_SHARE] = mean(likely << 8, steps);
    cues_q8[EASR_CUE_LOG_LEAST_SURPRISES] = log_q8(e, sum_of(leasts, visits) + ONE_NAT) - (EASR_COST_BITS << 8);
    cues_q8[EASR_CUE_LOG_UNEXPLAINED] = log_q8(e, unexplained + ONE_NAT) - (EASR_COST_BITS << 8);
    cues_q8[EASR_CUE_LOG_GAP] = log_q8(e, gap + ONE_NAT) - (EASR_COST_BITS << 8);
    cues_q8[EASR_CUE_LOG_VISITS] = log_q8(e, visits);
    cues_q8[EASR_CUE_LOG_STEPS] = log_q8(e, steps);
}

/* The logistic function of a weighted sum of the cues. */
static int32_t logistic(const easr_tables *t, const int32_t *cues_q8) {
    int64_t odds_q20 = (int64_t)t->cue_weights_q12[EASR_CUES] * 256;
    for (int cue = 0; cue < EASR_CUES; cue++) {
        odds_q20 += (int64_t)t->cue_weights_q12[cue] * cues_q8[cue];
    }
    const int32_t odds_q8 = (int32_t)saturate64(odds_q20 >> 12, 16 << 8);
    const int32_t likelier_q15 = (1 << 30) / (EASR_WHOLE_Q15 + exp2_q15(max32(odds_q8, -odds_q8), t->exp2_q15));
    return odds_q20 >= 0 ? likelier_q15 : EASR_WHOLE_Q15 - likelier_q15;
}

EASR_RARE int32_t easr_confidence_q15(easr *e, const easr_path *path, easr_span window) {
    const easr_alignment *a = &e->alignment;
    int32_t cues_q8[EASR_CUES];
    uint16_t *runs = (void *)e->scratch, *states = runs;
    if (!easr_begin_alignment(e, path, window)) {
        return -1;
    }
    for (int64_t step = window.begin; step < min64(window.end, e->history.fresh); step++) {
        easr_state_costs(e, easr_recall(e, step), e->gaussians.means_q4);
        *easr_summary_at(e, step) = easr_summarize(e);
    }
    const uint16_t *end = find_runs(e, runs);
    do {
        const int32_t least = return_to(e, a->begin + a->step);
        for (const uint16_t *run = runs; run < end; run += 2) {
            (void)score_states(e, run[0], run[1], least);
        }
    } while (easr_align_step(e));
    if (!a->steps) {
        return -1;
    }
    measure_cues(e, path->gap, cues_q8);
    if (e->tap) {
        for (int32_t step = 0; step < a->steps; step++) {
            states[step] = a->chain[a->positions[step]];
        }
        note(e, EASR_STATES, states, a->steps, sizeof *states);
        note(e, EASR_CUE_VALUES, cues_q8, EASR_CUES, sizeof *cues_q8);
    }
    return logistic(&e->image.t, cues_q8);
}
