/* The observations that were searched, kept for the second pass. */
#ifndef EASR_HISTORY_H
#define EASR_HISTORY_H

#include "easr_image.h"

typedef struct {
    int64_t begin, end; /* in kept steps */
} easr_span;

/* What the confidence needs of all states' costs at one step. */
typedef struct {
    uint16_t best_state, log_mass;
} easr_summary;

typedef struct {
    int64_t kept;         /* steps that were searched and remembered */
    int64_t fresh;        /* the first of them since the means last changed */
    int64_t floor;        /* no second pass reaches back before this one */
    int8_t *observations; /* a ring of them */
    easr_summary *summaries;
    uint32_t *times; /* the step of the stream that each was */
    uint32_t now;
    int32_t next_row, calm, rest;
} easr_history;

bool easr_is_pause(easr *e); /* counts the costs as calm or not, and says whether they lie deep in a pause */
void easr_keep(easr *e, const int8_t *observation);
int64_t easr_oldest(const easr *e);
const int8_t *easr_recall(const easr *e, int64_t kept_step);
easr_summary *easr_summary_at(const easr *e, int64_t kept_step);
uint32_t easr_time(const easr *e, int64_t kept_step);

#endif
