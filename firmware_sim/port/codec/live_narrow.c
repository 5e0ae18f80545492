/* A short cut through live_model.c, for the blocks of most frames: those in which every quantity but
 * `change` fits 16 bits. A vector instruction then does twice the work, and a Cortex-M4 takes
 * samples in pairs. It changes no byte.
 *
 * A block with an estimate that does not fit goes the long way.
 */
#include "lec_live.h"
#include "lec_pairs.h"

#if LEC_WITH_LIVE && LEC_WITH_MODELS

enum { MAX_NARROW = INT16_MAX };

#if LEC_64_BIT

typedef int16_t narrow;

/* GCC widens a vector to 32 bits for a shift by a variable, but not for either half of a product. */
static const uint16_t POWER_OF_TWO[16] = {1,   2,   4,    8,    16,   32,   64,    128,
                                          256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
#define SHIFTED_DOWN(number, places) \
    (uint16_t)(((uint32_t)(uint16_t)(2 * (number)) * POWER_OF_TWO[15 - (places)]) >> 16)
#define SHIFTED_UP(number, places) (uint16_t)((uint32_t)(number) * POWER_OF_TWO[places])

#else

typedef int32_t narrow; /* without vectors, it would only cost to cut a number down */

#define SHIFTED_DOWN(number, places) (uint16_t)((number) >> (places)) /* up to MAX_NARROW */
#define SHIFTED_UP(number, places) (uint16_t)((uint32_t)(number) << (places))

#endif
#if LEC_PAIRED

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
    return (all_bits & ~(MAX_NARROW * LEC_BOTH)) == 0;
}

/* Returns 0 if an estimate is above MAX_NARROW. */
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

#else

/* Returns 0 if an estimate is outside 0 .. MAX_NARROW. */
LEC_INLINE int estimate(const lec_line *line, size_t first, uint16_t *restrict estimates)
{
    const narrow side_weight = (narrow)line->weight->side;
    const narrow bend_weight = (narrow)line->weight->bend;
    const uint16_t *north = line->above.seen + first, *flank = line->flank + first;
    const uint16_t *left_above = line->flank_above[0] + first;
    const uint16_t *right_above = line->flank_above[1] + first;
    uint32_t all_bits = 0;

    for (int i = 0; i < LEC_LIVE_BLOCK; i++) {
        narrow side = (narrow)(flank[i] + flank[i + 1] - left_above[i] - right_above[i]);
        narrow bend = (narrow)(north[i - 1] + north[i + 1] - 2 * north[i]);
        int32_t change = side_weight * side + bend_weight * bend;
        uint32_t estimate = (uint32_t)((narrow)(2 * north[i] + 1) + lec_shift_down(change, 8));
        all_bits |= estimate;
        estimates[i] = (uint16_t)estimate;
    }
    return all_bits <= MAX_NARROW;
}

LEC_INLINE uint16_t seen_one(narrow floor, narrow noise, uint16_t estimate)
{
    narrow high = (narrow)(floor | noise), seen = (narrow)(estimate >> 1);

    seen = seen > floor ? seen : floor;
    return (uint16_t)(seen < high ? seen : high);
}

#endif

/* Of a group's two pairs of ranks, none above MAX_NARROW. */
LEC_INLINE uint16_t activity_of(uint32_t first, uint32_t second, unsigned noise_bits)
{
#if LEC_PAIRED
    uint32_t steps = LEC_BOTH << noise_bits;
    int32_t half = lec_add_products(first, steps, 1 << noise_bits);
    return (uint16_t)lec_saturated((uint32_t)lec_add_products(second, steps, half));
#else
    uint32_t sums = first + second;
    return lec_activity((sums & UINT16_MAX) + (sums >> 16), noise_bits);
#endif
}

LEC_INLINE void leave_activity(const uint16_t *ranks, unsigned noise_bits,
                               uint16_t *restrict activity)
{
    for (size_t g = 0; g < LEC_LIVE_BLOCK / LEC_GROUP; g++)
        activity[g] = activity_of(lec_pair_at(ranks + LEC_GROUP * g),
                                  lec_pair_at(ranks + LEC_GROUP * g + 2), noise_bits);
}

#if LEC_WITH_ENCODER

/* Puts ranks in place of the estimates.
 *
 * distance = 2 * cell - (estimate >> noise_bits) = (2 * floor + noise - estimate) >> noise_bits,
 * and -distance - 1 is its complement, which may as well be taken before the shift. */
LEC_INLINE void rank_all(const uint16_t *values, unsigned noise_bits, uint16_t *restrict seen,
                         uint16_t *restrict activity, uint16_t *restrict ranks)
{
#if LEC_PAIRED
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
        activity[g] = activity_of(group[0], group[1], noise_bits);
        LEC_IN_ORDER;
    }
#else
    const narrow noise = (narrow)((1 << noise_bits) - 1);

    for (size_t i = 0; i < LEC_LIVE_BLOCK; i++) {
        uint16_t estimate = ranks[i];
        narrow floor = (narrow)(values[i] & ~noise);
        narrow difference = (narrow)(2 * floor + noise - estimate);
        narrow folded = (narrow)(difference ^ lec_shift_down(difference, 15));
        seen[i] = seen_one(floor, noise, estimate);
        ranks[i] = SHIFTED_DOWN(folded, noise_bits);
    }
    leave_activity(ranks, noise_bits, activity);
#endif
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

typedef union {
    uint16_t each[LEC_LIVE_BLOCK];
    uint32_t alignment;
} narrow_block;

LEC_INLINE void see_all(const uint16_t *floors, const uint16_t *estimates, uint16_t noise,
                        uint16_t *restrict seen)
{
#if LEC_PAIRED
    for (size_t i = 0; i < LEC_LIVE_BLOCK; i += 2)
        *lec_pairs_at(seen + i) =
            seen_pair(*lec_pairs_at(floors + i), noise * LEC_BOTH, *lec_pairs_at(estimates + i));
#else
    for (size_t i = 0; i < LEC_LIVE_BLOCK; i++)
        seen[i] = seen_one((narrow)floors[i], (narrow)noise, estimates[i]);
#endif
}

/* As lec_cell_of, modulo 2^16. Returns 0 if a rank is above MAX_NARROW, or a cell is below 0 or has
 * more than `cell_bits` bits. */
LEC_INLINE int unrank_all(const uint16_t *ranks, const uint16_t *estimates, unsigned noise_bits,
                          unsigned cell_bits, uint16_t *restrict floors)
{
    uint16_t all_bits = 0;

    for (size_t i = 0; i < LEC_LIVE_BLOCK; i++) {
        uint16_t halves = SHIFTED_DOWN(estimates[i], noise_bits);
        uint16_t is_odd = (ranks[i] ^ halves) & 1;
        uint16_t cell = (uint16_t)(halves + (ranks[i] ^ (uint16_t)(0 - is_odd))) >> 1;
        floors[i] = SHIFTED_UP(cell, noise_bits);
        all_bits |= (uint16_t)(cell | (ranks[i] & ~MAX_NARROW));
    }
    return (all_bits >> cell_bits) == 0;
}

int32_t lec_live_unrank_narrow(lec_line *line, const lec_block *block, const lec_ranks *ranks)
{
    uint16_t *floors = line->values + block->first;
    narrow_block estimates;

    if (!estimate(line, block->first, estimates.each) ||
        !unrank_all(ranks->capped, estimates.each, block->noise_bits,
                    line->live->bits - block->noise_bits, floors))
        return LEC_TOO_WIDE;
    see_all(floors, estimates.each, (uint16_t)((1u << block->noise_bits) - 1),
            line->own.seen + block->first);
    leave_activity(ranks->capped, block->noise_bits, line->own.activity + block->first / LEC_GROUP);
    return estimates.each[0];
}

#endif
#endif
