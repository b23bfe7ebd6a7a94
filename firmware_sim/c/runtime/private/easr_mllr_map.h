/* MLLR and MAP: from the evidence to the adapted means. */
#ifndef EASR_MLLR_MAP_H
#define EASR_MLLR_MAP_H

#include "easr_image.h"

/* Run slices 0 to 2 * dimension in order, all with the same `room`, which holds what one leaves for the next. */
void easr_mllr_map_slice(easr *e, uint8_t *room, int32_t slice);

#endif
