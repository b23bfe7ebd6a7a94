/* edge-asr: voice commands on a small microcontroller.
 *
 * C99, little-endian. No heap, floating point or globals: all state is in the arena that you supply, and the
 * image is read in place. Calls on one handle must not overlap; separate handles share nothing.
 *
 * No pointer may be NULL unless its call says so. A NULL that is not allowed is refused, and so is the handle of a
 * failed easr_open: the call changes nothing and returns EASR_BAD_ARGUMENT, EASR_ADAPT_BAD_ARGUMENT, false or 0.
 *
 *     static uint64_t arena[EASR_MODEL_ARENA_BYTES / 8];
 *     easr *device;
 *     if (easr_open(&device, easr_model, EASR_MODEL_BYTES, arena, sizeof arena) != EASR_OK) halt();
 *     ...
 *     while (easr_listen(device, &pcm, &count, &result))
 *         if (result.accepted) act_on(result.intent);
 */
#ifndef EDGE_ASR_H
#define EDGE_ASR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define EASR_VERSION "0.2.0"
#define EASR_VERSION_MAJOR 0
#define EASR_VERSION_MINOR 2
#define EASR_VERSION_PATCH 0
const char *easr_version(void); /* of the runtime that was linked */

typedef struct easr easr;

typedef enum {
    EASR_OK,
    EASR_WRONG_KIND,  /* not an image, or not a profile */
    EASR_NEWER,       /* of a format that this runtime does not know */
    EASR_DAMAGED,     /* cut short, or failing its checksum or a range check */
    EASR_OTHER_MODEL, /* a profile of another model, or an image that a trimmed build was not made for */
    EASR_MISALIGNED,  /* an image must start on a multiple of 4, and an arena on one of 8 */
    EASR_NO_ROOM,     /* the arena, buffer or flash slot is too small */
    EASR_NO_GRAMMAR,  /* the image has none of that name */
    EASR_FLASH_FAILED,
    EASR_BAD_ARGUMENT /* a NULL that is not allowed, or a value out of range */
} easr_status;

/* Why an utterance was rejected. Compare these with `reason`, and never with `accepted`. */
typedef enum {
    EASR_REASON_NONE, /* it was accepted */
    EASR_REASON_NO_SPEECH,
    EASR_REASON_UNFINISHED,
    EASR_REASON_TOO_LONG,
    EASR_REASON_LOW_CONFIDENCE
} easr_reason;

/* What adaptation did, or why it did nothing. */
typedef enum {
    EASR_ADAPT_LEARNT,
    EASR_ADAPT_RELEARNING, /* learnt, and forgetting faster: the factory model fitted better */
    EASR_ADAPT_TURNED_OFF,
    EASR_ADAPT_REJECTED,
    EASR_ADAPT_UNSURE,
    EASR_ADAPT_NOTHING_HEARD,
    EASR_ADAPT_FORGOTTEN, /* the utterance is no longer in memory */
    EASR_ADAPT_NO_FIT,    /* the grammar cannot say that text in that time */
    EASR_ADAPT_UNDONE,
    EASR_ADAPT_PENDING, /* slices are still to run */
    EASR_ADAPT_BAD_ARGUMENT
} easr_outcome;

/* One utterance. A rejected one still holds the best guess. */
typedef struct {
    uint64_t start, end;    /* in samples from the beginning of the stream */
    int32_t accepted;       /* true or false */
    int32_t reason;         /* an easr_reason */
    int32_t confidence_q15; /* from 0 to 32768 */
    int32_t score;          /* of the path, in 1/64 nat */
    const char *intent;     /* in the image; NULL if there is none */
} easr_result;

typedef enum { EASR_NAME, EASR_NUMBER, EASR_DIGITS } easr_slot_kind;

typedef struct {
    int64_t number_milli; /* the value of an EASR_NUMBER, times 1000 */
    int64_t kind;         /* an easr_slot_kind */
    const char *name;     /* in the image */
} easr_slot;

/* Life cycle. The first two check the whole image. Adaptation and rejection start on.
 * A NULL image is EASR_WRONG_KIND and a NULL arena is EASR_NO_ROOM. If easr_open fails, *device is NULL. */
easr_status easr_arena_size(const void *image, size_t image_bytes, size_t *arena_bytes);
easr_status easr_open(easr **device, const void *image, size_t image_bytes, void *arena, size_t arena_bytes);
int32_t easr_rate(const easr *device);
/* A negative threshold means the image's own. */
void easr_configure(easr *device, bool adapt, bool reject, int32_t threshold_q15);
/* Forget the noise and the driver, and go back to the first grammar. */
void easr_reset(easr *device);
easr_status easr_use_grammar(easr *device, const char *name);

/* Push to talk: mono samples at easr_rate, in pieces of any size, and then the answer. `pcm` may be NULL if
 * `count` is 0, and a NULL `result` drops the answer. With a refused handle the result is a rejection. */
void easr_feed(easr *device, const int16_t *pcm, size_t count);
void easr_finish(easr *device, easr_result *result);
/* Always on. Takes samples, advancing both arguments, until they run out (false) or an utterance ends (true).
 * *pcm may be NULL if *count is 0. */
bool easr_listen(easr *device, const int16_t **pcm, size_t *count, easr_result *result);

/* The last result's words and slots: read them before any other call. Like snprintf, those that write UTF-8
 * end it with a zero if `size` is not 0, and return the length that all of it has. `text` may be NULL to
 * ask for that length alone. */
size_t easr_text(const easr *device, char *text, size_t size);
bool easr_get_slot(const easr *device, size_t index, easr_slot *slot);                      /* false after the last */
size_t easr_slot_words(const easr *device, const easr_slot *slot, char *text, size_t size); /* as spoken */
size_t easr_slot_value(const easr *device, const easr_slot *slot, char *text, size_t size); /* name or digits */
/* The words so far of the utterance under way. */
size_t easr_partial(easr *device, char *text, size_t size);

/* Learning from a result comes after it, in slices. easr_listen runs them itself. After easr_finish, call
 * easr_work when idle until it returns false; any call that needs the outcome runs the slices that are left. */
bool easr_work(easr *device);
easr_outcome easr_adaptation(const easr *device); /* of the last result */

/* Feedback on the last utterance. These return when all their work is done. */
easr_outcome easr_confirm(easr *device);
easr_outcome easr_correct(easr *device, const char *text);
easr_outcome easr_undo(easr *device);

/* Driver profiles in memory, at any alignment. A refused one changes nothing; NULL is EASR_WRONG_KIND. */
size_t easr_profile_size(const easr *device);
easr_status easr_save(easr *device, uint32_t generation, void *profile, size_t size);
easr_status easr_restore(easr *device, const void *profile, size_t size);

/* Driver profiles in two slots of flash: a power cut leaves the old one or the new. A profile that is in flash
 * already is not written again. `context` may be NULL. */
#define EASR_FLASH_BLOCK 32
typedef struct {
    const void *slots[2]; /* where they are mapped; unused, so may be NULL, if there is a `read` */
    size_t slot_bytes;    /* at least easr_profile_size, rounded up to whole blocks */
    bool (*erase)(void *context, int slot);
    bool (*program)(void *context, int slot, size_t offset, const void *block); /* in order, each once */
    void *context;
} easr_flash;
easr_status easr_save_to_flash(easr *device, const easr_flash *flash);
easr_status easr_restore_from_flash(easr *device, const easr_flash *flash);
/* The same for flash that is not mapped, or where reading a torn or erased word faults, as it does with ECC.
 * `read` fills one block, from an offset that is a multiple of its size, or returns false. NULL reads the mapping.
 * If a profile that has passed its check then fails to load, the other slot is tried, and after that the driver
 * and the noise start afresh with EASR_FLASH_FAILED. */
typedef bool easr_flash_read(void *context, int slot, size_t offset, void *block);
easr_status easr_save_to_flash_via(easr *device, const easr_flash *flash, easr_flash_read *read);
easr_status easr_restore_from_flash_via(easr *device, const easr_flash *flash, easr_flash_read *read);

/* Inspection: `tap` sees each row that each stage puts out, as signed values of `width` bytes. A NULL `tap` ends
 * the trace, and `context` may be NULL. */
enum {
    EASR_LEVELS,
    EASR_NOISE,
    EASR_SUBTRACTED,
    EASR_FEATURES,
    EASR_OBSERVATIONS,
    EASR_COSTS,
    EASR_STATES,
    EASR_CUE_VALUES,
    EASR_FIRST_LAYER
};
typedef void easr_tap(void *context, int stage, const void *values, size_t count, size_t width);
void easr_trace(easr *device, easr_tap *tap, void *context);

/* The first release's names for the same values. */
#define EASR_ACCEPTED EASR_REASON_NONE
#define EASR_NO_SPEECH EASR_REASON_NO_SPEECH
#define EASR_UNFINISHED EASR_REASON_UNFINISHED
#define EASR_TOO_LONG EASR_REASON_TOO_LONG
#define EASR_LOW_CONFIDENCE EASR_REASON_LOW_CONFIDENCE
#define EASR_LEARNT EASR_ADAPT_LEARNT
#define EASR_RELEARNING EASR_ADAPT_RELEARNING
#define EASR_TURNED_OFF EASR_ADAPT_TURNED_OFF
#define EASR_REJECTED EASR_ADAPT_REJECTED
#define EASR_UNSURE EASR_ADAPT_UNSURE
#define EASR_NOTHING_HEARD EASR_ADAPT_NOTHING_HEARD
#define EASR_FORGOTTEN EASR_ADAPT_FORGOTTEN
#define EASR_NO_FIT EASR_ADAPT_NO_FIT
#define EASR_UNDONE EASR_ADAPT_UNDONE
#define EASR_PENDING EASR_ADAPT_PENDING

#ifdef __cplusplus
}
#endif
#endif
