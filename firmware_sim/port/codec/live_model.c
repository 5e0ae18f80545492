/* live.md, "Estimates", "Learning", "Ranks" and "What it leaves". */
#include "lec_live.h"

#if LEC_WITH_LIVE && LEC_WITH_MODELS

LEC_INLINE lec_taps taps_at(const lec_line *line, size_t i, int has_cross)
{
    const uint16_t *north = line->above.seen + i, *flank = line->flank + i;
    lec_taps taps;

    taps.side = flank[0] + flank[1] - line->flank_above[0][i] - line->flank_above[1][i];
    taps.bend = north[-1] + north[1] - 2 * north[0];
    taps.cross = has_cross ? line->cross[i] : 0;
    return taps;
}

LEC_INLINE void estimate_all(unsigned count, const lec_line *line, size_t first, int has_cross,
                             int32_t *restrict estimates)
{
    const lec_taps weight = *line->weight;

    for (size_t i = 0; i < count; i++) {
        lec_taps taps = taps_at(line, first + i, has_cross);
        int32_t north = line->above.seen[first + i];
        int32_t change =
            weight.side * taps.side + weight.bend * taps.bend + weight.cross * taps.cross;
        estimates[i] = lec_clamp(2 * north + 1 + lec_shift_down(change, 8), 0, LEC_MAX_ESTIMATE);
    }
}

static void estimate(const lec_line *line, const lec_block *block, int32_t *estimates)
{
    if (!LEC_64_BIT) /* one copy, for code size */
        estimate_all(block->count, line, block->first, line->cross != NULL, estimates);
    else if (line->cross)
        LEC_FOR_COUNT(estimate_all, block->count, line, block->first, 1, estimates);
    else
        LEC_FOR_COUNT(estimate_all, block->count, line, block->first, 0, estimates);
}

LEC_INLINE void vote(lec_line *line, const lec_block *block, int32_t estimate)
{
    int32_t cell = line->values[block->first] >> block->noise_bits;
    int32_t direction = 2 * cell >= (estimate >> block->noise_bits) ? 1 : -1;
    lec_taps taps = taps_at(line, block->first, 0);

    line->votes.side += direction * lec_sign(taps.side);
    line->votes.bend += direction * lec_sign(taps.bend);
    if (line->cross)
        line->votes.cross += direction * lec_sign(line->cross[block->first]);
}

LEC_INLINE void see_all(unsigned count, const uint16_t *values, const int32_t *estimates,
                        unsigned noise_bits, uint16_t *restrict seen)
{
    int32_t noise = (1 << noise_bits) - 1;
    for (size_t i = 0; i < count; i++)
        seen[i] = (uint16_t)lec_clamp(estimates[i] >> 1, values[i] & ~noise, values[i] | noise);
}

LEC_INLINE void note_surprises(unsigned count, const uint16_t *seen, const int32_t *estimates,
                               int32_t *restrict surprise)
{
    for (size_t i = 0; i < count; i++)
        surprise[i] = seen[i] - (estimates[i] >> 1);
}

static void leave(lec_line *line, const lec_block *block, const int32_t *estimates,
                  const lec_ranks *ranks)
{
    uint16_t *seen = line->own.seen + block->first;
    uint16_t *activity = line->own.activity + block->first / LEC_GROUP;

    for (size_t i = 0; i < block->count; i += LEC_GROUP)
        *activity++ = lec_activity(lec_sum_of_group(ranks->capped + i), block->noise_bits);
    LEC_FOR_COUNT(see_all, block->count, line->values + block->first, estimates, block->noise_bits,
                  seen);
    if (line->surprise)
        LEC_FOR_COUNT(note_surprises, block->count, seen, estimates, line->surprise + block->first);
}

#if LEC_WITH_ENCODER

LEC_INLINE void rank_all(unsigned count, const uint16_t *values, const int32_t *estimates,
                         unsigned noise_bits, lec_ranks *restrict ranks)
{
    for (size_t i = 0; i < count; i++) {
        int32_t distance = 2 * (values[i] >> noise_bits) - (estimates[i] >> noise_bits);
        lec_set_rank(ranks, i, (uint32_t)(distance >= 0 ? distance : -distance - 1));
    }
}

/* Returns the first estimate. */
LEC_APART int32_t rank_wide(lec_line *line, const lec_block *block, lec_ranks *ranks)
{
    int32_t estimates[LEC_LIVE_BLOCK];

    estimate(line, block, estimates);
    LEC_FOR_COUNT(rank_all, block->count, line->values + block->first, estimates, block->noise_bits,
                  ranks);
    leave(line, block, estimates, ranks);
    return estimates[0];
}

void lec_live_rank(lec_line *line, const lec_block *block, lec_ranks *ranks)
{
    int32_t first_estimate = LEC_TOO_WIDE;

    if (line->is_narrow && block->count == LEC_LIVE_BLOCK)
        first_estimate = lec_live_rank_narrow(line, block, ranks);
    if (first_estimate == LEC_TOO_WIDE)
        first_estimate = rank_wide(line, block, ranks);
    vote(line, block, first_estimate);
}

#endif
#if LEC_WITH_DECODER

/* Returns 0 if a cell is below 0, or has more than `cell_bits` bits. */
LEC_INLINE int unrank_all(unsigned count, const lec_ranks *ranks, const int32_t *estimates,
                          unsigned noise_bits, unsigned cell_bits, uint16_t *restrict values)
{
    uint32_t all_bits = 0;

    for (size_t i = 0; i < count; i++) {
        uint32_t cell = lec_cell_of(lec_rank_at(ranks, i), (uint32_t)estimates[i] >> noise_bits);
        values[i] = (uint16_t)(cell << noise_bits);
        all_bits |= cell;
    }
    return (all_bits >> cell_bits) == 0;
}

/* Returns the first estimate. */
LEC_APART int32_t unrank_wide(lec_line *line, const lec_block *block, const lec_ranks *ranks)
{
    int32_t estimates[LEC_LIVE_BLOCK];

    estimate(line, block, estimates);
    if (!LEC_FOR_COUNT(unrank_all, block->count, ranks, estimates, block->noise_bits,
                       line->live->bits - block->noise_bits, line->values + block->first))
        line->live->is_invalid = 1;
    leave(line, block, estimates, ranks);
    return estimates[0];
}

void lec_live_unrank(lec_line *line, const lec_block *block, const lec_ranks *ranks)
{
    int32_t first_estimate = LEC_TOO_WIDE;

    if (line->is_narrow && block->count == LEC_LIVE_BLOCK)
        first_estimate = lec_live_unrank_narrow(line, block, ranks);
    if (first_estimate == LEC_TOO_WIDE)
        first_estimate = unrank_wide(line, block, ranks);
    vote(line, block, first_estimate);
}

#endif
#endif
