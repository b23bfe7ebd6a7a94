/* Checks that make an image safe to run: after them no index leaves its table, and no sum its bits. */
#include "private/easr_image.h"

#ifndef EASR_TRIMMED

#define REQUIRE(condition)  \
    do {                    \
        if (!(condition)) { \
            return false;   \
        }                   \
    } while (0)

typedef enum { U16, U32, I16, I32 } element_type;

typedef struct {
    const void *table;
    uint32_t rows;
    uint8_t type, columns, column;
} column;

#define LIST(name, type) ((column){t->name, ROWS(image, name), type, 1, 0})
#define COLUMN(name, TABLE, type, WHICH) \
    ((column){t->name, ROWS(image, name), type, EASR_##TABLE##_COLUMNS, EASR_##TABLE##_##WHICH})
#define INDEX (image->wide ? U32 : U16)

static int64_t value_at(const column *c, uint32_t row) {
    const size_t at = (size_t)row * c->columns + c->column;
    if (c->type == I16) {
        return ((const int16_t *)c->table)[at];
    }
    if (c->type == I32) {
        return ((const int32_t *)c->table)[at];
    }
    return index_at(c->table, at, c->type == U32);
}

EASR_OUTLINE bool within(column c, int32_t least, int32_t most) {
    for (uint32_t row = 0; row < c.rows; row++) {
        REQUIRE(least <= value_at(&c, row) && value_at(&c, row) <= most);
    }
    return true;
}

/* Whether every value is an index into `count` things. */
EASR_OUTLINE bool below(column c, uint32_t count) {
    for (uint32_t row = 0; row < c.rows; row++) {
        REQUIRE(value_at(&c, row) < count);
    }
    return true;
}

/* Whether the values cut `total` things into runs of 1 to `most`. */
EASR_OUTLINE bool divides(column c, uint32_t total, uint32_t most) {
    REQUIRE(c.rows >= 2 && value_at(&c, 0) == 0 && value_at(&c, c.rows - 1) == total);
    for (uint32_t row = 1; row < c.rows; row++) {
        const int64_t size = value_at(&c, row) - value_at(&c, row - 1);
        REQUIRE(1 <= size && size <= most);
    }
    return true;
}

/* Of values below 512. */
static bool has_no_repeats(const uint16_t *values, uint32_t count) {
    uint32_t seen[512 / 32] = {0};
    for (uint32_t n = 0; n < count; n++) {
        const uint32_t bit = (uint32_t)1 << values[n] % 32;
        REQUIRE(!(seen[values[n] / 32] & bit));
        seen[values[n] / 32] |= bit;
    }
    return true;
}

static bool check_parameters(const easr_image *image) {
#define RANGE(name, least, most) {least, most},
    static const int32_t ranges[][2] = {EASR_PARAMETERS(RANGE)};
    const int32_t *values = (const void *)image->p;
    for (size_t n = 0; n < sizeof ranges / sizeof *ranges; n++) {
        REQUIRE(ranges[n][0] <= values[n] && values[n] <= ranges[n][1]);
    }
    return true;
}

static bool check_front_end(const easr_image *image) {
    const easr_tables *t = &image->t;
    const uint32_t bins = ROWS(image, fft_order), bands = ROWS(image, mel_edges) - 2;
    const uint32_t window = ROWS(image, window_q15), cosines = ROWS(image, cosines_q15);
    const uint32_t entries = (2 * EASR_REMAINDER_SPAN_Q8 >> EASR_REMAINDER_STEP_BITS) + 1;
    REQUIRE(ROWS(image, log2_q8) == 256 && ROWS(image, exp2_q15) == 256);
    REQUIRE(within(LIST(exp2_q15, U16), 1 << 14, 1 << 15));
    REQUIRE((bins == 128 || bins == 256 || bins == 512) && below(LIST(fft_order, U16), bins));
    REQUIRE(has_no_repeats(t->fft_order, bins) && ROWS(image, twiddles_q15) == bins * 3 / 2);
    for (const int16_t *turn = t->twiddles_q15; turn < t->twiddles_q15 + 3 * bins; turn += 2) {
        REQUIRE((uint32_t)(turn[0] * turn[0]) + (uint32_t)(turn[1] * turn[1]) <= EASR_TWIDDLE_LIMIT_Q30);
    }
    REQUIRE((uint32_t)image->p->hop <= window && window <= 2 * bins && within(LIST(window_q15, I16), 0, 32767));
    REQUIRE(4 <= bands && bands <= MOST_BANDS && ROWS(image, mel_rise_q8) == bins);
    REQUIRE(within(LIST(mel_edges, U16), 1, (int32_t)bins));
    for (uint32_t edge = 0; edge <= bands; edge++) {
        REQUIRE(t->mel_edges[edge] <= t->mel_edges[edge + 1]);
    }
    REQUIRE(ROWS(image, remainder_q8) == 0 || ROWS(image, remainder_q8) == entries);
    REQUIRE(within(LIST(remainder_q8, I16), -4096, 4096));
    return cosines % bands == 0 && cosines <= bands * bands;
}

static bool check_layers(const easr_image *image) {
    const easr_layers_row *layers = (const void *)image->t.layers;
    uint32_t inputs = easr_channels(image), weights = 0, outputs = 0;
    REQUIRE(1 <= ROWS(image, layers) && ROWS(image, layers) <= 64);
    for (uint32_t number = 0; number < ROWS(image, layers); number++) {
        const easr_layers_row *l = &layers[number];
        REQUIRE(1 <= l->outputs && l->outputs <= 1024 && 1 <= l->taps && l->taps <= 64 && l->relu <= 1);
        REQUIRE(1 <= l->dilation && l->dilation <= 64 && 1 <= l->stride && l->stride <= (number ? 1 : 8));
        REQUIRE(l->groups >= 1 && l->outputs % l->groups == 0 && inputs % l->groups == 0);
        REQUIRE(!l->skip || (l->skip <= number && layers[number - l->skip].outputs == l->outputs));
        const uint32_t row = l->taps * inputs / l->groups;
        REQUIRE(row <= (uint32_t)(number ? EASR_MOST_INPUTS : EASR_MOST_FIRST_INPUTS));
        weights += l->outputs * row;
        outputs += l->outputs;
        inputs = l->outputs;
    }
    return ROWS(image, weights) == weights && ROWS(image, outputs) == outputs && inputs <= MOST_DIMENSIONS;
}

static bool check_gaussians(const easr_image *image) {
    const easr_tables *t = &image->t;
    const easr_parameters *p = image->p;
    const uint32_t count = ROWS(image, gaussian_costs), states = ROWS(image, transitions);
    REQUIRE(divides(LIST(state_first, U16), count, count) && states == ROWS(image, state_first) - 1);
    REQUIRE(states >= 2 && (uint32_t)p->adaptable <= count);
    const uint32_t size = count * ((const easr_layers_row *)t->layers)[ROWS(image, layers) - 1].outputs;
    REQUIRE(ROWS(image, means_q4) == size && (!ROWS(image, anchors_q4) || ROWS(image, anchors_q4) == size));
    REQUIRE(!ROWS(image, inverse_deviations) || ROWS(image, inverse_deviations) == size);
    REQUIRE(within(LIST(means_q4, I16), -EASR_MEAN_LIMIT, EASR_MEAN_LIMIT));
    REQUIRE(within(LIST(anchors_q4, I16), -EASR_MEAN_LIMIT, EASR_MEAN_LIMIT));
    REQUIRE(within(LIST(gaussian_costs, I32), 0, 1 << 24));
    REQUIRE(within((column){t->transitions, 2 * states, U16, 1, 0}, 0, p->beam - p->cost_ceiling - 1));
    REQUIRE(t->transitions[EASR_TRANSITIONS_STAY] == 0);
    REQUIRE(ROWS(image, cue_weights_q12) == EASR_CUES + 1 && within(LIST(cue_weights_q12, I32), -(1 << 24), 1 << 24));
    return p->links >= 2 * p->tokens;
}

static bool check_graph(const easr_image *image) {
    const easr_tables *t = &image->t;
    const uint32_t arcs = ROWS(image, arcs), nodes = ROWS(image, nodes) - 1;
    REQUIRE(divides(LIST(chain_first, INDEX), ROWS(image, chain_states), EASR_LONGEST_CHAIN));
    REQUIRE(CHAIN_FIRST(image, 1) == 1 && t->chain_states[0] == SILENCE);
    REQUIRE(within((column){t->chain_states + 1, ROWS(image, chain_states) - 1, U16, 1, 0}, 1,
                   (int32_t)ROWS(image, transitions) - 1));
    REQUIRE(arcs < 1 << 24 && divides(COLUMN(nodes, NODES, INDEX, FIRST_ARC), arcs, arcs));
    REQUIRE(below(COLUMN(nodes, NODES, INDEX, ENDING), ROWS(image, endings)));
    REQUIRE(below(COLUMN(arcs, ARCS, INDEX, CHAIN), ROWS(image, chain_first) - 1));
    REQUIRE(below(COLUMN(arcs, ARCS, INDEX, TARGET), nodes) && below(COLUMN(arcs, ARCS, INDEX, COST), 0x8000));
    REQUIRE(below(COLUMN(arcs, ARCS, INDEX, LABEL), ROWS(image, labels)));
    REQUIRE(below(COLUMN(endings, ENDINGS, INDEX, COST), 0x8000));
    REQUIRE(ROWS(image, grammars) && below(COLUMN(grammars, GRAMMARS, INDEX, START), nodes));
    for (uint32_t grammar = 0; grammar < ROWS(image, grammars); grammar++) {
        REQUIRE(ARC(image, NODE(image, GRAMMAR(image, grammar, START), FIRST_ARC), CHAIN) == SILENCE);
    }
    return true;
}

static bool check_words(const easr_image *image) {
    const easr_tables *t = &image->t;
    const uint32_t size = ROWS(image, strings);
    REQUIRE(size && !t->strings[0] && !t->strings[size - 1]);
    for (column c = COLUMN(labels, LABELS, INDEX, WORD); c.column < c.columns; c.column++) {
        REQUIRE(below(c, c.column == EASR_LABELS_KIND ? EASR_EXTRA_LABEL + EASR_DIGITS_SLOT + 1 : size));
    }
    REQUIRE(below(COLUMN(endings, ENDINGS, INDEX, INTENT), size) &&
            below(COLUMN(grammars, GRAMMARS, INDEX, NAME), size));
    REQUIRE(ROWS(image, label_numbers) == ROWS(image, labels));
    return within(COLUMN(label_numbers, LABEL_NUMBERS, I32, TIMES), -(1 << 20), 1 << 20);
}

EASR_RARE bool easr_check_image(const easr_image *image) {
    return check_parameters(image) && check_front_end(image) && check_layers(image) && check_gaussians(image) &&
           check_graph(image) && check_words(image);
}

#endif
