/* From the labels on a path to words. */
#ifndef EASR_MEANING_H
#define EASR_MEANING_H

#include "easr_backtrace.h"

easr_reader easr_read_path(const easr *e, const easr_path *path);
int easr_next_letter(const easr *e, easr_reader *reader); /* -1 after the last */
const char *easr_word(const easr *e, uint32_t arc);
const char *easr_intent(const easr *e);
bool easr_same(const char *a, const char *b);

#endif
