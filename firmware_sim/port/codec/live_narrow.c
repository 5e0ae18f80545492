/* A short cut through live_model.c, for most blocks of most frames: those in which every quantity
 * but `change` fits 16 bits. A vector instruction then does twice the work. It changes no byte, and
 * a block that turns out not to fit goes the long way.
 */
#include "lec_live.h"

#if LEC_WITH_LIVE && LEC_WITH_MODELS && !LEC_PAIRED

#if LEC_64_BIT

typedef int16_t narrow;

/* GCC widens a vector to 32 bits for a shift by a variable, but not for half of a product. */
static const uint16_t POWER_OF_TWO[16] = {1,   2,   4,    8,    16,   32,   64,    128,
                                          256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
#define SHIFTED_DOWN(number, places) \
    (uint16_t)(((uint32_t)(uint16_t)(2 * (number)) * POWER_OF_TWO[15 - (places)]) >> 16)
#define SHIFTED_UP(number, places) (uint16_t)((uint32_t)(number) * POWER_OF_TWO[places])

#else

typedef int32_t narrow; /* without vectors, it would only cost to cut a number down */

#define SHIFTED_DOWN(number, places) (uint16_t)((number) >> (places)) /* up to LEC_MAX_NARROW */
#define SHIFTED_UP(number, places) (uint16_t)((uint32_t)(number) << (places))

#endif

/* Returns 0 if an estimate is outside 0 .. LEC_MAX_NARROW. */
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
    return all_bits <= LEC_MAX_NARROW;
}

LEC_INLINE uint16_t seen_one(narrow floor, narrow noise, uint16_t estimate)
{
    narrow high = (narrow)(floor | noise), seen = (narrow)(estimate >> 1);

    seen = seen > floor ? seen : floor;
    return (uint16_t)(seen < high ? seen : high);
}

/* No rank is above LEC_MAX_NARROW, so a group's two pairs add up without a carry. */
LEC_INLINE void leave_activity(const uint16_t *ranks, unsigned noise_bits,
                               uint16_t *restrict activity)
{
    for (size_t g = 0; g < LEC_LIVE_BLOCK / LEC_GROUP; g++, ranks += LEC_GROUP) {
        uint32_t sums = lec_pair_at(ranks) + lec_pair_at(ranks + 2);
        activity[g] = lec_activity((sums & UINT16_MAX) + (sums >> 16), noise_bits);
    }
}

#if LEC_WITH_ENCODER

/* Puts ranks in place of the estimates.
 *
 * distance = 2 * cell - (estimate >> noise_bits) = (2 * floor + noise - estimate) >> noise_bits,
 * and -distance - 1 is its complement, which may as well be taken before the shift. */
LEC_INLINE void rank_all(const uint16_t *values, unsigned noise_bits, uint16_t *restrict seen,
                         uint16_t *restrict ranks)
{
    const narrow noise = (narrow)((1 << noise_bits) - 1);

    for (size_t i = 0; i < LEC_LIVE_BLOCK; i++) {
        uint16_t estimate = ranks[i];
        narrow floor = (narrow)(values[i] & ~noise);
        narrow difference = (narrow)(2 * floor + noise - estimate);
        narrow folded = (narrow)(difference ^ lec_shift_down(difference, 15));
        seen[i] = seen_one(floor, noise, estimate);
        ranks[i] = SHIFTED_DOWN(folded, noise_bits);
    }
}

int32_t lec_live_rank_narrow(lec_line *line, const lec_block *block, lec_ranks *ranks)
{
    int32_t first_estimate;

    if (!estimate(line, block->first, ranks->capped))
        return LEC_TOO_WIDE;
    first_estimate = ranks->capped[0];
    rank_all(line->values + block->first, block->noise_bits, line->own.seen + block->first,
             ranks->capped);
    leave_activity(ranks->capped, block->noise_bits, line->own.activity + block->first / LEC_GROUP);
    return first_estimate;
}

#endif
#if LEC_WITH_DECODER

LEC_INLINE void see_all(const uint16_t *floors, const uint16_t *estimates, narrow noise,
                        uint16_t *restrict seen)
{
    for (size_t i = 0; i < LEC_LIVE_BLOCK; i++)
        seen[i] = seen_one((narrow)floors[i], noise, estimates[i]);
}

/* As lec_cell_of, modulo 2^16. Returns 0 if a rank is above LEC_MAX_NARROW, or a cell is below 0 or
 * has more than `cell_bits` bits. */
LEC_INLINE int unrank_all(const uint16_t *ranks, const uint16_t *estimates, unsigned noise_bits,
                          unsigned cell_bits, uint16_t *restrict floors)
{
    uint16_t all_bits = 0;

    for (size_t i = 0; i < LEC_LIVE_BLOCK; i++) {
        uint16_t halves = SHIFTED_DOWN(estimates[i], noise_bits);
        uint16_t is_odd = (ranks[i] ^ halves) & 1;
        uint16_t cell = (uint16_t)(halves + (ranks[i] ^ (uint16_t)(0 - is_odd))) >> 1;
        floors[i] = SHIFTED_UP(cell, noise_bits);
        all_bits |= (uint16_t)(cell | (ranks[i] & ~LEC_MAX_NARROW));
    }
    return (all_bits >> cell_bits) == 0;
}

int32_t lec_live_unrank_narrow(lec_line *line, const lec_block *block, const lec_ranks *ranks)
{
    uint16_t *floors = line->values + block->first;
    uint16_t estimates[LEC_LIVE_BLOCK];

    if (!estimate(line, block->first, estimates) ||
        !unrank_all(ranks->capped, estimates, block->noise_bits,
                    line->live->bits - block->noise_bits, floors))
        return LEC_TOO_WIDE;
    see_all(floors, estimates, (narrow)((1 << block->noise_bits) - 1),
            line->own.seen + block->first);
    leave_activity(ranks->capped, block->noise_bits, line->own.activity + block->first / LEC_GROUP);
    return estimates[0];
}

#endif
#endif
