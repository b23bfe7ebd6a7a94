/* MLLR and MAP. The evidence is merged as it is read, and the anchors are centred by correcting each sum. */
#include "private/easr_pipeline.h"

#define RIDGE_Q44 ((int64_t)EASR_RIDGE_Q14 << 30)

typedef struct {
    int64_t *sums;    /* a dimension each */
    int32_t *row_q20; /* of the transform */
    int32_t *centre_q4;
    int32_t *factor_q22;                   /* the lower triangle, row after row */
    int32_t *own_q20, *shares_q20, *pulls; /* a Gaussian each, as are the rest */
    easr_blend *blends;
    uint16_t *doubts_q15;
    int16_t *residuals_q7;
    const int16_t *anchors_q4;
    int32_t gaussians, dimension;
} estimator;

static int32_t triangle(int32_t rows) {
    return rows * (rows + 1) / 2;
}

#define TAKE(member, bytes) s.member = easr_take(&room, bytes);

EASR_RARE static estimator estimator_in(const easr *e, uint8_t *lasting) {
    const easr_image *image = &e->image;
    easr_room room = {lasting, 0};
    estimator s;
    s.gaussians = image->p->adaptable;
    s.dimension = image->dimension;
    s.anchors_q4 = anchors_q4(image);
    s.pulls = e->gaussians.costs;
    EASR_MLLR_BLOCKS(TAKE)
    room = (easr_room){e->mllr_scratch, 0};
    EASR_MLLR_SCRATCH_BLOCKS(TAKE)
    return s;
}

/* sums[i] becomes the sum over Gaussians of pull × centred anchor, for i below `columns`. Returns the pulls' sum. */
EASR_OUTLINE int64_t correlate(const estimator *s, int32_t columns) {
    const int32_t *end = s->pulls + s->gaussians, dimension = s->dimension;
    int64_t total = 0;
    int32_t i = 0;
    for (const int32_t *pull = s->pulls; pull < end; pull++) {
        total += *pull;
    }
    for (; i + 3 <= columns; i += 3) { /* as many 64-bit sums as a Cortex-M4 has registers for */
        int64_t a = 0, b = 0, c = 0;
        const int16_t *anchor = s->anchors_q4 + i;
        for (const int32_t *pull = s->pulls;; anchor += dimension) {
            a += (int64_t)*pull * anchor[0];
            b += (int64_t)*pull * anchor[1];
            c += (int64_t)*pull * anchor[2];
            if (++pull == end) {
                break;
            }
        }
        s->sums[i] = a;
        s->sums[i + 1] = b;
        s->sums[i + 2] = c;
    }
    for (; i < columns; i++) {
        int64_t sum = 0;
        for (int32_t g = 0; g < s->gaussians; g++) {
            sum += (int64_t)s->pulls[g] * s->anchors_q4[g * dimension + i];
        }
        s->sums[i] = sum;
    }
    for (i = 0; i < columns; i++) {
        s->sums[i] -= total * s->centre_q4[i];
    }
    return total;
}

EASR_RARE static void weigh_evidence(const easr *e, const estimator *s) {
    const easr_parameters *p = e->image.p;
    int64_t evidence_q4 = 0;
    for (int32_t g = 0; g < s->gaussians; g++) {
        s->blends[g] = easr_blend_of(e, g);
        evidence_q4 += s->blends[g].count_q4;
        /* MAP leaves 1 / (n alpha + 1) of the way from the observed residual to MLLR's. */
        s->doubts_q15[g] = (uint16_t)(0x80000000u / (uint32_t)(s->blends[g].count_q4 * p->alpha_q12 + 65536));
    }
    for (int32_t g = 0; g < s->gaussians; g++) {
        s->pulls[g] =
            p->prior_q8 + (evidence_q4 < p->first_mllr_q4 ? 0 : min32(s->blends[g].count_q4, p->mllr_count_q4) << 4);
    }
    memset(s->centre_q4, 0, (size_t)s->dimension * sizeof *s->centre_q4);
    const int64_t total_q8 = max64(correlate(s, s->dimension), 1);
    for (int32_t d = 0; d < s->dimension; d++) {
        s->centre_q4[d] = (int32_t)easr_divide(s->sums[d], total_q8);
    }
    for (int32_t g = 0; g < s->gaussians; g++) {
        s->own_q20[g] = (int32_t)easr_quotient((uint64_t)(s->pulls[g] - p->prior_q8) << 20, (uint64_t)total_q8);
        s->shares_q20[g] = (int32_t)easr_quotient((uint64_t)s->pulls[g] << 20, (uint64_t)total_q8);
    }
}

/* Unsigned, so that it is defined even for evidence that saturates every term. */
EASR_INLINE int64_t less_product(int64_t rest, int32_t a, int32_t b) {
    return (int64_t)((uint64_t)rest - (uint64_t)((int64_t)a * b));
}

/* Row i of the Cholesky factor of the weighted covariance plus the ridge. */
EASR_RARE static void factor(const estimator *s, int32_t i) {
    int32_t *own = s->factor_q22 + triangle(i);
    /* A Gaussian with a large share is near the centre, so these fit 31 bits. */
    for (int32_t g = 0; g < s->gaussians; g++) {
        const int32_t centred_q4 = s->anchors_q4[g * s->dimension + i] - s->centre_q4[i];
        EASR_ASSERT(EASR_FITS((int64_t)s->shares_q20[g] * centred_q4, 32));
        s->pulls[g] = s->shares_q20[g] * centred_q4;
    }
    (void)correlate(s, i + 1);
    for (int32_t j = 0; j <= i; j++) {
        const int32_t *other = s->factor_q22 + triangle(j);
        int64_t rest_q44 = s->sums[j] * 65536 + (i == j ? RIDGE_Q44 : 0);
        for (int32_t k = 0; k < j; k++) {
            rest_q44 = less_product(rest_q44, own[k], other[k]);
        }
        own[j] = i == j ? easr_square_root((uint64_t)max64(rest_q44, RIDGE_Q44 / 2))
                        : (int32_t)saturate64(easr_divide(rest_q44, other[j]), 1 << 30);
    }
}

/* From a right-hand side in Q26, in the sums, to the row. */
static void substitute(const estimator *s) {
    int32_t *row = s->row_q20;
    for (int32_t i = 0; i < s->dimension; i++) {
        const int32_t *own = s->factor_q22 + triangle(i);
        int64_t rest_q42 = s->sums[i] * 65536;
        for (int32_t k = 0; k < i; k++) {
            rest_q42 = less_product(rest_q42, own[k], row[k]);
        }
        row[i] = (int32_t)saturate64(easr_divide(rest_q42, own[i]), EASR_UNKNOWN_LIMIT_Q20);
    }
    for (int32_t i = s->dimension - 1; i >= 0; i--) {
        const int32_t *own = s->factor_q22 + triangle(i) + i, diagonal = *own;
        int64_t rest_q42 = (int64_t)row[i] * (1 << 22);
        for (int32_t k = i + 1; k < s->dimension; k++) {
            own += k;
            rest_q42 = less_product(rest_q42, *own, row[k]);
        }
        row[i] = (int32_t)saturate64(easr_divide(rest_q42, diagonal), EASR_UNKNOWN_LIMIT_Q20);
    }
}

EASR_OUTLINE int64_t add_products(int64_t sum, const int32_t *row, const int16_t *anchor, int32_t count) {
    for (; count >= 8; count -= 8) {
        sum += (int64_t)row[0] * anchor[0];
        sum += (int64_t)row[1] * anchor[1];
        sum += (int64_t)row[2] * anchor[2];
        sum += (int64_t)row[3] * anchor[3];
        sum += (int64_t)row[4] * anchor[4];
        sum += (int64_t)row[5] * anchor[5];
        sum += (int64_t)row[6] * anchor[6];
        sum += (int64_t)row[7] * anchor[7];
        row += 8;
        anchor += 8;
    }
    for (int32_t n = 0; n < count; n++) {
        sum += (int64_t)row[n] * anchor[n];
    }
    return sum;
}

/* The offset that all speech shares in one dimension. */
static int32_t speech_offset_q7(const easr_parameters *p, const estimator *s, int32_t first_speech) {
    int64_t moment = 0, speech_q4 = p->offset_prior_q4;
    for (int32_t g = first_speech; g < s->gaussians; g++) {
        const int32_t weight_q4 = min32(s->blends[g].count_q4, p->mllr_count_q4);
        moment += (int64_t)weight_q4 * s->residuals_q7[g];
        speech_q4 += weight_q4;
    }
    return p->offset_prior_q4 ? (int32_t)easr_divide(moment, speech_q4) : 0;
}

static void adapt_dimension(easr *e, const estimator *s, int32_t d) {
    const int32_t dimension = s->dimension, first_speech = e->image.t.state_first[1];
    for (int32_t g = 0; g < s->gaussians; g++) {
        s->residuals_q7[g] = (int16_t)merged_q7(&e->adaptation, g * dimension + d, s->blends[g].share_q15);
    }
    const int32_t speech_q7 = speech_offset_q7(e->image.p, s, first_speech);
    int32_t offset_q22 = 0; /* the weights sum to one at most, so this fits 31 bits */
    for (int32_t g = 0; g < s->gaussians; g++) {
        const int32_t rest_q7 = s->residuals_q7[g] - (g >= first_speech ? speech_q7 : 0);
        s->pulls[g] = (int32_t)round_shift64(
            (int64_t)s->own_q20[g] * saturate(rest_q7, -EASR_RESIDUAL_LIMIT_Q7, EASR_RESIDUAL_LIMIT_Q7), 5);
        EASR_ASSERT(EASR_FITS((int64_t)offset_q22 + s->pulls[g], 32));
        offset_q22 += s->pulls[g];
    }
    for (int32_t g = 0; g < s->gaussians; g++) {
        s->pulls[g] -= (int32_t)round_shift64((int64_t)s->shares_q20[g] * offset_q22, 20);
    }
    (void)correlate(s, dimension);
    int64_t offset_q24 = (int64_t)offset_q22 * 4;
    substitute(s);
    for (int32_t i = 0; i < dimension; i++) {
        offset_q24 -= (int64_t)s->row_q20[i] * s->centre_q4[i];
    }
    for (int32_t g = 0; g < s->gaussians; g++) {
        const int32_t at = g * dimension + d;
        if (g == first_speech) {
            offset_q24 += (int64_t)speech_q7 * (1 << 17);
        }
        const int64_t moved_q24 = add_products(offset_q24, s->row_q20, s->anchors_q4 + g * dimension, dimension);
        const int32_t moved_q7 =
            saturate((int32_t)round_shift64(moved_q24, 17), -EASR_RESIDUAL_LIMIT_Q7, EASR_RESIDUAL_LIMIT_Q7);
        const int32_t shift_q7 =
            s->residuals_q7[g] + round_shift((moved_q7 - s->residuals_q7[g]) * s->doubts_q15[g], 15);
        e->gaussians.means_q4[at] =
            (int16_t)saturate(e->image.t.means_q4[at] + round_shift(shift_q7, 3), -EASR_MEAN_LIMIT, EASR_MEAN_LIMIT);
    }
}

EASR_RARE void easr_mllr_map_slice(easr *e, uint8_t *room, int32_t slice) {
    const estimator s = estimator_in(e, room);
    e->history.fresh = e->history.kept;
    if (!slice) {
        weigh_evidence(e, &s);
    } else if (slice <= s.dimension) {
        factor(&s, slice - 1);
    } else {
        adapt_dimension(e, &s, slice - 1 - s.dimension);
    }
}
