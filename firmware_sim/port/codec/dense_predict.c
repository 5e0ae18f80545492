/* dense.md, "Neighbours", "Scale", "Prediction" and "Learning". */
#include "lec_dense.h"

#if LEC_WITH_DENSE && LEC_WITH_MODELS

enum { MOSAIC_PAIRS = 4, ACROSS = 4, LESSONS_TO_CLAMP = 256 };
#define MAX_WEIGHT (INT32_C(1) << 19)
#define LEAST_ENERGY (INT32_C(1) << 18)

/* Each table has the base first, then the refinements. */

static const int8_t NEIGHBOURS[2][LEC_NEIGHBOURS][2] = {
    {{-1, 0}, {0, -1}, {-1, -1}, {1, -1}, {-2, 0}, {0, -2}, {-1, -2}, {1, -2}},
    {{-1, 0}, {0, -1}, {-1, -1}, {1, -1}, {1, 0}, {0, 1}, {-1, 1}, {1, 1}},
};

/* By pass. A pair of zeros compares a sample with itself, so it is as good as none. */
static const int8_t IN_MOSAIC[2][2][MOSAIC_PAIRS][4] = {
    {{{-1, -1, -2, 0}, {1, -1, 0, -2}, {-1, -1, -1, -3}, {0, -1, 0, -3}},
     {{-1, 0, -3, 0}, {-1, 0, -1, -2}, {1, 0, 1, -2}, {0, -1, -2, -1}}},
    {{{-1, -1, -2, 0}, {1, -1, 0, -2}, {1, 1, 2, 0}, {-1, 1, 0, 2}}, {{0}}},
};

static const int8_t IN_OTHER_CHANNELS[2][ACROSS][2] = {
    {{-1, 0}, {0, -1}, {-1, -1}, {1, -1}},
    {{-1, 0}, {0, -1}, {1, 0}, {0, 1}},
};

static const int8_t OUTER[2][LEC_PAIRS][4] = {
    {{2, -1, 1, -1}, {-2, -1, -1, -1}, {-2, -2, -1, -1}, {2, -2, 1, -1},
     {-3, 0, -2, 0}, {3, -1, 2, -1}, {-3, -1, -2, -1}, {-3, -2, -2, -1}},
    {{-2, 0, -1, 0}, {2, 0, 1, 0}, {-2, -1, -1, -1}, {2, -1, 1, -1},
     {-2, 1, -1, 1}, {2, 1, 1, 1}, {0, -2, 0, -1}, {1, -2, 1, -1}},
};

/* at(right, down), or null if it is missing. */
static const uint16_t *at(const lec_dense_pass *pass, int right, int down)
{
    uint32_t y = pass->y + (uint32_t)down; /* wraps above the strip */
    if (y >= pass->frame->rows)
        return NULL;
    return lec_canvas_row(pass, pass->layer - (down > 0), y) + right * (ptrdiff_t)pass->words;
}

static const uint16_t *at_or_west(const lec_dense_pass *pass, int right, int down)
{
    const uint16_t *entry = at(pass, right, down);
    return entry ? entry : at(pass, -(int)pass->frame->dx, 0);
}

static void set_pair(lec_dense_pass *pass, unsigned j, int a, int b, int c, int d)
{
    const uint16_t **pair = pass->pairs[j];

    pair[0] = at(pass, a, b);
    pair[1] = at(pass, c, d);
    if (!pair[0] || !pair[1])
        pair[0] = pair[1] = pass->row;
}

static void find_pairs(lec_dense_pass *pass, int refines)
{
    int dx = (int)pass->frame->dx, own = (int)pass->number;
    unsigned j = 0;

    if (pass->is_mosaic) {
        for (; j < MOSAIC_PAIRS; j++) {
            const int8_t *pair = IN_MOSAIC[refines][own][j];
            set_pair(pass, j, pair[0], pair[1], pair[2], pair[3]);
        }
        for (; j < LEC_PAIRS; j++)
            set_pair(pass, j, 0, 0, 0, 0);
        return;
    }
    for (int other = 0; other < (refines ? dx : own) && j < LEC_PAIRS; other++)
        for (unsigned i = 0; other != own && i < ACROSS; i++, j++) {
            const int8_t *across = IN_OTHER_CHANNELS[refines][i];
            set_pair(pass, j, other - own, 0, other - own + across[0] * dx, across[1]);
        }
    for (unsigned i = 0; j < LEC_PAIRS; i++, j++) {
        const int8_t *pair = OUTER[refines][i];
        set_pair(pass, j, pair[0] * dx, pair[1], pair[2] * dx, pair[3]);
    }
}

void lec_dense_find_neighbours(lec_dense_pass *pass)
{
    int dx = (int)pass->frame->dx, dy = (int)pass->frame->dy, refines = pass->layer > 0;

    for (unsigned j = 0; j < LEC_NEIGHBOURS; j++) {
        const int8_t *place = NEIGHBOURS[refines][j];
        pass->n[j] = at_or_west(pass, place[0] * dx, place[1] * dy);
    }
    if (pass->is_mosaic)
        pass->companion = at_or_west(pass, 1, -(pass->number == 0));
    else
        pass->companion = at(pass, pass->number ? -1 : -2 * dx, 0);
    find_pairs(pass, refines);
}

LEC_INLINE int32_t missed(const lec_dense_pass *pass, const uint16_t *entry)
{
    return lec_abs(lec_miss(pass, entry));
}

void lec_dense_predict(lec_dense_pass *pass)
{
    const uint16_t *const *n = pass->n;
    const int32_t *w = pass->state->filters[pass->channel].w;
    int32_t misses = 7 * (missed(pass, n[0]) + missed(pass, n[1])) +
                     4 * (missed(pass, n[2]) + missed(pass, n[3]) + missed(pass, pass->companion)) +
                     3 * (missed(pass, n[4]) + missed(pass, n[5]));
    int32_t reference = (lec_estimate(pass, n[0]) + lec_estimate(pass, n[1])) >> 1;
    int64_t total = 32768;

    pass->scale = (misses >> 5) + 5;
    pass->reach = LEC_FULL_REACH / pass->scale;
    for (unsigned j = 0; j < LEC_NEIGHBOURS; j++)
        pass->taps[j] = lec_estimate(pass, n[j]) - reference;
    for (unsigned j = 0; j < LEC_PAIRS; j++)
        pass->taps[LEC_NEIGHBOURS + j] =
            lec_estimate(pass, pass->pairs[j][0]) - lec_estimate(pass, pass->pairs[j][1]);
    for (unsigned j = 0; j < LEC_WEIGHTS; j++)
        total += (int64_t)pass->taps[j] * w[j];
    pass->prediction =
        lec_clamp(reference + lec_narrow(total, 16), 8, 16 * (int32_t)pass->frame->top + 8);
}

void lec_dense_learn(lec_dense_pass *pass, int32_t miss)
{
    lec_filter *filter = &pass->state->filters[pass->channel];
    int64_t energy = LEAST_ENERGY + (int64_t)miss * miss;
    unsigned early_shift; /* the spec's `shift` less 7, so that it stays below 32 */

    for (unsigned j = 0; j < LEC_WEIGHTS; j++)
        energy += (int64_t)pass->taps[j] * pass->taps[j];
    early_shift = lec_bit_length((uint32_t)lec_narrow(energy, 19));
    for (unsigned j = 0; j < LEC_WEIGHTS; j++)
        filter->w[j] += lec_shift_down(lec_product(miss, pass->taps[j], early_shift) + 64, 7);
    if (++filter->lessons < LESSONS_TO_CLAMP)
        return;
    filter->lessons = 0;
    lec_clamp_all(filter->w, LEC_WEIGHTS, MAX_WEIGHT);
}

#endif
