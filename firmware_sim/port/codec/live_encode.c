/* live.md, "Steps": the bits that an encoder puts. */
#include "lec_live.h"

#if LEC_WITH_LIVE && LEC_WITH_ENCODER

enum { MOST_RAW_BITS_IN_ONE_PUT = (LEC_LONGEST_PUT - LEC_LONGEST_CODE) / 2 };

static void put_mode(lec_bit_writer *writer, const lec_line *line, uint32_t b)
{
    unsigned mode = line->own.mode[b], bits_above = lec_noise_bits(line->above.mode[b]);
    uint32_t first = LEC_LIVE_BLOCK * b;

    if (mode == line->above.mode[b] &&
        (mode != LEC_FLAT || line->values[first] == line->above.seen[first])) {
        lec_put_at(&writer->cursor, 1, LEC_SAME_MODE);
    } else if (mode == LEC_FLAT) {
        lec_put(writer, 3, LEC_FLAT_VALUE);
        lec_put(writer, line->live->bits, line->values[first]);
    } else if (mode == bits_above + 1) {
        lec_put(writer, 3, LEC_ONE_MORE);
    } else if (mode + 1 == bits_above) {
        lec_put(writer, 3, LEC_ONE_LESS);
    } else {
        lec_put(writer, 3, LEC_OTHER_MODE);
        lec_put(writer, LEC_MODE_BITS, mode);
    }
}

static void put_packed(lec_bit_writer *writer, lec_line *line, const lec_block *block)
{
    const uint16_t *values = line->values + block->first;
    int32_t lowest = INT32_MAX, greatest = 0;
    unsigned span;

    for (unsigned i = 0; i < block->count; i++) {
        lowest = lec_min(lowest, values[i] >> block->noise_bits);
        greatest = lec_max(greatest, values[i] >> block->noise_bits);
    }
    span = lec_bit_length((uint32_t)(greatest - lowest));
    lec_put(writer, line->live->bits - block->noise_bits, (uint32_t)lowest);
    lec_put(writer, LEC_SPAN_BITS, span);
    for (unsigned i = 0; i < block->count; i++)
        lec_put(writer, span, (uint32_t)((values[i] >> block->noise_bits) - lowest));
    lec_live_leave_packed(line, block, span);
}

/* put(count, value), for any value and a count of 1 .. 16. */
LEC_INLINE void put_low_bits(lec_write_cursor *cursor, unsigned count, uint32_t value)
{
    lec_put_at(cursor, count, value & ((UINT32_C(1) << count) - 1));
}

LEC_INLINE void put_excess(lec_write_cursor *cursor, uint32_t excess)
{
    unsigned zeros = lec_bit_length(excess + 2) - 2;

    lec_put_at(cursor, zeros + 1, 1); /* the leading 1 goes with the zeros: each part fits a word */
    put_low_bits(cursor, zeros + 1, excess + 2);
}

LEC_INLINE void put_code(lec_write_cursor *cursor, uint32_t entry)
{
    lec_put_at(cursor, entry & LEC_LENGTH_MASK, entry >> LEC_LENGTH_BITS);
}

/* "Ranks": any pair, from sample `first` of its block. */
LEC_INLINE void put_any_pair(lec_write_cursor *cursor, const uint16_t *codes, unsigned raw_bits,
                             const lec_ranks *ranks, size_t first)
{
    int32_t left_head = lec_min(ranks->capped[first] >> raw_bits, LEC_ESCAPE);
    int32_t right_head = lec_min(ranks->capped[first + 1] >> raw_bits, LEC_ESCAPE);

    put_code(cursor, codes[LEC_HEADS * left_head + right_head]);
    if (raw_bits > 0) {
        put_low_bits(cursor, raw_bits, lec_rank_at(ranks, first));
        put_low_bits(cursor, raw_bits, lec_rank_at(ranks, first + 1));
    }
    if (left_head == LEC_ESCAPE)
        put_excess(cursor, (lec_rank_at(ranks, first) >> raw_bits) - LEC_ESCAPE);
    if (right_head == LEC_ESCAPE)
        put_excess(cursor, (lec_rank_at(ranks, first + 1) >> raw_bits) - LEC_ESCAPE);
}

/* These two take a pair of heads in one register, not yet limited to the escape. */

LEC_INLINE uint32_t escapes(uint32_t heads) { return (heads + LEC_BOTH) & ~(LEC_ESCAPE * LEC_BOTH); }

LEC_INLINE uint32_t symbol_of(uint32_t heads) { return (heads + (heads << 19)) >> 16; }

/* The same bits as put_any_pair. Most pairs have no escape, and are one put. */
LEC_INLINE void put_pair(lec_write_cursor *cursor, const uint16_t *codes, unsigned raw_bits,
                         const lec_ranks *ranks, size_t first)
{
    uint32_t pair = lec_pair_at(ranks->capped + first);
    uint32_t raw = pair & ((LEC_BOTH << raw_bits) - LEC_BOTH), heads = (pair - raw) >> raw_bits;

    if (LEC_RARELY(escapes(heads) || raw_bits > MOST_RAW_BITS_IN_ONE_PUT)) {
        put_any_pair(cursor, codes, raw_bits, ranks, first);
    } else {
        uint32_t entry = codes[symbol_of(heads)];
        uint32_t code_and_left = ((entry >> LEC_LENGTH_BITS) << raw_bits) | (raw & UINT16_MAX);
        lec_put_at(cursor, (entry & LEC_LENGTH_MASK) + 2 * raw_bits,
                   (code_and_left << raw_bits) | (raw >> 16));
    }
}

LEC_APART void put_ranks(lec_bit_writer *writer, const lec_line *line, const lec_block *block,
                         const lec_ranks *ranks)
{
    const unsigned noise_bits = block->noise_bits;
    const uint16_t *above = line->above.activity + block->first / LEC_GROUP;
    const uint16_t *beside = line->beside.activity + block->first / LEC_GROUP;
    const uint16_t *lookup = line->live->lookup;
    const uint16_t *group = ranks->capped, *end = group + block->count;
    lec_write_cursor cursor = writer->cursor;

    do {
        uint32_t scale = ((uint32_t)*above++ + *beside++) >> noise_bits;
        uint32_t first = lec_pair_at(group), second = lec_pair_at(group + 2);

        /* Most groups have no raw bits either. Asking pays only where a branch costs little. */
        if (LEC_64_BIT || LEC_RARELY(scale >> LEC_SCALE_BITS || escapes(first) || escapes(second))) {
            lec_group_code code = lec_code_for(scale);
            size_t i = (size_t)(group - ranks->capped);
#if LEC_64_BIT
            LEC_UNROLL
#endif
            for (size_t k = 0; k < LEC_GROUP; k += 2)
                put_pair(&cursor, lookup + code.table * LEC_SYMBOLS, code.raw_bits, ranks, i + k);
        } else {
            const uint16_t *codes = lookup + (scale >> 2) * LEC_SYMBOLS;
            put_code(&cursor, codes[symbol_of(first)]);
            put_code(&cursor, codes[symbol_of(second)]);
        }
        group += LEC_GROUP;
    } while (group < end);
    writer->cursor = cursor;
}

static void put_line(lec_bit_writer *writer, lec_line *line, int is_packed)
{
    lec_live *live = line->live;
    uint32_t noise_spent = 0;
    lec_ranks ranks;

    for (uint32_t b = 0; b < live->blocks; b++) {
        lec_make_room(writer);
        put_mode(writer, line, b);
    }
    for (uint32_t b = 0; b < live->blocks; b++) {
        lec_block block = lec_block_of(line, b);
        lec_make_room(writer);
        if (line->own.mode[b] == LEC_FLAT) {
            lec_live_leave_flat(line, &block);
        } else if (is_packed) {
            put_packed(writer, line, &block);
        } else {
            lec_live_rank(line, &block, &ranks);
            put_ranks(writer, line, &block, &ranks);
        }
        noise_spent += block.count * block.noise_bits;
    }
    live->noise_spent += noise_spent;
    lec_live_finish_line(line);
}

/* Downwards, by 0 .. 31 places. */
LEC_INLINE uint32_t rotated(uint32_t bits, unsigned places)
{
    return (bits >> places) | (bits << ((32 - places) % 32));
}

/* Bit `plane` of 16 values, the first one's highest. The two values of a pair stay 16 bits apart
 * until the end, while each pair's bits go two places above those of the next. */
LEC_INLINE uint32_t plane_word(const uint16_t *values, unsigned plane)
{
    uint32_t gathered = 0;

    LEC_UNROLL
    for (unsigned i = 0; i < LEC_WORD_BITS; i += 2)
        gathered = rotated(gathered, 30) | (lec_pair_at(values + i) & (LEC_BOTH << plane));
    gathered = rotated(gathered, plane);
    return ((gathered << 1) | (gathered >> 16)) & UINT16_MAX;
}

/* "Planes". */
LEC_APART void put_plane(lec_bit_writer *writer, const lec_line *line, unsigned plane)
{
    const uint16_t *values = line->values;
    const uint8_t *mode = line->own.mode, *end = mode + line->live->length / LEC_LIVE_BLOCK;
    unsigned left_over = line->live->length % LEC_LIVE_BLOCK;

    for (; mode < end; mode++, values += LEC_LIVE_BLOCK) {
        if (plane < lec_noise_bits(*mode)) {
            uint32_t first = plane_word(values, plane);
            uint32_t second = plane_word(values + LEC_WORD_BITS, plane);
            lec_make_room(writer);
            lec_put_two_words(writer, (first << LEC_WORD_BITS) | second);
        }
    }
    lec_make_room(writer);
    if (left_over > 0 && plane < lec_noise_bits(*mode))
        for (unsigned i = 0; i < left_over; i++)
            lec_put(writer, 1, (uint32_t)values[i] >> plane);
}

void lec_live_encode_row(lec_live *live, uint32_t y, lec_open_chunk *chunks)
{
    const lec_settings *settings = &live->frame->settings;
    int is_packed;

    if (y == 0) {
        lec_live_start_strip(live);
        for (unsigned layer = 0; layer < settings->layer_count; layer++)
            lec_start_writing(&live->writers[layer], &chunks[layer], live->spill);
    }
    is_packed = lec_live_is_packed(live, y, lec_bits_written(&live->writers[0]));
    for (unsigned layer = 0; layer < settings->layer_count; layer++) {
        lec_bit_writer *writer = &live->writers[layer];
        lec_begin_turn(writer);
        for (unsigned number = 0; number < live->lines; number++) {
            lec_line line;
            lec_live_find_line(live, y, number, &line);
            if (layer == 0)
                put_line(writer, &line, is_packed);
            else
                put_plane(writer, &line, settings->level_count - layer);
        }
        lec_end_turn(writer);
    }
    if (y + 1 == live->frame->rows)
        for (unsigned layer = settings->layer_count; layer--;)
            lec_finish_writing(&live->writers[layer]);
}

#endif
