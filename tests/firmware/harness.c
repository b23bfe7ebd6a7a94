/* Runs under the sanitizers. Every buffer is allocated at its exact size, so that a stray byte is seen.
 *
 *     harness images   PCM CASES          a status a case; each image that is taken is put to work
 *     harness profiles PCM CASES IMAGE    the same for profiles
 *     harness power    PCM IMAGE          cuts the power at every byte of a save
 *     harness ecc      PCM IMAGE          the same for flash whose torn and erased blocks cannot be read
 *     harness null     PCM IMAGE          gives every call a NULL wherever one fits
 *
 * CASES is a run of byte strings, each after its 32-bit length. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "edge_asr.h"

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))

typedef struct {
    uint8_t *bytes;
    size_t size;
} blob;

static blob audio;

static blob read_file(const char *path) {
    FILE *file = fopen(path, "rb");
    CHECK(file && !fseek(file, 0, SEEK_END));
    blob b = {NULL, (size_t)ftell(file)};
    rewind(file);
    CHECK((b.bytes = malloc(b.size)) && fread(b.bytes, 1, b.size, file) == b.size && !fclose(file));
    return b;
}

static blob next_case(blob *cases) {
    uint32_t size;
    memcpy(&size, cases->bytes, 4);
    const blob b = {memcpy(malloc(size), cases->bytes + 4, size), size};
    cases->bytes += 4 + size, cases->size -= 4 + size;
    return b;
}

static easr_status open_image(easr **device, blob image) {
    size_t size;
    const easr_status status = easr_arena_size(image.bytes, image.size, &size);
    if (status != EASR_OK) return status;
    void *arena = memset(malloc(size), 0xA5, size);
    CHECK(easr_open(device, image.bytes, image.size, arena, size - 1) == EASR_NO_ROOM && !*device);
    CHECK(easr_open(device, image.bytes, image.size, (char *)arena + 4, size - 4) == EASR_MISALIGNED);
    CHECK(easr_open(device, image.bytes, image.size, arena, size) == EASR_OK && *device == arena);
    easr_configure(*device, true, false, -1);
    return EASR_OK;
}

static void read_result(const easr *device) {
    char cut[5], whole[4096];
    easr_slot slot;
    CHECK(easr_text(device, cut, sizeof cut) == easr_text(device, whole, sizeof whole));
    CHECK(!strncmp(cut, whole, sizeof cut - 1) && strlen(cut) < sizeof cut);
    for (size_t index = 0; easr_get_slot(device, index, &slot); index++)
        easr_slot_words(device, &slot, cut, sizeof cut), easr_slot_value(device, &slot, NULL, 0);
}

static void exercise(easr *device) {
    const int16_t *pcm = (const void *)audio.bytes;
    size_t count = audio.size / 2;
    easr_result result;
    char text[64];
    while (easr_listen(device, &pcm, &count, &result)) read_result(device);
    easr_partial(device, text, sizeof text);
    easr_finish(device, &result);
    read_result(device);
    easr_confirm(device);
    easr_correct(device, "delta");
    easr_undo(device);
}

static blob saved(easr *device) {
    const blob profile = {malloc(easr_profile_size(device)), easr_profile_size(device)};
    CHECK(easr_save(device, 0, profile.bytes, profile.size - 1) == EASR_NO_ROOM);
    CHECK(easr_save(device, 0, profile.bytes, profile.size) == EASR_OK);
    return profile;
}

static bool is_in_state(easr *device, blob profile) {
    const blob now = saved(device);
    const bool same = !memcmp(now.bytes, profile.bytes, now.size);
    free(now.bytes);
    return same;
}

/* NOR flash whose power fails after so many bytes, leaving the last of them half done. */
typedef struct {
    uint8_t *slots[2];
    size_t size;
    long power;
} chip;

static bool erase(void *context, int slot) {
    chip *c = context;
    for (size_t n = 0; n < c->size; n++) {
        const size_t at = c->size - 1 - n; /* the header last, which is the harder case */
        c->slots[slot][at] |= --c->power < 0 ? 0x0F : 0xFF;
        if (c->power < 0) return false;
    }
    return true;
}

static bool program(void *context, int slot, size_t offset, const void *block) {
    chip *c = context;
    for (size_t n = 0; n < EASR_FLASH_BLOCK; n++) {
        c->slots[slot][offset + n] &= (uint8_t)(((const uint8_t *)block)[n] | (--c->power < 0 ? 0x0F : 0));
        if (c->power < 0) return false;
    }
    return true;
}

static void cut_power(blob image) {
    easr *device, *rebooted;
    CHECK(open_image(&device, image) == EASR_OK && open_image(&rebooted, image) == EASR_OK);
    const size_t size = (easr_profile_size(device) / EASR_FLASH_BLOCK + 1) * EASR_FLASH_BLOCK;
    chip c = {{calloc(size, 1), calloc(size, 1)}, size, 0};
    const easr_flash flash = {{c.slots[0], c.slots[1]}, size, erase, program, &c};
    easr_flash small = flash;
    small.slot_bytes = easr_profile_size(device) - 1;
    CHECK(easr_save_to_flash(device, &small) == EASR_NO_ROOM);
    CHECK(easr_restore_from_flash(rebooted, &flash) == EASR_WRONG_KIND);

    CHECK(easr_save(device, UINT32_MAX - 1, c.slots[1], size) == EASR_OK); /* so that the generation wraps */
    uint8_t *before = malloc(2 * size);
    long cuts = 0;
    for (int round = 0; round < 3; round++) {
        const blob old = saved(device);
        exercise(device);
        const blob new = saved(device);
        CHECK(memcmp(old.bytes, new.bytes, old.size));
        memcpy(before, c.slots[0], size), memcpy(before + size, c.slots[1], size);
        for (long power = 0;; power++, cuts++) {
            memcpy(c.slots[0], before, size), memcpy(c.slots[1], before + size, size);
            c.power = power;
            const bool done = easr_save_to_flash(device, &flash) == EASR_OK;
            CHECK(done == (c.power >= 0) && easr_restore_from_flash(rebooted, &flash) == EASR_OK);
            CHECK(is_in_state(rebooted, new) || (!done && is_in_state(rebooted, old)));
            if (done) break;
        }
    }
    printf("%ld\n", cuts);
}

/* Flash with ECC, which is not mapped. Each operation takes one unit of power, and a block that it tears stays so. */
typedef struct {
    uint8_t bytes[2][4096];
    bool readable[2][4096 / EASR_FLASH_BLOCK];
    long power, erasures, good_reads;
} ecc_chip;

static bool ecc_erase(void *context, int slot) {
    ecc_chip *c = context;
    c->erasures++;
    for (size_t block = sizeof c->readable[0]; block--;) {
        c->readable[slot][block] = false;
        if (--c->power < 0) return false;
    }
    return true;
}

static bool ecc_program(void *context, int slot, size_t offset, const void *block) {
    ecc_chip *c = context;
    memcpy(c->bytes[slot] + offset, block, EASR_FLASH_BLOCK);
    return c->readable[slot][offset / EASR_FLASH_BLOCK] = --c->power >= 0;
}

static bool ecc_read(void *context, int slot, size_t offset, void *block) {
    ecc_chip *c = context;
    CHECK(offset % EASR_FLASH_BLOCK == 0 && offset < sizeof c->bytes[0]);
    memcpy(block, c->bytes[slot] + offset, EASR_FLASH_BLOCK);
    return c->readable[slot][offset / EASR_FLASH_BLOCK] && c->good_reads-- != 0;
}

static void cut_ecc_power(blob image) {
    static ecc_chip c = {.power = -1, .good_reads = -1}, before;
    easr *device, *rebooted;
    CHECK(open_image(&device, image) == EASR_OK && open_image(&rebooted, image) == EASR_OK);
    const easr_flash flash = {{NULL, NULL}, sizeof c.bytes[0], ecc_erase, ecc_program, &c};
    const blob factory = saved(device);
    blob old = factory, new = factory;
    long cuts = 0;
    CHECK(easr_restore_from_flash_via(rebooted, &flash, ecc_read) == EASR_WRONG_KIND);
    for (int round = 0; round < 3; round++) {
        old = new;
        exercise(device);
        new = saved(device);
        before = c;
        for (bool done = false; !done; cuts++) {
            c = before;
            c.power = ++before.power;
            done = easr_save_to_flash_via(device, &flash, ecc_read) == EASR_OK;
            easr_reset(rebooted);
            CHECK(easr_restore_from_flash_via(rebooted, &flash, ecc_read) == EASR_OK || (!round && !done));
            CHECK(done == (c.power >= 0) && is_in_state(rebooted, done ? new : old));
            c.power = 1 << 20; /* after the cut, saving works again */
            CHECK(easr_save_to_flash_via(device, &flash, ecc_read) == EASR_OK);
        }
        const long erasures = c.erasures;
        CHECK(easr_save_to_flash_via(rebooted, &flash, ecc_read) == EASR_OK && c.erasures == erasures);
        c.power = -1;
    }
    for (long reads = 0; c.good_reads < 0; reads += 3) { /* one read fails, even of a block that was good before */
        c.good_reads = reads;
        CHECK(easr_restore_from_flash_via(rebooted, &flash, ecc_read) == EASR_OK);
        CHECK(is_in_state(rebooted, new) || is_in_state(rebooted, old));
    }
    printf("%ld\n", cuts);
}

static void refuse_handle(easr *none, const easr_flash *flash) {
    const int16_t *pcm = (const void *)audio.bytes;
    size_t count = 500;
    easr_result result = {.accepted = true};
    easr_slot slot = {0, 0, "name"};
    char text[4][2] = {"a", "b", "c", "d"};
    easr_configure(none, true, true, 0), easr_reset(none), easr_feed(none, pcm, count), easr_trace(none, NULL, NULL);
    easr_finish(none, &result);
    CHECK(!result.accepted && result.reason == EASR_REASON_NO_SPEECH && !result.intent);
    CHECK(!easr_rate(none) && !easr_listen(none, &pcm, &count, &result) && count == 500 && !easr_work(none));
    CHECK(!easr_text(none, text[0], 2) && !easr_partial(none, text[1], 2) && !easr_get_slot(none, 0, &slot));
    CHECK(!easr_slot_words(none, &slot, text[2], 2) && !easr_slot_value(none, &slot, text[3], 2));
    CHECK(!*text[0] && !*text[1] && !*text[2] && !*text[3] && !easr_profile_size(none));
    CHECK(easr_adaptation(none) == EASR_ADAPT_BAD_ARGUMENT && easr_confirm(none) == EASR_ADAPT_BAD_ARGUMENT);
    CHECK(easr_correct(none, "a") == EASR_ADAPT_BAD_ARGUMENT && easr_undo(none) == EASR_ADAPT_BAD_ARGUMENT);
    CHECK(easr_use_grammar(none, "short") == EASR_BAD_ARGUMENT && easr_save(none, 0, text, 8) == EASR_BAD_ARGUMENT);
    CHECK(easr_restore(none, text, 8) == EASR_BAD_ARGUMENT && easr_save_to_flash(none, flash) == EASR_BAD_ARGUMENT);
    CHECK(easr_restore_from_flash(none, flash) == EASR_BAD_ARGUMENT);
}

static void give_nulls(blob image) {
    static uint8_t slots[2][4096];
    const easr_flash flash = {{slots[0], slots[1]}, sizeof slots[0], erase, program, NULL};
    const int16_t *pcm = (const void *)audio.bytes, *no_pcm = NULL;
    size_t count = 500, size;
    easr *device, *failed;
    easr_result result;
    CHECK(open_image(&device, image) == EASR_OK && easr_arena_size(image.bytes, image.size, &size) == EASR_OK);
    easr_feed(device, pcm, audio.size / 2), easr_finish(device, NULL);
    CHECK(easr_text(device, NULL, 99) == easr_text(device, NULL, 0) && easr_text(device, NULL, 0) > 0);
    const blob before = saved(device);
    CHECK(easr_arena_size(image.bytes, image.size, NULL) == EASR_BAD_ARGUMENT);
    CHECK(easr_open(NULL, image.bytes, image.size, device, size) == EASR_BAD_ARGUMENT);
    CHECK(easr_open(&failed, image.bytes, image.size, NULL, size) == EASR_NO_ROOM && !failed);
    CHECK(easr_use_grammar(device, NULL) == EASR_BAD_ARGUMENT && easr_correct(device, NULL) == EASR_ADAPT_BAD_ARGUMENT);
    easr_feed(device, NULL, 500);
    CHECK(!easr_listen(device, NULL, &count, &result) && !easr_listen(device, &no_pcm, &count, &result));
    CHECK(!easr_listen(device, &pcm, NULL, &result) && !easr_listen(device, &pcm, &count, NULL) && count == 500);
    CHECK(!easr_get_slot(device, 0, NULL) && !easr_partial(device, NULL, 9));
    CHECK(!easr_slot_words(device, NULL, NULL, 9) && !easr_slot_value(device, &(easr_slot){0, 0, NULL}, NULL, 9));
    CHECK(easr_save(device, 0, NULL, 1 << 20) == EASR_BAD_ARGUMENT && easr_restore(device, NULL, 99) == EASR_WRONG_KIND);
    CHECK(easr_save_to_flash(device, NULL) == EASR_BAD_ARGUMENT && easr_restore_from_flash(device, NULL) == EASR_BAD_ARGUMENT);
    easr_flash lacking[3] = {flash, flash, flash};
    lacking[0].slots[1] = NULL, lacking[1].erase = NULL, lacking[2].program = NULL;
    for (int n = 0; n < 3; n++) CHECK(easr_save_to_flash(device, &lacking[n]) == EASR_BAD_ARGUMENT);
    CHECK(easr_restore_from_flash(device, &lacking[0]) == EASR_BAD_ARGUMENT && is_in_state(device, before));

    refuse_handle(NULL, &flash);
    CHECK(easr_open(&failed, NULL, image.size, device, size) == EASR_WRONG_KIND && !failed);
    refuse_handle(device, &flash); /* its arena has been given to an open that failed */
    printf("1\n");
}

int main(int count, char **arguments) {
    easr *device = NULL;
    audio = read_file(arguments[2]);
    blob cases = read_file(arguments[3]);
    if (!strcmp(arguments[1], "power")) return cut_power(cases), 0;
    if (!strcmp(arguments[1], "ecc")) return cut_ecc_power(cases), 0;
    if (!strcmp(arguments[1], "null")) return give_nulls(cases), 0;
    const bool profiles = count == 5;
    if (profiles) CHECK(open_image(&device, read_file(arguments[4])) == EASR_OK);
    while (cases.size) {
        const blob own = next_case(&cases), before = profiles ? saved(device) : (blob){NULL, 0};
        const easr_status status = profiles ? easr_restore(device, own.bytes, own.size) : open_image(&device, own);
        if (status == EASR_OK) exercise(device);
        if (status == EASR_OK && !profiles) free(device);
        if (status != EASR_OK && profiles) CHECK(is_in_state(device, before));
        printf("%d\n", (int)status);
        free(own.bytes), free(before.bytes);
    }
    return 0;
}
