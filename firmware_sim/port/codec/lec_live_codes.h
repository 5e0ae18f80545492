/* live.md, "Ranks" and "Codes": how a group of four ranks is coded. */
#ifndef LEC_LIVE_CODES_H
#define LEC_LIVE_CODES_H

#include "lec_pairs.h"

enum { LEC_ESCAPE = 7, LEC_HEADS = 8, LEC_SYMBOLS = 64, LEC_TABLES = 8, LEC_LONGEST_CODE = 10 };

/* An entry of `lookup` holds a code's length in its low bits. Above them, an encoder's has the code
 * of a symbol, and a decoder's the symbol with whose code 10 bits start. */
enum { LEC_LENGTH_BITS = 4, LEC_LENGTH_MASK = (1 << LEC_LENGTH_BITS) - 1 };

void lec_live_fill_lookup(uint16_t *lookup, int decoding);

typedef struct {
    unsigned raw_bits, table;
} lec_group_code;

enum { LEC_SCALE_BITS = 5 }; /* of a scale that has no raw bits */

/* bit_length(scale >> 5), without a test for 0. */
LEC_INLINE unsigned lec_raw_bits(uint32_t scale)
{
    return lec_bit_length(scale | ((1u << LEC_SCALE_BITS) - 1)) - LEC_SCALE_BITS;
}

/* "Ranks": how a group is coded, given its scale before the `min`. */
LEC_INLINE lec_group_code lec_code_for(uint32_t unlimited_scale)
{
    uint32_t scale = lec_saturated(unlimited_scale);
    lec_group_code code;

    code.raw_bits = lec_raw_bits(scale);
    code.table = (scale >> code.raw_bits) >> 2;
    return code;
}

/* A usual group has no escape, and so few raw bits that all its bits fit a register. Its four ranks
 * are then worked on together, 16 bits apart. With 32-bit registers it has no raw bits at all. */
enum { LEC_USUAL_RAW_BITS = LEC_64_BIT ? 7 : 0 };

#define LEC_ALL_FOUR UINT64_C(0x1000100010001) /* times a number, that number four times */

LEC_INLINE uint64_t lec_group_at(const uint16_t *ranks)
{
#if LEC_LOADS_ANYWHERE && LEC_64_BIT
    uint64_t group;
    __builtin_memcpy(&group, ranks, sizeof group);
    return group;
#else
    return lec_aligned_pair_at(ranks) | ((uint64_t)lec_aligned_pair_at(ranks + 2) << 32);
#endif
}

LEC_INLINE int lec_is_usual(uint32_t scale)
{
    return (scale >> (LEC_SCALE_BITS + LEC_USUAL_RAW_BITS)) == 0;
}

/* lec_code_for, for a usual scale. */
LEC_INLINE lec_group_code lec_usual_code_for(uint32_t scale)
{
    lec_group_code code;

    code.raw_bits = LEC_USUAL_RAW_BITS ? lec_raw_bits(scale) : 0;
    code.table = (scale >> code.raw_bits) >> 2;
    return code;
}

LEC_INLINE uint64_t lec_raw_masks(unsigned raw_bits)
{
    return (LEC_ALL_FOUR << raw_bits) - LEC_ALL_FOUR;
}

/* For heads that are not yet limited to 7. */
LEC_INLINE int lec_has_escape(uint64_t heads)
{
#if LEC_64_BIT
    return ((heads + LEC_ALL_FOUR) & ~(LEC_ESCAPE * LEC_ALL_FOUR)) != 0;
#else
    uint32_t both_pairs = ((uint32_t)heads + LEC_BOTH) | ((uint32_t)(heads >> 32) + LEC_BOTH);
    return (both_pairs & ~(LEC_ESCAPE * LEC_BOTH)) != 0;
#endif
}

#endif
