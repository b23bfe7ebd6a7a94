/* How likely it is that an utterance is the command that the search took it for. */
#ifndef EASR_CONFIDENCE_H
#define EASR_CONFIDENCE_H

#include "easr_backtrace.h"
#include "easr_history.h"

easr_summary easr_summarize(const easr *e);                                    /* e->gaussians.costs */
int32_t easr_confidence_q15(easr *e, const easr_path *path, easr_span window); /* negative if it cannot be aligned */

#endif
