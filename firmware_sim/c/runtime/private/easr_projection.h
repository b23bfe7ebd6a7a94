/* The layers, from features to observations. */
#ifndef EASR_PROJECTION_H
#define EASR_PROJECTION_H

#include "easr_image.h"

typedef struct {
    int16_t *histories; /* layer after layer, a ring of the earlier inputs that it reaches */
    uint16_t *oldest;   /* each ring's oldest row */
    int32_t phase, still_to_delay;
} easr_projection;

void easr_restart_projection(easr *e);
bool easr_project(easr *e, const int16_t *features_q10, int8_t *observation); /* whether one is due */

#endif
