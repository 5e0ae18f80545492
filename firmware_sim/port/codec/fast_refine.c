/* fast.md, "Refinement layers". */
#include "lec_fast.h"

#if LEC_WITH_FAST && LEC_WITH_MODELS

/* A context is a set, a class, a distance class and one more bit. The sets are the usual one, and
 * those for a history of all zeros and of all ones. */
enum {
    DISTANCES = 16,
    CLASS_CONTEXTS = 2 * DISTANCES,
    CLASSES = 6,
    LAST_CLASS = CLASSES - 1,
    SET_CONTEXTS = CLASSES * CLASS_CONTEXTS,
    CONTEXTS = 3 * SET_CONTEXTS,
    FIRST_SLOPE = 2000, /* takes the first probabilities from 96% to 4% across the distances */
    ADAPT_BITS = 6,     /* a probability follows the last 64 bits or so */
    LEAST_ZERO = 32,    /* what it moves to after a 1; the move is rounded down, so not 0 */
    MOST_ZERO = 65535   /* and after a 0 */
};

/* "Sparse histograms" */
enum {
    HISTORIES = 1024,
    FIRST_HISTORY = 5, /* 0101, which foretells nothing */
    ALL_ONES = 15,
    PROBE_PERIOD = 32, /* twice a tile's blocks, so half of the rows have no probe */
    FIRST_DOUBT = 64,  /* half of what noise gives */
    SPARSE_DOUBT = 40  /* below it, under one bit in six differs from the last in its coarse cell */
};

/* The scale from which a block is noise. Other channels may yet give the bit away, so it is late
 * with several. */
enum { MOSAIC_NOISE = 9, GREY_NOISE = 13, CHANNELS_NOISE = 32 };

typedef struct {
    uint16_t zero[CONTEXTS];
    uint8_t history[HISTORIES];
    uint16_t doubt;
} refinement;

uint32_t lec_fast_refinement_size(void) { return sizeof(refinement); }

void lec_fast_start_refinement(void *tables)
{
    refinement *state = tables;

    for (int32_t c = 0; c < CONTEXTS; c++) {
        int32_t slope = FIRST_SLOPE >> lec_max((c / CLASS_CONTEXTS) % CLASSES - 3, 0);
        state->zero[c] = (uint16_t)(32768 + (DISTANCES - 1 - (c & (CLASS_CONTEXTS - 2))) * slope);
    }
    for (unsigned j = 0; j < HISTORIES; j++)
        state->history[j] = FIRST_HISTORY;
    state->doubt = FIRST_DOUBT;
}

/* distance_class(), with the 8 already added. */
LEC_INLINE int32_t distance_class(int32_t quarters)
{
    return lec_clamp(quarters, 0, DISTANCES - 1);
}

/* code_bit() in two halves, so that a caller can do its own work in the same branch on the bit. */

LEC_INLINE int32_t next_bit(const lec_coding *c, const uint16_t *zero, int32_t bit)
{
    return LEC_DECODING(c) ? c->low >= lec_portion(c, *zero) : bit;
}

LEC_INLINE void code_bit(lec_coding *c, uint16_t *zero, int32_t bit)
{
    int32_t old = *zero;

    LEC_IN_ORDER;
    /* After a 0 the two are shifted apart, so that the constant fits an instruction. */
    *zero = (uint16_t)(old + (bit ? lec_shift_down(LEAST_ZERO - old, ADAPT_BITS)
                                  : (MOST_ZERO >> ADAPT_BITS) - (old >> ADAPT_BITS)));
    lec_take_bit(c, lec_portion(c, (uint32_t)old), (uint32_t)bit);
}

/* Returns the residual. */
static int32_t bisect(lec_coding *c, const lec_plane *plane, refinement *state, int32_t scale_class,
                      int32_t estimate, int32_t cell)
{
    int32_t size = (int32_t)plane->level, lowest = cell - cell % size, low = lowest;

    while (size > 1) {
        int32_t half = size >> 1;
        unsigned size_bits = lec_bit_length((uint32_t)size - 1);
        int32_t quarters = lec_shift_down(estimate + 128 - LEC_CELL * (low + half), 5 + size_bits);
        int32_t finer_class = lec_min(scale_class + plane->bits - (int)size_bits, LAST_CLASS);
        int32_t context = CLASS_CONTEXTS * finer_class +
                          2 * distance_class(quarters + DISTANCES / 2) + (size & 1);
        int32_t bit = next_bit(c, &state->zero[context], cell >= low + half);
        code_bit(c, &state->zero[context], bit);
        if (bit) {
            low += half;
            size -= half;
        } else {
            size = half;
        }
    }
    return low - lowest;
}

typedef enum { HALVE, HALVE_SPARSE, BISECT } method;

/* Returns the sum of the misses. */
LEC_INLINE uint32_t code_samples(lec_pass *pass, refinement *state, int32_t scale_class, method how,
                                 int decoding)
{
    lec_sample *sample = pass->samples, *end = sample + pass->length;
    uint16_t *zero = state->zero + CLASS_CONTEXTS * scale_class;
    int32_t west = pass->west, on_west = pass->on.west;
    /* What halve() adds to the estimate and to the context, after a W that is even or odd. */
    int32_t even_centring = lec_shift_down(on_west, 1) - 128 + 64 * DISTANCES / 2;
    int32_t odd_centring = even_centring - on_west;
    int32_t centring = (west & 1) ? odd_centring : even_centring;
    uint16_t *contexts = zero + (west & 1);
    uint32_t misses = 0;
    lec_coding c;

    lec_resume(&c, &pass->plane->coder, decoding);
    do {
        int32_t estimate = sample->partial + on_west * west, cell = sample->cell, residual;
        int32_t excess = estimate - LEC_CELL * cell;
        if (!LEC_DECODING(&c))
            misses += (uint32_t)lec_abs(excess) >> 4;
        if (how == BISECT) {
            residual = bisect(&c, pass->plane, state, scale_class, estimate, cell);
        } else {
            /* halve(). LEC_CELL * (X - its last bit) is 64 times the spec's 8 * C. */
            int32_t centred = excess + LEC_CELL * (cell & 1) + centring;
            uint16_t *context = contexts + 2 * distance_class(lec_shift_down(centred, 6));
            if (how == HALVE_SPARSE) {
                unsigned history = state->history[((uint32_t)cell / 2) % HISTORIES];
                context += SET_CONTEXTS * (history == 0 ? 1 : (history == ALL_ONES ? 2 : 0));
            }
            residual = next_bit(&c, context, cell & 1);
            if (residual) {
                code_bit(&c, context, 1);
                centring = odd_centring;
                contexts = zero + 1;
            } else {
                code_bit(&c, context, 0);
                centring = even_centring;
                contexts = zero;
            }
        }
        west = lec_fast_settle(&c, pass, sample, cell, residual);
        if (LEC_DECODING(&c))
            misses += (uint32_t)lec_abs(estimate - LEC_CELL * west) >> 4;
    } while (++sample != end);
    lec_suspend(&c);
    return misses;
}

LEC_APART uint32_t encode_halves(lec_pass *pass, refinement *state, int32_t scale_class)
{
    return code_samples(pass, state, scale_class, HALVE, 0);
}

LEC_APART uint32_t encode_sparse_halves(lec_pass *pass, refinement *state, int32_t scale_class)
{
    return code_samples(pass, state, scale_class, HALVE_SPARSE, 0);
}

LEC_APART uint32_t code_any(lec_pass *pass, refinement *state, int32_t scale_class, method how)
{
    return code_samples(pass, state, scale_class, how, pass->frame->decoding);
}

LEC_INLINE int32_t cell_at(const lec_pass *pass, uint32_t j)
{
    uint32_t value = *lec_fast_value(pass, j);
    return (int32_t)(pass->shift >= 0 ? value >> pass->shift : value / pass->plane->step);
}

/* The residuals of a whole block. `step` masks each where it lies, and all move down together. */
LEC_INLINE uint32_t gather_bits(const lec_pass *pass, uint32_t dx)
{
    const uint16_t *values = pass->row + pass->at;
    uint32_t step = pass->plane->step, bits = 0;

    LEC_UNROLL
    for (unsigned j = 0; j < LEC_BLOCK; j++) {
        bits = (bits << 1) | (values[j * dx] & step);
        LEC_IN_ORDER;
    }
    return bits >> pass->shift;
}

LEC_APART void code_any_raw_block(lec_pass *pass)
{
    uint32_t bits = 0;
    lec_coding c;

    lec_resume(&c, &pass->plane->coder, pass->frame->decoding);
    for (uint32_t j = 0; j < pass->length; j++)
        bits = 2 * bits + (uint32_t)(cell_at(pass, j) & 1);
    bits = lec_number(&c, pass->length, bits);
    for (uint32_t j = pass->length; LEC_DECODING(&c) && j--; bits >>= 1)
        lec_settle(&c, pass->frame, pass->plane, lec_fast_value(pass, j), bits & 1);
    lec_suspend(&c);
    pass->west = cell_at(pass, pass->length - 1);
}

LEC_INLINE void encode_whole_raw_block(lec_pass *pass, uint32_t dx)
{
    uint32_t bits = gather_bits(pass, dx);
    lec_coding c;

    pass->west = pass->row[pass->at + (LEC_BLOCK - 1) * dx] >> pass->shift;
    lec_resume(&c, &pass->plane->coder, 0);
    lec_number(&c, LEC_BLOCK, bits);
    lec_suspend(&c);
}

LEC_APART void record(const lec_pass *pass, refinement *state)
{
    const uint16_t *value = lec_fast_value(pass, 0);
    uint32_t dx = pass->frame->dx, step = pass->plane->step, changes = 0;

    for (uint32_t left = pass->length; left; left--, value += dx) {
        uint32_t cell = *value / step;
        uint8_t *history = &state->history[(cell / 2) % HISTORIES];
        changes += (*history ^ cell) & 1;
        *history = (2u * *history + (cell & 1)) & ALL_ONES;
    }
    state->doubt = (uint16_t)(state->doubt + 4 * changes - (state->doubt >> 2));
}

static uint32_t noise_scale(const lec_settings *settings)
{
    if (settings->mosaic != LEC_NO_MOSAIC)
        return MOSAIC_NOISE;
    return settings->channels == 1 ? GREY_NOISE : CHANNELS_NOISE;
}

/* Returns the block's scale. `scale` is that in the layer before. */
LEC_INLINE uint8_t code_modelled_block(lec_pass *pass, refinement *state, uint8_t scale, method how)
{
    int32_t scale_class = lec_min((int32_t)lec_bit_length(scale), LAST_CLASS);
    uint32_t misses;

    pass->predictor->predict(pass);
    if (LEC_DECODING(pass->frame) || how == BISECT)
        misses = code_any(pass, state, scale_class, how);
    else if (how == HALVE)
        misses = encode_halves(pass, state, scale_class);
    else
        misses = encode_sparse_halves(pass, state, scale_class);
    if (pass->length < LEC_BLOCK)
        return scale;
    return (uint8_t)lec_clamp((int32_t)(misses >> 4), 0, UINT8_MAX);
}

void lec_fast_refinement_pass(lec_pass *pass, void *tables, uint8_t *scales)
{
    refinement *state = tables;
    uint32_t noise = noise_scale(&pass->frame->settings), probe = pass->y % PROBE_PERIOD, block = 0;
    /* The distance between samples, where whole raw blocks can take the short way; else 0. */
    uint32_t short_dx = (LEC_DECODING(pass->frame) || pass->shift < 0) ? 0 : pass->frame->dx;
    int is_halved = pass->plane->level == 2;

    do {
        method how = !is_halved ? BISECT : (state->doubt < SPARSE_DOUBT ? HALVE_SPARSE : HALVE);
        if (how == HALVE && scales[block] >= noise) {
            if (short_dx == 2 && pass->length == LEC_BLOCK)
                encode_whole_raw_block(pass, 2);
            else if (short_dx == 1 && pass->length == LEC_BLOCK)
                encode_whole_raw_block(pass, 1);
            else
                code_any_raw_block(pass);
            scales[block] = LEC_RAW_SCALE;
        } else {
            scales[block] = code_modelled_block(pass, state, scales[block], how);
            lec_fast_end_modelled_block(pass, block);
        }
        if (LEC_RARELY(how == HALVE_SPARSE || (block % LEC_TILE_BLOCKS == probe && is_halved)))
            record(pass, state);
    } while (lec_fast_next_block(pass, ++block));
}

#endif
