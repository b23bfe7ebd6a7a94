/* Made by `python -m firmware_sim.native.generate` from native/memory.py. */
#ifndef EASR_LAYOUT_H
#define EASR_LAYOUT_H

#include <stdint.h>

#define EASR_HANDLE_BYTES (448 + 64 * sizeof(void *))

/* These need `image` in scope, and the last two also the size of each list of blocks. */
#define EASR_INDEX_BYTES (2 + 2 * image->p->wide)
#define EASR_MOVES_BYTES ((image->p->memory_steps + 2) / 3 * ((image->p->longest_alignment + 3) / 4))
#define EASR_MOST_CANDIDATES (image->p->tokens * 3 / 2)
#define EASR_CANDIDATE_BYTES (padded(max32(8 * EASR_MOST_CANDIDATES, 2 * image->p->links)))
#define EASR_BUCKETS (256)
#define EASR_PRUNING_BYTES (EASR_CANDIDATE_BYTES + 2 * EASR_BUCKETS + 4 * min32(image->p->tokens, (int32_t)ROWS(image, nodes)))
#define EASR_LAYER_BYTES ((4 + 2 * image->kept_layers) * image->widest_layer + 2 * image->longest_row)
#define EASR_SECOND_PASS_BYTES (max32(2 * max32(image->p->memory_steps, (int32_t)ROWS(image, state_first)), EASR_INDEX_BYTES * (image->p->links + 1)))
#define EASR_STAGE_BYTES (max32(max32(8 * (int32_t)ROWS(image, fft_order), EASR_LAYER_BYTES), max32(EASR_PRUNING_BYTES, EASR_SECOND_PASS_BYTES)))
#define EASR_WORK_BYTES (max32(search_bytes, max32(alignment_bytes, mllr_bytes)))
#define EASR_SCRATCH_BYTES (padded(max32(EASR_STAGE_BYTES, mllr_scratch_bytes + max32(search_bytes + mllr_bytes - EASR_WORK_BYTES, 0))))

/* X(pointer, bytes) */
#define EASR_STATE_BLOCKS(X) \
    X(spectrum.samples, 2 * (int32_t)ROWS(image, window_q15)) \
    X(subtraction.smoothed_q16, 4 * image->bands) \
    X(subtraction.noise_q16, 4 * image->bands) \
    X(subtraction.unconfirmed, image->bands) \
    X(normalization.mean_q16, 4 * image->channels) \
    X(normalization.variance_q16, 4 * image->channels) \
    X(projection.oldest, 2 * (int32_t)ROWS(image, layers)) \
    X(projection.histories, 2 * image->remembered_inputs) \
    X(gaussians.means_q4, 2 * (int32_t)ROWS(image, means_q4)) \
    X(gaussians.costs, 4 * (int32_t)ROWS(image, gaussian_costs)) \
    X(history.observations, image->p->memory_steps * image->dimension) \
    X(history.summaries, 4 * image->p->memory_steps) \
    X(history.times, 4 * image->p->memory_steps) \
    X(hypothesis_arcs, EASR_INDEX_BYTES * image->p->memory_steps) \
    X(adaptation.settled_counts_q4, 2 * image->p->adaptable) \
    X(adaptation.settled_q7, 2 * image->p->adaptable * image->dimension) \
    X(adaptation.last_counts, 2 * image->p->adaptable) \
    X(adaptation.last_q7, 2 * image->p->adaptable * image->dimension)

/* X(pointer, bytes) */
#define EASR_SEARCH_BLOCKS(X) \
    X(search.tokens, 8 * (image->p->tokens + 1)) \
    X(search.links, 6 * image->p->links) \
    X(search.link_tops, image->p->wide * image->p->links)

/* X(pointer, bytes) */
#define EASR_ALIGNMENT_BLOCKS(X) \
    X(alignment.held, 4 * image->p->longest_alignment) \
    X(alignment.chain, 2 * image->p->longest_alignment) \
    X(alignment.positions, 2 * image->p->memory_steps) \
    X(alignment.moves, EASR_MOVES_BYTES)

/* X(pointer, bytes) */
#define EASR_MLLR_BLOCKS(X) \
    X(centre_q4, 4 * image->dimension) \
    X(factor_q22, 2 * image->dimension * (image->dimension + 1)) \
    X(own_q20, 4 * image->p->adaptable) \
    X(shares_q20, 4 * image->p->adaptable) \
    X(blends, 4 * image->p->adaptable) \
    X(doubts_q15, 2 * image->p->adaptable)

/* X(pointer, bytes) */
#define EASR_MLLR_SCRATCH_BLOCKS(X) \
    X(sums, 8 * image->dimension) \
    X(row_q20, 4 * image->dimension) \
    X(residuals_q7, 2 * image->p->adaptable)

#endif
