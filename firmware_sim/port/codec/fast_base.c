/* fast.md, "Base layer". */
#include "lec_fast.h"

#if LEC_WITH_FAST && LEC_WITH_MODELS

enum {
    CONTEXTS = 26, /* two for each class */
    SYMBOLS = 16,
    ESCAPE = SYMBOLS - 1,
    FIRST_COUNT = 64, /* of symbol 0: the first guess weighs as much as a few dozen symbols */
    COUNT_STEP = 4,
    MAX_TOTAL = 8192, /* beyond it the counts are halved, so old symbols fade */
    LEAST_SHARE = 4,  /* of LEC_ONE, so that a symbol that was never seen can be coded */
    UNIT_BITS = 12,   /* the fraction in `unit`; its product with a count fits a u32 */
    FIRST_PERIOD = 4, /* a young table is rebuilt often, */
    MAX_PERIOD = 128, /* and an old one seldom, since that takes a division */
    TOPMOST_RECENT = 32,  /* a guess at the error where there is no row above: two cells */
    FIRST_RAW_CLASS = 11, /* from here on, ranks would outgrow the symbols */
    LAST_HALF_OCTAVE = 31 /* that of 65535 */
};

typedef struct {
    uint16_t starts[SYMBOLS];
    uint16_t counts[SYMBOLS];
    uint32_t left, period;
} symbol_table;

/* ---- "Symbols" ---- */

LEC_APART void rebuild(symbol_table *table)
{
    uint32_t total = 0, start = LEC_ONE, unit;

    for (unsigned s = 0; s < SYMBOLS; s++)
        total += table->counts[s];
    unit = ((LEC_ONE - SYMBOLS * LEAST_SHARE) << UNIT_BITS) / total;
    for (unsigned s = ESCAPE; s > 0; s--) {
        start -= LEAST_SHARE + ((table->counts[s] * unit) >> UNIT_BITS);
        table->starts[s] = (uint16_t)start;
    }
    table->starts[0] = 0;
    if (total > MAX_TOTAL)
        for (unsigned s = 0; s < SYMBOLS; s++)
            table->counts[s] >>= 1;
    table->left = table->period;
    table->period = 2 * table->period < MAX_PERIOD ? 2 * table->period : MAX_PERIOD;
}

uint32_t lec_fast_base_size(void) { return CONTEXTS * sizeof(symbol_table); }

void lec_fast_start_base(void *tables)
{
    for (unsigned context = 0; context < CONTEXTS; context++) {
        symbol_table *table = (symbol_table *)tables + context;
        unsigned scale_class = context / 2;
        unsigned slope = scale_class <= 6 ? 4 : (scale_class <= 8 ? 2 : 1);
        for (unsigned s = 0; s < SYMBOLS; s++)
            table->counts[s] = (uint16_t)(FIRST_COUNT >> (s * slope / 3));
        table->period = FIRST_PERIOD;
        rebuild(table);
    }
}

LEC_INLINE uint32_t code_symbol(lec_coding *c, symbol_table *table, uint32_t symbol)
{
    symbol = lec_symbol(c, table->starts, SYMBOLS, symbol);
    table->counts[symbol] = (uint16_t)(table->counts[symbol] + COUNT_STEP);
    if (LEC_RARELY(--table->left == 0))
        rebuild(table);
    return symbol;
}

/* ---- A block ---- */

LEC_INLINE uint32_t fold(int32_t error) { return (uint32_t)(error ^ lec_shift_down(error, 31)); }

/* The first line of classify(). The `| 2` lets one formula serve 0 and 1 too. */
LEC_INLINE uint32_t half_octaves(uint32_t activity)
{
    unsigned low_bits = lec_bit_length(activity | 2) - 2;
    return 2 * low_bits + (activity >> low_bits);
}

/* Undoes a ranking by distance. Cells lie two half cells apart, so parity tells the side. */
LEC_INLINE int32_t cell_of(int32_t rank, int32_t estimate)
{
    int32_t halves = lec_shift_down(-estimate, 7);
    return lec_shift_down((((rank ^ halves) & 1) ? -rank - 1 : rank) - halves, 1);
}

/* Codes a cell by its rank, or by the escape. Returns a decoder's cell, which may be any number. */
LEC_INLINE int32_t code_cell(lec_coding *c, const lec_pass *pass, symbol_table *tables,
                             uint32_t scale_class, unsigned raw_bits, int32_t estimate,
                             int32_t cell)
{
    uint32_t rank = fold(LEC_CELL * cell - estimate) >> 7;
    uint32_t near_edge = (((uint32_t)-estimate + 64) >> 7) & 1;
    symbol_table *table = tables + (2 * scale_class + near_edge);
    uint32_t symbol = rank >> raw_bits;

    /* Two calls, so that each knows whether it has the last symbol. */
    if (LEC_RARELY(LEC_DECODING(c) ? lec_portion(c, table->starts[ESCAPE]) <= c->low
                                   : symbol >= ESCAPE)) {
        code_symbol(c, table, ESCAPE);
        return (int32_t)lec_number(c, pass->plane->bits, (uint32_t)cell);
    }
    symbol = code_symbol(c, table, symbol);
    rank = (symbol << raw_bits) | lec_number(c, raw_bits, rank % (1u << raw_bits));
    return cell_of((int32_t)rank, estimate);
}

LEC_INLINE uint32_t code_block(lec_pass *pass, symbol_table *tables, uint32_t over, int decoding)
{
    lec_sample *sample = pass->samples, *end = sample + pass->length;
    int32_t west = pass->west, on_west = pass->on.west, decoded;
    uint32_t recent = pass->recent, misses = 0;
    lec_coding c;

    lec_resume(&c, &pass->plane->coder, decoding);
    do {
        int32_t estimate = sample->partial + on_west * west, cell = sample->cell;
        uint32_t activity = (recent >> 1) + (over >> 1) + 2 * (uint32_t)sample->texture;
        uint32_t scale_class = half_octaves(activity), miss;
        if (LEC_RARELY(scale_class >= FIRST_RAW_CLASS)) {
            unsigned raw_bits;
            scale_class = scale_class < LAST_HALF_OCTAVE ? scale_class : LAST_HALF_OCTAVE;
            raw_bits = (scale_class - (FIRST_RAW_CLASS - 2)) >> 1;
            scale_class -= 2 * (raw_bits - 1);
            decoded = code_cell(&c, pass, tables, scale_class, raw_bits, estimate, cell);
        } else {
            decoded = code_cell(&c, pass, tables, scale_class, 0, estimate, cell);
        }
        west = lec_fast_settle(&c, pass, sample, cell, decoded);
        miss = fold(LEC_CELL * west - estimate) >> 4;
        misses += miss;
        recent = (recent + miss) >> 1;
    } while (++sample != end);
    lec_suspend(&c);
    pass->recent = recent;
    return (misses >> 4) < UINT16_MAX ? (misses >> 4) : UINT16_MAX;
}

LEC_APART uint32_t encode_block(lec_pass *pass, symbol_table *tables, uint32_t over)
{
    return code_block(pass, tables, over, 0);
}

void lec_fast_base_pass(lec_pass *pass, void *tables, uint16_t *own, uint8_t *scales)
{
    uint32_t block = 0;

    pass->recent = pass->is_topmost ? TOPMOST_RECENT : own[0];
    do {
        uint32_t over = pass->is_topmost ? 0 : own[block];
        pass->predictor->predict(pass);
        own[block] = (uint16_t)(LEC_DECODING(pass->frame) ? code_block(pass, tables, over, 1)
                                                          : encode_block(pass, tables, over));
        scales[block] = (uint8_t)lec_min(own[block], UINT8_MAX);
        lec_fast_end_modelled_block(pass, block);
    } while (lec_fast_next_block(pass, ++block));
}

#endif
