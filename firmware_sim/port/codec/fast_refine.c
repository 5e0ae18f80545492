/* fast.md, "Refinement layers". */
#include "fast.h"

#if LEC_WITH_FAST && LEC_WITH_MODELS

enum { CLASS_CONTEXTS = 32, CLASSES = 6, LAST_CLASS = CLASSES - 1, DISTANCES = 16 };
/* Three sets of contexts: the usual one, and those for a history of all zeros and of all ones. */
enum { SET_CONTEXTS = CLASSES * CLASS_CONTEXTS, CONTEXTS = 3 * SET_CONTEXTS };
enum { HISTORIES = 1024, FIRST_HISTORY = 5, ALL_ONES = 15, PROBE_PERIOD = 32 };
enum { FIRST_DOUBT = 64, SPARSE_BELOW = 40 };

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
        int32_t slope = 2000 >> lec_max(c / CLASS_CONTEXTS % CLASSES - 3, 0);
        state->zero[c] = (uint16_t)(32768 + (15 - (c & 30)) * slope);
    }
    for (unsigned j = 0; j < HISTORIES; j++)
        state->history[j] = FIRST_HISTORY;
    state->doubt = FIRST_DOUBT;
}

LEC_INLINE int32_t distance(int32_t quarters)
{
    return 2 * lec_clamp(quarters + DISTANCES / 2, 0, DISTANCES - 1);
}

LEC_INLINE int32_t shift_bit(lec_coding *c, uint16_t *context, int32_t bit)
{
    int32_t zero = *context;

    /* Before the coder's own branch on the bit, so that the compiler makes one of the two. */
    if (LEC_DECODING(c))
        bit = c->low >= lec_scale(c, (uint32_t)zero);
    if (bit) {
        *context = (uint16_t)(zero + lec_shift_down(32 - zero, 6));
        lec_bit(c, (uint32_t)zero, 1);
    } else {
        *context = (uint16_t)(zero + ((65535 - zero) >> 6));
        lec_bit(c, (uint32_t)zero, 0);
    }
    return bit;
}

/* Returns the residual. `zero` is the contexts of the block's class. */
LEC_INLINE int32_t halve(lec_coding *c, const lec_sample *sample, uint16_t *zero, int32_t west,
                         int32_t on_west)
{
    int32_t centred = sample->partial + on_west * (west & ~1) + lec_shift_down(on_west, 1);
    int32_t quarters = lec_shift_down(centred - 128, 6) - 8 * (sample->cell >> 1);
    return shift_bit(c, zero + distance(quarters) + (west & 1), sample->cell & 1);
}

/* Returns the residual. */
static int32_t bisect(lec_coding *c, const lec_plane *plane, refinement *state, int32_t scale_class,
                      int32_t estimate, int32_t cell)
{
    int32_t size = (int32_t)plane->level, lowest = cell - cell % size, low = lowest;

    while (size > 1) {
        int32_t half = size >> 1;
        unsigned n = lec_bit_length((uint32_t)size - 1);
        int32_t quarters = lec_shift_down(estimate + 128 - 256 * (low + half), 5 + n);
        int32_t context = CLASS_CONTEXTS * lec_min(scale_class + plane->bits - (int)n, LAST_CLASS) +
                          distance(quarters) + (size & 1);
        if (shift_bit(c, &state->zero[context], cell >= low + half)) {
            low += half;
            size -= half;
        } else {
            size = half;
        }
    }
    return low - lowest;
}

typedef enum { HALVE, HALVE_SPARSE, BISECT } method;

/* Returns the sum of the errors. */
LEC_INLINE uint32_t code_samples(lec_pass *pass, refinement *state, int32_t scale_class, method how,
                                 int decoding)
{
    lec_sample *sample = pass->samples, *end = sample + pass->length;
    uint16_t *zero = state->zero + CLASS_CONTEXTS * scale_class;
    int32_t west = pass->west, on_west = pass->on_west, residual;
    uint32_t sum = 0;
    lec_coding c;

    lec_resume(&c, &pass->plane->coder, decoding);
    do {
        int32_t estimate = sample->partial + on_west * west;
        if (how == BISECT) {
            residual = bisect(&c, pass->plane, state, scale_class, estimate, sample->cell);
        } else if (how == HALVE_SPARSE) {
            unsigned history = state->history[(uint32_t)sample->cell / 2 % HISTORIES];
            unsigned set = history == 0 ? 1 : history == ALL_ONES ? 2 : 0;
            residual = halve(&c, sample, zero + set * SET_CONTEXTS, west, on_west);
        } else {
            residual = halve(&c, sample, zero, west, on_west);
        }
        west = lec_fast_settle(&c, pass, sample, residual);
        sum += (uint32_t)lec_abs(256 * west - estimate) >> 4;
    } while (++sample < end);
    lec_suspend(&c);
    return sum;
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

LEC_INLINE int32_t cell_of(const lec_pass *pass, uint32_t j)
{
    return (int32_t)(pass->row[j * pass->frame->dx] / pass->plane->step);
}

/* An encoder's residuals as one number, the first one highest. */
LEC_INLINE uint32_t gather_bits(const lec_pass *pass)
{
    const uint16_t *value = pass->row;
    uint32_t dx = pass->frame->dx, step = pass->plane->step, bits = 0;

    if (pass->shift < 0 || pass->length < LEC_BLOCK) {
        for (uint32_t j = 0; j < pass->length; j++)
            bits = 2 * bits + (uint32_t)(cell_of(pass, j) & 1);
        return bits;
    }
    /* `step` masks the bit where it lies, and all sixteen are shifted down together. */
    LEC_UNROLL
    for (unsigned j = 0; j < LEC_BLOCK; j++, value += dx)
        bits = 2 * bits + (*value & step);
    return bits >> pass->shift;
}

LEC_APART void code_raw_block(lec_pass *pass)
{
    lec_coding c;

    lec_resume(&c, &pass->plane->coder, pass->frame->decoding);
    if (LEC_DECODING(&c)) {
        uint32_t bits = lec_number(&c, pass->length, 0);
        for (uint32_t j = pass->length; j--; bits >>= 1)
            lec_settle(&c, pass->frame, pass->plane, pass->row + j * pass->frame->dx, bits & 1);
    } else {
        lec_number(&c, pass->length, gather_bits(pass));
    }
    lec_suspend(&c);
    pass->west = cell_of(pass, pass->length - 1);
}

LEC_APART void record(const lec_pass *pass, refinement *state)
{
    const lec_sample *sample = pass->samples, *end = sample + pass->length;
    uint32_t changes = 0;

    do {
        uint32_t cell = (uint32_t)sample->cell;
        uint8_t *history = &state->history[cell / 2 % HISTORIES];
        changes += (*history ^ cell) & 1;
        *history = (2u * *history + (cell & 1)) & ALL_ONES;
    } while (++sample < end);
    state->doubt = (uint16_t)(state->doubt + 4 * changes - (state->doubt >> 2));
}

static uint32_t noise_scale(const lec_settings *settings)
{
    return settings->mosaic != LEC_NO_MOSAIC ? 11 : settings->channels == 1 ? 13 : 32;
}

int lec_fast_refinement_block(lec_pass *pass, void *tables, uint32_t block, uint8_t *scale)
{
    refinement *state = tables;
    method how = pass->plane->level != 2 ? BISECT : state->doubt < SPARSE_BELOW ? HALVE_SPARSE : HALVE;
    int is_probe = how == HALVE && block % LEC_TILE == pass->y % PROBE_PERIOD;
    int32_t scale_class;
    uint32_t sum;

    if (how == HALVE && *scale >= noise_scale(&pass->frame->settings)) {
        code_raw_block(pass);
        *scale = LEC_RAW_SCALE;
        if (is_probe) {
            for (uint32_t j = 0; j < pass->length; j++)
                pass->samples[j].cell = cell_of(pass, j);
            record(pass, state);
        }
        return 0;
    }
    pass->predict(pass);
    scale_class = lec_min((int32_t)lec_bit_length(*scale), LAST_CLASS);
    if (LEC_DECODING(pass->frame) || how == BISECT)
        sum = code_any(pass, state, scale_class, how);
    else
        sum = (how == HALVE ? encode_halves : encode_sparse_halves)(pass, state, scale_class);
    if (pass->length == LEC_BLOCK)
        *scale = (uint8_t)(sum >> 4 < UINT8_MAX ? sum >> 4 : UINT8_MAX);
    if (is_probe || how == HALVE_SPARSE)
        record(pass, state);
    return 1;
}

#endif
