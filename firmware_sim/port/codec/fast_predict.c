/* fast.md, "Neighbours" and "Weights". */
#include "fast.h"

#if LEC_WITH_FAST && LEC_WITH_MODELS

enum { WEIGHT_STEP = 10, MAX_WEIGHT = 8191 };

/* How a pass reads its neighbours. The formulas are written once, against this. For the common
 * frames its first fields are constants, and the compiler makes a tight loop of each. */
typedef struct {
    int is_base, is_topmost, shifts;
    lec_cross cross;
    ptrdiff_t dx;
    int32_t level;
    int shift, coarse_shift;
    const lec_pass *pass;
    const uint16_t *row, *previous, *above, *below;
    int32_t u[LEC_TAPS];
} view;

LEC_INLINE void look(view *v, const lec_pass *pass)
{
    v->is_base = pass->is_base;
    v->is_topmost = pass->is_topmost;
    v->shifts = pass->shift >= 0;
    v->cross = pass->cross;
    v->dx = (ptrdiff_t)pass->frame->dx;
    v->level = (int32_t)pass->plane->level;
    v->shift = pass->shift;
    v->coarse_shift = pass->coarse_shift;
    v->pass = pass;
    v->row = pass->row;
    v->previous = pass->previous;
    v->above = pass->above;
    v->below = pass->below;
    v->u[0] = pass->u[0];
    v->u[1] = pass->u[1];
    v->u[2] = pass->u[2];
    v->u[3] = pass->u[3];
}

/* cell[k] */
LEC_INLINE int32_t fine(const view *v, uint32_t value)
{
    return (int32_t)(v->shifts ? value >> v->shift : value / v->pass->plane->step);
}

/* cell[k - 1] */
LEC_INLINE int32_t coarse(const view *v, uint32_t value)
{
    return (int32_t)(v->shifts ? value >> v->coarse_shift : value / v->pass->plane[-1].step);
}

LEC_INLINE int32_t north(const view *v, ptrdiff_t i)
{
    return v->is_topmost ? (int32_t)(v->pass->frame->planes[0].level >> 1) : fine(v, v->above[i]);
}

/* Beyond the strip `below` is the row itself, so that CS is C. */
LEC_INLINE int32_t ahead(const view *v, ptrdiff_t i)
{
    return v->level * (coarse(v, v->row[i + v->dx]) + coarse(v, v->below[i])) + v->level - 1;
}

LEC_INLINE int32_t detail(const view *v, ptrdiff_t i)
{
    int32_t x = fine(v, v->row[i]), w = fine(v, v->row[i - v->dx]), n = fine(v, v->above[i]);

    if (v->is_base)
        return 8 * x - 3 * (w + n) - 2 * fine(v, v->above[i + v->dx]);
    if (v->pass->number == 0)
        return v->level * (8 * coarse(v, v->row[i]) - 2 * coarse(v, v->row[i - v->dx])) +
               3 * (v->level - 1) - 2 * (n + ahead(v, i));
    return 8 * x - 2 * w - 2 * (n + ahead(v, i));
}

LEC_INLINE int32_t cross(const view *v, ptrdiff_t i, int32_t pair)
{
    if (v->cross == LEC_MOSAIC_GREEN)
        return 2 * (fine(v, v->previous[i - 1]) + fine(v, v->previous[i + 1]) - pair);
    if (v->cross == LEC_MOSAIC_OTHER)
        return 2 * fine(v, v->row[i + 1]) + fine(v, v->row[i - 1]) - fine(v, v->row[i - 3]) -
               fine(v, v->above[i - 1]) - fine(v, v->above[i + 1]);
    if (v->cross == LEC_DETAIL)
        return lec_shift_down(detail(v, i + v->pass->p) + detail(v, i + v->pass->q) + 2, 2);
    return 0;
}

LEC_INLINE void taps(const view *v, ptrdiff_t i, int32_t w, int32_t *tap)
{
    int32_t nw = north(v, i - v->dx), n = north(v, i), ne = north(v, i + v->dx), pair = w + n;

    if (v->is_base) {
        tap[0] = w - n;
        tap[1] = 2 * nw - pair;
        tap[2] = 2 * ne - pair;
    } else {
        tap[0] = ahead(v, i) - pair;
        tap[1] = nw + ne - pair;
        tap[2] = 0;
    }
    tap[3] = cross(v, i, pair);
}

LEC_INLINE void predict_sample(const view *v, ptrdiff_t i, lec_sample *sample, int32_t *texture)
{
    int32_t n = north(v, i), tap[LEC_TAPS];

    taps(v, i, 0, tap);
    sample->partial =
        128 * n + v->u[0] * tap[0] + v->u[1] * tap[1] + v->u[2] * tap[2] + v->u[3] * tap[3];
    sample->cell = fine(v, v->row[i]);
    if (v->is_base)
        *texture = v->cross == LEC_DETAIL
                       ? 0
                       : lec_abs(n - north(v, i - v->dx)) + lec_abs(n - north(v, i + v->dx));
}

static void predict_any(lec_pass *pass)
{
    view v;

    look(&v, pass);
    for (uint32_t j = 0; j < pass->length; j++)
        predict_sample(&v, (ptrdiff_t)j * v.dx, &pass->samples[j], &pass->texture[j]);
}

/* For bit planes of one channel or a mosaic. Four samples in a turn share their neighbours. */
LEC_INLINE void predict_common(lec_pass *pass, int is_base, lec_cross kind)
{
    lec_sample *sample = pass->samples, *end = sample + pass->length;
    int32_t *texture = pass->texture;
    view v;

    look(&v, pass);
    v.is_base = is_base;
    v.is_topmost = 0;
    v.shifts = 1;
    v.cross = kind;
    v.dx = 1 + (kind != LEC_NO_CROSS);
    v.level = 2;
    v.coarse_shift = v.shift + 1;
    do {
        predict_sample(&v, 0, sample, texture);
        predict_sample(&v, v.dx, sample + 1, texture + 1);
        predict_sample(&v, 2 * v.dx, sample + 2, texture + 2);
        predict_sample(&v, 3 * v.dx, sample + 3, texture + 3);
        v.row += 4 * v.dx;
        v.previous += 4 * v.dx;
        v.above += 4 * v.dx;
        v.below += 4 * v.dx;
        texture += 4;
    } while ((sample += 4) < end);
}

static void predict_grey_base(lec_pass *pass) { predict_common(pass, 1, LEC_NO_CROSS); }
static void predict_green_base(lec_pass *pass) { predict_common(pass, 1, LEC_MOSAIC_GREEN); }
static void predict_other_base(lec_pass *pass) { predict_common(pass, 1, LEC_MOSAIC_OTHER); }
static void predict_grey_plane(lec_pass *pass) { predict_common(pass, 0, LEC_NO_CROSS); }
static void predict_green_plane(lec_pass *pass) { predict_common(pass, 0, LEC_MOSAIC_GREEN); }
static void predict_other_plane(lec_pass *pass) { predict_common(pass, 0, LEC_MOSAIC_OTHER); }

static void choose_cross(lec_pass *pass)
{
    /* For 3 or 4 channels, by pass: p and q, less the pass's own channel. */
    static const int8_t DETAIL[LEC_COLOURS][2] = {{-1, 1}, {1, 1}, {-1, -2}, {-2, -2}};
    const lec_frame *frame = pass->frame;

    pass->cross = LEC_NO_CROSS;
    pass->p = pass->q = -1;
    if (pass->is_topmost || frame->samples == 1)
        return;
    if (frame->settings.mosaic != LEC_NO_MOSAIC) {
        pass->cross = pass->number ? LEC_MOSAIC_OTHER : LEC_MOSAIC_GREEN;
    } else if (frame->dx >= 3) {
        pass->cross = pass->is_base && pass->number == 0 ? LEC_NO_CROSS : LEC_DETAIL;
        pass->p = DETAIL[pass->number][0];
        pass->q = DETAIL[pass->number][1];
    } else if (pass->number == 1) {
        pass->cross = LEC_DETAIL;
    }
}

void lec_fast_start_prediction(lec_pass *pass)
{
    static void (*const COMMON[2][LEC_DETAIL])(lec_pass *) = {
        {predict_grey_plane, predict_green_plane, predict_other_plane},
        {predict_grey_base, predict_green_base, predict_other_base},
    };
    const lec_plane *plane = pass->plane;
    uint32_t level = pass->is_base ? 2 : plane->level, coarse_step = plane->step * level;
    view v;

    choose_cross(pass);
    pass->shift = coarse_step & (coarse_step - 1) ? -1 : (int)lec_bit_length(plane->step - 1);
    pass->coarse_shift = (int)lec_bit_length(coarse_step - 1);
    pass->predict = predict_any;
    if (pass->shift >= 0 && level == 2 && !pass->is_topmost && pass->frame->settings.width > 1 &&
        pass->frame->settings.channels == 1)
        pass->predict = COMMON[pass->is_base][pass->cross];

    lec_clear(pass->u, sizeof pass->u);
    look(&v, pass);
    pass->west = pass->is_base ? north(&v, 0) : v.level * coarse(&v, v.row[0]);
}

void lec_fast_start_weights(const lec_frame *frame, unsigned layer, int16_t weights[][LEC_TAPS])
{
    enum { ALONE, CROSSED, UNCROSSED };
    static const int16_t FIRST[][2][LEC_TAPS] = {
        [ALONE] = {{0, -512, 512, 512}, {1024, -256, 0, 512}},
        [CROSSED] = {{0, 0, 0, 2048}, {1024, 0, 0, 2048}},
        [UNCROSSED] = {{0, 0, 0, 0}, {1024, 0, 0, 0}},
    };
    unsigned channels = frame->settings.channels;

    for (unsigned colour = 0; colour < LEC_COLOURS; colour++) {
        unsigned kind = channels == 1 ? ALONE : channels >= 3 && colour < 3 ? CROSSED : UNCROSSED;
        lec_copy(weights[colour], FIRST[kind][layer > 0], sizeof weights[colour]);
    }
}

void lec_fast_latch(lec_pass *pass)
{
    int32_t *u = pass->u;

    for (unsigned j = 0; j < LEC_TAPS; j++)
        u[j] = pass->is_topmost ? 128 * (j == 0) : lec_shift_down(pass->weights[j], 4u + (j == 3));
    pass->on_west = 128 - u[1] + (pass->is_base ? u[0] - u[2] : -u[0]);
    if (pass->cross == LEC_MOSAIC_GREEN)
        pass->on_west -= 2 * u[3];
}

void lec_fast_learn(lec_pass *pass)
{
    const lec_sample *last = &pass->samples[pass->length - 1];
    int32_t west = pass->length > 1 ? last[-1].cell : pass->west, tap[LEC_TAPS];
    int32_t step = WEIGHT_STEP * lec_sign(256 * last->cell - last->partial - pass->on_west * west);
    view v;

    look(&v, pass);
    v.is_topmost = 0;
    taps(&v, (ptrdiff_t)(pass->length - 1) * v.dx, west, tap);
    for (unsigned j = 0; j < LEC_TAPS; j++)
        pass->weights[j] =
            (int16_t)lec_clamp(pass->weights[j] + step * lec_sign(tap[j]), -MAX_WEIGHT, MAX_WEIGHT);
}

#endif
