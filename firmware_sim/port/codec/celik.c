/* celik.md, "Enhancement layers", and the profile as a whole. */
#include "lec_celik.h"

#include "lec_settings.h"

#if LEC_WITH_CELIK && LEC_WITH_MODELS

enum { ACTIVITIES = 8, CONTEXTS = 16 * ACTIVITIES, MODELLED_BITS = 4, BINARY_THETAS = 2 };
enum { W, N, E, S, NW, NE, SW, SE, NEIGHBOURS };

/* `zero` has eight bits more than the coder's probabilities. */
#define FIRST_ZERO (INT32_C(1) << 23)
#define LEAST_ZERO (INT32_C(16) * 256)
#define MOST_ZERO (INT32_C(65520) * 256)

static const uint8_t DEVIATION_THRESHOLDS[ACTIVITIES - 1] = {1, 2, 3, 4, 6, 10, 15};

typedef struct {
    int32_t level;
    unsigned low_bits;
    uint32_t symbols, thetas;
} alphabet;

/* The tables follow it: i32 probabilities where L is 2, else counted symbols. */
typedef struct {
    int32_t sum[CONTEXTS];
    int32_t zero[];
} celik_state;

static void describe(alphabet *a, uint32_t level)
{
    a->level = (int32_t)level;
    a->low_bits = (unsigned)lec_max((int32_t)lec_bit_length(level - 1) - MODELLED_BITS, 0);
    a->symbols = ((level - 1) >> a->low_bits) + 1;
    a->thetas = ((level - 1) >> (a->low_bits + 1)) + 2;
}

static uint16_t *residual_tables(celik_state *state) { return (uint16_t *)(void *)state->zero; }

static uint32_t state_size(const lec_frame *frame, unsigned layer)
{
    alphabet a;
    size_t table_size;

    if (layer == 0)
        return lec_calic_state_size();
    describe(&a, lec_level(&frame->settings, layer));
    table_size = a.level == 2 ? sizeof(int32_t) : LEC_TABLE_SIZE(a.symbols) * sizeof(uint16_t);
    return (uint32_t)(sizeof(celik_state) + ACTIVITIES * a.thetas * table_size);
}

static void start_layer(lec_frame *frame, unsigned layer)
{
    lec_plane *plane = &frame->planes[layer];
    celik_state *state = plane->state;
    alphabet a;

    if (layer == 0) {
        lec_calic_start(plane);
        return;
    }
    describe(&a, plane->level);
    lec_clear(state->sum, sizeof state->sum);
    if (a.level == 2)
        for (unsigned table = 0; table < ACTIVITIES * BINARY_THETAS; table++)
            state->zero[table] = FIRST_ZERO;
    else
        lec_start_tables(residual_tables(state), ACTIVITIES * a.thetas, a.symbols);
}

/* Codes `r`, the residual after the flip. */
static uint32_t code_residual(lec_coding *c, celik_state *state, const alphabet *a, uint32_t table,
                              uint32_t r)
{
    uint32_t high;

    if (a->level == 2) {
        int32_t *zero = &state->zero[table];
        r = lec_bit(c, (uint32_t)*zero >> 8, r);
        *zero += lec_shift_down((r ? LEAST_ZERO : MOST_ZERO) - *zero, 8);
        return r;
    }
    high = lec_counted(c, residual_tables(state) + table * LEC_TABLE_SIZE(a->symbols), a->symbols,
                       r >> a->low_bits);
    return (high << a->low_bits) | lec_number(c, a->low_bits, r % (1u << a->low_bits));
}

/* "A sample". Returns its cell. */
static int32_t code_sample(lec_coding *c, const lec_frame *frame, const lec_plane *plane,
                           const alphabet *a, const int32_t *around, uint16_t *value)
{
    celik_state *state = plane->state;
    uint32_t cell = *value / plane->step, residual = cell % plane->level, last = plane->level - 1;
    int32_t lowest = (int32_t)(cell - residual), x;
    int32_t mean = around[W] + around[N] + around[E] + around[S], deviation = 0, peak, *sum;
    uint32_t activity, context, theta;
    int flip;

    for (unsigned j = 0; j < NEIGHBOURS; j++)
        deviation += lec_abs(4 * around[j] - mean);
    activity = lec_quantise(deviation >> (5 + a->low_bits), DEVIATION_THRESHOLDS, ACTIVITIES - 1);
    context = activity;
    for (unsigned j = W; j <= S; j++)
        context = (context << 1) | (4 * around[j] > mean);
    sum = &state->sum[context];
    peak = lec_shift_down(4 * mean + lec_bias(*sum) + 8, 4) - lowest;

    flip = 2 * peak > a->level - 1;
    if (flip) {
        peak = a->level - 1 - peak;
        residual = last - residual;
    }
    theta = peak < 0 ? 0 : ((uint32_t)peak >> a->low_bits) + 1;
    residual = code_residual(c, state, a, activity * a->thetas + theta, residual);

    /* Flipped back, a residual of L or more wraps around, and is refused all the same. */
    x = lowest + (int32_t)lec_settle(c, frame, plane, value, flip ? last - residual : residual);
    *sum += 16 * x - 4 * mean - lec_bias(*sum);
    return x;
}

LEC_INLINE int32_t midpoint(const lec_plane *plane, uint32_t value)
{
    return (int32_t)(value / (plane->step * plane->level) * plane->level + (plane->level >> 1));
}

LEC_INLINE int32_t north(const lec_plane *plane, int is_top_row, uint32_t value)
{
    return is_top_row ? midpoint(plane, value) : (int32_t)(value / plane->step);
}

static void code_enhancement_row(lec_frame *frame, lec_plane *plane, uint32_t y)
{
    int is_top_row = y < frame->dy;
    uint16_t *row = lec_row(frame, y);
    const uint16_t *above = is_top_row ? row : lec_row(frame, y - frame->dy);
    const uint16_t *below = y + frame->dy < frame->rows ? lec_row(frame, y + frame->dy) : row;
    ptrdiff_t dx = (ptrdiff_t)frame->dx, samples = (ptrdiff_t)frame->samples;
    int32_t around[NEIGHBOURS];
    lec_coding c;
    alphabet a;

    describe(&a, plane->level);
    lec_resume(&c, &plane->coder, frame->decoding);
    for (ptrdiff_t first = 0; first < dx; first++) {
        around[N] = north(plane, is_top_row, above[first - dx]);
        around[NE] = around[W] = north(plane, is_top_row, above[first]);
        around[S] = midpoint(plane, below[first - dx]);
        around[SE] = midpoint(plane, below[first]);
        for (ptrdiff_t i = first; i < samples; i += dx) {
            around[NW] = around[N];
            around[N] = around[NE];
            around[NE] = north(plane, is_top_row, above[i + dx]);
            around[E] = midpoint(plane, row[i + dx]);
            around[SW] = around[S];
            around[S] = around[SE];
            around[SE] = midpoint(plane, below[i + dx]);
            around[W] = code_sample(&c, frame, plane, &a, around, &row[i]);
        }
    }
    lec_suspend(&c);
}

static void code_row(lec_frame *frame, unsigned layer, uint32_t y)
{
    if (layer == 0)
        lec_calic_code_row(frame, y);
    else
        code_enhancement_row(frame, &frame->planes[layer], y);
}

const lec_model lec_celik = {
    .reach_sideways = 1,
    .reach_up = 2,
    .reach_down = 1,
    .state_size = state_size,
    .start_layer = start_layer,
    .code_row = code_row,
};

#endif
