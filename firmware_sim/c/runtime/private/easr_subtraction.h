/* Noise tracking and spectral subtraction. */
#ifndef EASR_SUBTRACTION_H
#define EASR_SUBTRACTION_H

#include "easr_image.h"

typedef struct {
    int32_t noise_frames;
    int32_t *smoothed_q16, *noise_q16;
    uint8_t *unconfirmed; /* frames since each band was near its noise */
} easr_subtraction;

void easr_subtract(easr *e, int16_t *levels_q8); /* one frame, in place */

#endif
