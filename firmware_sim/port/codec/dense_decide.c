/* dense.md, "Noisy samples" and "Decisions". */
#include "lec_dense.h"

#if LEC_WITH_DENSE && LEC_WITH_MODELS

typedef enum { HALVE, SIDE, UP, DOWN, UNEVEN } kind_of_question;

enum { FIRST_NOISE_COUNT = 8, MAX_NOISE_COUNT = 255, MAX_TILT = 4096, FIRST_PAST = 10 };
enum { PATTERN_NEIGHBOURS = 4, STRIDES_BEFORE_DOUBLING = 3 };
#define MAX_FIRST_ODDS INT32_C(458752)
#define MAX_ODDS (INT32_C(1) << 20)
#define QUESTIONS_TO_CLAMP (UINT32_C(1) << 17)
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))

/* ---- "Constant tables" ---- */

static int32_t first_odds(int kind, int32_t w, int32_t d)
{
    if (kind == SIDE)
        return (2 * d + 1) * 10240;
    if (kind == UP || kind == DOWN)
        return (w + d) * 18432 - 196608;
    return lec_min((2 * d + 1) * lec_min(2 * w + 1, 16) * 640, (4 * w + 1) * 8192);
}

void lec_dense_start_odds(lec_dense_state *state)
{
    int32_t *odds = state->shape_odds;

    for (int kind = 0; kind < LEC_KINDS; kind++)
        for (int32_t w = 0; w < LEC_CLASSES; w++)
            for (int32_t d = 0; d < LEC_CLASSES; d++)
                *odds++ = lec_min(first_odds(kind, w, d), MAX_FIRST_ODDS);
    for (unsigned slot = 0; slot < LEC_SLOTS; slot++) {
        state->past[slot] = FIRST_PAST;
        state->noise_zero[slot] = LEC_ONE / 2;
        state->noise_count[slot] = FIRST_NOISE_COUNT;
    }
}

void lec_dense_build_zeros(uint16_t *zeros)
{
    const uint32_t even = UINT32_C(1) << 30;
    uint32_t odds = even - even / 92;

    for (unsigned j = 0; j < LEC_ZEROS / 2; j++, odds -= odds / 46) {
        uint32_t zero = odds / ((even + odds) >> 16);
        zeros[LEC_ZEROS / 2 + j] = (uint16_t)zero;
        zeros[LEC_ZEROS / 2 - 1 - j] = (uint16_t)(LEC_ONE - zero);
    }
}

static uint32_t slot_of(const lec_dense_pass *pass, int32_t t)
{
    return ((uint32_t)t + LEC_SLOTS_A_CHANNEL * pass->channel) % LEC_SLOTS;
}

/* ---- "Noisy samples" ---- */

uint32_t lec_dense_code_noisy(lec_dense_pass *pass, int32_t cell)
{
    lec_dense_state *state = pass->state;
    int32_t t = cell | 1, reach = pass->row[pass->at + LEC_REACH];
    int32_t lead = t * pass->size - (lec_estimate(pass, pass->row) - lec_miss(pass, pass->row));
    int32_t gain = ((pass->size * reach) >> 12) * reach;
    int32_t tilt = lec_clamp(lec_product(lead, gain, 12), -MAX_TILT, MAX_TILT);
    uint32_t slot = slot_of(pass, t), answer;
    int32_t z = state->noise_zero[slot], count = state->noise_count[slot];
    int32_t zero = z + lec_shift_down(((z * (65536 - z)) >> 16) * tilt, 12), pull;

    if ((uint32_t)t > pass->plane->top)
        return 0;
    answer = lec_bit(&pass->c, (uint32_t)zero, cell >= t);
    pull = ((answer ? 16 : 65520) - zero) * (65536 / (count + 2));
    state->noise_zero[slot] = (uint16_t)(z + lec_shift_down(pull + 32768, 16));
    state->noise_count[slot] = (uint8_t)lec_min(count + 1, MAX_NOISE_COUNT);
    return answer;
}

/* ---- "Decisions" ---- */

/* The cell lies in low .. high - 1. */
typedef struct {
    int32_t cell, low, high;
} search;

/* class() */
LEC_INLINE unsigned length_class(const lec_dense_pass *pass, int32_t length)
{
    uint32_t v = (uint32_t)lec_min(lec_product(length, pass->reach, 15), 251) + 4;
    unsigned octave = lec_bit_length(v) - 3;
    return 4 * octave + (v >> octave) - 4;
}

static unsigned pattern_of(const lec_dense_pass *pass, unsigned kind, int32_t edge, int32_t width)
{
    unsigned pattern = pass->number ? kind + LEC_KINDS : kind;

    for (unsigned j = 0; j < PATTERN_NEIGHBOURS; j++) {
        int32_t e = lec_estimate(pass, pass->n[j]);
        if (j == PATTERN_NEIGHBOURS - 1 && pass->number) /* follow the channel before */
            e = lec_estimate(pass, pass->n[0]) + lec_estimate(pass, pass->row - pass->words) -
                lec_estimate(pass, pass->n[0] - pass->words);
        pattern = 4 * pattern + (unsigned)((e >= edge - width) + (e >= edge) + (e >= edge + width));
    }
    return pattern;
}

static void count_question(lec_dense_state *state)
{
    if (++state->asked < QUESTIONS_TO_CLAMP)
        return;
    state->asked = 0;
    lec_clamp_all(state->shape_odds, COUNT_OF(state->shape_odds), MAX_ODDS);
    lec_clamp_all(state->slot_odds, COUNT_OF(state->slot_odds), MAX_ODDS);
    lec_clamp_all(state->history_odds, COUNT_OF(state->history_odds), MAX_ODDS);
    lec_clamp_all(state->pattern_odds, COUNT_OF(state->pattern_odds), MAX_ODDS);
}

static uint32_t ask(lec_dense_pass *pass, search *s, unsigned kind, int32_t t, int32_t stride)
{
    lec_dense_state *state = pass->state;
    int32_t edge = t * pass->size, width = stride * pass->size;
    int32_t sign = pass->prediction < edge ? -1 : 1, unused = 0;
    unsigned distance = length_class(pass, sign * (pass->prediction - edge));
    unsigned shape = (kind * LEC_CLASSES + length_class(pass, width)) * LEC_CLASSES + distance;
    uint32_t slot = slot_of(pass, t + 256 * (int32_t)(kind & 3)), answer;
    int32_t *history = &state->history_odds[kind * LEC_PASTS + state->past[slot]];
    int32_t *pattern =
        pass->is_mosaic ? &unused : &state->pattern_odds[pattern_of(pass, kind, edge, width)];
    int32_t odds = sign * state->shape_odds[shape] + state->slot_odds[slot] + *history + *pattern;
    int32_t index = lec_clamp(lec_shift_down(odds, 11) + LEC_ZEROS / 2, 0, LEC_ZEROS - 1);
    int32_t zero = pass->zeros[index], surprise, change;

    answer = lec_bit(&pass->c, (uint32_t)zero, s->cell >= t);
    surprise = answer ? zero : zero - 65536;
    change = lec_shift_down(surprise + 16, 5);
    state->shape_odds[shape] += sign * change;
    state->slot_odds[slot] += change;
    *pattern += change;
    *history += lec_shift_down(surprise + 32, 6);
    state->past[slot] = (uint8_t)((2u * state->past[slot] + answer) % LEC_PASTS);
    count_question(state);
    *(answer ? &s->low : &s->high) = t;
    return answer;
}

/* The base's first questions: a side, then strides until the cell has been passed. */
static void stride_out(lec_dense_pass *pass, search *s)
{
    int32_t top = s->high - 1, stride = 1, t;
    uint32_t upward;

    /* The scale is never so large that this takes the stride past `top`. */
    while (4 * stride * pass->size <= pass->scale)
        stride *= 2;
    t = (pass->prediction + ((stride * pass->size) >> 1)) / (stride * pass->size) * stride;
    upward = ask(pass, s, SIDE, lec_clamp(t, stride, top / stride * stride), stride);
    for (unsigned strides = 1; s->high - s->low > stride; strides++) {
        t = upward ? s->low + stride : s->high - stride;
        if (ask(pass, s, upward ? UP : DOWN, t, stride) != upward)
            break;
        if (strides >= STRIDES_BEFORE_DOUBLING)
            stride *= 2;
    }
}

uint32_t lec_dense_find(lec_dense_pass *pass, int32_t cell)
{
    int32_t level = (int32_t)pass->plane->level, lowest = cell - cell % level;
    search s = {cell, lowest, lec_min(lowest + level, (int32_t)pass->plane->top + 1)};

    if (pass->layer == 0)
        stride_out(pass, &s);
    while (s.high - s.low > 1) {
        int32_t half = (s.high - s.low + 1) >> 1;
        ask(pass, &s, ((s.high - s.low) & 1) ? UNEVEN : HALVE, s.low + half, half);
    }
    return (uint32_t)(s.low - lowest);
}

#endif
