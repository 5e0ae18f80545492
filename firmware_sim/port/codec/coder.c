#include "lec_coder.h"

#include "lec_payload.h"
#include "lec_writer.h"

#define FULL_WORD UINT32_C(0xFFFF)

#if LEC_WITH_RANGE_CODER && LEC_WITH_ENCODER

static void put_word(lec_coder *coder, uint32_t word)
{
    lec_writer_put_byte(coder->bytes, word >> 8);
    lec_writer_put_byte(coder->bytes, word);
}

static void release(lec_coder *coder, uint32_t carry)
{
    if (coder->is_held)
        put_word(coder, coder->held + carry);
    for (; coder->run; coder->run--)
        put_word(coder, FULL_WORD + carry);
}

LEC_APART uint32_t shift_any(lec_coder *coder, uint32_t low)
{
    uint32_t word = (uint32_t)coder->carry << 16 | low >> 16;

    if (word == FULL_WORD) {
        coder->run++;
    } else {
        release(coder, word >> 16);
        coder->held = (uint16_t)word;
        coder->is_held = 1;
    }
    coder->is_plain = word != FULL_WORD;
    coder->carry = 0;
    return low << 16;
}

/* Nearly always one word goes out, into a chunk with room to spare. That case calls nothing. */
uint32_t lec_coder_shift(lec_coder *coder, uint32_t low)
{
    lec_open_chunk *chunk = coder->bytes;
    uint8_t *next = chunk->next;
    uint32_t word;

    coder->words++;
    if (LEC_RARELY(!coder->is_plain || low >= FULL_WORD << 16 || chunk->end - next <= 2))
        return shift_any(coder, low);
    word = (uint32_t)coder->held + coder->carry;
    coder->held = (uint16_t)(low >> 16);
    coder->carry = 0;
    chunk->next = next + 2;
    next[0] = (uint8_t)(word >> 8);
    next[1] = (uint8_t)word;
    return low << 16;
}

void lec_coder_finish(lec_coder *coder)
{
    lec_coder_shift(coder, lec_coder_shift(coder, coder->low));
    release(coder, 0);
}

#endif
#if LEC_WITH_RANGE_CODER && LEC_WITH_DECODER

void lec_coder_fail(lec_coder *coder, lec_fault fault)
{
    if (coder->fault == LEC_NO_FAULT)
        coder->fault = (uint8_t)fault;
}

static uint32_t shift_in(lec_coder *coder, uint32_t code, unsigned bytes)
{
    while (bytes--) {
        int byte = lec_payload_next(coder->bytes);
        if (byte == LEC_NO_BYTE) {
            lec_coder_fail(coder, LEC_STARVED);
            byte = 0;
        }
        code = code << 8 | (uint32_t)byte;
    }
    return code;
}

uint32_t lec_coder_refill(lec_coder *coder, uint32_t code)
{
    coder->words++;
    return shift_in(coder, code, 2);
}

void lec_coder_prime(lec_coder *coder)
{
    coder->low = shift_in(coder, 0, 4);
    if (coder->low == UINT32_MAX) {
        lec_coder_fail(coder, LEC_INVALID);
        coder->low = 0;
    }
}

#endif
