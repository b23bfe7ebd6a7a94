/* The second pass: the state of each step, given the arcs that the search chose.
 *
 * Each step's moves take two bits a position, in a ring. If the utterance outgrows the ring, what the ring
 * holds is traced back and the earlier steps are run again, so the longest one takes three passes. */
#include "private/easr_pipeline.h"

static int32_t row_bytes(int32_t length) {
    return (length + 3) / 4;
}

/* The arcs' states, with a silence before them and at each node that has a silence loop; 0 if too many. */
EASR_RARE static int32_t make_chain(const easr_image *image, const easr_path *path, uint16_t *chain) {
    uint32_t length = 0;
    chain[length++] = SILENCE;
    for (uint32_t n = 0; n < path->count; n++) {
        const uint32_t arc = index_at(path->arcs, n, IS_WIDE(image)), own = ARC(image, arc, CHAIN);
        const uint32_t node = ARC(image, arc, TARGET), first = CHAIN_FIRST(image, own);
        const uint32_t size = CHAIN_FIRST(image, own + 1) - first;
        const bool pause = NODE(image, node, ENDING) || ARC(image, NODE(image, node, FIRST_ARC), CHAIN) == SILENCE;
        if (length + size + pause > (uint32_t)image->p->longest_alignment) {
            return 0;
        }
        memcpy(chain + length, image->t.chain_states + first, size * sizeof *chain);
        length += size;
        if (pause) {
            chain[length++] = SILENCE;
        }
    }
    return (int32_t)length;
}

/* Overwrites the search. The path has arcs. Returns whether there is anything to align. */
EASR_RARE bool easr_begin_alignment(easr *e, const easr_path *path, easr_span span) {
    easr_alignment *a = &e->alignment;
    a->length = make_chain(&e->image, path, a->chain);
    if (!a->length || span.end <= span.begin) {
        return false;
    }
    a->rows = a->moves_bytes / row_bytes(a->length);
    a->begin = span.begin;
    a->steps = (int32_t)(span.end - span.begin);
    a->untraced = a->steps;
    a->step = 0;
    return true;
}

static uint8_t *moves_at(const easr_alignment *a, int32_t step) {
    return a->moves + step % a->rows * row_bytes(a->length);
}

/* Any silence may be skipped. Ties go to staying, then to coming from the position before. */
EASR_OUTLINE void go_forward(const easr_alignment *a, const int32_t *costs, const easr_transitions_row *transitions) {
    const uint16_t *chain = a->chain;
    const int32_t length = a->length;
    int32_t *held = a->held, entering = NEVER;
    uint8_t *moves = moves_at(a, a->step);
    uint32_t move_in = 1, packed = 0;
    for (int32_t at = 0; at < length; at++) {
        const uint32_t state = chain[at];
        const int32_t staying = held[at] + transitions[state].stay, leaving = held[at] + transitions[state].leave;
        packed >>= 2;
        if (entering < staying) {
            packed |= move_in << 6;
        }
        held[at] = min32(min32(entering, staying) + costs[state], NEVER);
        moves[at >> 2] = (uint8_t)packed;
        if (state == SILENCE && entering < leaving) {
            move_in = 2;
        } else {
            move_in = 1;
            entering = leaving;
        }
    }
    moves[(length - 1) >> 2] = (uint8_t)(packed >> 2 * (-length & 3));
}

static void trace_back(easr_alignment *a) {
    for (const int32_t stop = max32(a->untraced - a->rows, 0); a->untraced > stop;) {
        a->positions[--a->untraced] = (uint16_t)a->at;
        if (a->untraced) {
            a->at -= moves_at(a, a->untraced)[a->at >> 2] >> 2 * (a->at & 3) & 3;
        }
    }
    a->step = 0;
}

bool easr_align_step(easr *e) {
    easr_alignment *a = &e->alignment;
    e->gaussians.costs[SILENCE] = min32(e->gaussians.costs[SILENCE], e->image.p->silence_ceiling);
    if (a->step) {
        go_forward(a, e->gaussians.costs, (const void *)e->image.t.transitions);
    } else {
        for (int32_t at = 0; at < a->length; at++) {
            a->held[at] = at <= 1 ? e->gaussians.costs[a->chain[at]] : NEVER;
        }
    }
    if (++a->step < a->untraced) {
        return true;
    }
    if (a->untraced == a->steps) {
        a->at = a->length - (a->held[a->length - 2] < a->held[a->length - 1] ? 2 : 1);
        if (a->held[a->at] == NEVER) {
            a->untraced = 0;
            a->steps = 0; /* too few steps */
        }
    }
    trace_back(a);
    return a->untraced > 0;
}
