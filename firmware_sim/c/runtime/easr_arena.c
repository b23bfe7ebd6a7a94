/* Laying the arena out, by the lists in easr_layout.h. */
#include "private/easr_pipeline.h"

typedef char the_handle_fits[sizeof(easr) <= EASR_HANDLE_BYTES ? 1 : -1];

EASR_ENTRY void *easr_take(easr_room *room, int32_t bytes) {
    void *start = room->base ? room->base + room->used : NULL;
    room->used += (uint32_t)padded(bytes);
    return start;
}

#define TAKE(member, bytes) e->member = easr_take(&room, bytes);
#define COUNT(member, bytes) (void)easr_take(&room, bytes);

EASR_RARE size_t easr_lay_out(easr *e, uint8_t *arena) {
    const easr_image *image = &e->image;
    easr_room room = {arena, (uint32_t)EASR_HANDLE_BYTES};
    EASR_STATE_BLOCKS(TAKE)
    const uint32_t state_bytes = room.used;
    e->work = easr_take(&room, 0);

    room = (easr_room){e->work, 0};
    EASR_SEARCH_BLOCKS(TAKE)
    const int32_t search_bytes = (int32_t)room.used;
    e->after_search = easr_take(&room, 0);
    room.used = 0;
    EASR_ALIGNMENT_BLOCKS(TAKE)
    const int32_t alignment_bytes = (int32_t)room.used;
    room.used = 0;
    EASR_MLLR_BLOCKS(COUNT)
    const int32_t mllr_bytes = (int32_t)room.used;
    room.used = 0;
    EASR_MLLR_SCRATCH_BLOCKS(COUNT)
    const int32_t mllr_scratch_bytes = (int32_t)room.used;

    const int32_t work_bytes = EASR_WORK_BYTES, scratch_bytes = EASR_SCRATCH_BYTES;
    e->alignment.moves_bytes = work_bytes - alignment_bytes + padded(EASR_MOVES_BYTES); /* it may use all the rest */
    room.used = (uint32_t)work_bytes;
    e->scratch = easr_take(&room, scratch_bytes - mllr_scratch_bytes);
    e->mllr_scratch = easr_take(&room, mllr_scratch_bytes);
    return state_bytes + room.used;
}
