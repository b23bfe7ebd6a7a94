/* From the labels on a path to its text, intent, slots and values. */
#include "private/easr_pipeline.h"

#define LARGEST_MILLI ((int64_t)1 << 42) /* times any allowed factor, this fits 63 bits */

bool easr_same(const char *a, const char *b) {
    while (*a && *a == *b) {
        a++;
        b++;
    }
    return *a == *b;
}

EASR_OUTLINE uint32_t label_on(const easr *e, const easr_path *path, uint32_t at) {
    return ARC(&e->image, index_at(path->arcs, at, IS_WIDE(&e->image)), LABEL);
}

EASR_OUTLINE uint32_t field(const easr *e, uint32_t label, uint32_t column) {
    return index_at(e->image.t.labels, (size_t)label * EASR_LABELS_COLUMNS + column, IS_WIDE(&e->image));
}

const char *easr_word(const easr *e, uint32_t arc) {
    return STRING(&e->image, field(e, ARC(&e->image, arc, LABEL), EASR_LABELS_WORD));
}

static const char *next_word(const easr *e, easr_reader *reader) {
    while (reader->path && reader->next_arc < reader->path->count) {
        const char *word = easr_word(e, index_at(reader->path->arcs, reader->next_arc++, IS_WIDE(&e->image)));
        if (*word) {
            return word;
        }
    }
    return NULL;
}

easr_reader easr_read_path(const easr *e, const easr_path *path) {
    easr_reader reader = {NULL, path, 0};
    reader.letter = next_word(e, &reader);
    if (!reader.letter) {
        reader.letter = "";
    }
    return reader;
}

int easr_next_letter(const easr *e, easr_reader *reader) {
    if (!reader->letter) {
        return -1;
    }
    if (*reader->letter) {
        return (uint8_t)*reader->letter++;
    }
    reader->letter = next_word(e, reader);
    return ' ';
}

const char *easr_intent(const easr *e) {
    const easr_path *path = &e->hypothesis.path;
    uint32_t intent = ENDING(&e->image, path->ending, INTENT);
    for (uint32_t at = path->count; at && !intent; at--) {
        intent = field(e, label_on(e, path, at - 1), EASR_LABELS_INTENT);
    }
    return *STRING(&e->image, intent) ? STRING(&e->image, intent) : NULL;
}

static const char *slot_of(const easr *e, uint32_t label) {
    const uint32_t name = field(e, label, EASR_LABELS_SLOT);
    return name ? STRING(&e->image, name) : NULL;
}

EASR_OUTLINE bool fills(const easr *e, uint32_t label, const char *slot) {
    const char *own = slot_of(e, label);
    return own && easr_same(own, slot);
}

/* The row after `label` and its extra labels, each of which fills one more slot. */
EASR_OUTLINE uint32_t after_extras(const easr *e, uint32_t label) {
    do {
        label++;
    } while (label < ROWS(&e->image, labels) && field(e, label, EASR_LABELS_KIND) >= EASR_EXTRA_LABEL);
    return label;
}

/* One column of the path's labels, or of those that fill `slot`. With no path, it is empty. */
EASR_RARE static size_t join(const easr *e, const easr_path *path, const char *slot, uint32_t column, bool spaced,
                             char *text, size_t room) {
    const size_t size = text ? room : 0;
    size_t length = 0;
    for (uint32_t at = 0; path && at < path->count; at++) {
        uint32_t label = label_on(e, path, at);
        for (const uint32_t end = slot ? after_extras(e, label) : label + 1; label < end; label++) {
            const char *part = STRING(&e->image, field(e, label, column));
            if (!*part || (slot && !fills(e, label, slot))) {
                continue;
            }
            if (length && spaced && ++length < size) {
                text[length - 1] = ' ';
            }
            for (; *part; part++) {
                if (++length < size) {
                    text[length - 1] = *part;
                }
            }
        }
    }
    if (size) {
        text[length < size ? length : size - 1] = 0;
    }
    return length;
}

static const easr_path *last_path(const easr *e) {
    return is_open(e) ? &e->hypothesis.path : NULL;
}

size_t easr_text(const easr *e, char *text, size_t size) {
    return join(e, last_path(e), NULL, EASR_LABELS_WORD, true, text, size);
}

size_t easr_partial(easr *e, char *text, size_t size) {
    if (!is_open(e)) {
        return easr_text(e, text, size);
    }
    const easr_path path = easr_best_path(e);
    return join(e, &path, NULL, EASR_LABELS_WORD, true, text, size);
}

size_t easr_slot_words(const easr *e, const easr_slot *slot, char *text, size_t size) {
    const char *name = slot ? slot->name : NULL;
    return join(e, name ? last_path(e) : NULL, name, EASR_LABELS_WORD, true, text, size);
}

size_t easr_slot_value(const easr *e, const easr_slot *slot, char *text, size_t size) {
    const char *name = slot ? slot->name : NULL;
    return join(e, name ? last_path(e) : NULL, name, EASR_LABELS_WRITTEN, slot && slot->kind == EASR_NAME, text, size);
}

/* Folds the labels that fill `slot`. Returns whether the first of them is `label` on the arc at `place`. */
static bool fold_slot(const easr *e, const easr_path *path, easr_slot *slot, uint32_t place, uint32_t label) {
    bool begun = false;
    for (uint32_t at = 0; at < path->count; at++) {
        uint32_t row = label_on(e, path, at);
        for (const uint32_t end = after_extras(e, row); row < end; row++) {
            const easr_label_numbers_row *number = (const easr_label_numbers_row *)e->image.t.label_numbers + row;
            if (!fills(e, row, slot->name)) {
                continue;
            }
            if (!begun && (at != place || row != label)) {
                return false;
            }
            begun = true;
            slot->number_milli = saturate64(slot->number_milli * number->times + number->plus_milli, LARGEST_MILLI);
            slot->kind = field(e, row, EASR_LABELS_KIND) % EASR_EXTRA_LABEL;
        }
    }
    return begun;
}

/* Slots are in the order of their first words. One that is matched twice goes on, with its last word's kind. */
EASR_RARE bool easr_get_slot(const easr *e, size_t index, easr_slot *slot) {
    if (!is_open(e) || !slot) {
        return false;
    }
    const easr_path *path = &e->hypothesis.path;
    for (uint32_t at = 0; at < path->count; at++) {
        uint32_t label = label_on(e, path, at);
        for (const uint32_t end = after_extras(e, label); label < end; label++) {
            easr_slot found = {0, EASR_NAME, slot_of(e, label)};
            const bool is_new = found.name ? fold_slot(e, path, &found, at, label) : false;
            if (is_new && !index) {
                *slot = found;
                return true;
            }
            index -= is_new;
        }
    }
    return false;
}
