/* Beam search by token passing. */
#ifndef EASR_SEARCH_H
#define EASR_SEARCH_H

#include "easr_backtrace.h"

#define NO_LINK 0xFFFF
typedef struct {
    uint32_t place; /* arc << 8 | offset */
    uint16_t cost, link;
} easr_token;

typedef struct {
    uint16_t previous, end_step, arc; /* a wide image keeps the arc's top byte apart */
} easr_link;

typedef struct {
    easr_token *tokens;
    easr_link *links;
    uint8_t *link_tops;
    uint32_t token_count, link_count, best, start;
    int32_t steps, total;
} easr_search;

void easr_clear_search(easr_search *s, uint32_t node);
void easr_advance(easr *e, const easr_reader *text); /* with a `text`, no path may say otherwise */
int32_t easr_exit_cost(const easr *e, const easr_token *token);

EASR_INLINE uint32_t link_arc(const easr_image *image, const easr_search *s, uint32_t link) {
    return s->links[link].arc | (IS_WIDE(image) ? (uint32_t)s->link_tops[link] << 16 : 0);
}

#endif
