/* A device image, read in place, and the ways into its tables. */
#ifndef EASR_IMAGE_H
#define EASR_IMAGE_H

#include "../edge_asr.h"
#include "easr_fixed.h"
#include "easr_format.h"

/* Define EASR_TRIMMED for a build that takes only the image it was exported with. It leaves out what that image
 * does not use, and the checks of its tables, for which its checksum stands in. */
#ifndef EASR_TRIMMED
#define EASR_USES_WIDE 1
#define EASR_USES_CEPSTRA 1
#define EASR_USES_MIXTURES 1
#define EASR_USES_DEVIATIONS 1
#define EASR_NORMALIZATION (p->normalization)
#elif !defined(EASR_TRIMMED_CHECKSUM)
#include "easr_trimmed.h"
#endif

#define IS_WIDE(image) (EASR_USES_WIDE && (image)->wide)
#define HAS_CEPSTRA(image) (EASR_USES_CEPSTRA && ROWS(image, cosines_q15))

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

/* What an image and a profile both start with. The checksum is of all that follows it, up to `size`. */
typedef struct {
    uint32_t magic, version, size, checksum;
} easr_preamble;

/* Checks all but the checksum, given that `size` bytes can be read and `least` are needed. */
easr_status easr_check_preamble(const easr_preamble *own, size_t size, const char *magic, uint32_t version,
                                uint32_t least);

EASR_INLINE uint32_t index_at(const void *table, size_t at, int32_t wide) {
    return wide ? ((const uint32_t *)table)[at] : ((const uint16_t *)table)[at];
}

/* A column of an index table. */
#define CELL(image, table, TABLE, row, COLUMN) \
    index_at((image)->t.table, (size_t)(row) * EASR_##TABLE##_COLUMNS + EASR_##TABLE##_##COLUMN, IS_WIDE(image))
#define ARC(image, row, COLUMN) CELL(image, arcs, ARCS, row, COLUMN)
#define NODE(image, row, COLUMN) CELL(image, nodes, NODES, row, COLUMN)
#define ENDING(image, row, COLUMN) CELL(image, endings, ENDINGS, row, COLUMN)
#define LABEL(image, row, COLUMN) CELL(image, labels, LABELS, row, COLUMN)
#define GRAMMAR(image, row, COLUMN) CELL(image, grammars, GRAMMARS, row, COLUMN)
#define CHAIN_FIRST(image, chain) index_at((image)->t.chain_first, chain, IS_WIDE(image))
#define STRING(image, offset) ((const char *)(image)->t.strings + (offset))

/* What the normalizer works on: the cepstra, if there are cosines, or else the bands. */
EASR_INLINE uint32_t easr_channels(const easr_image *image) {
    const uint32_t bands = ROWS(image, mel_edges) - 2;
    return HAS_CEPSTRA(image) ? ROWS(image, cosines_q15) / bands : bands;
}

EASR_INLINE const int16_t *anchors_q4(const easr_image *image) {
    return ROWS(image, anchors_q4) ? image->t.anchors_q4 : image->t.means_q4;
}

#endif
