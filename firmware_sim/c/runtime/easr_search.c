/* Beam search by token passing, in a bounded number of tokens and links.
 *
 * Tokens are in order of (arc, offset), and ties go to the earlier. What survives a step is the cheapest
 * `tokens` candidates, so the list of candidates can be cut back to those whenever it fills. */
#include "private/easr_pipeline.h"

#define END_OF_TOKENS UINT32_MAX
#define NO_ARC (END_OF_TOKENS >> 8)
#define FINE_BITS 7 /* no beam is wider than EASR_BUCKETS << FINE_BITS */

typedef struct {
    uint16_t cost, link; /* `link` is the token, until the link is made */
} arrival;

typedef struct {
    uint32_t node;
    arrival by;
} sorted_arrival;

typedef struct {
    easr_token *first, *next, *end;
    uint16_t *histogram;
    int32_t most, limit; /* no candidate as dear as `limit` can survive */
} candidates;

void easr_clear_search(easr_search *s, uint32_t node) {
    s->token_count = 0;
    s->link_count = 0;
    s->best = 0;
    s->steps = 0;
    s->total = 0;
    s->start = node;
}

#define ARC_OF(arc, COLUMN) index_at(t->arcs, (size_t)(arc) * EASR_ARCS_COLUMNS + EASR_ARCS_##COLUMN, wide)
#define TRANSITION(state, WHICH) t->transitions[(state) * EASR_TRANSITIONS_COLUMNS + EASR_TRANSITIONS_##WHICH]

EASR_INLINE int32_t exit_cost(const easr_tables *t, const easr_token *token, const int32_t wide) {
    const uint32_t chain = ARC_OF(token->place >> 8, CHAIN);
    const uint32_t position = index_at(t->chain_first, chain, wide) + (token->place & 255);
    if (position + 1 < index_at(t->chain_first, chain + 1, wide)) {
        return NEVER;
    }
    return token->cost + TRANSITION(t->chain_states[position], LEAVE);
}

/* The token's cost on reaching the end of its arc, if it is in the arc's last state. */
int32_t easr_exit_cost(const easr *e, const easr_token *token) {
    return exit_cost(&e->image.t, token, IS_WIDE(&e->image));
}

/* The cheapest path into each node, in order of nodes. */
EASR_INLINE uint32_t find_arrivals(easr *e, arrival *arrivals, const int32_t wide) {
    const easr_tables *t = &e->image.t;
    const easr_token *tokens = e->search.tokens;
    const int32_t beam = e->image.p->beam;
    sorted_arrival *sorted = (void *)e->scratch;
    uint32_t count = 0;
    for (uint32_t token = 0, alive = e->search.token_count; token < alive; token++) {
        const int32_t cost = exit_cost(t, &tokens[token], wide);
        if (cost >= beam) {
            continue;
        }
        const uint32_t node = ARC_OF(tokens[token].place >> 8, TARGET);
        uint32_t place = count;
        while (place && sorted[place - 1].node >= node) {
            place--;
        }
        if (place == count || sorted[place].node != node) {
            for (uint32_t later = count++; later > place; later--) {
                sorted[later] = sorted[later - 1];
            }
        } else if (cost >= sorted[place].by.cost) {
            continue;
        } else {
            /* It is cheaper than the node's earlier arrival, and takes its place. */
        }
        sorted[place] = (sorted_arrival){node, {(uint16_t)cost, (uint16_t)token}};
    }
    for (uint32_t n = 0; n < count; n++) {
        arrivals[n] = sorted[n].by;
    }
    return count;
}

/* Returns how many arrivals there were links for. */
static uint32_t make_links(easr *e, arrival *arrivals, uint32_t count) {
    easr_search *s = &e->search;
    const uint32_t most = (uint32_t)e->image.p->links;
    if (s->link_count + count > most) {
        easr_collect_links(e, (void *)e->scratch);
    }
    if (s->link_count + count > most) {
        count = most - s->link_count; /* the paths into the last nodes are lost */
    }
    for (uint32_t n = 0; n < count; n++) {
        const easr_token *token = &s->tokens[arrivals[n].link];
        s->links[s->link_count] = (easr_link){token->link, (uint16_t)s->steps, (uint16_t)(token->place >> 8)};
        if (IS_WIDE(&e->image)) {
            s->link_tops[s->link_count] = (uint8_t)(token->place >> 24);
        }
        arrivals[n].link = (uint16_t)s->link_count++;
    }
    return count;
}

/* The bucket in which `room` runs out. */
static int32_t spend(const uint16_t *histogram, int32_t *room) {
    int32_t bucket = 0;
    while (histogram[bucket] <= *room) {
        *room -= histogram[bucket++];
    }
    return bucket;
}

/* Keep the cheapest `most`, of more than that. */
EASR_OUTLINE void prune(candidates *c) {
    uint16_t *histogram = c->histogram;
    const easr_token *end = c->next;
    easr_token *kept = c->first;
    int32_t room = c->most;
    memset(histogram, 0, (size_t)((c->limit >> FINE_BITS) + 1) * sizeof *histogram);
    for (const easr_token *token = c->first; token < end; token++) {
        histogram[token->cost >> FINE_BITS]++;
    }
    const int32_t coarse = spend(histogram, &room) << FINE_BITS;
    memset(histogram, 0, sizeof *histogram << FINE_BITS);
    for (const easr_token *token = c->first; token < end; token++) {
        if ((uint32_t)(token->cost - coarse) < 1 << FINE_BITS) {
            histogram[token->cost - coarse]++;
        }
    }
    const int32_t limit = coarse + spend(histogram, &room);
    for (const easr_token *token = c->first; token < end; token++) {
        const int32_t cost = token->cost;
        *kept = *token;
        kept += cost == limit ? room-- > 0 : cost < limit;
    }
    c->next = kept;
    c->limit = limit;
}

typedef struct {
    const arrival *next, *end;
    uint32_t arc, last_arc, link; /* the arc that is entered next, or NO_ARC */
    int32_t cost;
    easr_reader text;
} entrance;

static void enter_next_node(const easr *e, entrance *in, const easr_reader *text) {
    const easr_image *image = &e->image;
    const easr_search *s = &e->search;
    in->arc = NO_ARC;
    if (in->next == in->end) {
        return;
    }
    uint32_t node = s->start;
    in->cost = in->next->cost;
    in->link = in->next++->link;
    if (in->link != NO_LINK) {
        node = ARC(image, link_arc(&e->image, &e->search, in->link), TARGET);
    }
    in->arc = NODE(image, node, FIRST_ARC);
    in->last_arc = NODE(image, node + 1, FIRST_ARC) - 1;
    if (text) {
        in->text = easr_text_after(e, text, in->link);
    }
}

EASR_OUTLINE bool goes_on(const easr *e, const entrance *in) {
    easr_reader rest = in->text;
    return easr_says(e, &rest, in->arc);
}

/* Merge the tokens with the arcs that the arrivals enter, and take each one step on. */
EASR_INLINE void extend(easr *e, entrance *in, candidates *c, const easr_reader *text, const int32_t wide) {
    const easr_tables *t = &e->image.t;
    const easr_token *token = e->search.tokens;
    const int32_t *costs = e->gaussians.costs;
    easr_token *next = c->next;
    int32_t limit = c->limit;
    for (enter_next_node(e, in, text);;) {
        uint32_t place = token->place, link = NO_LINK;
        int32_t cost = NEVER;
        if (in->arc <= place >> 8) {
            const uint32_t arc = in->arc;
            if (arc == NO_ARC) {
                break;
            }
            cost = text && !goes_on(e, in) ? NEVER : in->cost + (int32_t)ARC_OF(arc, COST);
            link = in->link;
            if (in->arc++ == in->last_arc) {
                enter_next_node(e, in, text);
            }
            if (cost >= limit) {
                continue;
            }
            place = arc << 8;
        }
        /* A run of neighbouring states in one arc. */
        const uint32_t chain = ARC_OF(place >> 8, CHAIN);
        const uint16_t *state = t->chain_states + index_at(t->chain_first, chain, wide) + (place & 255);
        const uint16_t *end = t->chain_states + index_at(t->chain_first, chain + 1, wide);
        do {
            int32_t onward = NEVER;
            uint32_t onward_link = NO_LINK;
            if (token->place == place) {
                const int32_t staying = token->cost + TRANSITION(*state, STAY);
                onward = token->cost + TRANSITION(*state, LEAVE);
                onward_link = token++->link;
                link = staying <= cost ? onward_link : link;
                cost = min32(staying, cost);
            }
            cost += costs[*state];
            if (cost < limit) {
                EASR_ASSERT(0 <= cost && cost <= UINT16_MAX);
                *next++ = (easr_token){place, (uint16_t)cost, (uint16_t)link};
                if (next == c->end) {
                    c->next = next;
                    prune(c);
                    next = c->next;
                    limit = c->limit;
                }
            }
            cost = onward;
            link = onward_link;
            place++;
        } while (++state < end && cost != NEVER);
    }
    c->next = next;
}

EASR_OUTLINE void extend_narrow(easr *e, entrance *in, candidates *c) {
    extend(e, in, c, NULL, 0);
}

EASR_OUTLINE void extend_any(easr *e, entrance *in, candidates *c, const easr_reader *text) {
    extend(e, in, c, text, IS_WIDE(&e->image));
}

static void keep(easr_search *s, const easr_token *found, uint32_t count) {
    easr_token *tokens = s->tokens;
    uint32_t best = 0;
    int32_t least = count ? found->cost : 0;
    for (uint32_t n = 1; n < count; n++) {
        if (found[n].cost < least) {
            least = found[n].cost;
            best = n;
        }
    }
    memcpy(tokens, found, count * sizeof *tokens);
    if (least) {
        for (uint32_t n = 0; n < count; n++) {
            tokens[n].cost = (uint16_t)(tokens[n].cost - least);
        }
    }
    s->token_count = count;
    s->best = best;
    EASR_ASSERT(EASR_FITS((int64_t)s->total + least, 32));
    s->total += least;
    s->steps++;
}

/* Take one step, at e->gaussians.costs. */
void easr_advance(easr *e, const easr_reader *text) {
    const easr_image *image = &e->image;
    easr_token *found = (void *)e->scratch;
    uint16_t *histogram =
        (void *)(e->scratch + EASR_CANDIDATE_BYTES); /* they first sort the arrivals and collect links there */
    arrival *arrivals = (void *)(histogram + EASR_BUCKETS);
    candidates c = {found, found, found + EASR_MOST_CANDIDATES, histogram, image->p->tokens, image->p->beam};
    uint32_t count = 1;
    if (e->search.steps) {
        count = make_links(e, arrivals, IS_WIDE(image) ? find_arrivals(e, arrivals, 1) : find_arrivals(e, arrivals, 0));
    } else {
        arrivals[0] = (arrival){0, NO_LINK};
    }

    entrance in = {arrivals, arrivals + count, NO_ARC, 0, NO_LINK, 0, {NULL, NULL, 0}};
    e->gaussians.costs[SILENCE] = min32(e->gaussians.costs[SILENCE], image->p->silence_ceiling);
    e->search.tokens[e->search.token_count].place = END_OF_TOKENS;
    if (text || IS_WIDE(image)) {
        extend_any(e, &in, &c, text);
    } else {
        extend_narrow(e, &in, &c);
    }
    if (c.next - found > c.most) {
        prune(&c);
    }
    keep(&e->search, found, (uint32_t)(c.next - found));
}
