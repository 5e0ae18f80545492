/* live.md, "Steps": the bits that an encoder puts. */
#include "lec_live.h"

#if LEC_WITH_LIVE && LEC_WITH_ENCODER

static void put_mode(lec_bit_writer *writer, const lec_line *line, uint32_t b)
{
    unsigned mode = line->own.mode[b], bits_above = lec_noise_bits(line->above.mode[b]);
    uint32_t first = LEC_LIVE_BLOCK * b;

    if (mode == line->above.mode[b] &&
        (mode != LEC_FLAT || line->values[first] == line->above.seen[first])) {
        lec_put(writer, 1, LEC_SAME_MODE);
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

/* Most blocks have the mode of the one above. A run of those is a run of zeros. */
static void put_modes(lec_bit_writer *writer, const lec_line *line)
{
    const uint8_t *modes = line->own.mode, *above = line->above.mode;
    const uint32_t blocks = line->live->blocks;

    for (uint32_t b = 0; b < blocks; b++) {
        uint32_t first = b, last = b + LEC_WORD_BITS < blocks ? b + LEC_WORD_BITS : blocks - 1;
        while (b < last && modes[b] == above[b] && modes[b] != LEC_FLAT)
            b++;
        lec_make_room(writer);
        lec_put(writer, b - first, LEC_SAME_MODE);
        put_mode(writer, line, b);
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

/* "Ranks": the pair from sample `first` of its block. */
LEC_INLINE void put_any_pair(lec_write_cursor *cursor, const uint16_t *codes, unsigned raw_bits,
                             const lec_ranks *ranks, size_t first)
{
    uint32_t left = lec_rank_at(ranks, first), right = lec_rank_at(ranks, first + 1);
    int32_t left_head = lec_min((int32_t)(left >> raw_bits), LEC_ESCAPE);
    int32_t right_head = lec_min((int32_t)(right >> raw_bits), LEC_ESCAPE);

    put_code(cursor, codes[LEC_HEADS * left_head + right_head]);
    if (raw_bits > 0) {
        put_low_bits(cursor, raw_bits, left);
        put_low_bits(cursor, raw_bits, right);
    }
    if (left_head == LEC_ESCAPE)
        put_excess(cursor, (left >> raw_bits) - LEC_ESCAPE);
    if (right_head == LEC_ESCAPE)
        put_excess(cursor, (right >> raw_bits) - LEC_ESCAPE);
}

/* 8 * left_head + right_head, for two heads 16 bits apart. */
LEC_INLINE uint32_t symbol_of(uint32_t heads) { return (heads + (heads << 19)) >> 16; }

/* The group from sample `first`. A pair without an escape is one put, if its bits fit. */
LEC_INLINE void put_any_group(lec_write_cursor *cursor, const uint16_t *lookup, uint32_t scale,
                              const lec_ranks *ranks, size_t first)
{
    const lec_group_code code = lec_code_for(scale);
    const uint16_t *codes = lookup + code.table * LEC_SYMBOLS;
    const uint32_t raw_masks = (LEC_BOTH << code.raw_bits) - LEC_BOTH;
    size_t i = first;

    do {
        uint32_t pair = lec_aligned_pair_at(ranks->capped + i), raws = pair & raw_masks;
        uint32_t heads = (pair - raws) >> code.raw_bits;

        if (lec_has_escape(heads) || LEC_LONGEST_CODE + 2 * code.raw_bits > LEC_WORD_BITS) {
            put_any_pair(cursor, codes, code.raw_bits, ranks, i);
        } else {
            uint32_t entry = codes[symbol_of(heads)];
            uint32_t code_and_left = ((entry >> LEC_LENGTH_BITS) << code.raw_bits) | (uint16_t)raws;
            lec_put_at(cursor, (entry & LEC_LENGTH_MASK) + 2 * code.raw_bits,
                       (code_and_left << code.raw_bits) | (raws >> 16));
        }
        i += 2;
    } while (i % LEC_GROUP != 0);
}

/* The same bits, for a usual group. Returns 0 for another, and then has put nothing. */
LEC_INLINE int put_usual_group(lec_write_cursor *cursor, const uint16_t *lookup, uint32_t scale,
                               const uint16_t *ranks)
{
    const lec_group_code code = lec_usual_code_for(scale);
    const uint64_t group = lec_group_at(ranks), raws = group & lec_raw_masks(code.raw_bits);
    const uint64_t heads = (group - raws) >> code.raw_bits;

    if (!lec_is_usual(scale) || lec_has_escape(heads))
        return 0;
    lookup += code.table * LEC_SYMBOLS;
#if LEC_64_BIT
    {
        /* Each pair's raw bits come together, in the low 16 of its 32 bits. */
        uint64_t joined = (raws << code.raw_bits) | (raws >> 16);
        uint64_t first = lookup[symbol_of((uint32_t)heads)];
        uint64_t second = lookup[symbol_of((uint32_t)(heads >> 32))];
        unsigned raw_count = 2 * code.raw_bits;
        unsigned first_count = (first & LEC_LENGTH_MASK) + raw_count;
        unsigned second_count = (second & LEC_LENGTH_MASK) + raw_count;

        first = ((first >> LEC_LENGTH_BITS) << raw_count) | (uint16_t)joined;
        second = ((second >> LEC_LENGTH_BITS) << raw_count) | (uint16_t)(joined >> 32);
        lec_put_at(cursor, first_count + second_count, (first << second_count) | second);
    }
#else
    put_code(cursor, lookup[symbol_of((uint32_t)heads)]);
    put_code(cursor, lookup[symbol_of((uint32_t)(heads >> 32))]);
#endif
    return 1;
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

        if (LEC_RARELY(!put_usual_group(&cursor, lookup, scale, group)))
            put_any_group(&cursor, lookup, scale, ranks, (size_t)(group - ranks->capped));
        group += LEC_GROUP;
    } while (group < end);
    writer->cursor = cursor;
}

LEC_APART void put_line(lec_bit_writer *writer, lec_live *live, uint32_t y, unsigned number,
                        int is_packed)
{
    uint32_t noise_spent = 0;
    lec_line line;
    lec_ranks ranks;

    lec_live_find_line(live, y, number, &line);
    put_modes(writer, &line);
    for (uint32_t b = 0; b < live->blocks; b++) {
        lec_block block = lec_block_of(&line, b);
        noise_spent += block.count * block.noise_bits;
        lec_make_room(writer);
        if (LEC_RARELY(line.own.mode[b] == LEC_FLAT)) {
            lec_live_leave_flat(&line, &block);
        } else if (LEC_RARELY(is_packed)) {
            put_packed(writer, &line, &block);
        } else {
            lec_live_rank(&line, &block, &ranks);
            put_ranks(writer, &line, &block, &ranks);
        }
    }
    live->noise_spent += noise_spent;
    lec_live_finish_line(&line);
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
        gathered = rotated(gathered, 30) | (lec_aligned_pair_at(values + i) & (LEC_BOTH << plane));
    gathered = rotated(gathered, plane);
    return ((gathered << 1) | (gathered >> 16)) & UINT16_MAX;
}

/* "Planes". */
LEC_APART void put_plane(lec_bit_writer *writer, const lec_live *live, uint32_t y, unsigned number,
                         unsigned plane)
{
    const unsigned place = lec_live_place_of(live, y, number);
    const unsigned left_over = live->length % LEC_LIVE_BLOCK;
    const uint16_t *values = lec_live_values(live, place);
    const uint8_t *mode = lec_live_modes(live, y, place);
    const uint8_t *end = mode + live->length / LEC_LIVE_BLOCK;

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
            if (layer == 0)
                put_line(writer, live, y, number, is_packed);
            else
                put_plane(writer, live, y, number, settings->level_count - layer);
        }
        lec_end_turn(writer);
    }
    if (y + 1 == live->frame->rows)
        for (unsigned layer = settings->layer_count; layer--;)
            lec_finish_writing(&live->writers[layer]);
}

#endif
