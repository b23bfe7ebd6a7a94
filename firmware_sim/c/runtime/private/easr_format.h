/* Made by `python -m firmware_sim.native.generate` from format.py, constants.py and profile.py. */
#ifndef EASR_FORMAT_H
#define EASR_FORMAT_H

#include <stdint.h>

#define EASR_MAGIC "EASR"
#define EASR_PROFILE_MAGIC "EASP"
#define EASR_ALIGNMENT 4
#define EASR_COST_BITS 6
#define EASR_MEAN_BITS 4
#define EASR_MEAN_LIMIT 2047
#define EASR_FEATURE_BITS 10
#define EASR_FEATURE_LIMIT 8192
#define EASR_DEVIATION_BITS 12
#define EASR_DEVIATION_LIMIT 4095
#define EASR_REMAINDER_SPAN_Q8 2048
#define EASR_REMAINDER_STEP_BITS 5
#define EASR_MOST_FIRST_INPUTS 1792
#define EASR_MOST_INPUTS 496
#define EASR_TWIDDLE_LIMIT_Q30 1073807360
#define EASR_LONGEST_CHAIN 255
#define EASR_CUES 12
#define EASR_NAME_SLOT 0
#define EASR_NUMBER_SLOT 1
#define EASR_DIGITS_SLOT 2
#define EASR_EXTRA_LABEL 4
#define EASR_WINDOW_SHIFT 7
#define EASR_SPECTRUM_SHIFT 3
#define EASR_LEVEL_LIMIT_Q8 16383
#define EASR_SMOOTHING_SHIFT 2
#define EASR_FALL_SHIFT 4
#define EASR_RISE_SHIFT 5
#define EASR_RISE_CEILING_Q16 512
#define EASR_NEAR_Q16 65536
#define EASR_STALE_FRAMES 120
#define EASR_START_FRAMES 8
#define EASR_START_VARIANCE_Q16 262144
#define EASR_FIXED_MEAN_Q16 1048576
#define EASR_MOST_FRAMES 4096
#define EASR_OBSERVATION_SHIFT 8
#define EASR_MOST_STEPS 65535
#define EASR_CALM_COST 64
#define EASR_NATS_TO_LOG2_Q6 369
#define EASR_LOG2_TO_NATS_Q16 11357
#define EASR_SHORT_RUN 4
#define EASR_LONG_RUN 8
#define EASR_FULL_WEIGHT_Q8 256
#define EASR_WHOLE_Q15 32768
#define EASR_RIDGE_Q14 4096
#define EASR_UNKNOWN_LIMIT_Q20 536870912
#define EASR_RESIDUAL_LIMIT_Q7 32767
#define EASR_PROFILE_VERSION 1
#define EASR_IMAGE_VERSION 1
#define EASR_CUE_VISIT_SURPRISE 0
#define EASR_CUE_WORST_SHORT_RUN 1
#define EASR_CUE_WORST_LONG_RUN 2
#define EASR_CUE_STEP_SURPRISE 3
#define EASR_CUE_STEP_COST 4
#define EASR_CUE_SILENCE_COST 5
#define EASR_CUE_LIKELY_SHARE 6
#define EASR_CUE_LOG_LEAST_SURPRISES 7
#define EASR_CUE_LOG_UNEXPLAINED 8
#define EASR_CUE_LOG_GAP 9
#define EASR_CUE_LOG_VISITS 10
#define EASR_CUE_LOG_STEPS 11
#define EASR_MODES_TRACKS_MEAN 14
#define EASR_MODES_SHARES_MEAN 8
#define EASR_MODES_TRACKS_VARIANCE 4
#define EASR_MODE_HAS(mode, TRAIT) (((EASR_MODES_##TRAIT >> (mode)) & 1) != 0)

/* X(name, least, most) */
#define EASR_PARAMETERS(X) \
    X(model_id, INT32_MIN, 2147483647) \
    X(wide, 0, 1) \
    X(rate, 8000, 16000) \
    X(hop, 16, 1024) \
    X(power_floor, 1, 2147483647) \
    X(level_offset_q8, 0, 8192) \
    X(normalization, 0, 3) \
    X(least_rate_q16, 16, 8192) \
    X(start_frames, 1, 1000) \
    X(variance_floor_q16, 512, 4194304) \
    X(delay, 0, 64) \
    X(distance_scale_q32, 1, 2147483647) \
    X(cost_ceiling, 1, 1920) \
    X(silence_ceiling, 1, 1920) \
    X(beam, 2, 25600) \
    X(tokens, 16, 8192) \
    X(links, 32, 65535) \
    X(pause_steps, 1, 1000) \
    X(pause_margin, 0, 1920) \
    X(memory_steps, 32, 4096) \
    X(margin_steps, 1, 100) \
    X(longest_alignment, 3, 2048) \
    X(complete_steps, 1, 1000) \
    X(extendable_steps, 1, 1000) \
    X(unfinished_steps, 1, 1000) \
    X(rest_steps, 0, 100) \
    X(threshold_q15, 0, 32768) \
    X(adaptable, 1, 65535) \
    X(guarded, 0, 1) \
    X(alpha_q12, 0, 16384) \
    X(offset_prior_q4, 0, 1048576) \
    X(first_mllr_q4, 0, 16777216) \
    X(prior_q8, 0, 1048576) \
    X(most_count_q4, 16, 65535) \
    X(mllr_count_q4, 16, 65535) \
    X(memory_q15, 0, 32768) \
    X(doubt_q15, 0, 32768) \
    X(least_confidence_q15, 0, 32767) \
    X(trust_q8, 0, 256)

/* X(name, bytes of an element or 0 for an index, columns) */
#define EASR_TABLES(X) \
    X(log2_q8, 1, 1) \
    X(exp2_q15, 2, 1) \
    X(window_q15, 2, 1) \
    X(twiddles_q15, 2, 2) \
    X(fft_order, 2, 1) \
    X(mel_edges, 2, 1) \
    X(mel_rise_q8, 1, 1) \
    X(remainder_q8, 2, 1) \
    X(cosines_q15, 2, 1) \
    X(layers, 2, 7) \
    X(weights, 1, 1) \
    X(outputs, 2, 2) \
    X(state_first, 2, 1) \
    X(means_q4, 2, 1) \
    X(anchors_q4, 2, 1) \
    X(inverse_deviations, 2, 1) \
    X(gaussian_costs, 4, 1) \
    X(transitions, 2, 2) \
    X(cue_weights_q12, 4, 1) \
    X(chain_first, 0, 1) \
    X(chain_states, 2, 1) \
    X(nodes, 0, 2) \
    X(arcs, 0, 4) \
    X(endings, 0, 3) \
    X(grammars, 0, 2) \
    X(labels, 0, 5) \
    X(label_numbers, 4, 2) \
    X(strings, 1, 1)

/* X(member of the handle, bytes of a value, shape, least, most) */
#define EASR_PROFILE_FIELDS(X) \
    X(subtraction.noise_frames, 4, ONE, 0, 8) \
    X(normalization.normalizer_frames, 4, ONE, 0, 4096) \
    X(subtraction.smoothed_q16, 4, BANDS, 0, 4194048) \
    X(subtraction.noise_q16, 4, BANDS, 0, 4194048) \
    X(normalization.mean_q16, 4, CHANNELS, -4194048, 4194048) \
    X(normalization.variance_q16, 4, CHANNELS, 0, 1073741824) \
    X(subtraction.unconfirmed, 1, BANDS, 0, 120) \
    X(adaptation.learnt, 4, ONE, 0, 1) \
    X(adaptation.weight_q8, 4, ONE, 0, 256) \
    X(adaptation.memory_q15, 4, ONE, 0, 32768) \
    X(adaptation.settled_counts_q4, 2, GAUSSIANS, 0, 65535) \
    X(adaptation.settled_q7, 2, MEANS, -32767, 32767) \
    X(adaptation.last_counts, 2, GAUSSIANS, 0, 4096) \
    X(adaptation.last_q7, 2, MEANS, -32767, 32767)

typedef struct {
    int32_t model_id;
    int32_t wide;
    int32_t rate;
    int32_t hop;
    int32_t power_floor;
    int32_t level_offset_q8;
    int32_t normalization;
    int32_t least_rate_q16;
    int32_t start_frames;
    int32_t variance_floor_q16;
    int32_t delay;
    int32_t distance_scale_q32;
    int32_t cost_ceiling;
    int32_t silence_ceiling;
    int32_t beam;
    int32_t tokens;
    int32_t links;
    int32_t pause_steps;
    int32_t pause_margin;
    int32_t memory_steps;
    int32_t margin_steps;
    int32_t longest_alignment;
    int32_t complete_steps;
    int32_t extendable_steps;
    int32_t unfinished_steps;
    int32_t rest_steps;
    int32_t threshold_q15;
    int32_t adaptable;
    int32_t guarded;
    int32_t alpha_q12;
    int32_t offset_prior_q4;
    int32_t first_mllr_q4;
    int32_t prior_q8;
    int32_t most_count_q4;
    int32_t mllr_count_q4;
    int32_t memory_q15;
    int32_t doubt_q15;
    int32_t least_confidence_q15;
    int32_t trust_q8;
} easr_parameters;

typedef struct {
    uint32_t offset, rows;
} easr_extent;

typedef struct {
    easr_extent log2_q8;
    easr_extent exp2_q15;
    easr_extent window_q15;
    easr_extent twiddles_q15;
    easr_extent fft_order;
    easr_extent mel_edges;
    easr_extent mel_rise_q8;
    easr_extent remainder_q8;
    easr_extent cosines_q15;
    easr_extent layers;
    easr_extent weights;
    easr_extent outputs;
    easr_extent state_first;
    easr_extent means_q4;
    easr_extent anchors_q4;
    easr_extent inverse_deviations;
    easr_extent gaussian_costs;
    easr_extent transitions;
    easr_extent cue_weights_q12;
    easr_extent chain_first;
    easr_extent chain_states;
    easr_extent nodes;
    easr_extent arcs;
    easr_extent endings;
    easr_extent grammars;
    easr_extent labels;
    easr_extent label_numbers;
    easr_extent strings;
} easr_directory;

typedef struct {
    const uint8_t *log2_q8;
    const uint16_t *exp2_q15;
    const int16_t *window_q15;
    const int16_t *twiddles_q15;
    const uint16_t *fft_order;
    const uint16_t *mel_edges;
    const uint8_t *mel_rise_q8;
    const int16_t *remainder_q8;
    const int16_t *cosines_q15;
    const uint16_t *layers;
    const int8_t *weights;
    const int16_t *outputs;
    const uint16_t *state_first;
    const int16_t *means_q4;
    const int16_t *anchors_q4;
    const int16_t *inverse_deviations;
    const int32_t *gaussian_costs;
    const uint16_t *transitions;
    const int32_t *cue_weights_q12;
    const void *chain_first;
    const uint16_t *chain_states;
    const void *nodes;
    const void *arcs;
    const void *endings;
    const void *grammars;
    const void *labels;
    const int32_t *label_numbers;
    const uint8_t *strings;
} easr_tables;

enum {
    EASR_TWIDDLES_Q15_COSINE,
    EASR_TWIDDLES_Q15_SINE,
    EASR_TWIDDLES_Q15_COLUMNS
};

typedef struct {
    int16_t cosine, sine;
} easr_twiddles_q15_row;

enum {
    EASR_LAYERS_OUTPUTS,
    EASR_LAYERS_TAPS,
    EASR_LAYERS_STRIDE,
    EASR_LAYERS_DILATION,
    EASR_LAYERS_GROUPS,
    EASR_LAYERS_RELU,
    EASR_LAYERS_SKIP,
    EASR_LAYERS_COLUMNS
};

typedef struct {
    uint16_t outputs, taps, stride, dilation, groups, relu, skip;
} easr_layers_row;

enum {
    EASR_OUTPUTS_SCALE_Q16,
    EASR_OUTPUTS_BIAS,
    EASR_OUTPUTS_COLUMNS
};

typedef struct {
    int16_t scale_q16, bias;
} easr_outputs_row;

enum {
    EASR_TRANSITIONS_STAY,
    EASR_TRANSITIONS_LEAVE,
    EASR_TRANSITIONS_COLUMNS
};

typedef struct {
    uint16_t stay, leave;
} easr_transitions_row;

enum {
    EASR_NODES_FIRST_ARC,
    EASR_NODES_ENDING,
    EASR_NODES_COLUMNS
};

enum {
    EASR_ARCS_CHAIN,
    EASR_ARCS_TARGET,
    EASR_ARCS_COST,
    EASR_ARCS_LABEL,
    EASR_ARCS_COLUMNS
};

enum {
    EASR_ENDINGS_COST,
    EASR_ENDINGS_INTENT,
    EASR_ENDINGS_COMPLETE,
    EASR_ENDINGS_COLUMNS
};

enum {
    EASR_GRAMMARS_NAME,
    EASR_GRAMMARS_START,
    EASR_GRAMMARS_COLUMNS
};

enum {
    EASR_LABELS_WORD,
    EASR_LABELS_INTENT,
    EASR_LABELS_SLOT,
    EASR_LABELS_KIND,
    EASR_LABELS_WRITTEN,
    EASR_LABELS_COLUMNS
};

enum {
    EASR_LABEL_NUMBERS_TIMES,
    EASR_LABEL_NUMBERS_PLUS_MILLI,
    EASR_LABEL_NUMBERS_COLUMNS
};

typedef struct {
    int32_t times, plus_milli;
} easr_label_numbers_row;

#endif
