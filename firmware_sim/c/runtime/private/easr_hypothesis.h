/* An utterance, before it is accepted or rejected. */
#ifndef EASR_HYPOTHESIS_H
#define EASR_HYPOTHESIS_H

#include "easr_backtrace.h"
#include "easr_history.h"

typedef struct {
    easr_span window;   /* the speech and its margins */
    easr_span searched; /* all that the search saw */
    int64_t speech_begin;
    easr_path path;
    uint32_t first_step, end_step; /* of the speech, in steps of the stream */
    int32_t confidence_q15;
    int32_t reason; /* to give if it is rejected */
    bool exists;
    bool usable; /* whether it is a whole command, and was aligned */
} easr_hypothesis;

void easr_hypothesize(easr *e); /* ends the search, whose room the alignment takes */

#endif
