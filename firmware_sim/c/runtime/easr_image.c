/* Finding an image's tables. */
#include "private/easr_pipeline.h"

#define PREAMBLE_BYTES 16
#define HEADER_BYTES (PREAMBLE_BYTES + sizeof(easr_parameters) + sizeof(easr_directory))

typedef char right_shifts_round_down[(-3 >> 1) == -2 && ((int64_t)-3 >> 1) == -2 && sizeof(int) >= 4 ? 1 : -1];

easr_status easr_check_preamble(const void *bytes, size_t size, const char *magic, uint32_t version, uint32_t least) {
    struct {
        uint32_t magic, version, size, checksum;
    } own;
    if (!bytes || size < PREAMBLE_BYTES) {
        return EASR_WRONG_KIND;
    }
    memcpy(&own, bytes, sizeof own);
    if (own.magic != load_pair(magic)) {
        return EASR_WRONG_KIND;
    }
    if (own.version > version) {
        return EASR_NEWER; /* as every image is to a big-endian core */
    }
    if (!own.version || own.size < least || own.size > size) {
        return EASR_DAMAGED;
    }
    const uint32_t checksum = easr_crc32(0, (const uint8_t *)bytes + PREAMBLE_BYTES, own.size - PREAMBLE_BYTES);
    return checksum == own.checksum ? EASR_OK : EASR_DAMAGED;
}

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

static void measure(easr_image *image) {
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

easr_status easr_read_image(easr_image *image, const void *bytes, size_t size) {
    const uint8_t *base = bytes;
    const easr_status status = easr_check_preamble(bytes, size, EASR_MAGIC, EASR_VERSION, HEADER_BYTES);
    if (status != EASR_OK) {
        return status;
    }
    if ((uintptr_t)bytes % EASR_ALIGNMENT) {
        return EASR_MISALIGNED;
    }
    const void *parameters = base + PREAMBLE_BYTES, *directory = base + PREAMBLE_BYTES + sizeof(easr_parameters);
    image->p = parameters;
    image->directory = directory;
    image->wide = image->p->wide;
    if (!tables_lie_inside(directory, load_pair(base + 8), image->wide)) {
        return EASR_DAMAGED;
    }
#define FIND(name, bytes, columns) image->t.name = (const void *)(base + image->directory->name.offset);
    EASR_TABLES(FIND)
    if (!easr_check_image(image)) {
        return EASR_DAMAGED;
    }
    measure(image);
    return EASR_OK;
}
