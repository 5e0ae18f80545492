#include "lec_bits.h"

#if LEC_WITH_LIVE && LEC_WITH_ENCODER

void lec_start_writing(lec_bit_writer *writer, lec_open_chunk *chunk, uint8_t *spill)
{
    lec_clear(writer, sizeof *writer);
    writer->chunk = chunk;
    writer->spill = spill;
}

void lec_begin_turn(lec_bit_writer *writer)
{
    lec_open_chunk *chunk = writer->chunk;

    writer->is_spilling = chunk->end - chunk->next <= LEC_ROOM;
    writer->cursor.next = writer->is_spilling ? writer->spill : chunk->next;
    writer->limit = writer->is_spilling ? writer->spill : chunk->end - LEC_ROOM;
}

void lec_end_turn(lec_bit_writer *writer)
{
    lec_open_chunk *chunk = writer->chunk;
    uint8_t *start = writer->is_spilling ? writer->spill : chunk->next, *end = writer->cursor.next;

    writer->bytes += (size_t)(end - start);
    if (writer->is_spilling) {
        while (start < end)
            lec_writer_put_byte(chunk, *start++);
    } else {
        chunk->next = end;
    }
}

void lec_put(lec_bit_writer *writer, unsigned count, uint32_t value)
{
    if (count > 0)
        lec_put_at(&writer->cursor, count, value & ((UINT32_C(1) << count) - 1));
}

void lec_finish_writing(lec_bit_writer *writer)
{
    lec_begin_turn(writer);
    lec_put(writer, (LEC_WORD_BITS - writer->cursor.count) % LEC_WORD_BITS, 0);
    lec_end_turn(writer);
    lec_writer_close(writer->chunk, 1);
}

#endif
#if LEC_WITH_LIVE && LEC_WITH_DECODER

void lec_start_reading(lec_bit_reader *reader, lec_payload *payload)
{
    lec_clear(reader, sizeof *reader);
    reader->payload = payload;
    reader->cursor.next = reader->end = payload->buffer;
}

static lec_register next_byte(lec_bit_reader *reader)
{
    if (reader->cursor.next == reader->end && reader->zeros == 0) {
        size_t size = lec_payload_take(reader->payload, &reader->cursor.next);
        reader->end = reader->cursor.next + size;
        reader->bytes += size;
    }
    if (reader->cursor.next < reader->end)
        return *reader->cursor.next++;
    reader->zeros++;
    return 0;
}

void lec_refill_by_bytes(lec_bit_reader *reader)
{
    lec_read_cursor *cursor = &reader->cursor;
    for (; cursor->count < LEC_REFILLED; cursor->count += 8)
        cursor->ahead |= next_byte(reader) << (LEC_REFILLED - cursor->count);
}

uint32_t lec_get(lec_bit_reader *reader, unsigned count)
{
    lec_refill(reader, &reader->cursor);
    return lec_take_bits(&reader->cursor, count);
}

uint64_t lec_bits_read(const lec_bit_reader *reader)
{
    size_t unread = (size_t)(reader->end - reader->cursor.next);
    return 8 * (reader->bytes + reader->zeros - unread) - reader->cursor.count;
}

int lec_has_run_dry(lec_bit_reader *reader)
{
    lec_refill_by_bytes(reader); /* the rest of a word may be in a chunk that is yet to be read */
    return lec_bits_read(reader) > LEC_WORD_BITS * (reader->bytes / 2);
}

int lec_finish_reading(lec_bit_reader *reader)
{
    unsigned filling = (unsigned)((0 - lec_bits_read(reader)) % LEC_WORD_BITS);
    int is_exact = lec_get(reader, filling) == 0 && lec_bits_read(reader) == 8 * reader->bytes;
    const uint8_t *spare;
    int was_whole;

    while (lec_payload_take(reader->payload, &spare))
        is_exact = 0;
    was_whole = reader->payload->chunk.is_last;
    lec_payload_finish(reader->payload);
    return is_exact || !was_whole;
}

#endif
