/* What an application sees: the life cycle, results and feedback. */
#include "private/easr_pipeline.h"

const char *easr_version(void) {
    return EASR_VERSION;
}

easr_status easr_arena_size(const void *image, size_t image_bytes, size_t *arena_bytes) {
    if (!arena_bytes) {
        return EASR_BAD_ARGUMENT;
    }
    easr draft;
    const easr_status status = easr_read_image(&draft.image, image, image_bytes);
    *arena_bytes = status == EASR_OK ? easr_lay_out(&draft, NULL) : 0;
    return status;
}

EASR_RARE easr_status easr_open(easr **device, const void *image, size_t image_bytes, void *arena, size_t arena_bytes) {
    if (!device) {
        return EASR_BAD_ARGUMENT;
    }
    easr *e = arena;
    *device = NULL;
    if (!arena || arena_bytes < EASR_HANDLE_BYTES) {
        return EASR_NO_ROOM;
    }
    if ((uintptr_t)arena % 8) {
        return EASR_MISALIGNED;
    }
    memset(e, 0, sizeof *e);
    const easr_status status = easr_read_image(&e->image, image, image_bytes);
    if (status != EASR_OK) {
        return status;
    }
    if (easr_lay_out(e, NULL) > arena_bytes) {
        return EASR_NO_ROOM;
    }
    e->opened = true;
    easr_configure(e, true, true, -1);
    easr_reset(e);
    *device = e;
    return EASR_OK;
}

int32_t easr_rate(const easr *e) {
    return is_open(e) ? e->image.p->rate : 0;
}

void easr_configure(easr *e, bool adapt, bool reject, int32_t threshold_q15) {
    if (!is_open(e)) {
        return;
    }
    e->adapt = adapt;
    e->reject = reject;
    e->threshold_q15 = threshold_q15 < 0 ? e->image.p->threshold_q15 : threshold_q15;
}

void easr_trace(easr *e, easr_tap *tap, void *context) {
    if (!is_open(e)) {
        return;
    }
    e->tap = tap;
    e->tap_context = context;
}

EASR_RARE void easr_reset(easr *e) {
    if (!is_open(e)) {
        return;
    }
    uint8_t *arena = (void *)e;
    memset(&e->history, 0, sizeof e->history);
    memset(&e->hypothesis, 0, sizeof e->hypothesis);
    memset(&e->adaptation, 0, sizeof e->adaptation);
    memset(arena + EASR_HANDLE_BYTES, 0, easr_lay_out(e, arena) - EASR_HANDLE_BYTES);
    memcpy(e->gaussians.means_q4, e->image.t.means_q4, ROWS(&e->image, means_q4) * sizeof(int16_t));
    e->subtraction.noise_frames = 0;
    easr_reset_normalization(e);
    easr_forget_last(e);
    e->adaptation.outcome = EASR_ADAPT_NOTHING_HEARD;
    e->start = GRAMMAR(&e->image, 0, START);
    easr_start_stream(e);
}

EASR_RARE easr_status easr_use_grammar(easr *e, const char *name) {
    if (!is_open(e) || !name) {
        return EASR_BAD_ARGUMENT;
    }
    for (uint32_t grammar = 0; grammar < ROWS(&e->image, grammars); grammar++) {
        if (!easr_same(name, STRING(&e->image, GRAMMAR(&e->image, grammar, NAME)))) {
            continue;
        }
        e->start = GRAMMAR(&e->image, grammar, START);
        easr_restart_search(e, false);
        return EASR_OK;
    }
    return EASR_NO_GRAMMAR;
}

EASR_RARE static void answer(easr *e, easr_result *result) {
    const easr_parameters *p = e->image.p;
    const easr_hypothesis *hypothesis = &e->hypothesis;
    const uint32_t step = e->image.t.layers[EASR_LAYERS_STRIDE] * (uint32_t)p->hop;
    easr_hypothesize(e);
    const bool confident = hypothesis->usable && hypothesis->confidence_q15 >= e->threshold_q15;
    const bool accepted = e->reject ? confident : hypothesis->path.count && hypothesis->path.ending;
    result->start = (uint64_t)hypothesis->first_step * step;
    result->end = (uint64_t)hypothesis->end_step * step;
    result->accepted = accepted;
    result->reason = accepted ? EASR_REASON_NONE : hypothesis->reason;
    result->confidence_q15 = hypothesis->confidence_q15;
    result->score = -hypothesis->path.cost;
    result->intent = easr_intent(e);

    e->adaptation.learnt = 0;
    if (!e->adapt) {
        e->adaptation.outcome = EASR_ADAPT_TURNED_OFF;
    } else if (!accepted) {
        e->adaptation.outcome = EASR_ADAPT_REJECTED;
    } else if (!hypothesis->usable || hypothesis->confidence_q15 < p->least_confidence_q15) {
        e->adaptation.outcome = EASR_ADAPT_UNSURE;
    } else {
        easr_begin_learning(e, &hypothesis->path, hypothesis->window,
                            p->guarded ? hypothesis->confidence_q15 * p->trust_q8 >> 15 : EASR_FULL_WEIGHT_Q8);
    }
}

void easr_feed(easr *e, const int16_t *pcm, size_t count) {
    if (is_open(e) && pcm) {
        (void)easr_process(e, &pcm, &count, false);
    }
}

void easr_finish(easr *e, easr_result *result) {
    easr_result own = {0, 0, false, EASR_REASON_NO_SPEECH, 0, 0, NULL};
    if (is_open(e)) {
        easr_settle(e);
        easr_run_out(e);
        answer(e, &own);
        easr_start_stream(e);
    }
    if (result) {
        *result = own;
    }
}

bool easr_listen(easr *e, const int16_t **pcm, size_t *count, easr_result *result) {
    if (!is_open(e) || !pcm || !*pcm || !count || !result || !easr_process(e, pcm, count, true)) {
        return false;
    }
    answer(e, result);
    easr_restart_search(e, result->accepted);
    return true;
}

easr_outcome easr_undo(easr *e) {
    if (!is_open(e)) {
        return EASR_ADAPT_BAD_ARGUMENT;
    }
    easr_settle(e);
    for (int32_t g = 0; g < e->image.p->adaptable; g++) {
        if (!e->adaptation.last_counts[g]) {
            continue;
        }
        easr_forget_last(e);
        easr_solve(e);
        return EASR_ADAPT_UNDONE;
    }
    return EASR_ADAPT_NOTHING_HEARD;
}

/* What was learnt from the wrong words is undone even if `text` is refused. An utterance under way is lost. */
EASR_RARE static easr_outcome learn_as(easr *e, const easr_reader *text) {
    const int32_t margin = e->image.p->margin_steps, own_outcome = e->adaptation.outcome;
    if (e->adaptation.learnt) {
        (void)easr_undo(e);
    }
    if (!e->hypothesis.exists) {
        return EASR_ADAPT_NOTHING_HEARD;
    }
    if (e->hypothesis.speech_begin < easr_oldest(e)) {
        return EASR_ADAPT_FORGOTTEN;
    }
    const int64_t first = max64(e->hypothesis.searched.begin, easr_oldest(e)), last = e->hypothesis.searched.end;
    easr_restart_search(e, false);
    for (int64_t step = first; step < last; step++) {
        easr_state_costs(e, easr_recall(e, step), e->gaussians.means_q4);
        easr_advance(e, text);
    }
    const easr_path path = easr_best_finished(e, text);
    easr_restart_search(e, false);
    if (!path.count || !path.ending) {
        return EASR_ADAPT_NO_FIT;
    }
    const easr_span span = {first + max32(path.begin - margin, 0), min64(first + path.end + margin, last)};
    easr_begin_learning(e, &path, span, EASR_FULL_WEIGHT_Q8);
    easr_settle(e);
    const easr_outcome outcome = easr_adaptation(e);
    e->adaptation.outcome = own_outcome;
    return outcome;
}

easr_outcome easr_correct(easr *e, const char *text) {
    if (!is_open(e) || !text) {
        return EASR_ADAPT_BAD_ARGUMENT;
    }
    const easr_reader reader = {text, NULL, 0};
    easr_settle(e);
    return e->adapt ? learn_as(e, &reader) : EASR_ADAPT_TURNED_OFF;
}

EASR_RARE easr_outcome easr_confirm(easr *e) {
    if (!is_open(e)) {
        return EASR_ADAPT_BAD_ARGUMENT;
    }
    easr_settle(e);
    if (!e->adapt) {
        return EASR_ADAPT_TURNED_OFF;
    }
    if (e->adaptation.learnt) {
        e->adaptation.weight_q8 = EASR_FULL_WEIGHT_Q8;
        easr_solve(e);
        return EASR_ADAPT_LEARNT;
    }
    if (e->hypothesis.path.count > (uint32_t)e->image.p->memory_steps) {
        return EASR_ADAPT_FORGOTTEN;
    }
    const easr_reader reader = easr_read_path(e, &e->hypothesis.path);
    return learn_as(e, &reader);
}
