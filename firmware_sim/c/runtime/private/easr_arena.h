/* Where everything lies in the arena. */
#ifndef EASR_ARENA_H
#define EASR_ARENA_H

#include "easr_image.h"
#include "easr_layout.h"

/* Memory that is handed out in order. With no base, it is only counted. */
typedef struct {
    uint8_t *base;
    uint32_t used;
} easr_room;

void *easr_take(easr_room *room, int32_t bytes);
/* Returns the size. With an `arena`, also points the state into it. */
size_t easr_lay_out(easr *e, uint8_t *arena);

EASR_INLINE int32_t padded(int32_t bytes) {
    return (bytes + 7) & ~7;
}

#endif
