/* From the search's best paths to an utterance: its place in time, and why it might be rejected. */
#include "private/easr_pipeline.h"

EASR_RARE void easr_hypothesize(easr *e) {
    easr_hypothesis *hypothesis = &e->hypothesis;
    const easr_path *path = &hypothesis->path, leader = easr_best_path(e);
    hypothesis->path = easr_best_finished(e, NULL);
    /* More arcs than this took more steps than are remembered, so no feedback will ask for them. */
    if (path->count <= (uint32_t)e->image.p->memory_steps) {
        hypothesis->path.arcs = memcpy(e->hypothesis_arcs, path->arcs, path->count * (IS_WIDE(&e->image) ? 4u : 2u));
    }

    const int64_t kept = e->history.kept, origin = kept - e->search.steps, oldest = easr_oldest(e);
    const int64_t begin = origin + path->begin, end = origin + path->end, margin = e->image.p->margin_steps;
    hypothesis->searched = (easr_span){max64(max64(origin - margin, e->history.floor), oldest), kept};
    hypothesis->window = (easr_span){max64(begin - margin, hypothesis->searched.begin), min64(end + margin, kept)};
    hypothesis->speech_begin = path->count ? begin : hypothesis->searched.begin;
    hypothesis->first_step = path->count ? easr_time(e, begin) : 0;
    hypothesis->end_step = path->count ? easr_time(e, end - 1) + 1 : 0;
    hypothesis->exists = true;
    hypothesis->usable = false;
    hypothesis->confidence_q15 = 0;
    if (!path->count || !path->ending) {
        hypothesis->reason = path->count ? EASR_REASON_UNFINISHED : EASR_REASON_NO_SPEECH;
        return;
    }
    const int32_t confidence_q15 = begin < oldest ? -1 : easr_confidence_q15(e, path, hypothesis->window);
    hypothesis->reason = EASR_REASON_TOO_LONG;
    if (confidence_q15 < 0) {
        return;
    }
    hypothesis->reason = !leader.count   ? EASR_REASON_NO_SPEECH
                         : leader.ending ? EASR_REASON_LOW_CONFIDENCE
                                         : EASR_REASON_UNFINISHED;
    hypothesis->usable = true;
    hypothesis->confidence_q15 = confidence_q15;
}
