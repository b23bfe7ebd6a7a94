/* Driver profiles, as streams of bytes: neither writing nor reading one needs room for all of it. */
#ifndef EASR_PROFILE_H
#define EASR_PROFILE_H

#include "easr_pipeline.h"

typedef struct {
    easr_preamble preamble;
    int32_t model_id;
    uint32_t generation;
} easr_profile_header;

/* Where a stored profile is read from: `memory`, unless there is a `read`. */
typedef struct {
    const uint8_t *memory;
    size_t size;
    easr_flash_read *read;
    void *context;
    int slot;
    size_t held; /* one more than the number of the block in `block`, or 0 */
    uint64_t block[EASR_FLASH_BLOCK / 8];
} easr_source;

bool easr_fetch(easr_source *source, size_t offset, void *out, size_t count);

easr_profile_header easr_header_of(const easr *e, uint32_t generation);
/* `count` bytes of the device's profile, from `offset`; any after its end are left alone. */
void easr_copy_profile(const easr *e, const easr_profile_header *h, size_t offset, uint8_t *out, size_t count);
easr_status easr_check_profile(const easr *e, easr_source *source, easr_profile_header *h);
/* Of one that has passed the check. If the source now fails, the driver and the noise start afresh. */
bool easr_load_profile(easr *e, easr_source *source, const easr_profile_header *h);

#endif
