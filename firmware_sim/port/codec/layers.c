#include "lec_layers.h"

#include "lec_settings.h"

#if LEC_WITH_MODELS

enum { FIRST_CREDIT = 512, WORD_BITS = 16 };

static void place_model(lec_frame *frame, lec_arena *arena)
{
    const lec_model *model = frame->model;
    unsigned layer_count = frame->settings.layer_count;

    frame->is_staggered = (uint8_t)(frame->decoding | model->is_staggered);
    frame->ahead = (uint8_t)(model->reach_down * frame->dy);
    frame->margin = model->reach_sideways * frame->dx;
    frame->ring_rows = (uint8_t)(lec_lag(frame, layer_count - 1) + 1 + model->reach_up * frame->dy);
    frame->planes = lec_take(arena, layer_count * sizeof(lec_plane));
    frame->ring = lec_take(arena, (uint64_t)frame->ring_rows * sizeof(uint16_t) *
                                      (frame->samples + 2 * frame->margin));
    for (unsigned layer = 0; layer < layer_count; layer++) {
        void *state = lec_take(arena, model->state_size(frame, layer));
        if (frame->planes)
            frame->planes[layer].state = state;
    }
}

void lec_frame_place(lec_frame *frame, lec_arena *arena, const lec_settings *settings, int decoding)
{
    int is_mosaic = settings->mosaic != LEC_NO_MOSAIC;

    lec_copy(&frame->settings, settings, lec_size_in_use(settings));
    frame->model = lec_model_of(settings->profile);
    frame->decoding = (uint8_t)decoding;
    frame->top = lec_top(settings);
    frame->samples = settings->width * settings->channels;
    frame->dx = is_mosaic ? 2 : settings->channels;
    frame->dy = is_mosaic ? 2 : 1;
    if (!LEC_IS_LIVE(frame))
        place_model(frame, arena);
}

lec_status lec_measure(const lec_settings *settings,
                       void *(*place)(lec_frame *, lec_arena *, const lec_settings *),
                       size_t *size)
{
    lec_status status = lec_check_settings(settings);
    lec_arena arena = {NULL, 0};
    lec_frame frame;

    if (status != LEC_OK)
        return status;
    place(&frame, &arena, settings);
    *size = (size_t)arena.used;
    return *size == arena.used ? LEC_OK : LEC_BAD_ARENA;
}

#endif
#if LEC_WITH_MODELS && LEC_WITH_RANGE_CODER

void lec_frame_start_strip(lec_frame *frame, uint32_t first_row)
{
    const lec_settings *settings = &frame->settings;

    frame->rows = lec_strip_height(settings, first_row);
    for (unsigned layer = 0; layer < settings->layer_count; layer++) {
        lec_plane *plane = &frame->planes[layer];
        plane->step = lec_step(settings, layer);
        plane->top = frame->top / plane->step;
        plane->level = lec_level(settings, layer);
        plane->bits = (uint8_t)lec_bit_length(plane->level - 1);
        plane->credit = FIRST_CREDIT;
        plane->rows_done = 0;
        frame->model->start_layer(frame, layer);
    }
}

void lec_repeat_ends(const lec_frame *frame, uint16_t *row, uint32_t border, size_t words)
{
    /* Only in a mosaic one sample wide is a row shorter than dx. */
    size_t period = (frame->dx < frame->samples ? frame->dx : frame->samples) * words;
    uint16_t *left = row, *right = row + frame->samples * words;

    for (size_t count = border * words; count; count--, right++) {
        left--;
        *left = *(left + period);
        *right = *(right - period);
    }
}

static void code_raw_row(lec_frame *frame, lec_plane *plane, uint16_t *row)
{
    lec_coding c;

    lec_resume(&c, &plane->coder, frame->decoding);
    for (uint32_t i = 0; i < frame->samples; i++)
        lec_settle(&c, frame, plane, &row[i],
                   lec_number(&c, plane->bits, lec_residual(plane, row[i])));
    lec_suspend(&c);
}

void lec_code_row(lec_frame *frame, unsigned layer, uint32_t y)
{
    lec_plane *plane = &frame->planes[layer];
    uint32_t raw_bits = frame->samples * plane->bits; /* at most 2^26 * 16 */
    uint32_t before = plane->coder.words;

    if (plane->credit < 0) {
        code_raw_row(frame, plane, lec_row(frame, y));
        if (frame->model->after_raw_row)
            frame->model->after_raw_row(frame, layer, y);
    } else {
        frame->model->code_row(frame, layer, y);
    }
    plane->credit += raw_bits + (raw_bits >> 4) + 1;
    plane->credit -= WORD_BITS * (int64_t)(plane->coder.words - before);
}

#endif
