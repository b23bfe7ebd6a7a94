/* The recognition pipeline, from PCM to a path with its confidence. */
#include "private/easr_pipeline.h"

void easr_restart_search(easr *e, bool after_command) {
    easr_clear_search(&e->search, e->start);
    e->endpointer = (easr_endpointer){0, 0};
    if (after_command) {
        e->history.rest = e->image.p->rest_steps;
        e->history.floor = e->history.kept;
    }
}

void easr_start_stream(easr *e) {
    e->spectrum.filled = 0;
    easr_restart_projection(e);
    e->history.now = 0;
    e->history.calm = 0;
    e->history.rest = 0;
    easr_restart_search(e, false);
    e->history.floor = e->history.kept;
}

static bool has_ended(easr *e, bool paused) {
    const easr_image *image = &e->image;
    const easr_token *best = &e->search.tokens[e->search.best];
    const uint32_t ending = NODE(image, ARC(image, best->place >> 8, TARGET), ENDING);
    const easr_progress progress = {
        .search_steps = e->search.steps,
        .calm_steps = e->history.calm,
        .paused = paused,
        .started = best->link != NO_LINK,
        .in_silence = ARC(image, best->place >> 8, CHAIN) == SILENCE,
        .finished = ending != 0,
        .complete = ENDING(image, ending, COMPLETE) != 0,
    };
    const easr_decision decision = easr_decide(&e->endpointer, image->p, &progress);
    if (decision == EASR_RESTART) {
        easr_clear_search(&e->search, e->search.start);
    }
    return decision == EASR_END;
}

/* Returns whether an utterance ended. */
EASR_OUTLINE bool decode(easr *e, const int8_t *observation, bool listening) {
    e->history.now++;
    if (e->history.rest) {
        e->history.rest--;
        if (e->tap) { /* only the trace wants these costs */
            easr_settle(e);
            easr_score(e, observation);
        }
        easr_rest(e);
        return false;
    }
    easr_settle(e);
    easr_score(e, observation);
    const bool paused = easr_is_pause(e);
    if (!paused && e->search.steps < EASR_MOST_STEPS) {
        easr_keep(e, observation);
        easr_advance(e, NULL);
    }
    return listening && e->search.token_count && has_ended(e, paused);
}

bool easr_process(easr *e, const int16_t **pcm, size_t *count, bool listening) {
    while (*count) {
        const size_t room = ROWS(&e->image, window_q15) - e->spectrum.filled, taken = room < *count ? room : *count;
        memcpy(e->spectrum.samples + e->spectrum.filled, *pcm, taken * sizeof **pcm);
        e->spectrum.filled += (uint32_t)taken;
        *pcm += taken;
        *count -= taken;
        if (taken < room) {
            break;
        }

        int16_t frame[MOST_BANDS];
        int8_t observation[MOST_DIMENSIONS];
        easr_levels(e, frame);
        easr_subtract(e, frame);
        easr_normalize(e, frame);
        if (easr_project(e, frame, observation) && decode(e, observation, listening)) {
            return true;
        }
    }
    return false;
}

void easr_run_out(easr *e) {
    static const int16_t padding[MOST_BANDS] = {0};
    int8_t observation[MOST_DIMENSIONS];
    for (int32_t frames = e->image.p->delay * e->image.t.layers[EASR_LAYERS_STRIDE]; frames; frames--) {
        if (easr_project(e, padding, observation)) {
            (void)decode(e, observation, false);
        }
    }
}
