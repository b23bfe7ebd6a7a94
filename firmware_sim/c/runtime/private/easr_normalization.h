/* Recursive mean and variance normalization. */
#ifndef EASR_NORMALIZATION_H
#define EASR_NORMALIZATION_H

#include "easr_image.h"

typedef struct {
    int32_t normalizer_frames;
    int32_t *mean_q16, *variance_q16;
} easr_normalization;

void easr_reset_normalization(easr *e);
void easr_normalize(easr *e, int16_t *values); /* one frame, in place */

#endif
