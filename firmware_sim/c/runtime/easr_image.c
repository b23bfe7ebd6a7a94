/* Finding an image's tables. */
#include "private/easr_pipeline.h"

#define PREAMBLE_BYTES sizeof(easr_preamble)
#define HEADER_BYTES (PREAMBLE_BYTES + sizeof(easr_parameters) + sizeof(easr_directory))

typedef char
    pointers_are_alike[sizeof(easr_tables) / sizeof(void *) == sizeof(easr_directory) / sizeof(easr_extent) ? 1 : -1];
typedef char right_shifts_round_down[(-3 >> 1) == -2 && ((int64_t)-3 >> 1) == -2 && sizeof(int) >= 4 ? 1 : -1];

easr_status easr_check_preamble(const easr_preamble *own, size_t size, const char *magic, uint32_t version,
                                uint32_t least) {
    if (own->magic != load_pair(magic)) {
        return EASR_WRONG_KIND;
    }
    if (own->version > version) {
        return EASR_NEWER; /* as every image is to a big-endian core */
    }
    return own->version && least <= own->size && own->size <= size ? EASR_OK : EASR_DAMAGED;
}

#ifndef EASR_TRIMMED
static bool tables_lie_inside(const easr_extent *extents, uint32_t size, int32_t wide) {
#define SHAPE(name, bytes, columns) {bytes, columns},
    static const uint8_t shapes[][2] = {EASR_TABLES(SHAPE)};
    for (size_t n = 0; n < sizeof shapes / sizeof *shapes; n++) {
        const uint32_t offset = extents[n].offset, element = shapes[n][0] ? shapes[n][0] : wide ? 4u : 2u;
        if (offset % EASR_ALIGNMENT || offset < HEADER_BYTES || offset > size) {
            return false;
        }
        if (extents[n].rows > (size - offset) / (element * shapes[n][1])) {
            return false;
        }
    }
    return true;
}
#endif

EASR_RARE static void measure(easr_image *image) {
    const easr_layers_row *layers = (const void *)image->t.layers;
    image->bands = (int32_t)ROWS(image, mel_edges) - 2;
    image->channels = (int32_t)easr_channels(image);
    image->gaussians = (int32_t)ROWS(image, gaussian_costs);
    image->states = (int32_t)ROWS(image, transitions);
    image->dimension = image->channels;
    image->remembered_inputs = 0;
    image->widest_layer = 0;
    image->longest_row = 0;
    image->kept_layers = 2;
    for (const easr_layers_row *l = layers; l < layers + ROWS(image, layers); l++) {
        image->remembered_inputs += (l->taps - 1) * l->dilation * image->dimension;
        image->widest_layer = max32(image->widest_layer, padded(l->outputs));
        image->longest_row = max32(image->longest_row, l->taps * image->dimension / l->groups);
        image->kept_layers = max32(image->kept_layers, l->skip + 1);
        image->dimension = l->outputs;
    }
}

/* The tables' pointers lie in the same order as their extents. */
static void find_tables(easr_image *image, const uint8_t *base, const easr_extent *extents) {
    for (size_t n = 0; n < sizeof(easr_directory) / sizeof *extents; n++) {
        const void *table = base + extents[n].offset;
        memcpy((uint8_t *)&image->t + n * sizeof table, &table, sizeof table);
    }
}

EASR_RARE easr_status easr_read_image(easr_image *image, const void *bytes, size_t size) {
    const uint8_t *base = bytes;
    easr_preamble preamble;
    if (!bytes || size < PREAMBLE_BYTES) {
        return EASR_WRONG_KIND;
    }
    memcpy(&preamble, bytes, sizeof preamble);
    const easr_status status = easr_check_preamble(&preamble, size, EASR_MAGIC, EASR_IMAGE_VERSION, HEADER_BYTES);
    if (status != EASR_OK) {
        return status;
    }
    if (easr_crc32(0, base + PREAMBLE_BYTES, preamble.size - PREAMBLE_BYTES) != preamble.checksum) {
        return EASR_DAMAGED;
    }
    if ((uintptr_t)bytes % EASR_ALIGNMENT) {
        return EASR_MISALIGNED;
    }
    const void *parameters = base + PREAMBLE_BYTES, *directory = base + PREAMBLE_BYTES + sizeof(easr_parameters);
    image->p = parameters;
    image->directory = directory;
    image->wide = image->p->wide;
#ifdef EASR_TRIMMED
    if (preamble.checksum != EASR_TRIMMED_CHECKSUM) {
        return EASR_OTHER_MODEL;
    }
    find_tables(image, base, directory);
#else
    if (!tables_lie_inside(directory, preamble.size, image->wide)) {
        return EASR_DAMAGED;
    }
    find_tables(image, base, directory);
    if (!easr_check_image(image)) {
        return EASR_DAMAGED;
    }
#endif
    measure(image);
    return EASR_OK;
}
