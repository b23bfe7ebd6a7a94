/* Profiles in two slots of flash. A save goes over the older one, so a power cut leaves the old profile or the new. */
#include "private/easr_profile.h"

typedef struct {
    const easr_flash *flash;
    easr_flash_read *read;
    easr_status statuses[2];
    easr_profile_header headers[2];
} survey;

static easr_source source_of(const survey *s, int slot) {
    const size_t bytes = s->flash->slot_bytes, size = s->read ? bytes - bytes % EASR_FLASH_BLOCK : bytes;
    return (easr_source){s->flash->slots[slot], size, s->read, s->flash->context, slot, 0, {0}};
}

static bool is_readable(const easr_flash *flash, easr_flash_read *read) {
    return flash && (read || (flash->slots[0] && flash->slots[1]));
}

/* Checks both slots, and returns the one with the newer valid profile, or 1 if there is none. */
EASR_RARE static int find_newest(const easr *e, survey *s) {
    for (int slot = 0; slot < 2; slot++) {
        easr_source source = source_of(s, slot);
        s->statuses[slot] = easr_check_profile(e, &source, &s->headers[slot]);
    }
    if (s->statuses[0] != EASR_OK || s->statuses[1] != EASR_OK) {
        return s->statuses[0] == EASR_OK ? 0 : 1;
    }
    return (int)((s->headers[0].generation - s->headers[1].generation) >> 31); /* it may wrap */
}

/* Whether the slot holds the device's profile, with this header. */
EASR_RARE static bool holds(const easr *e, const survey *s, int slot, const easr_profile_header *h) {
    easr_source source = source_of(s, slot);
    for (size_t offset = 0; offset < h->preamble.size; offset += EASR_FLASH_BLOCK) {
        uint8_t own[EASR_FLASH_BLOCK], stored[EASR_FLASH_BLOCK];
        const size_t count = h->preamble.size - offset < sizeof own ? h->preamble.size - offset : sizeof own;
        easr_copy_profile(e, h, offset, own, count);
        if (!easr_fetch(&source, offset, stored, count)) {
            return false;
        }
        for (size_t n = 0; n < count; n++) {
            if (own[n] != stored[n]) {
                return false;
            }
        }
    }
    return true;
}

EASR_RARE easr_status easr_restore_from_flash_via(easr *e, const easr_flash *flash, easr_flash_read *read) {
    survey s = {.flash = flash, .read = read};
    if (!is_open(e) || !is_readable(flash, read)) {
        return EASR_BAD_ARGUMENT;
    }
    const int newest = find_newest(e, &s);
    if (s.statuses[newest] != EASR_OK) { /* give the more telling refusal */
        return s.statuses[0] > s.statuses[1] ? s.statuses[0] : s.statuses[1];
    }
    for (int tried = 0; tried < 2; tried++) {
        const int slot = tried ? 1 - newest : newest;
        easr_source source = source_of(&s, slot);
        if (s.statuses[slot] == EASR_OK && easr_load_profile(e, &source, &s.headers[slot])) {
            return EASR_OK;
        }
    }
    return EASR_FLASH_FAILED;
}

EASR_RARE easr_status easr_save_to_flash_via(easr *e, const easr_flash *flash, easr_flash_read *read) {
    survey s = {.flash = flash, .read = read};
    if (!is_open(e) || !is_readable(flash, read) || !flash->erase || !flash->program) {
        return EASR_BAD_ARGUMENT;
    }
    if (flash->slot_bytes / EASR_FLASH_BLOCK * EASR_FLASH_BLOCK < easr_profile_size(e)) {
        return EASR_NO_ROOM;
    }
    easr_settle(e);
    const int newest = find_newest(e, &s), slot = 1 - newest;
    const bool has_one = s.statuses[newest] == EASR_OK;
    if (has_one && holds(e, &s, newest, &s.headers[newest])) {
        return EASR_OK;
    }
    const easr_profile_header h = easr_header_of(e, has_one ? s.headers[newest].generation + 1 : 1);
    if (!flash->erase(flash->context, slot)) {
        return EASR_FLASH_FAILED;
    }
    for (size_t offset = 0; offset < h.preamble.size; offset += EASR_FLASH_BLOCK) {
        uint64_t block[EASR_FLASH_BLOCK / 8];
        easr_copy_profile(e, &h, offset, memset(block, 0xFF, sizeof block), sizeof block);
        if (!flash->program(flash->context, slot, offset, block)) {
            return EASR_FLASH_FAILED;
        }
    }
    return holds(e, &s, slot, &h) ? EASR_OK : EASR_FLASH_FAILED;
}

easr_status easr_restore_from_flash(easr *e, const easr_flash *flash) {
    return easr_restore_from_flash_via(e, flash, NULL);
}

easr_status easr_save_to_flash(easr *e, const easr_flash *flash) {
    return easr_save_to_flash_via(e, flash, NULL);
}
