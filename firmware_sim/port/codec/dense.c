/* dense.md, "The canvas", "Passes" and "Quiet samples", and the profile as a whole. */
#include "lec_dense.h"

#include "lec_settings.h"

#if LEC_WITH_DENSE && LEC_WITH_MODELS

enum { BORDER = 4, MOST_NARROW_VALUES = 4096, MAX_SHARE = 176, MAX_MISS = 32767 };

/* ---- "The canvas" ---- */

static size_t entry_words(const lec_frame *frame)
{
    uint32_t values = lec_level(&frame->settings, 0) * lec_step(&frame->settings, 0);
    return values <= MOST_NARROW_VALUES ? LEC_ESTIMATE + 1 : LEC_ESTIMATE_HIGH + 1;
}

static size_t row_entries(const lec_frame *frame)
{
    return frame->samples + 2 * BORDER * frame->dx;
}

static uint32_t canvas_rows(const lec_frame *frame) { return 2 * frame->dy + 1; }

static size_t canvas_words(const lec_frame *frame)
{
    return canvas_rows(frame) * row_entries(frame) * entry_words(frame);
}

static uint16_t *zeros_of(const lec_frame *frame)
{
    return ((lec_dense_state *)frame->planes[0].state)->canvas + canvas_words(frame);
}

uint16_t *lec_canvas_row(const lec_dense_pass *pass, unsigned layer, uint32_t y)
{
    const lec_frame *frame = pass->frame;
    lec_dense_state *state = frame->planes[layer].state;
    size_t entry = (y % canvas_rows(frame)) * row_entries(frame) + BORDER * frame->dx;
    return state->canvas + entry * pass->words;
}

static void put_entry(const lec_dense_pass *pass, uint16_t *entry, int32_t estimate, int32_t miss,
                      int32_t reach)
{
    entry[LEC_MISS] = (uint16_t)(miss + LEC_MISS_BIAS);
    entry[LEC_REACH] = (uint16_t)reach;
    entry[LEC_ESTIMATE] = (uint16_t)estimate;
    if (pass->words > LEC_ESTIMATE_HIGH)
        entry[LEC_ESTIMATE_HIGH] = (uint16_t)(estimate >> 16);
}

/* begin(y), and all of `pass` that holds for the whole row. */
static void begin(lec_dense_pass *pass, const lec_frame *frame, unsigned layer, uint32_t y)
{
    size_t words = entry_words(frame), border = BORDER * frame->dx * words;
    int32_t top = (int32_t)frame->top;
    const uint16_t *from;
    uint16_t *to;

    pass->frame = frame;
    pass->plane = &frame->planes[layer];
    pass->state = pass->plane->state;
    pass->zeros = zeros_of(frame);
    pass->layer = layer;
    pass->y = y;
    pass->is_mosaic = frame->settings.mosaic != LEC_NO_MOSAIC;
    pass->size = 16 * (int32_t)pass->plane->step;
    pass->words = words;
    pass->row = lec_canvas_row(pass, layer, y);

    to = pass->row - border;
    if (layer == 0 && y < frame->dy) {
        for (size_t i = 0; i < row_entries(frame); i++)
            put_entry(pass, to + i * words, 8 * (top + 1), top >> 1, 0);
        return;
    }
    from = layer ? lec_canvas_row(pass, layer - 1, y) : lec_canvas_row(pass, 0, y - frame->dy);
    from -= border;
    for (size_t left = row_entries(frame) * words; left; left--)
        *to++ = *from++;
}

static void fill_borders(const lec_dense_pass *pass)
{
    lec_repeat_ends(pass->frame, pass->row, BORDER * pass->frame->dx, pass->words);
}

static void after_raw_row(lec_frame *frame, unsigned layer, uint32_t y)
{
    const uint16_t *values = lec_row(frame, y);
    lec_dense_pass pass;

    begin(&pass, frame, layer, y);
    for (uint32_t i = 0; i < frame->samples; i++) {
        int32_t middle = (int32_t)(values[i] / pass.plane->step) * pass.size + (pass.size >> 1);
        pass.at = i * pass.words;
        put_entry(&pass, pass.row + pass.at, middle, lec_miss(&pass, pass.row), 0);
    }
    fill_borders(&pass);
}

/* ---- "Quiet samples" ---- */

/* The part of code_quiet() that follows find(). */
static void remember(lec_dense_pass *pass, int32_t cell)
{
    int32_t leeway = (pass->size - 16) >> 1, middle = cell * pass->size + (pass->size >> 1);
    int32_t share = lec_min(lec_product(leeway, pass->reach, 11), MAX_SHARE);
    int32_t pull = lec_clamp(pass->prediction - middle, -leeway, leeway);
    int32_t estimate = middle + lec_shift_down(pull * share, 8), miss = estimate - pass->prediction;
    int32_t kept = lec_min(lec_max(lec_abs(miss), leeway >> 1), MAX_MISS);

    put_entry(pass, pass->row + pass->at, estimate, miss < 0 ? -kept : kept, pass->reach);
    if (lec_abs(miss) > pass->scale)
        lec_dense_learn(pass, miss);
}

/* ---- "Passes" ---- */

/* The most reach that a noisy sample has, or -1 if the layer has none. */
static int32_t noisy_reach(const lec_dense_pass *pass)
{
    int32_t patience = pass->is_mosaic ? 13 : (pass->frame->dx == 1 ? 48 : 256);
    if (pass->layer == 0 || pass->plane->level != 2)
        return -1;
    return LEC_FULL_REACH / ((int32_t)pass->plane->step * patience);
}

static void sweep(lec_dense_pass *pass, uint32_t first, int wants_noisy)
{
    const lec_frame *frame = pass->frame;
    uint16_t *values = lec_row(frame, pass->y);
    int32_t limit = noisy_reach(pass);

    for (uint32_t i = first; i < frame->samples; i += frame->dx) {
        int32_t cell;
        pass->at = i * pass->words;
        if ((pass->row[pass->at + LEC_REACH] <= limit) != wants_noisy)
            continue;
        cell = (int32_t)(values[i] / pass->plane->step);
        if (wants_noisy) {
            lec_settle(&pass->c, frame, pass->plane, &values[i], lec_dense_code_noisy(pass, cell));
        } else {
            lec_dense_predict(pass);
            lec_settle(&pass->c, frame, pass->plane, &values[i], lec_dense_find(pass, cell));
            remember(pass, (int32_t)(values[i] / pass->plane->step));
        }
    }
}

static void code_row(lec_frame *frame, unsigned layer, uint32_t y)
{
    lec_dense_pass pass;

    begin(&pass, frame, layer, y);
    lec_resume(&pass.c, &frame->planes[layer].coder, frame->decoding);
    for (pass.number = 0; pass.number < frame->dx; pass.number++) {
        uint32_t first = pass.is_mosaic ? pass.number ^ lec_first_green(frame, y) : pass.number;
        pass.channel = pass.number + 2 * (y % frame->dy);
        lec_dense_find_neighbours(&pass);
        sweep(&pass, first, 1);
        sweep(&pass, first, 0);
        fill_borders(&pass);
    }
    lec_suspend(&pass.c);
}

static uint32_t state_size(const lec_frame *frame, unsigned layer)
{
    size_t words = canvas_words(frame) + (layer == 0) * (size_t)LEC_ZEROS;
    return (uint32_t)(sizeof(lec_dense_state) + words * sizeof(uint16_t));
}

static void start_layer(lec_frame *frame, unsigned layer)
{
    lec_dense_state *state = frame->planes[layer].state;

    lec_clear(state, sizeof *state);
    lec_dense_start_odds(state);
    if (layer == 0)
        lec_dense_build_zeros(zeros_of(frame));
}

/* The canvas holds all that the model looks back at, so the ring of values needs no borders. */
const lec_model lec_dense = {
    .reach_down = 1,
    .is_staggered = 1,
    .state_size = state_size,
    .start_layer = start_layer,
    .code_row = code_row,
    .after_raw_row = after_raw_row,
};

#endif
