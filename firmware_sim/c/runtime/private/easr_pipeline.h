/* The handle, which is every stage's state, and the pipeline that runs the stages in turn. */
#ifndef EASR_PIPELINE_H
#define EASR_PIPELINE_H

#include "easr_adaptation.h"
#include "easr_alignment.h"
#include "easr_arena.h"
#include "easr_confidence.h"
#include "easr_endpoint.h"
#include "easr_gaussians.h"
#include "easr_hypothesis.h"
#include "easr_meaning.h"
#include "easr_mllr_map.h"
#include "easr_normalization.h"
#include "easr_projection.h"
#include "easr_search.h"
#include "easr_spectrum.h"
#include "easr_subtraction.h"

struct easr {
    easr_image image;
    easr_spectrum spectrum;
    easr_subtraction subtraction;
    easr_normalization normalization;
    easr_projection projection;
    easr_search search;
    easr_endpointer endpointer;
    easr_history history;
    easr_hypothesis hypothesis;
    easr_alignment alignment;
    easr_adaptation_state adaptation;
    easr_gaussians gaussians;
    void *hypothesis_arcs;
    /* The search's tokens and links; between utterances, the alignment and then MLLR. */
    uint8_t *work;
    uint8_t *after_search; /* where MLLR works while a search is under way */
    /* Holds nothing from one stage to the next, or from one slice to the next. */
    uint8_t *scratch;
    uint8_t *mllr_scratch; /* its last part */
    easr_tap *tap;
    void *tap_context;
    uint32_t start; /* the node of the grammar in use */
    int32_t threshold_q15;
    bool adapt, reject, opened;
};

EASR_INLINE bool is_open(const easr *e) {
    return e && e->opened;
}

EASR_INLINE void note(const easr *e, int stage, const void *values, int32_t count, size_t width) {
    if (e->tap) {
        e->tap(e->tap_context, stage, values, (size_t)count, width);
    }
}

void easr_start_stream(easr *e);
void easr_restart_search(easr *e, bool after_command); /* drop all paths and go on with the same stream */
bool easr_process(easr *e, const int16_t **pcm, size_t *count, bool listening); /* whether an utterance ended */
void easr_run_out(easr *e); /* the look-ahead, at the end of a stream */

#endif
