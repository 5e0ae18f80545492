/* live_narrow.c, two samples at a time with the instructions of lec_pairs.h. */
#include "lec_live.h"

#if LEC_WITH_LIVE && LEC_WITH_MODELS && LEC_PAIRED

/* An estimate is (256 + a weighted sum of samples) >> 8. So the taps' own `north` terms, and its
 * 2 * north, are gathered into one weight. */
LEC_INLINE uint32_t estimate_pair(const uint32_t *above, uint32_t left_flank, uint32_t right_flank,
                                  uint32_t bend_and_north, uint32_t sides)
{
    int32_t left = lec_add_second_product(above[-1], bend_and_north, 256);
    int32_t right = lec_add_first_product(above[1], bend_and_north, 256);

    left = lec_add_crossed_products(above[0], bend_and_north, left);
    left = lec_add_products(left_flank, sides, left);
    right = lec_add_products(above[0], bend_and_north, right);
    right = lec_add_products(right_flank, sides, right);
    return lec_firsts(lec_scaled_sum(left), lec_scaled_sum(right));
}

LEC_INLINE int estimate_pairs(const lec_line *line, size_t first, int is_second,
                              lec_pair *restrict estimates)
{
    const lec_taps *weight = line->weight;
    const int32_t north_weight = 512 - 2 * weight->bend - (is_second ? 0 : 2 * weight->side);
    const uint32_t bend_and_north = lec_firsts((uint32_t)weight->bend, (uint32_t)north_weight);
    const uint32_t sides = lec_firsts((uint32_t)weight->side, (uint32_t)weight->side);
    const uint16_t *above = line->above.seen + first, *end = above + LEC_LIVE_BLOCK;
    const uint16_t *flank = line->flank + first, *flank_above = line->flank_above[0] + first;
    uint32_t window[3] = {0, lec_pairs_at(above)[-1], lec_pairs_at(above)[0]}, all_bits = 0;

    do {
        LEC_UNROLL
        for (size_t i = 0; i < LEC_HALF_BLOCK; i += 2) {
            uint32_t left = lec_pair_at(flank + i), right = lec_pair_at(flank + i + 1);
            if (is_second) {
                left = lec_differences(left, lec_pair_at(flank_above + i));
                right = lec_differences(right, lec_pair_at(flank_above + i + 1));
            }
            window[0] = window[1];
            window[1] = window[2];
            window[2] = lec_pairs_at(above + i)[1];
            estimates[i / 2] = estimate_pair(window + 1, left, right, bend_and_north, sides);
            all_bits |= estimates[i / 2];
            LEC_AT_ONCE(all_bits);
        }
        LEC_ADVANCE(estimates, LEC_HALF_BLOCK / 2);
        LEC_ADVANCE(above, LEC_HALF_BLOCK);
        LEC_ADVANCE(flank, LEC_HALF_BLOCK);
        if (is_second)
            LEC_ADVANCE(flank_above, LEC_HALF_BLOCK);
    } while (above < end);
    return (all_bits & ~(LEC_MAX_NARROW * LEC_BOTH)) == 0;
}

/* Returns 0 if an estimate is above LEC_MAX_NARROW. */
LEC_APART int estimate(const lec_line *line, size_t first, uint16_t *restrict estimates)
{
    return line->is_second ? estimate_pairs(line, first, 1, lec_pairs_at(estimates))
                           : estimate_pairs(line, first, 0, lec_pairs_at(estimates));
}

/* clamp(estimate >> 1, floor, floor + noise). */
LEC_INLINE uint32_t seen_pair(uint32_t floors, uint32_t noises, uint32_t estimates)
{
    uint32_t above_floors = lec_surpluses(lec_means(estimates, 0), floors);
    return (floors | noises) - lec_surpluses(noises, above_floors);
}

/* Of a group's two pairs of ranks, none above LEC_MAX_NARROW. */
LEC_INLINE uint16_t activity_of(const uint32_t *ranks, unsigned noise_bits)
{
    uint32_t steps = LEC_BOTH << noise_bits;
    int32_t half = lec_add_products(ranks[0], steps, 1 << noise_bits);
    return (uint16_t)lec_saturated((uint32_t)lec_add_products(ranks[1], steps, half));
}

#if LEC_WITH_ENCODER

/* Puts ranks in place of the estimates. */
LEC_INLINE void rank_all(const uint16_t *values, unsigned noise_bits, uint16_t *restrict seen,
                         uint16_t *restrict activity, uint16_t *restrict ranks)
{
    const uint32_t noises = ((1u << noise_bits) - 1) * LEC_BOTH;

    LEC_AT_ONCE(values);
    LEC_AT_ONCE(seen);
    LEC_AT_ONCE(activity);
    LEC_UNROLL
    for (size_t g = 0; g < LEC_LIVE_BLOCK / LEC_GROUP; g++) {
        uint32_t group[2];
        LEC_UNROLL
        for (size_t k = 0, i = LEC_GROUP * g; k < 2; k++, i += 2) {
            uint32_t floors = *lec_pairs_at(values + i) & ~noises;
            uint32_t estimates = *lec_pairs_at(ranks + i);
            uint32_t folded = lec_folded_differences(floors + (floors | noises), estimates);
            *lec_pairs_at(seen + i) = seen_pair(floors, noises, estimates);
            *lec_pairs_at(ranks + i) = group[k] = (folded & ~noises) >> noise_bits;
            LEC_AT_ONCE(group[k]);
        }
        activity[g] = activity_of(group, noise_bits);
        LEC_IN_ORDER;
    }
}

int32_t lec_live_rank_narrow(lec_line *line, const lec_block *block, lec_ranks *ranks)
{
    int32_t first_estimate;

    if (!estimate(line, block->first, ranks->capped))
        return LEC_TOO_WIDE;
    first_estimate = ranks->capped[0];
    rank_all(line->values + block->first, block->noise_bits, line->own.seen + block->first,
             line->own.activity + block->first / LEC_GROUP, ranks->capped);
    return first_estimate;
}

#endif
#if LEC_WITH_DECODER

int32_t lec_live_unrank_narrow(lec_line *line, const lec_block *block, const lec_ranks *ranks)
{
    const unsigned noise_bits = block->noise_bits, cell_bits = line->live->bits - noise_bits;
    const uint32_t noises = ((1u << noise_bits) - 1) * LEC_BOTH;
    const lec_pair *rank_pairs = lec_pairs_at(ranks->capped);
    lec_pair *floors = lec_pairs_at(line->values + block->first);
    lec_pair *seen = lec_pairs_at(line->own.seen + block->first);
    uint16_t *activity = line->own.activity + block->first / LEC_GROUP;
    uint32_t all_bits = 0;
    int32_t first_estimate;

    /* Each estimate waits where its `seen` will go. */
    if (!estimate(line, block->first, line->own.seen + block->first))
        return LEC_TOO_WIDE;
    first_estimate = (int32_t)(seen[0] & UINT16_MAX);
    for (size_t g = 0; g < LEC_LIVE_BLOCK / LEC_GROUP; g++) {
        uint32_t group[2];
        LEC_UNROLL
        for (size_t k = 0; k < 2; k++, floors++, seen++) {
            uint32_t pair = group[k] = *rank_pairs++, halves = (*seen & ~noises) >> noise_bits;
            uint32_t are_odd = ((pair ^ halves) & LEC_BOTH) * UINT16_MAX;
            uint32_t cells = lec_sums(halves, pair ^ are_odd) >> 1; /* both sums are even */
            all_bits |= cells | (pair & ~(LEC_MAX_NARROW * LEC_BOTH));
            *floors = cells << noise_bits;
            *seen = seen_pair(cells << noise_bits, noises, *seen);
        }
        activity[g] = activity_of(group, noise_bits);
    }
    return all_bits & ~(((1u << cell_bits) - 1) * LEC_BOTH) ? LEC_TOO_WIDE : first_estimate;
}

#endif
#endif
