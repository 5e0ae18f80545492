/* Two 16-bit samples in one register, the first in its low half, and what Arm's DSP instructions do
 * to both at once. A Cortex-M4, M7 or M33 has those; -DLEC_PAIRED=0 does without them. */
#ifndef LEC_PAIRS_H
#define LEC_PAIRS_H

#include "lec_integers.h"

#ifndef LEC_PAIRED
#if LEC_LOADS_ANYWHERE && defined(__ARM_FEATURE_SIMD32) && !LEC_64_BIT
#define LEC_PAIRED 1
#else
#define LEC_PAIRED 0
#endif
#endif

#define LEC_BOTH UINT32_C(0x10001) /* times a number, that number in both halves */

/* At any address. */
LEC_INLINE uint32_t lec_pair_at(const uint16_t *samples)
{
#if LEC_LOADS_ANYWHERE
    uint32_t pair;
    __builtin_memcpy(&pair, samples, sizeof pair);
    return pair;
#else
    return samples[0] | ((uint32_t)samples[1] << 16);
#endif
}

#if LEC_PAIRED

/* A pair at a multiple of 4 bytes, as a line's are. */
typedef uint32_t __attribute__((may_alias)) lec_pair;

LEC_INLINE lec_pair *lec_pairs_at(const uint16_t *samples) { return (void *)(uintptr_t)samples; }

/* Works a variable out here and now, and hides how. GCC would put off a long chain of ORs and spill
 * its terms, and give each use of a pointer a register of its own. */
#define LEC_AT_ONCE(variable) __asm__ volatile("" : "+r"(variable))
#define LEC_ADVANCE(pointer, count) __asm__ volatile("" : "=r"(pointer) : "0"((pointer) + (count)))

#define LEC_OF_TWO(name, instruction) \
    LEC_INLINE uint32_t name(uint32_t a, uint32_t b) \
    { \
        uint32_t result; \
        __asm__(instruction : "=r"(result) : "r"(a), "r"(b) : "cc"); \
        return result; \
    }

#define LEC_PRODUCT(name, instruction) \
    LEC_INLINE int32_t name(uint32_t a, uint32_t b, int32_t sum) \
    { \
        int32_t result; \
        __asm__(instruction " %0, %1, %2, %3" : "=r"(result) : "r"(a), "r"(b), "r"(sum)); \
        return result; \
    }

LEC_OF_TWO(lec_firsts, "pkhbt %0, %1, %2, lsl #16")   /* the first of a, and that of b */
LEC_OF_TWO(lec_seconds, "pkhtb %0, %2, %1, asr #16")  /* the second of a, and that of b */
LEC_OF_TWO(lec_sums, "uadd16 %0, %1, %2")             /* a + b */
LEC_OF_TWO(lec_differences, "ssub16 %0, %1, %2")      /* a - b */
LEC_OF_TWO(lec_surpluses, "uqsub16 %0, %1, %2")       /* max(a - b, 0) */
LEC_OF_TWO(lec_means, "uhadd16 %0, %1, %2")           /* (a + b) >> 1 */

/* Each adds products of halves, taken as signed, to `sum`. */
LEC_PRODUCT(lec_add_products, "smlad")          /* first by first, and second by second */
LEC_PRODUCT(lec_add_crossed_products, "smladx") /* first by second, and second by first */
LEC_PRODUCT(lec_add_first_product, "smlabb")    /* a's first by b's first */
LEC_PRODUCT(lec_add_second_product, "smlatb")   /* a's second by b's first */

/* clamp(sum >> 8, 0, UINT16_MAX). */
LEC_INLINE uint32_t lec_scaled_sum(int32_t sum)
{
    uint32_t result;
    __asm__("usat %0, #16, %1, asr #8" : "=r"(result) : "r"(sum));
    return result;
}

/* a - b where that is not negative, else b - a - 1. */
LEC_INLINE uint32_t lec_folded_differences(uint32_t a, uint32_t b)
{
    uint32_t result, inverse;
    __asm__("usub16 %0, %2, %3\n\tmvn %1, %0\n\tsel %0, %0, %1"
            : "=r"(result), "=r"(inverse)
            : "r"(a), "r"(b)
            : "cc");
    return result;
}

#endif

/* At a multiple of 4 bytes. */
LEC_INLINE uint32_t lec_aligned_pair_at(const uint16_t *samples)
{
#if LEC_PAIRED
    return *lec_pairs_at(samples);
#else
    return lec_pair_at(samples);
#endif
}

/* min(number, UINT16_MAX), for a number below 2^31. */
LEC_INLINE uint32_t lec_saturated(uint32_t number)
{
#if LEC_PAIRED
    __asm__("usat %0, #16, %1" : "=r"(number) : "r"(number));
    return number;
#else
    return number < UINT16_MAX ? number : UINT16_MAX;
#endif
}

#endif
