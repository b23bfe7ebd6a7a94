/* Driver profiles, with the fields of EASR_PROFILE_FIELDS. They stream, so need no RAM of their own. */
#include "private/easr_profile.h"

/* An array of the state. A value outside its range could overflow, so is refused whatever the checksum says. */
typedef struct {
    const void *values;
    int32_t count, width, least, most;
} field;

enum { SHAPE_ONE, SHAPE_BANDS, SHAPE_CHANNELS, SHAPE_GAUSSIANS, SHAPE_MEANS };

#define DESCRIBE(member, width, shape, least, most) {least, most, offsetof(easr, member), width, SHAPE_##shape},
static const struct {
    int32_t least, most;
    uint16_t place; /* in the handle: of a single value, or of the pointer to an array */
    uint8_t width, shape;
} fields[] = {EASR_PROFILE_FIELDS(DESCRIBE)};
#define FIELDS ((int)(sizeof fields / sizeof *fields))

static field field_of(const easr *e, int number) {
    const int32_t adaptable = e->image.p->adaptable;
    const int32_t counts[] = {1, e->image.bands, e->image.channels, adaptable, adaptable * e->image.dimension};
    const void *values = (const uint8_t *)e + fields[number].place;
    if (fields[number].shape != SHAPE_ONE) {
        memcpy(&values, values, sizeof values);
    }
    return (field){values, counts[fields[number].shape], fields[number].width, fields[number].least,
                   fields[number].most};
}

static size_t bytes_of(field f) {
    return (size_t)(f.count * f.width);
}

size_t easr_profile_size(const easr *e) {
    if (!is_open(e)) {
        return 0;
    }
    size_t size = sizeof(easr_profile_header);
    for (int number = 0; number < FIELDS; number++) {
        size += bytes_of(field_of(e, number));
    }
    return size;
}

EASR_RARE easr_profile_header easr_header_of(const easr *e, uint32_t generation) {
    const easr_preamble preamble = {load_pair(EASR_PROFILE_MAGIC), EASR_PROFILE_VERSION, (uint32_t)easr_profile_size(e),
                                    0};
    easr_profile_header h = {preamble, e->image.p->model_id, generation};
    h.preamble.checksum = easr_crc32(easr_crc32(0, &h.model_id, 4), &h.generation, 4);
    for (int number = 0; number < FIELDS; number++) {
        const field f = field_of(e, number);
        h.preamble.checksum = easr_crc32(h.preamble.checksum, f.values, bytes_of(f));
    }
    return h;
}

EASR_RARE void easr_copy_profile(const easr *e, const easr_profile_header *h, size_t offset, uint8_t *out,
                                 size_t count) {
    for (int number = -1; number < FIELDS && count; number++) {
        const field f = number < 0 ? (field){h, sizeof *h, 1, 0, 0} : field_of(e, number);
        if (offset >= bytes_of(f)) {
            offset -= bytes_of(f);
            continue;
        }
        const size_t taken = bytes_of(f) - offset < count ? bytes_of(f) - offset : count;
        memcpy(out, (const uint8_t *)f.values + offset, taken);
        out += taken;
        count -= taken;
        offset = 0;
    }
}

EASR_RARE easr_status easr_save(easr *e, uint32_t generation, void *profile, size_t size) {
    if (!is_open(e) || !profile) {
        return EASR_BAD_ARGUMENT;
    }
    if (size < easr_profile_size(e)) {
        return EASR_NO_ROOM;
    }
    easr_settle(e);
    const easr_profile_header h = easr_header_of(e, generation);
    easr_copy_profile(e, &h, 0, profile, h.preamble.size);
    return EASR_OK;
}

bool easr_fetch(easr_source *source, size_t offset, void *out, size_t count) {
    if (!source->read) {
        memcpy(out, source->memory + offset, count);
        return true;
    }
    for (size_t n = 0; n < count; n++) {
        const size_t block = (offset + n) / EASR_FLASH_BLOCK;
        if (source->held != block + 1) {
            source->held = 0;
            if (!source->read(source->context, source->slot, block * EASR_FLASH_BLOCK, source->block)) {
                return false;
            }
            source->held = block + 1;
        }
        ((uint8_t *)out)[n] = ((const uint8_t *)source->block)[(offset + n) % EASR_FLASH_BLOCK];
    }
    return true;
}

EASR_RARE static bool has_its_checksum(easr_source *source, const easr_preamble *preamble) {
    uint32_t checksum = 0;
    for (size_t offset = sizeof *preamble; offset < preamble->size; offset += sizeof *preamble) {
        uint8_t part[sizeof *preamble];
        const size_t count = preamble->size - offset < sizeof part ? preamble->size - offset : sizeof part;
        if (!easr_fetch(source, offset, part, count)) {
            return false;
        }
        checksum = easr_crc32(checksum, part, count);
    }
    return checksum == preamble->checksum;
}

EASR_RARE static bool is_in_range(const easr *e, easr_source *source) {
    size_t offset = sizeof(easr_profile_header);
    for (int number = 0; number < FIELDS; number++) {
        const field f = field_of(e, number);
        for (int32_t n = 0; n < f.count; n++) {
            int32_t value = 0; /* the core is little-endian */
            if (!easr_fetch(source, offset, &value, (size_t)f.width)) {
                return false;
            }
            value = f.width == 2 && f.least < 0 ? (int16_t)value : value;
            if (value < f.least || value > f.most) {
                return false;
            }
            offset += (size_t)f.width;
        }
    }
    return true;
}

EASR_RARE easr_status easr_check_profile(const easr *e, easr_source *source, easr_profile_header *h) {
    if (source->size < sizeof *h || !easr_fetch(source, 0, h, sizeof *h)) {
        return EASR_WRONG_KIND;
    }
    const easr_status status =
        easr_check_preamble(&h->preamble, source->size, EASR_PROFILE_MAGIC, EASR_PROFILE_VERSION, sizeof *h);
    if (status != EASR_OK) {
        return status;
    }
    if (!has_its_checksum(source, &h->preamble)) {
        return EASR_DAMAGED;
    }
    if (h->model_id != e->image.p->model_id) {
        return EASR_OTHER_MODEL;
    }
    return h->preamble.size == easr_profile_size(e) && is_in_range(e, source) ? EASR_OK : EASR_DAMAGED;
}

EASR_RARE bool easr_load_profile(easr *e, easr_source *source, const easr_profile_header *h) {
    size_t offset = sizeof *h;
    bool whole = true;
    easr_settle(e);
    for (int number = 0; whole && number < FIELDS; number++) {
        const field f = field_of(e, number);
        whole = easr_fetch(source, offset, (void *)(uintptr_t)f.values, bytes_of(f));
        offset += bytes_of(f);
    }
    /* A weak cell may read differently the second time. */
    if (!whole || (source->read && easr_header_of(e, h->generation).preamble.checksum != h->preamble.checksum)) {
        const uint32_t grammar = e->start;
        easr_reset(e);
        e->start = grammar;
        easr_start_stream(e);
        return false;
    }
    easr_solve(e);
    memset(&e->hypothesis, 0, sizeof e->hypothesis);
    easr_start_stream(e);
    return true;
}

EASR_RARE easr_status easr_restore(easr *e, const void *profile, size_t size) {
    easr_source source = {.memory = profile, .size = profile ? size : 0};
    easr_profile_header h;
    const easr_status status = is_open(e) ? easr_check_profile(e, &source, &h) : EASR_BAD_ARGUMENT;
    if (status == EASR_OK) {
        (void)easr_load_profile(e, &source, &h);
    }
    return status;
}
