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

static uint32_t get_excess(lec_bit_reader *reader, lec_live *live)
{
    unsigned zeros;

    lec_refill(reader, &reader->cursor);
    zeros = TOO_MANY_ZEROS - lec_bit_length(lec_peek(&reader->cursor, TOO_MANY_ZEROS));
    lec_skip(&reader->cursor, zeros);
    live->is_invalid |= zeros == TOO_MANY_ZEROS;
    return lec_get(reader, zeros + 2) - 2;
}

/* "Ranks": the group from sample `first` of its block. */
LEC_APART void get_any_group(lec_bit_reader *reader, lec_live *live, uint32_t scale,
                             lec_ranks *ranks, size_t first)
{
    const lec_group_code code = lec_code_for(scale);
    const uint16_t *entries = live->lookup + (code.table << LEC_LONGEST_CODE);
    lec_read_cursor *cursor = &reader->cursor;

    for (size_t i = first; i < first + LEC_GROUP; i += 2) {
        uint32_t entry, heads[2], raws[2];

        lec_refill(reader, cursor);
        entry = entries[lec_peek(cursor, LEC_LONGEST_CODE)];
        lec_skip(cursor, entry & LEC_LENGTH_MASK);
        heads[0] = (entry >> LEC_LENGTH_BITS) / LEC_HEADS;
        heads[1] = (entry >> LEC_LENGTH_BITS) % LEC_HEADS;
        if (LEC_LONGEST_CODE + 2 * code.raw_bits > LEC_REFILLED)
            lec_refill(reader, cursor);
        raws[0] = lec_take_bits(cursor, code.raw_bits);
        raws[1] = lec_take_bits(cursor, code.raw_bits);
        LEC_UNROLL
        for (size_t k = 0; k < 2; k++) {
            uint32_t rank = (heads[k] << code.raw_bits) | raws[k];
            ranks->capped[i + k] = (uint16_t)rank;
            if (heads[k] == LEC_ESCAPE) {
                rank += get_excess(reader, live) << code.raw_bits;
                lec_set_rank(ranks, i + k, at_most(live, rank, LEC_MAX_RANK));
            }
        }
    }
}

/* Likewise, for a usual group. Returns 0 for another, and then has taken no bits. */
LEC_INLINE int get_usual_group(lec_bit_reader *reader, lec_read_cursor *cursor,
                               const uint16_t *lookup, uint32_t scale, uint16_t *ranks)
{
    const lec_group_code code = lec_usual_code_for(scale);
    lec_read_cursor ahead;
    uint64_t symbols = 0, raws = 0, heads, group;

    if (!lec_is_usual(scale))
        return 0;
    lec_refill(reader, cursor);
    ahead = *cursor;
    lookup += code.table << LEC_LONGEST_CODE;
    LEC_UNROLL
    for (unsigned place = 0; place < 64; place += 32) {
        uint32_t entry = lookup[lec_peek(&ahead, LEC_LONGEST_CODE)];
        lec_skip(&ahead, entry & LEC_LENGTH_MASK);
        symbols |= (uint64_t)(entry >> LEC_LENGTH_BITS) << place;
        raws |= (uint64_t)lec_take_bits(&ahead, 2 * code.raw_bits) << place;
    }
    /* Each pair's two parts move to 16 bits of their own. */
    heads = ((symbols >> 3) | (symbols << 16)) & (LEC_ESCAPE * LEC_ALL_FOUR);
    raws = ((raws >> code.raw_bits) | (raws << 16)) & lec_raw_masks(code.raw_bits);
    if (lec_has_escape(heads))
        return 0;
    group = (heads << code.raw_bits) | raws;
    LEC_UNROLL
    for (unsigned i = 0; i < LEC_GROUP; i++)
        ranks[i] = (uint16_t)(group >> (16 * i));
    *cursor = ahead;
    return 1;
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
        uint32_t scale = ((uint32_t)*above++ + *beside++) >> noise_bits;

        if (LEC_RARELY(!get_usual_group(reader, &cursor, lookup, scale, ranks->capped + i))) {
            reader->cursor = cursor;
            get_any_group(reader, line->live, scale, ranks, i);
            cursor = reader->cursor;
        }
    }
    reader->cursor = cursor;
}

static void get_line(lec_bit_reader *reader, lec_live *live, uint32_t y, unsigned number,
                     int is_packed)
{
    uint32_t noise_spent = 0;
    lec_line line;
    lec_ranks ranks;

    lec_live_find_line(live, y, number, &line);
    for (uint32_t b = 0; b < live->blocks; b++)
        line.own.mode[b] = get_mode(reader, &line, b);
    for (uint32_t b = 0; b < live->blocks; b++) {
        lec_block block = lec_block_of(&line, b);
        if (line.own.mode[b] == LEC_FLAT) {
            get_flat(&line, &block);
        } else if (is_packed) {
            get_packed(reader, &line, &block);
        } else {
            get_ranks(reader, &line, &block, &ranks);
            lec_live_unrank(&line, &block, &ranks);
        }
        noise_spent += block.count * block.noise_bits;
    }
    live->noise_spent += noise_spent;
    lec_live_finish_line(&line);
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

static void get_plane(lec_bit_reader *reader, const lec_live *live, uint32_t y, unsigned number,
                      unsigned plane)
{
    const unsigned place = lec_live_place_of(live, y, number);
    const uint8_t *modes = lec_live_modes(live, y, place);
    uint16_t *values = lec_live_values(live, place);
    lec_read_cursor cursor = reader->cursor;

    for (uint32_t b = 0; b < live->blocks; b++) {
        if (plane < lec_noise_bits(modes[b]))
            LEC_FOR_COUNT(get_block_plane, lec_block_length(live, b), reader, &cursor,
                          (uint16_t)(1u << plane), values + LEC_LIVE_BLOCK * b);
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

    if (live->frame->top == (UINT32_C(1) << live->bits) - 1)
        return 1; /* no block has let a value have more bits */
    for (size_t i = 0; i < total; i += LEC_LIVE_BLOCK) {
        unsigned count = total - i < LEC_LIVE_BLOCK ? (unsigned)(total - i) : LEC_LIVE_BLOCK;
        if (LEC_FOR_COUNT(most_of, count, live->values + i) > live->frame->top)
            return 0;
    }
    return 1;
}

static void start_strip(lec_live *live, lec_payload *payloads, unsigned layers)
{
    uint8_t present = 0;

    lec_live_start_strip(live);
    for (unsigned layer = 0; layer < layers; layer++)
        lec_start_reading(&live->readers[layer], &payloads[layer]);
    /* A layer without a chunk in this strip is missing, even from a row that needs no bits. */
    while (present < layers && lec_payload_goes_on(&payloads[present]))
        present++;
    live->flowing_layers = present;
}

unsigned lec_live_decode_row(lec_live *live, uint32_t y, lec_payload *payloads, unsigned layers)
{
    int is_packed;

    if (y == 0)
        start_strip(live, payloads, layers);
    is_packed = lec_live_is_packed(live, y, lec_bits_read(&live->readers[0]));
    for (unsigned layer = 0; layer < live->flowing_layers; layer++) {
        lec_bit_reader *reader = &live->readers[layer];
        for (unsigned number = 0; number < live->lines; number++) {
            if (layer == 0)
                get_line(reader, live, y, number, is_packed);
            else
                get_plane(reader, live, y, number, live->frame->settings.level_count - layer);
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
