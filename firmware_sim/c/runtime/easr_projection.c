/* The layers: int8 weights on int16 activations, into 32-bit sums, ending in an int8 observation. */
#include "private/easr_fixed.h"
#if defined(EASR_TRIMMED) && defined(EASR_DSP) && !defined(EASR_HELIUM)
#define EASR_WANTS_ROW_TERMS
#endif
#include "private/easr_tuned.h"

typedef struct {
    const easr_layers_row *shape;
    const int8_t *weights;
    const int16_t *input;
    int16_t *history;
    const int16_t *rows; /* each output's scale and bias */
    const uint8_t *terms;
    int32_t inputs, reach, oldest;
} layer;

static int32_t reach_of(const easr_layers_row *shape) {
    return (shape->taps - 1) * shape->dilation;
}

/* Before an utterance, every layer has seen only zeros. */
void easr_restart_projection(easr *e) {
    memset(e->projection.histories, 0, (size_t)e->image.remembered_inputs * sizeof(int16_t));
    memset(e->projection.oldest, 0, ROWS(&e->image, layers) * sizeof(uint16_t));
    e->projection.phase = 0;
    e->projection.still_to_delay = e->image.p->delay;
}

EASR_INLINE const int16_t *seen_by(const layer *l, int32_t tap) {
    if (tap == l->shape->taps - 1) {
        return l->input;
    }
    const int32_t row = l->oldest + tap * l->shape->dilation;
    return l->history + (row < l->reach ? row : row - l->reach) * l->inputs;
}

static void remember(const layer *l, uint16_t *oldest) {
    if (!l->reach) {
        return;
    }
    memcpy(l->history + l->oldest * l->inputs, l->input, (size_t)l->inputs * sizeof(int16_t));
    *oldest = (uint16_t)(l->oldest + 1 < l->reach ? l->oldest + 1 : 0);
}

/* Returns whether a tuned kernel took the whole layer. */
static bool is_run_tuned(const layer *l, int32_t *sums, int16_t *values) {
#if EASR_TUNED
    if (l->shape->taps == TUNED_TAPS && !l->shape->relu && !l->shape->skip) {
        const int16_t *seen[TUNED_TAPS], *ring_end = l->history + l->reach * l->inputs;
        const int32_t pace = l->shape->dilation * l->inputs;
        seen[0] = l->history + l->oldest * l->inputs;
        for (int32_t tap = 1; tap < TUNED_TAPS - 1; tap++) {
            seen[tap] = seen[tap - 1] + (ring_end - seen[tap - 1] > pace ? pace : pace - l->reach * l->inputs);
        }
        seen[TUNED_TAPS - 1] = l->input;
        return easr_tuned_depthwise(l->weights, seen, l->rows, l->inputs, sums, values);
    }
#endif
    (void)l;
    (void)sums;
    (void)values;
    return false;
}

EASR_RARE EASR_OUTLINE void sum_depthwise(const layer *l, int32_t *restrict sums) {
    const int32_t taps = l->shape->taps, channels = l->inputs;
    memset(sums, 0, (size_t)channels * sizeof *sums);
    for (int32_t tap = 0; tap < taps; tap++) {
        const int16_t *seen = seen_by(l, tap);
        for (int32_t c = 0; c < channels; c++) {
            sums[c] += l->weights[c * taps + tap] * seen[c];
        }
    }
}

static void multiply(const easr_product *p) {
    if (easr_tuned_rows(p) || !NEEDS_PORTABLE) {
        return;
    }
    const int8_t *weights = p->weights;
    for (int32_t row = 0; row < p->rows; row++) {
        int32_t sum = 0;
        for (int32_t n = 0; n < p->columns; n++) {
            sum += weights[n] * p->inputs[n];
        }
        p->sums[row] = sum;
        weights += p->columns;
    }
}

static void sum_groups(const layer *l, int16_t *spliced, int32_t *sums) {
    const int32_t groups = l->shape->groups, taps = l->shape->taps, columns = l->inputs / groups;
    easr_product p = {
        l->weights, spliced, spliced, taps * columns, l->shape->outputs / groups, sums, groups == 1 ? l->terms : NULL};
    for (int32_t group = 0; group < groups; group++) {
        if (taps == 1) {
            p.inputs = l->input + group * columns;
        } else {
            for (int32_t tap = 0; tap < taps; tap++) {
                memcpy(spliced + tap * columns, seen_by(l, tap) + group * columns, (size_t)columns * sizeof *spliced);
            }
        }
        multiply(&p);
        p.weights += p.rows * p.columns;
        p.sums += p.rows;
    }
}

static void rescale(const int32_t *sums, const int16_t *rows, const int16_t *skipped, bool relu, int32_t count,
                    int16_t *values) {
    if (easr_tuned_rescale(sums, rows, skipped, relu, count, values)) {
        return;
    }
    for (int32_t n = 0; n < count; n++) {
        const int16_t *row = rows + n * EASR_OUTPUTS_COLUMNS;
        const int32_t added = row[EASR_OUTPUTS_BIAS] + (skipped ? skipped[n] : 0);
        values[n] = (int16_t)saturate(add_times_low_q16(added, sums[n], load_pair(row)), relu ? 0 : -32768, 32767);
    }
}

bool easr_project(easr *e, const int16_t *features_q10, int8_t *observation) {
    easr_projection *p = &e->projection;
    const uint32_t width = (uint32_t)e->image.widest_layer, kept = (uint32_t)e->image.kept_layers;
    int32_t *sums = (void *)e->scratch; /* then the last few layers' outputs, and one row of spliced inputs */
    int16_t *outputs = (void *)(sums + width), *spliced = outputs + kept * width;
    layer l = {(const void *)e->image.t.layers,
               e->image.t.weights,
               features_q10,
               p->histories,
               e->image.t.outputs,
               NULL,
               e->image.channels,
               0,
               0};
#ifdef EASR_WANTS_ROW_TERMS
    l.terms = EASR_TRIMMED_ROW_TERMS;
#endif

    p->phase = (p->phase + 1) % l.shape->stride;
    for (uint32_t number = 0; number < ROWS(&e->image, layers); number++) {
        const int32_t count = l.shape->outputs;
        l.reach = reach_of(l.shape);
        l.oldest = p->oldest[number];
        if (p->phase) { /* a frame between steps */
            remember(&l, p->oldest);
            return false;
        }
        int16_t *values = outputs + number % kept * width;
        const bool depthwise = l.shape->groups == l.inputs && l.inputs == count;
        if (!depthwise || !is_run_tuned(&l, sums, values)) {
            if (depthwise) {
                sum_depthwise(&l, sums);
            } else {
                sum_groups(&l, spliced, sums);
            }
            const int16_t *skipped = l.shape->skip ? outputs + (number - l.shape->skip) % kept * width : NULL;
            rescale(sums, l.rows, skipped, l.shape->relu, count, values);
        }
        remember(&l, p->oldest + number);
        note(e, EASR_FIRST_LAYER + (int)number, values, count, sizeof *values);

        l.rows += count * EASR_OUTPUTS_COLUMNS;
        if (l.terms && l.shape->groups == 1) {
            l.terms += 3 * count;
        }
        l.weights += count * (l.shape->taps * l.inputs / l.shape->groups);
        l.history += l.reach * l.inputs;
        l.input = values;
        l.inputs = count;
        l.shape++;
    }
    if (p->still_to_delay) {
        p->still_to_delay--;
        return false;
    }
    for (int32_t d = 0; d < l.inputs; d++) {
        observation[d] = (int8_t)min32(round_shift(l.input[d], EASR_OBSERVATION_SHIFT), 127);
    }
    note(e, EASR_OBSERVATIONS, observation, l.inputs, sizeof *observation);
    return true;
}
