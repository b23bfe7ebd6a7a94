/* A device image, read in place, and the ways into its tables. */
#ifndef EASR_IMAGE_H
#define EASR_IMAGE_H

#include "../edge_asr.h"
#include "easr_fixed.h"
#include "easr_format.h"

#define MOST_BANDS 64
#define MOST_DIMENSIONS 64
#define SILENCE 0 /* the state, and the chain */
#define NEVER ((int32_t)1 << 30)

typedef struct {
    const easr_parameters *p;
    const easr_directory *directory;
    easr_tables t;
    int32_t wide, bands, channels, dimension, gaussians, states;
    /* Of the layers: the earlier inputs that they reach, their most outputs and inputs, and the outputs to keep. */
    int32_t remembered_inputs, widest_layer, longest_row, kept_layers;
} easr_image;

#define ROWS(image, table) ((image)->directory->table.rows)

easr_status easr_read_image(easr_image *image, const void *bytes, size_t size);
bool easr_check_image(const easr_image *image);
/* Checks the magic, version, size and checksum that an image and a profile both start with. */
easr_status easr_check_preamble(const void *bytes, size_t size, const char *magic, uint32_t version, uint32_t least);

EASR_INLINE uint32_t index_at(const void *table, size_t at, int32_t wide) {
    return wide ? ((const uint32_t *)table)[at] : ((const uint16_t *)table)[at];
}

/* A column of an index table. */
#define CELL(image, table, TABLE, row, COLUMN) \
    index_at((image)->t.table, (size_t)(row) * EASR_##TABLE##_COLUMNS + EASR_##TABLE##_##COLUMN, (image)->wide)
#define ARC(image, row, COLUMN) CELL(image, arcs, ARCS, row, COLUMN)
#define NODE(image, row, COLUMN) CELL(image, nodes, NODES, row, COLUMN)
#define ENDING(image, row, COLUMN) CELL(image, endings, ENDINGS, row, COLUMN)
#define LABEL(image, row, COLUMN) CELL(image, labels, LABELS, row, COLUMN)
#define GRAMMAR(image, row, COLUMN) CELL(image, grammars, GRAMMARS, row, COLUMN)
#define CHAIN_FIRST(image, chain) index_at((image)->t.chain_first, chain, (image)->wide)
#define STRING(image, offset) ((const char *)(image)->t.strings + (offset))

/* What the normalizer works on: the cepstra, if there are cosines, or else the bands. */
EASR_INLINE uint32_t easr_channels(const easr_image *image) {
    const uint32_t bands = ROWS(image, mel_edges) - 2;
    return ROWS(image, cosines_q15) ? ROWS(image, cosines_q15) / bands : bands;
}

EASR_INLINE const int16_t *anchors_q4(const easr_image *image) {
    return ROWS(image, anchors_q4) ? image->t.anchors_q4 : image->t.means_q4;
}

#endif
