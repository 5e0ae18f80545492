/* README.md, "Notation", and the little that would otherwise come from libc. */
#ifndef LEC_INTEGERS_H
#define LEC_INTEGERS_H

#include "lec.h"

/* Hints for the hot loops. Plain C99 gives the same bytes without them. */
#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(LEC_PLAIN_C)
#define LEC_HINTS 1
#define LEC_INLINE static inline __attribute__((always_inline))
#define LEC_APART static __attribute__((noinline)) /* so that it has the registers to itself */
#define LEC_UNROLL _Pragma("GCC unroll 16")
#define LEC_IN_ORDER __asm__ volatile("") /* work moved across it would only cause spills */
#define LEC_RARELY(condition) __builtin_expect((condition), 0)
#else
#define LEC_HINTS 0
#define LEC_INLINE static inline
#define LEC_APART static
#define LEC_UNROLL
#define LEC_IN_ORDER
#define LEC_RARELY(condition) (condition)
#endif

/* A 64-bit machine is taken to have vector instructions, a branch predictor and room for code. */
#define LEC_64_BIT (SIZE_MAX > UINT32_MAX)

/* A little-endian machine that loads and stores a register at any address. */
#if LEC_HINTS && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && \
    (defined(__x86_64__) || defined(__i386__) || defined(__ARM_FEATURE_UNALIGNED))
#define LEC_LOADS_ANYWHERE 1
#else
#define LEC_LOADS_ANYWHERE 0
#endif

LEC_INLINE int32_t lec_min(int32_t a, int32_t b) { return a < b ? a : b; }

LEC_INLINE int32_t lec_max(int32_t a, int32_t b) { return a > b ? a : b; }

LEC_INLINE int32_t lec_clamp(int32_t a, int32_t low, int32_t high)
{
    return lec_min(lec_max(a, low), high);
}

LEC_INLINE int32_t lec_abs(int32_t a) { return a < 0 ? -a : a; }

LEC_INLINE int32_t lec_sign(int32_t a) { return (a > 0) - (a < 0); }

/* The spec's `a >> n`. C99 leaves a negative `a` to the compiler; GCC and Clang round down. */
LEC_INLINE int32_t lec_shift_down(int32_t a, unsigned n)
{
#if LEC_HINTS
    return a >> n;
#else
    return a < 0 ? ~(~a >> n) : a >> n;
#endif
}

/* `a >> n`, for `n` below 32 and a result that fits. It goes by halves, because a compiler may call
 * its library for a 64-bit shift. */
LEC_INLINE int32_t lec_narrow(int64_t a, unsigned n)
{
    uint32_t bits = (uint32_t)a >> n | (uint32_t)((uint64_t)a >> 32) << 1 << (31 - n);
    return bits <= INT32_MAX ? (int32_t)bits : -(int32_t)~bits - 1;
}

/* `(a * b) >> n`, where only the product needs 64 bits. */
LEC_INLINE int32_t lec_product(int32_t a, int32_t b, unsigned n)
{
    return lec_narrow((int64_t)a * b, n);
}

static inline void lec_clamp_all(int32_t *values, size_t count, int32_t limit)
{
    for (size_t i = 0; i < count; i++)
        values[i] = lec_clamp(values[i], -limit, limit);
}

/* How many of the rising `thresholds` are at most `value`. */
LEC_INLINE unsigned lec_quantise(int32_t value, const uint8_t *thresholds, unsigned count)
{
    unsigned passed = 0;
    while (passed < count && thresholds[passed] <= value)
        passed++;
    return passed;
}

LEC_INLINE unsigned lec_bit_length(uint32_t a)
{
#if LEC_HINTS && __SIZEOF_INT__ == 4
    return a ? 32u - (unsigned)__builtin_clz(a) : 0u;
#else
    unsigned length = 0;
    for (; a; a >>= 1)
        length++;
    return length;
#endif
}

/* Little-endian fields, at any alignment. */

static inline uint16_t lec_get16(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] | (unsigned)bytes[1] << 8);
}

static inline uint32_t lec_get32(const uint8_t *bytes)
{
    return lec_get16(bytes) | (uint32_t)lec_get16(bytes + 2) << 16;
}

static inline void lec_put16(uint8_t *bytes, uint32_t value)
{
    bytes[0] = (uint8_t)value;
    bytes[1] = (uint8_t)(value >> 8);
}

static inline void lec_put32(uint8_t *bytes, uint32_t value)
{
    lec_put16(bytes, value);
    lec_put16(bytes + 2, value >> 16);
}

/* Compilers turn the assignment or zeroing of a large struct into a call of libc. */

static inline void lec_copy(void *to, const void *from, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)to)[i] = ((const uint8_t *)from)[i];
}

static inline void lec_clear(void *memory, size_t size)
{
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)memory)[i] = 0;
}

#endif
