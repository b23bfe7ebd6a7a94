/* PCM to log mel power. */
#ifndef EASR_SPECTRUM_H
#define EASR_SPECTRUM_H

#include "easr_image.h"

typedef struct {
    int16_t *samples; /* of the frame being filled */
    uint32_t filled;
} easr_spectrum;

void easr_levels(easr *e, int16_t *levels_q8); /* of a full frame */

#endif
