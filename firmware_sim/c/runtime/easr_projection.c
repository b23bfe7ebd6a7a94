/* The layers: int8 weights on int16 activations, into 32-bit sums, ending in an int8 observation. */
#include "private/easr_tuned.h"

typedef struct {
    const easr_layers_row *shape;
    const int8_t *weights;
    const int16_t *input;
    int16_t *history;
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

static void sum_depthwise(const layer *l, int32_t *restrict sums) {
    const int32_t taps = l->shape->taps, channels = l->inputs;
#if defined(EASR_DSP) || defined(EASR_AVX2)
    if (taps == TUNED_TAPS) {
        const int16_t *seen[TUNED_TAPS];
        for (int32_t tap = 0; tap < TUNED_TAPS; tap++) {
            seen[tap] = seen_by(l, tap);
        }
        if (easr_tuned_depthwise(l->weights, seen, channels, sums)) {
            return;
        }
    }
#endif
    memset(sums, 0, (size_t)channels * sizeof *sums);
    for (int32_t tap = 0; tap < taps; tap++) {
        const int16_t *seen = seen_by(l, tap);
        for (int32_t c = 0; c < channels; c++) {
            sums[c] += l->weights[c * taps + tap] * seen[c];
        }
    }
}

static void sum_groups(const layer *l, int16_t *spliced, int32_t *sums) {
    const int32_t columns = l->inputs / l->shape->groups, rows = l->shape->outputs / l->shape->groups;
    const int32_t length = l->shape->taps * columns;
    for (int32_t group = 0; group < l->shape->groups; group++) {
        int32_t *own = sums + group * rows;
        const int8_t *weights = l->weights + group * rows * length;
        for (int32_t tap = 0; tap < l->shape->taps; tap++) {
            memcpy(spliced + tap * columns, seen_by(l, tap) + group * columns, (size_t)columns * sizeof *spliced);
        }
        if (easr_tuned_rows(weights, spliced, length, rows, own)) {
            continue;
        }
        for (int32_t row = 0; row < rows; row++) {
            int32_t sum = 0;
            for (int32_t n = 0; n < length; n++) {
                sum += weights[n] * spliced[n];
            }
            own[row] = sum;
            weights += length;
        }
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
    const int16_t *rows = e->image.t.outputs;
    layer l = {
        (const void *)e->image.t.layers, e->image.t.weights, features_q10, p->histories, e->image.channels, 0, 0};

    p->phase = (p->phase + 1) % l.shape->stride;
    for (uint32_t number = 0; number < ROWS(&e->image, layers); number++) {
        const int32_t count = l.shape->outputs;
        l.reach = reach_of(l.shape);
        l.oldest = p->oldest[number];
        if (p->phase) { /* a frame between steps */
            remember(&l, p->oldest);
            return false;
        }
        if (l.shape->groups == l.inputs && l.inputs == count) {
            sum_depthwise(&l, sums);
        } else {
            sum_groups(&l, spliced, sums);
        }
        remember(&l, p->oldest + number);

        int16_t *values = outputs + number % kept * width;
        const int16_t *skipped = l.shape->skip ? outputs + (number - l.shape->skip) % kept * width : NULL;
        rescale(sums, rows, skipped, l.shape->relu, count, values);
        note(e, EASR_FIRST_LAYER + (int)number, values, count, sizeof *values);

        rows += count * EASR_OUTPUTS_COLUMNS;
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
