/* live.md, "Bits": a layer's payload as a string of bits.
 *
 * A store of a byte may change anything, as far as a compiler knows. So a hot loop copies a
 * writer's or a reader's `cursor` to a local, which stays in registers, and then puts it back.
 */
#ifndef LEC_BITS_H
#define LEC_BITS_H

#include "lec_integers.h"
#include "lec_payload.h"
#include "lec_writer.h"

/* As many bits as the machine shifts at once. */
#if LEC_64_BIT
typedef uint64_t lec_register;
#define LEC_SWAPPED __builtin_bswap64
#else
typedef uint32_t lec_register;
#define LEC_SWAPPED __builtin_bswap32
#endif

enum { LEC_WORD_BITS = 16, LEC_REGISTER_BITS = 8 * sizeof(lec_register) };

/* The `size` low bytes of `value`, highest first. */
LEC_INLINE void lec_put_big_endian(uint8_t *bytes, unsigned size, lec_register value)
{
#if LEC_LOADS_ANYWHERE
    value = size == 2 ? __builtin_bswap16((uint16_t)value)
                      : LEC_SWAPPED(value << (LEC_REGISTER_BITS - 8 * size));
    __builtin_memcpy(bytes, &value, size);
#else
    for (unsigned i = 0; i < size; i++)
        bytes[i] = (uint8_t)(value >> (8 * (size - 1 - i)));
#endif
}

LEC_INLINE lec_register lec_get_big_endian(const uint8_t *bytes)
{
    lec_register value = 0;
#if LEC_LOADS_ANYWHERE
    __builtin_memcpy(&value, bytes, sizeof value);
    value = LEC_SWAPPED(value);
#else
    for (unsigned i = 0; i < sizeof value; i++)
        value = (value << 8) | bytes[i];
#endif
    return value;
}

/* ---- Writing ---- */

enum {
    LEC_LONGEST_PUT = LEC_REGISTER_BITS - LEC_WORD_BITS,
    /* The bytes that may follow lec_make_room: a block of 32 samples at 39 bits each, the bits that
     * waited before it, and a register stored beyond them. */
    LEC_ROOM = 168
};

typedef struct {
    uint8_t *next;
    lec_register waiting; /* its `count` low bits; those above them are written already */
    unsigned count;       /* less than a word */
} lec_write_cursor;

/* Words go straight into the open chunk. Near its end they go by way of `spill`. */
typedef struct {
    lec_write_cursor cursor;
    uint8_t *limit; /* the last `next` that has LEC_ROOM before it */
    uint8_t *spill; /* LEC_ROOM bytes */
    lec_open_chunk *chunk;
    uint64_t bytes; /* handed to the chunks, in this strip */
    uint8_t is_spilling;
} lec_bit_writer;

void lec_start_writing(lec_bit_writer *writer, lec_open_chunk *chunk, uint8_t *spill);

/* A layer's turn lies between these. Outside it, a receipt may close the chunk. */
void lec_begin_turn(lec_bit_writer *writer);
void lec_end_turn(lec_bit_writer *writer);

LEC_INLINE void lec_make_room(lec_bit_writer *writer)
{
    if (LEC_RARELY(writer->cursor.next > writer->limit)) {
        lec_end_turn(writer);
        lec_begin_turn(writer);
    }
}

/* put(count, value), for a value below 2^count and a count of 1 .. LEC_LONGEST_PUT. */
LEC_INLINE void lec_put_at(lec_write_cursor *cursor, unsigned count, lec_register value)
{
    cursor->waiting = (cursor->waiting << count) | value;
    cursor->count += count;
#if LEC_64_BIT
    /* Storing all that waits, every time, costs less than a branch that cannot be predicted. */
    lec_put_big_endian(cursor->next, 8, cursor->waiting << (LEC_REGISTER_BITS - cursor->count));
    cursor->next += 2 * (cursor->count / LEC_WORD_BITS);
    cursor->count %= LEC_WORD_BITS;
#else
    if (cursor->count >= LEC_WORD_BITS) {
        cursor->count -= LEC_WORD_BITS;
        lec_put_big_endian(cursor->next, 2, cursor->waiting >> cursor->count);
        cursor->next += 2;
    }
#endif
}

/* put(32, value), which leaves as many bits waiting as there were. */
LEC_INLINE void lec_put_two_words(lec_bit_writer *writer, uint32_t value)
{
    lec_write_cursor *cursor = &writer->cursor;
    uint32_t words = (((uint32_t)cursor->waiting << 1) << (31 - cursor->count)) |
                     (value >> cursor->count);
    uint8_t *next = cursor->next;

    cursor->waiting = value;
    cursor->next = next + 4;
    lec_put_big_endian(next, 4, words);
}

/* put(count, value), for any value and a count of at most a word. */
void lec_put(lec_bit_writer *writer, unsigned count, uint32_t value);

/* Outside a turn: the bits put in this strip. */
static inline uint64_t lec_bits_written(const lec_bit_writer *writer)
{
    return 8 * writer->bytes + writer->cursor.count;
}

/* Outside a turn: finishes the layer, and closes its chunk as the last. */
void lec_finish_writing(lec_bit_writer *writer);

/* ---- Reading ---- */

enum { LEC_REFILLED = LEC_REGISTER_BITS - 8 }; /* the least `count` after a refill */

typedef struct {
    const uint8_t *next;
    lec_register ahead; /* the next `count` bits, highest first, then more of them or zeros */
    unsigned count;
} lec_read_cursor;

/* Beyond the payload's end a reader gives zeros, so a row needs no way out. */
typedef struct {
    lec_read_cursor cursor;
    const uint8_t *end; /* of the chunk's payload */
    lec_payload *payload;
    uint64_t bytes; /* up to `end`, in this strip */
    uint64_t zeros; /* bytes made up beyond the last of them */
} lec_bit_reader;

void lec_start_reading(lec_bit_reader *reader, lec_payload *payload);

/* Refills the reader's own cursor, from one chunk to the next if need be. */
void lec_refill_by_bytes(lec_bit_reader *reader);

LEC_INLINE void lec_refill(lec_bit_reader *reader, lec_read_cursor *cursor)
{
    if (LEC_RARELY((size_t)(reader->end - cursor->next) < sizeof(lec_register))) {
        reader->cursor = *cursor;
        lec_refill_by_bytes(reader);
        *cursor = reader->cursor;
        return;
    }
    cursor->ahead |= lec_get_big_endian(cursor->next) >> cursor->count;
    cursor->next += (LEC_REGISTER_BITS - 1 - cursor->count) / 8;
    cursor->count |= LEC_REFILLED;
}

/* The next `count` bits, which may be none. */
LEC_INLINE uint32_t lec_peek(const lec_read_cursor *cursor, unsigned count)
{
    return (uint32_t)((cursor->ahead >> 1) >> (LEC_REGISTER_BITS - 1 - count));
}

LEC_INLINE void lec_skip(lec_read_cursor *cursor, unsigned count)
{
    cursor->ahead <<= count;
    cursor->count -= count;
}

LEC_INLINE uint32_t lec_take_bits(lec_read_cursor *cursor, unsigned count)
{
    uint32_t value = lec_peek(cursor, count);
    lec_skip(cursor, count);
    return value;
}

/* Refills, and takes `count` bits: at most LEC_REFILLED. */
uint32_t lec_get(lec_bit_reader *reader, unsigned count);

/* The bits taken in this strip. */
uint64_t lec_bits_read(const lec_bit_reader *reader);

/* Whether any bit taken lies outside the payload's whole words. */
int lec_has_run_dry(lec_bit_reader *reader);

/* Goes on to the next strip. Returns 0 if this one has a last chunk, and more than the zeros that
 * fill a word are left of it. */
int lec_finish_reading(lec_bit_reader *reader);

#endif
