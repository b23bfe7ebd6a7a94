/* Observations to the cost of each state. A difference has 13 bits, so 64 of their squares fit 31 bits. */
#include "private/easr_tuned.h"

static int32_t distance(const int16_t *seen_q4, const int16_t *mean_q4, int32_t dimension) {
    int32_t sum = 0;
    for (int32_t d = 0; d < dimension; d++) {
        const int16_t gap = (int16_t)(seen_q4[d] - mean_q4[d]);
        EASR_ASSERT(EASR_FITS(gap, 13));
        sum += gap * gap;
    }
    return sum;
}

static int32_t scaled_distance(const int16_t *seen_q4, const int16_t *mean_q4, const int16_t *inverse_deviations,
                               int32_t dimension) {
    int32_t sum = 0;
    for (int32_t d = 0; d < dimension; d++) {
        const int32_t product = (seen_q4[d] - mean_q4[d]) * inverse_deviations[d];
        const int32_t gap = saturate(product >> EASR_DEVIATION_BITS, -EASR_DEVIATION_LIMIT - 1, EASR_DEVIATION_LIMIT);
        EASR_ASSERT(EASR_FITS(gap, 13));
        sum += gap * gap;
    }
    return sum;
}

void easr_observe(easr *e, const int8_t *observation) {
    for (int32_t d = 0; d < e->image.dimension; d++) {
        e->gaussians.seen_q4[d] = (int16_t)(observation[d] * (1 << EASR_MEAN_BITS));
    }
}

void easr_gaussian_costs(easr *e, const int16_t *means_q4, int32_t first, int32_t end) {
    const int32_t dimension = e->image.dimension, scale_q32 = e->image.p->distance_scale_q32;
    const int32_t *at_mean = e->image.t.gaussian_costs;
    const int16_t *inverses = e->image.t.inverse_deviations;
    int32_t *costs = e->gaussians.costs;
    if (EASR_USES_DEVIATIONS && ROWS(&e->image, inverse_deviations)) {
        for (int32_t g = first; g < end; g++) {
            costs[g] =
                scaled_distance(e->gaussians.seen_q4, means_q4 + g * dimension, inverses + g * dimension, dimension);
        }
    } else if (!easr_tuned_distances(e->gaussians.seen_q4, means_q4 + first * dimension, dimension, end - first,
                                     costs + first)) {
        for (int32_t g = first; g < end; g++) {
            costs[g] = distance(e->gaussians.seen_q4, means_q4 + g * dimension, dimension);
        }
    } else {
        /* The tuned kernel has done it. */
    }
    for (int32_t g = first; g < end; g++) {
        costs[g] = at_mean[g] + (int32_t)(((int64_t)costs[g] * scale_q32) >> 32);
    }
}

/* No state's number is above its first Gaussian's, so this overwrites no cost of an earlier state. */
void easr_own_costs(easr *e, const int16_t *means_q4, int32_t first, int32_t end) {
    const uint16_t *gaussians = e->image.t.state_first;
    int32_t *costs = e->gaussians.costs;
    easr_gaussian_costs(e, means_q4, gaussians[first], gaussians[end]);
    if (!EASR_USES_MIXTURES || e->image.states == e->image.gaussians) {
        return;
    }
    for (int32_t state = first; state < end; state++) {
        int32_t best = costs[gaussians[state]];
        for (int32_t g = gaussians[state] + 1; g < gaussians[state + 1]; g++) {
            best = min32(best, costs[g]);
        }
        costs[state] = best;
    }
}

void easr_state_costs(easr *e, const int8_t *observation, const int16_t *means_q4) {
    const int32_t states = e->image.states, ceiling = e->image.p->cost_ceiling;
    int32_t *costs = e->gaussians.costs, least = NEVER;
    easr_observe(e, observation);
    easr_own_costs(e, means_q4, 0, states);
    for (int32_t state = 0; state < states; state++) {
        least = min32(least, costs[state]);
    }
    for (int32_t state = 0; state < states; state++) {
        costs[state] = min32(costs[state] - least, ceiling);
    }
}

void easr_score(easr *e, const int8_t *observation) {
    easr_state_costs(e, observation, e->gaussians.means_q4);
    note(e, EASR_COSTS, e->gaussians.costs, e->image.states, sizeof *e->gaussians.costs);
}
