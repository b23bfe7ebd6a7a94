/* Driver profiles, with the fields of EASR_PROFILE_FIELDS. They stream, so need no RAM of their own. */
#include "private/easr_pipeline.h"

typedef struct {
    uint32_t magic, version, size, checksum;
    int32_t model_id;
    uint32_t generation;
} header;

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
    size_t size = sizeof(header);
    for (int number = 0; number < FIELDS; number++) {
        size += bytes_of(field_of(e, number));
    }
    return size;
}

static header header_of(const easr *e, uint32_t generation) {
    header h = {load_pair(EASR_PROFILE_MAGIC),  EASR_PROFILE_VERSION,
                (uint32_t)easr_profile_size(e), 0,
                e->image.p->model_id,           generation};
    h.checksum = easr_crc32(easr_crc32(0, &h.model_id, 4), &h.generation, 4);
    for (int number = 0; number < FIELDS; number++) {
        const field f = field_of(e, number);
        h.checksum = easr_crc32(h.checksum, f.values, bytes_of(f));
    }
    return h;
}

/* `count` bytes of the profile, from `offset`; any after its end are left alone. */
static void copy_part(const easr *e, const header *h, size_t offset, uint8_t *out, size_t count) {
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

easr_status easr_save(easr *e, uint32_t generation, void *profile, size_t size) {
    if (size < easr_profile_size(e)) {
        return EASR_NO_ROOM;
    }
    easr_settle(e);
    const header h = header_of(e, generation);
    copy_part(e, &h, 0, profile, h.size);
    return EASR_OK;
}

static easr_status check(const easr *e, const uint8_t *profile, size_t size, header *h) {
    if (size < sizeof *h) {
        return EASR_WRONG_KIND;
    }
    const easr_status status = easr_check_preamble(profile, size, EASR_PROFILE_MAGIC, EASR_PROFILE_VERSION, sizeof *h);
    if (status != EASR_OK) {
        return status;
    }
    memcpy(h, profile, sizeof *h);
    if (h->model_id != e->image.p->model_id) {
        return EASR_OTHER_MODEL;
    }
    if (h->size != easr_profile_size(e)) {
        return EASR_DAMAGED;
    }
    profile += sizeof *h;
    for (int number = 0; number < FIELDS; number++) {
        const field f = field_of(e, number);
        for (int32_t n = 0; n < f.count; n++) {
            int32_t value = f.width == 4   ? (int32_t)load_pair(profile)
                            : f.width == 2 ? profile[0] | profile[1] << 8
                                           : *profile;
            if (f.width == 2 && f.least < 0) {
                value = (int16_t)value;
            }
            if (value < f.least || value > f.most) {
                return EASR_DAMAGED;
            }
            profile += f.width;
        }
    }
    return EASR_OK;
}

easr_status easr_restore(easr *e, const void *profile, size_t size) {
    header h;
    const easr_status status = check(e, profile, size, &h);
    if (status != EASR_OK) {
        return status;
    }
    easr_settle(e);
    const uint8_t *from = (const uint8_t *)profile + sizeof h;
    for (int number = 0; number < FIELDS; number++) {
        const field f = field_of(e, number);
        memcpy((void *)(uintptr_t)f.values, from, bytes_of(f));
        from += bytes_of(f);
    }
    easr_solve(e);
    memset(&e->hypothesis, 0, sizeof e->hypothesis);
    easr_start_stream(e);
    return EASR_OK;
}

/* The slot with the newer valid profile. If neither has one, the status is the more telling refusal. */
static easr_status find_newest(const easr *e, const easr_flash *flash, int *slot, uint32_t *generation) {
    header h[2];
    const easr_status first = check(e, flash->slots[0], flash->slot_bytes, &h[0]);
    const easr_status second = check(e, flash->slots[1], flash->slot_bytes, &h[1]);
    *slot = 1;
    *generation = 0;
    if (first != EASR_OK && second != EASR_OK) {
        return first > second ? first : second;
    }
    *slot = first != EASR_OK || (second == EASR_OK && (h[0].generation - h[1].generation) >> 31); /* it may wrap */
    *generation = h[*slot].generation;
    return EASR_OK;
}

easr_status easr_restore_from_flash(easr *e, const easr_flash *flash) {
    int slot;
    uint32_t generation;
    const easr_status status = find_newest(e, flash, &slot, &generation);
    return status == EASR_OK ? easr_restore(e, flash->slots[slot], flash->slot_bytes) : status;
}

easr_status easr_save_to_flash(easr *e, const easr_flash *flash) {
    int slot;
    uint32_t generation;
    if (flash->slot_bytes / EASR_FLASH_BLOCK * EASR_FLASH_BLOCK < easr_profile_size(e)) {
        return EASR_NO_ROOM;
    }
    easr_settle(e);
    find_newest(e, flash, &slot, &generation);
    slot = !slot;
    header h = header_of(e, ++generation);
    if (!flash->erase(flash->context, slot)) {
        return EASR_FLASH_FAILED;
    }
    for (size_t offset = 0; offset < h.size; offset += EASR_FLASH_BLOCK) {
        uint64_t block[EASR_FLASH_BLOCK / 8];
        copy_part(e, &h, offset, memset(block, 0xFF, sizeof block), sizeof block);
        if (!flash->program(flash->context, slot, offset, block)) {
            return EASR_FLASH_FAILED;
        }
    }
    const bool written = check(e, flash->slots[slot], flash->slot_bytes, &h) == EASR_OK && h.generation == generation;
    return written ? EASR_OK : EASR_FLASH_FAILED;
}
