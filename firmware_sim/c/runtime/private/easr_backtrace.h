/* Following the search's links back. With a `text`, only the paths that say it count. */
#ifndef EASR_BACKTRACE_H
#define EASR_BACKTRACE_H

#include "easr_image.h"

/* The arcs of speech on one path. */
typedef struct {
    void *arcs; /* of the image's index type */
    uint32_t count, ending;
    int32_t begin, end, cost, gap;
} easr_path;

/* A text, read letter by letter with a space after each word. */
typedef struct {
    const char *letter;    /* NULL after the last */
    const easr_path *path; /* that has the words to come, if any does */
    uint32_t next_arc;
} easr_reader;

void easr_collect_links(easr *e, uint16_t *places);
easr_reader easr_text_after(const easr *e, const easr_reader *text, uint32_t link);
bool easr_says(const easr *e, easr_reader *text, uint32_t arc);
/* These leave the arcs in the scratch. */
easr_path easr_best_path(easr *e);
easr_path easr_best_finished(easr *e, const easr_reader *text);

#endif
