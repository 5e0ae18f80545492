/* fast.md, "Neighbours" and "Weights". */
#include "lec_fast.h"

#if LEC_WITH_FAST && LEC_WITH_MODELS

/* A weight is in 4096ths. It moves slowly, as only signs steer it, and stays below 2 in size, so
 * that an estimate fits an i32. */
enum { WEIGHT_STEP = 10, MAX_WEIGHT = 8191 };

/* How a pass reads its neighbours. The formulas are written once, against this. For the common
 * frames its first fields are constants, and the compiler makes a tight loop of each. */
typedef struct {
    int is_base, is_topmost, is_bit_plane, shifts;
    lec_cross cross;
    ptrdiff_t dx;
    int32_t level;
    int shift, coarse_shift;
    const lec_pass *pass;
    const uint16_t *row, *previous, *above, *below;
    lec_gains on;
} view;

LEC_INLINE void look(view *v, const lec_pass *pass)
{
    v->is_base = pass->is_base;
    v->is_topmost = pass->is_topmost;
    v->is_bit_plane = 0;
    v->shifts = pass->shift >= 0;
    v->cross = pass->cross;
    v->dx = (ptrdiff_t)pass->frame->dx;
    v->level = (int32_t)pass->plane->level;
    v->shift = pass->shift;
    v->coarse_shift = pass->coarse_shift;
    v->pass = pass;
    v->row = pass->row + pass->at;
    v->previous = pass->previous + pass->at;
    v->above = pass->above + pass->at;
    v->below = pass->below + pass->at;
    v->on.north = pass->on.north;
    v->on.first = pass->on.first;
    v->on.second = pass->on.second;
    v->on.others = pass->on.others;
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
LEC_INLINE int32_t onward(const view *v, ptrdiff_t i)
{
    if (v->is_bit_plane) /* the same, from a cell that the next sample needs anyway */
        return (fine(v, v->row[i + v->dx]) | 1) + (fine(v, v->below[i]) & ~1);
    return v->level * (coarse(v, v->row[i + v->dx]) + coarse(v, v->below[i])) + v->level - 1;
}

LEC_APART int32_t detail(const view *v, ptrdiff_t i)
{
    int32_t x = fine(v, v->row[i]), w = fine(v, v->row[i - v->dx]), n = fine(v, v->above[i]);

    if (v->is_base)
        return 8 * x - 3 * (w + n) - 2 * fine(v, v->above[i + v->dx]);
    if (v->pass->number == 0)
        return v->level * (8 * coarse(v, v->row[i]) - 2 * coarse(v, v->row[i - v->dx])) +
               3 * (v->level - 1) - 2 * (n + onward(v, i));
    return 8 * x - 2 * w - 2 * (n + onward(v, i));
}

/* `cross`, but for the green of a mosaic without its `pair`, and halved. */
LEC_INLINE int32_t other_colours(const view *v, ptrdiff_t i)
{
    if (v->cross == LEC_MOSAIC_GREEN)
        return fine(v, v->previous[i - 1]) + fine(v, v->previous[i + 1]);
    if (v->cross == LEC_MOSAIC_OTHER)
        return 2 * fine(v, v->row[i + 1]) + fine(v, v->row[i - 1]) - fine(v, v->row[i - 3]) -
               fine(v, v->above[i - 1]) - fine(v, v->above[i + 1]);
    if (v->cross == LEC_DETAIL)
        return lec_shift_down(detail(v, i + v->pass->p) + detail(v, i + v->pass->q) + 2, 2);
    return 0;
}

/* The taps are made of W, N and these two. Weighing the parts saves subtractions. */
LEC_INLINE int32_t first_part(const view *v, ptrdiff_t i)
{
    return v->is_base ? north(v, i - v->dx) : onward(v, i);
}

LEC_INLINE int32_t second_part(const view *v, ptrdiff_t i)
{
    return north(v, i + v->dx) + (v->is_base ? 0 : north(v, i - v->dx));
}

LEC_INLINE void predict_sample(const view *v, ptrdiff_t i, lec_sample *sample)
{
    int32_t n = north(v, i), partial = v->on.north * n;

    partial += v->on.second * second_part(v, i);
    if (v->is_base) {
        int32_t texture = lec_abs(n - north(v, i - v->dx)) + lec_abs(north(v, i + v->dx) - n);
        sample->texture = v->cross == LEC_DETAIL ? 0 : texture;
    }
    partial += v->on.first * first_part(v, i);
    LEC_IN_ORDER;
    sample->partial = partial + v->on.others * other_colours(v, i);
    sample->cell = fine(v, v->row[i]);
    LEC_IN_ORDER;
}

LEC_INLINE void nudge(int16_t *weight, int32_t tap, int32_t step)
{
    if (tap)
        *weight = (int16_t)lec_clamp(*weight + (tap > 0 ? step : -step), -MAX_WEIGHT, MAX_WEIGHT);
}

/* learn(), while `west` is still that of the block's first sample. */
LEC_INLINE void learn(const view *v, const lec_pass *pass)
{
    const lec_sample *last = &pass->samples[pass->length - 1];
    ptrdiff_t i = (ptrdiff_t)(pass->length - 1) * v->dx;
    int32_t w = pass->length > 1 ? last[-1].cell : pass->west, n = north(v, i), pair = w + n;
    int32_t error = LEC_CELL * last->cell - last->partial - pass->on.west * w;
    int32_t step = WEIGHT_STEP * lec_sign(error);
    int32_t first = first_part(v, i), second = second_part(v, i), others = other_colours(v, i);
    int16_t *weights = pass->weights;

    if (v->is_base) {
        nudge(&weights[0], w - n, step);
        nudge(&weights[1], 2 * first - pair, step);
        nudge(&weights[2], 2 * second - pair, step);
    } else {
        nudge(&weights[0], first - pair, step);
        nudge(&weights[1], second - pair, step);
    }
    nudge(&weights[3], v->cross == LEC_MOSAIC_GREEN ? others - pair : others, step);
}

static void predict_any(lec_pass *pass)
{
    view v;

    look(&v, pass);
    for (uint32_t j = 0; j < pass->length; j++)
        predict_sample(&v, (ptrdiff_t)j * v.dx, &pass->samples[j]);
}

static void learn_any(const lec_pass *pass)
{
    view v;

    look(&v, pass);
    v.is_topmost = 0;
    learn(&v, pass);
}

/* The common frames: one channel or a mosaic, in bit planes, below the topmost rows. */
LEC_INLINE void look_at_common(view *v, const lec_pass *pass, int is_base, lec_cross cross)
{
    look(v, pass);
    v->is_base = is_base;
    v->is_topmost = 0;
    v->shifts = 1;
    v->cross = cross;
    v->dx = 1 + (cross != LEC_NO_CROSS);
    v->level = 2;
    v->is_bit_plane = 1;
}

/* Four samples in a turn, so that they share their neighbours. */
LEC_INLINE void predict_common(view *v, lec_pass *pass)
{
    lec_sample *sample = pass->samples, *end = sample + pass->length;

    do {
        predict_sample(v, 0, sample);
        predict_sample(v, v->dx, sample + 1);
        predict_sample(v, 2 * v->dx, sample + 2);
        predict_sample(v, 3 * v->dx, sample + 3);
        v->row += 4 * v->dx;
        v->previous += 4 * v->dx;
        v->above += 4 * v->dx;
        v->below += 4 * v->dx;
    } while ((sample += 4) < end);
}

#define COMMON_PREDICTOR(name, is_base, cross) \
    static void predict_##name(lec_pass *pass) \
    { \
        view v; \
        look_at_common(&v, pass, is_base, cross); \
        predict_common(&v, pass); \
    } \
    static void learn_##name(const lec_pass *pass) \
    { \
        view v; \
        look_at_common(&v, pass, is_base, cross); \
        learn(&v, pass); \
    }

COMMON_PREDICTOR(grey_base, 1, LEC_NO_CROSS)
COMMON_PREDICTOR(green_base, 1, LEC_MOSAIC_GREEN)
COMMON_PREDICTOR(other_base, 1, LEC_MOSAIC_OTHER)
COMMON_PREDICTOR(grey_plane, 0, LEC_NO_CROSS)
COMMON_PREDICTOR(green_plane, 0, LEC_MOSAIC_GREEN)
COMMON_PREDICTOR(other_plane, 0, LEC_MOSAIC_OTHER)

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
        pass->cross = (pass->is_base && pass->number == 0) ? LEC_NO_CROSS : LEC_DETAIL;
        pass->p = DETAIL[pass->number][0];
        pass->q = DETAIL[pass->number][1];
    } else if (pass->number == 1) {
        pass->cross = LEC_DETAIL;
    }
}

void lec_fast_start_prediction(lec_pass *pass)
{
    static const lec_predictor ANY = {predict_any, learn_any}, COMMON[2][LEC_DETAIL] = {
        {{predict_grey_plane, learn_grey_plane},
         {predict_green_plane, learn_green_plane},
         {predict_other_plane, learn_other_plane}},
        {{predict_grey_base, learn_grey_base},
         {predict_green_base, learn_green_base},
         {predict_other_base, learn_other_base}},
    };
    const lec_plane *plane = pass->plane;
    uint32_t level = pass->is_base ? 2 : plane->level, coarse_step = plane->step * level;
    view v;

    choose_cross(pass);
    pass->shift = (coarse_step & (coarse_step - 1)) ? -1 : (int)lec_bit_length(plane->step - 1);
    pass->coarse_shift = (int)lec_bit_length(coarse_step - 1);
    pass->predictor = &ANY;
    if (pass->shift >= 0 && level == 2 && !pass->is_topmost && pass->frame->settings.width > 1 &&
        pass->frame->settings.channels == 1)
        pass->predictor = &COMMON[pass->is_base][pass->cross];

    lec_fast_latch(pass);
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
        unsigned kind = (channels >= 3 && colour < 3) ? CROSSED : UNCROSSED;
        if (channels == 1)
            kind = ALONE;
        lec_copy(weights[colour], FIRST[kind][layer > 0], sizeof weights[colour]);
    }
}

void lec_fast_latch(lec_pass *pass)
{
    const int16_t *w = pass->weights;
    int32_t u0 = 128, u1 = 0, u2 = 0, u3 = 0, on_pair;
    lec_gains *on = &pass->on;

    if (!pass->is_topmost) {
        u0 = lec_shift_down(w[0], 4);
        u1 = lec_shift_down(w[1], 4);
        u2 = lec_shift_down(w[2], 4);
        u3 = lec_shift_down(w[3], 5);
    }
    on->others = pass->cross == LEC_MOSAIC_GREEN ? 2 * u3 : u3;
    on_pair = pass->cross == LEC_MOSAIC_GREEN ? 128 - 2 * u3 : 128;
    if (pass->is_base) {
        on->west = on_pair - u1 - u2 + u0;
        on->north = on_pair - u1 - u2 - u0;
        on->first = 2 * u1;
        on->second = 2 * u2;
    } else {
        on->west = on->north = on_pair - u0 - u1;
        on->first = u0;
        on->second = u1;
    }
}

#endif
