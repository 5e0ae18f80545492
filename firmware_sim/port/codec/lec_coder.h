/* range-coder.md. Each operation serves both directions: it takes the value to encode, which a
 * decoder ignores, and returns the value coded. So a model is written once. */
#ifndef LEC_CODER_H
#define LEC_CODER_H

#include "lec_integers.h"

/* Every profile but `live` has it. */
#define LEC_WITH_RANGE_CODER (LEC_WITH_FAST || LEC_WITH_DENSE || LEC_WITH_CELIK)

#define LEC_ONE UINT32_C(65536) /* certainty, and the least span between operations */

/* A decoder notes its first fault and carries on with harmless values, so that a model needs no
 * way out. The fault is looked at when the row ends. */
typedef enum { LEC_NO_FAULT, LEC_STARVED, LEC_INVALID } lec_fault;

typedef struct {
    uint32_t span;
    uint32_t low; /* `code`, in a decoder */
    uint64_t run;
    uint32_t words; /* modulo 2^32: only the count for one row matters */
    void *bytes; /* an encoder's lec_open_chunk, or a decoder's lec_payload */
    uint16_t held;
    uint8_t is_held;
    uint8_t is_plain; /* 1 if a word is held and no run waits behind it */
    uint8_t carry; /* bit 32 of `low` */
    uint8_t fault;
} lec_coder;

/* A coder at work. This lives in a local for a row, so that `span` and `low` stay in registers;
 * where `decoding` is a constant, the other direction's code vanishes. */
typedef struct {
    uint32_t span;
    uint32_t low;
    lec_coder *coder;
    int decoding;
} lec_coding;

#if LEC_WITH_ENCODER && LEC_WITH_DECODER
#define LEC_DECODING(owner) ((owner)->decoding)
#else
#define LEC_DECODING(owner) ((void)(owner), LEC_WITH_DECODER)
#endif

/* "Output": shift(). Takes `low` and returns what is left of it. */
uint32_t lec_coder_shift(lec_coder *coder, uint32_t low);
void lec_coder_finish(lec_coder *coder);

/* A decoder's half of renormalise(): returns `code` with the next word shifted in. */
uint32_t lec_coder_refill(lec_coder *coder, uint32_t code);
/* Reads a decoder's first two words. */
void lec_coder_prime(lec_coder *coder);
void lec_coder_fail(lec_coder *coder, lec_fault fault);

static inline void lec_coder_start(lec_coder *coder, void *bytes)
{
    lec_clear(coder, sizeof *coder);
    coder->span = UINT32_MAX;
    coder->bytes = bytes;
}

LEC_INLINE void lec_resume(lec_coding *c, lec_coder *coder, int decoding)
{
    c->span = coder->span;
    c->low = coder->low;
    c->coder = coder;
    c->decoding = decoding;
}

LEC_INLINE void lec_suspend(const lec_coding *c)
{
    c->coder->span = c->span;
    c->coder->low = c->low;
}

LEC_INLINE void lec_refuse(const lec_coding *c)
{
#if LEC_WITH_DECODER
    lec_coder_fail(c->coder, LEC_INVALID);
#else
    (void)c;
#endif
}

/* ---- "Operations" ---- */

/* For `p` below 65536: then it is the high half of one 32 x 32 bit product. */
LEC_INLINE uint32_t lec_portion(const lec_coding *c, uint32_t p)
{
    return (uint32_t)((uint64_t)c->span * (p << 16) >> 32);
}

LEC_INLINE void lec_advance(lec_coding *c, uint32_t distance)
{
    if (LEC_DECODING(c))
        c->low -= distance;
    else if (LEC_RARELY((c->low += distance) < distance))
        c->coder->carry = 1;
}

LEC_INLINE void lec_renormalise(lec_coding *c)
{
    if (LEC_RARELY(c->span < LEC_ONE)) {
        c->span <<= 16;
#if LEC_WITH_DECODER
        if (LEC_DECODING(c))
            c->low = lec_coder_refill(c->coder, c->low);
#endif
#if LEC_WITH_ENCODER
        if (!LEC_DECODING(c))
            c->low = lec_coder_shift(c->coder, c->low);
#endif
    }
}

/* The rest of bit(), once the bit is known. */
LEC_INLINE void lec_take_bit(lec_coding *c, uint32_t bound, uint32_t bit)
{
    if (bit) {
        c->span -= bound;
        lec_advance(c, bound);
    } else {
        c->span = bound;
    }
    lec_renormalise(c);
}

LEC_INLINE uint32_t lec_bit(lec_coding *c, uint32_t zero, uint32_t bit)
{
    uint32_t bound = lec_portion(c, zero);
    if (LEC_DECODING(c))
        bit = c->low >= bound;
    lec_take_bit(c, bound, bit);
    return bit;
}

/* `starts` has `count` entries. The last start, 65536, fits no u16 and is left out. */
LEC_INLINE uint32_t lec_symbol(lec_coding *c, const uint16_t *starts, uint32_t count,
                               uint32_t symbol)
{
    uint32_t below;
    if (LEC_DECODING(c))
        for (symbol = 0; symbol + 1 < count && lec_portion(c, starts[symbol + 1]) <= c->low;)
            symbol++;
    below = lec_portion(c, starts[symbol]);
    c->span = (symbol + 1 < count ? lec_portion(c, starts[symbol + 1]) : c->span) - below;
    lec_advance(c, below);
    lec_renormalise(c);
    return symbol;
}

LEC_INLINE uint32_t lec_raw(lec_coding *c, unsigned bits, uint32_t value)
{
    c->span >>= bits;
    if (LEC_DECODING(c)) {
        value = c->low / c->span;
        if (value >> bits) {
            lec_refuse(c);
            value = c->low = 0;
        }
    }
    lec_advance(c, value * c->span);
    lec_renormalise(c);
    return value;
}

LEC_INLINE uint32_t lec_number(lec_coding *c, unsigned bits, uint32_t value)
{
    uint32_t high = 0;
    if (bits > 8) {
        high = lec_raw(c, bits - 8, value >> 8) << 8;
        bits = 8;
    }
    return bits ? high | lec_raw(c, bits, value & 255) : 0;
}

#endif
