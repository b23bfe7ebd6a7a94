/* The endpointer: when an utterance is over. It sees one easr_progress a step, and nothing else of the search. */
#ifndef EASR_ENDPOINT_H
#define EASR_ENDPOINT_H

#include "easr_image.h"

typedef struct {
    int32_t search_steps;
    int32_t calm_steps; /* in a row */
    bool paused;        /* whether this step was left out of the search */
    bool started;       /* whether the best path has left its first arc */
    bool in_silence;    /* whether it is in silence now */
    bool finished;      /* whether its arc ends a command */
    bool complete;      /* whether no longer command goes on from there */
} easr_progress;

typedef struct {
    int32_t silent; /* the best path's steps of silence in a row */
    int32_t onset;  /* the search step at which its speech began */
} easr_endpointer;

typedef enum { EASR_CONTINUE, EASR_END, EASR_RESTART /* drop all paths, and give no result */ } easr_decision;

easr_decision easr_decide(easr_endpointer *state, const easr_parameters *p, const easr_progress *now);

#endif
