/* Observations to the cost of each state. All of these write the costs. */
#ifndef EASR_GAUSSIANS_H
#define EASR_GAUSSIANS_H

#include "easr_image.h"

typedef struct {
    int16_t *means_q4;                /* as adapted */
    int32_t *costs;                   /* of one step; they never outlast it */
    int16_t seen_q4[MOST_DIMENSIONS]; /* the observation being scored, on a word boundary */
} easr_gaussians;

void easr_observe(easr *e, const int8_t *observation); /* for the next two */
void easr_gaussian_costs(easr *e, const int16_t *means_q4, int32_t first, int32_t end);
void easr_own_costs(easr *e, const int16_t *means_q4, int32_t first, int32_t end); /* of states */
/* Each state's cost behind the step's best, up to the ceiling. */
void easr_state_costs(easr *e, const int8_t *observation, const int16_t *means_q4);
void easr_score(easr *e, const int8_t *observation);

#endif
