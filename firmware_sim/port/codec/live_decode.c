/* live.md, "Decoding": the steps, as a decoder runs them. */
#include "lec_live.h"

#if LEC_WITH_LIVE && LEC_WITH_DECODER

enum { TOO_MANY_ZEROS = 16 }; /* an excess that starts with so many makes a rank of 2^17 or more */

/* Returns `number`, or refuses the row and returns 0. */
static uint32_t at_most(lec_live *live, uint32_t number, uint32_t most)
{
    live->is_invalid |= number > most;
    return number > most ? 0 : number;
}

/* "Modes". A flat block's value goes to its first sample. */
static uint8_t get_mode(lec_bit_reader *reader, const lec_line *line, uint32_t b)
{
    lec_live *live = line->live;
    uint32_t first = LEC_LIVE_BLOCK * b, mode = lec_noise_bits(line->above.mode[b]), code;

    if (lec_get(reader, 1) == LEC_SAME_MODE) {
        if (line->above.mode[b] == LEC_FLAT)
            line->values[first] = line->above.seen[first];
        return line->above.mode[b];
    }
    code = LEC_ONE_MORE + lec_get(reader, 2);
    if (code == LEC_FLAT_VALUE) {
        line->values[first] = (uint16_t)lec_get(reader, live->bits);
        return LEC_FLAT;
    }
    if (code == LEC_OTHER_MODE)
        mode = lec_get(reader, LEC_MODE_BITS);
    else
        mode = code == LEC_ONE_MORE ? mode + 1 : mode - 1; /* below 0, it wraps */
    return (uint8_t)at_most(live, mode, live->frame->settings.level_count);
}

static void get_flat(lec_line *line, const lec_block *block)
{
    uint16_t *values = line->values + block->first;

    for (unsigned i = 1; i < block->count; i++)
        values[i] = values[0];
    lec_live_leave_flat(line, block);
}

static void get_packed(lec_bit_reader *reader, lec_line *line, const lec_block *block)
{
    lec_live *live = line->live;
    unsigned cell_bits = live->bits - block->noise_bits;
    uint32_t lowest = lec_get(reader, cell_bits), greatest = live->frame->top >> block->noise_bits;
    unsigned span = at_most(live, lec_get(reader, LEC_SPAN_BITS), cell_bits);

    for (unsigned i = 0; i < block->count; i++) {
        uint32_t cell = at_most(live, lowest + lec_get(reader, span), greatest);
        line->values[block->first + i] = (uint16_t)(cell << block->noise_bits);
    }
    lec_live_leave_packed(line, block, span);
}

/* Adds the excess of each rank whose head is the escape, in the pair from sample `first`. */
LEC_APART void add_excesses(lec_bit_reader *reader, lec_live *live, unsigned raw_bits,
                            lec_ranks *ranks, size_t first)
{
    for (size_t i = first; i < first + 2; i++) {
        uint32_t rank = ranks->capped[i], excess;
        unsigned zeros;

        if ((rank >> raw_bits) != LEC_ESCAPE)
            continue;
        lec_refill(reader, &reader->cursor);
        zeros = TOO_MANY_ZEROS - lec_bit_length(lec_peek(&reader->cursor, TOO_MANY_ZEROS));
        lec_skip(&reader->cursor, zeros);
        excess = lec_get(reader, zeros + 2) - 2; /* without a 1 to end the zeros, it may wrap */
        live->is_invalid |= zeros == TOO_MANY_ZEROS;
        lec_set_rank(ranks, i, at_most(live, rank + (excess << raw_bits), LEC_MAX_RANK));
    }
}

/* "Ranks": the pair from sample `i` of its block. */
LEC_INLINE void get_pair(lec_bit_reader *reader, lec_read_cursor *cursor, const lec_line *line,
                         const uint16_t *entries, unsigned raw_bits, lec_ranks *ranks, size_t i)
{
    uint32_t entry, left_head, right_head, raw;

    lec_refill(reader, cursor);
    entry = entries[lec_peek(cursor, LEC_LONGEST_CODE)];
    left_head = (entry >> LEC_LENGTH_BITS) / LEC_HEADS;
    right_head = (entry >> LEC_LENGTH_BITS) % LEC_HEADS;
    lec_skip(cursor, entry & LEC_LENGTH_MASK);
    if (LEC_LONGEST_CODE + 2 * raw_bits > LEC_REFILLED)
        lec_refill(reader, cursor);
    raw = lec_peek(cursor, 2 * raw_bits);
    lec_skip(cursor, 2 * raw_bits);
    ranks->capped[i] = (uint16_t)((left_head << raw_bits) | (raw >> raw_bits));
    ranks->capped[i + 1] = (uint16_t)((right_head << raw_bits) | (raw & ((1u << raw_bits) - 1)));
    if (LEC_RARELY(left_head == LEC_ESCAPE || right_head == LEC_ESCAPE)) {
        reader->cursor = *cursor;
        add_excesses(reader, line->live, raw_bits, ranks, i);
        *cursor = reader->cursor;
    }
}

LEC_APART void get_ranks(lec_bit_reader *reader, const lec_line *line, const lec_block *block,
                         lec_ranks *ranks)
{
    const unsigned noise_bits = block->noise_bits, count = block->count;
    const uint16_t *above = line->above.activity + block->first / LEC_GROUP;
    const uint16_t *beside = line->beside.activity + block->first / LEC_GROUP;
    const uint16_t *lookup = line->live->lookup;
    lec_read_cursor cursor = reader->cursor;

    for (size_t i = 0; i < count; i += LEC_GROUP) {
        lec_group_code code = lec_code_for(((uint32_t)*above++ + *beside++) >> noise_bits);
        const uint16_t *entries = lookup + (code.table << LEC_LONGEST_CODE);
        get_pair(reader, &cursor, line, entries, code.raw_bits, ranks, i);
        get_pair(reader, &cursor, line, entries, code.raw_bits, ranks, i + 2);
    }
    reader->cursor = cursor;
}

static void get_line(lec_bit_reader *reader, lec_line *line, int is_packed)
{
    lec_live *live = line->live;
    uint32_t noise_spent = 0;
    lec_ranks ranks;

    for (uint32_t b = 0; b < live->blocks; b++)
        line->own.mode[b] = get_mode(reader, line, b);
    for (uint32_t b = 0; b < live->blocks; b++) {
        lec_block block = lec_block_of(line, b);
        if (line->own.mode[b] == LEC_FLAT) {
            get_flat(line, &block);
        } else if (is_packed) {
            get_packed(reader, line, &block);
        } else {
            get_ranks(reader, line, &block, &ranks);
            lec_live_unrank(line, &block, &ranks);
        }
        noise_spent += block.count * block.noise_bits;
    }
    live->noise_spent += noise_spent;
    lec_live_finish_line(line);
}

/* "Planes": sets the plane's bit in up to 16 values. The first one's is the highest of `word`. */
LEC_INLINE void spread(unsigned count, uint16_t word, uint16_t bit, uint16_t *restrict values)
{
    static const uint16_t PLACE[LEC_WORD_BITS] = {0x8000, 0x4000, 0x2000, 0x1000, 0x800, 0x400,
                                                  0x200,  0x100,  0x80,   0x40,   0x20,  0x10,
                                                  0x8,    0x4,    0x2,    0x1};

    for (size_t i = 0; i < count; i++)
        values[i] |= (uint16_t)((uint16_t)(word & PLACE[i]) != 0 ? bit : 0);
}

LEC_INLINE void get_block_plane(unsigned count, lec_bit_reader *reader, lec_read_cursor *cursor,
                                uint16_t bit, uint16_t *values)
{
    LEC_UNROLL
    for (unsigned done = 0; done < LEC_LIVE_BLOCK; done += LEC_WORD_BITS) {
        unsigned part = (unsigned)lec_clamp((int32_t)count - (int32_t)done, 0, LEC_WORD_BITS);
        if (part == 0)
            break;
        lec_refill(reader, cursor);
        spread(part, (uint16_t)lec_peek(cursor, LEC_WORD_BITS), bit, values + done);
        lec_skip(cursor, part);
    }
}

static void get_plane(lec_bit_reader *reader, const lec_line *line, unsigned plane)
{
    lec_read_cursor cursor = reader->cursor;

    for (uint32_t b = 0; b < line->live->blocks; b++) {
        lec_block block = lec_block_of(line, b);
        if (plane < block.noise_bits)
            LEC_FOR_COUNT(get_block_plane, block.count, reader, &cursor, (uint16_t)(1u << plane),
                          line->values + block.first);
    }
    reader->cursor = cursor;
}

LEC_INLINE uint16_t most_of(unsigned count, const uint16_t *values)
{
    uint16_t most = 0;
    for (size_t i = 0; i < count; i++)
        most = values[i] > most ? values[i] : most;
    return most;
}

static int values_are_allowed(const lec_live *live)
{
    size_t total = (size_t)live->lines * live->length;

    for (size_t i = 0; i < total; i += LEC_LIVE_BLOCK) {
        unsigned count = total - i < LEC_LIVE_BLOCK ? (unsigned)(total - i) : LEC_LIVE_BLOCK;
        if (LEC_FOR_COUNT(most_of, count, live->values + i) > live->frame->top)
            return 0;
    }
    return 1;
}

unsigned lec_live_decode_row(lec_live *live, uint32_t y, lec_payload *payloads, unsigned layers)
{
    int is_packed;

    if (y == 0) {
        lec_live_start_strip(live);
        for (unsigned layer = 0; layer < layers; layer++)
            lec_start_reading(&live->readers[layer], &payloads[layer]);
        /* A layer without a chunk in this strip is missing, even from a row that needs no bits. */
        live->flowing_layers = 0;
        while (live->flowing_layers < layers && lec_payload_goes_on(&payloads[live->flowing_layers]))
            live->flowing_layers++;
    }
    is_packed = lec_live_is_packed(live, y, lec_bits_read(&live->readers[0]));
    for (unsigned layer = 0; layer < live->flowing_layers; layer++) {
        lec_bit_reader *reader = &live->readers[layer];
        for (unsigned number = 0; number < live->lines; number++) {
            lec_line line;
            lec_live_find_line(live, y, number, &line);
            if (layer == 0)
                get_line(reader, &line, is_packed);
            else
                get_plane(reader, &line, live->frame->settings.level_count - layer);
        }
        if (lec_has_run_dry(reader)) {
            /* Only a layer that lacks its last chunk may do so. */
            live->is_invalid |= payloads[layer].chunk.is_last;
            live->flowing_layers = (uint8_t)layer;
        }
    }
    if (y + 1 == live->frame->rows)
        for (unsigned layer = 0; layer < layers; layer++)
            live->is_invalid |= !lec_finish_reading(&live->readers[layer]);
    return !live->is_invalid && values_are_allowed(live) ? live->flowing_layers : 0;
}

#endif
