/* Following the search's links back. */
#include "private/easr_pipeline.h"

/* Drop the links that no token leads back to. */
void easr_collect_links(easr *e, uint16_t *places) {
    easr_search *s = &e->search;
    easr_link *links = s->links;
    uint16_t kept = 0;
    memset(places, 0xFF, s->link_count * sizeof *places);
    for (uint32_t token = 0; token < s->token_count; token++) {
        for (uint32_t link = s->tokens[token].link; link != NO_LINK && places[link]; link = links[link].previous) {
            places[link] = 0;
        }
    }
    for (uint32_t link = 0; link < s->link_count; link++) {
        if (places[link]) {
            continue;
        }
        links[kept] = links[link];
        if (links[kept].previous != NO_LINK) {
            links[kept].previous = places[links[kept].previous];
        }
        if (IS_WIDE(&e->image)) {
            s->link_tops[kept] = s->link_tops[link];
        }
        places[link] = kept++;
    }
    for (uint32_t token = 0; token < s->token_count; token++) {
        if (s->tokens[token].link != NO_LINK) {
            s->tokens[token].link = places[s->tokens[token].link];
        }
    }
    s->link_count = kept;
}

/* What is left of `text` after the words up to `link`, which are known to match it. */
EASR_RARE easr_reader easr_text_after(const easr *e, const easr_reader *text, uint32_t link) {
    easr_reader rest = *text;
    for (; link != NO_LINK; link = e->search.links[link].previous) {
        const char *word = easr_word(e, link_arc(&e->image, &e->search, link));
        if (*word) {
            for (; *word; word++) {
                (void)easr_next_letter(e, &rest);
            }
            (void)easr_next_letter(e, &rest); /* the space after it */
        }
    }
    return rest;
}

/* Whether the arc says nothing, or the next word of `text`, which it then takes. */
bool easr_says(const easr *e, easr_reader *text, uint32_t arc) {
    const char *word = easr_word(e, arc);
    if (!*word) {
        return true;
    }
    while (*word) {
        if (easr_next_letter(e, text) != (uint8_t)*word++) {
            return false;
        }
    }
    return easr_next_letter(e, text) == ' ';
}

static void put_arc(const easr *e, void *arcs, uint32_t at, uint32_t arc) {
    if (IS_WIDE(&e->image)) {
        ((uint32_t *)arcs)[at] = arc;
    } else {
        ((uint16_t *)arcs)[at] = (uint16_t)arc;
    }
}

EASR_RARE static easr_path trace(easr *e, const easr_token *token, int32_t gap) {
    const easr_image *image = &e->image;
    const easr_search *s = &e->search;
    uint32_t arc = token->place >> 8, link = token->link;
    easr_path path = {e->scratch, 0, NODE(image, ARC(image, arc, TARGET), ENDING), 0, 0, s->total + gap, gap};
    for (int32_t end = s->steps;;) {
        const int32_t begin = link == NO_LINK ? 0 : s->links[link].end_step;
        if (ARC(image, arc, CHAIN) != SILENCE) {
            if (!path.count) {
                path.end = end;
            }
            path.begin = begin;
            put_arc(e, path.arcs, path.count++, arc);
        }
        if (link == NO_LINK) {
            break;
        }
        arc = link_arc(&e->image, &e->search, link);
        end = begin;
        link = s->links[link].previous;
    }
    for (uint32_t early = 0, late = path.count; early + 1 < late--; early++) {
        arc = index_at(path.arcs, early, IS_WIDE(image));
        put_arc(e, path.arcs, early, index_at(path.arcs, late, IS_WIDE(image)));
        put_arc(e, path.arcs, late, arc);
    }
    return path;
}

/* The cheapest path, wherever it is now. It counts as ended if it is in an arc that ends a command. */
easr_path easr_best_path(easr *e) {
    if (!e->search.token_count) {
        return (easr_path){e->scratch, 0, 0, 0, 0, 0, 0};
    }
    return trace(e, &e->search.tokens[e->search.best], 0);
}

static bool says_all(const easr *e, const easr_reader *text, const easr_token *token) {
    easr_reader rest = easr_text_after(e, text, token->link);
    return easr_says(e, &rest, token->place >> 8) && !rest.letter;
}

/* The cheapest path that is a whole command; failing that, the cheapest, with no ending. */
EASR_RARE easr_path easr_best_finished(easr *e, const easr_reader *text) {
    const easr_image *image = &e->image;
    const easr_token *best = NULL;
    int32_t least = NEVER;
    for (const easr_token *token = e->search.tokens; token < e->search.tokens + e->search.token_count; token++) {
        const uint32_t ending = NODE(image, ARC(image, token->place >> 8, TARGET), ENDING);
        if (!ending) {
            continue;
        }
        const int32_t cost = easr_exit_cost(e, token) + (int32_t)ENDING(image, ending, COST);
        if (cost < least && (!text || says_all(e, text, token))) {
            best = token;
            least = cost;
        }
    }
    if (best) {
        return trace(e, best, least);
    }
    easr_path path = easr_best_path(e);
    path.ending = 0;
    return path;
}
