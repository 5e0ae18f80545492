/* layers.md, "Steps", for an encoder. */
#include "lec_layers.h"
#include "lec_settings.h"
#include "lec_writer.h"

#if LEC_WITH_ENCODER

enum { COPY_GROUP = 8 };

struct lec_encoder {
    lec_frame frame;
    lec_writer writer;
    uint32_t rows_taken; /* of the frame */
    uint32_t step;       /* t */
};

/* Returns the writer's memory. */
static void *place(lec_frame *frame, lec_arena *arena, const lec_settings *settings)
{
    lec_take(arena, sizeof(lec_encoder));
    lec_frame_place(frame, arena, settings, 0);
    return lec_take(arena, lec_writer_size(settings));
}

lec_status lec_encoder_size(const lec_settings *settings, size_t *size)
{
    return lec_measure(settings, place, size);
}

static lec_status status_of(const lec_encoder *encoder)
{
    return encoder->writer.failed ? LEC_IO_FAILED : LEC_OK;
}

lec_status lec_encoder_start(lec_encoder **result, void *memory, size_t memory_size,
                             const lec_settings *settings, const uint8_t *metadata,
                             lec_write write, void *user)
{
    lec_encoder *encoder = memory;
    lec_arena arena = {memory, 0};
    size_t needed = 0;
    lec_status status = lec_encoder_size(settings, &needed);

    status = lec_check_arena(status, memory, memory_size, needed);
    if (status != LEC_OK)
        return status;
    lec_writer_start(&encoder->writer, place(&encoder->frame, &arena, settings),
                     &encoder->frame.settings, metadata, write, user);
    encoder->rows_taken = encoder->step = 0;
    *result = encoder;
    return status_of(encoder);
}

/* "Cells": turns samples into values. Returns 0 if one is not allowed. */
static int convert(const lec_frame *frame, const uint16_t *samples, uint16_t *row)
{
    const lec_settings *settings = &frame->settings;
    uint32_t offset = lec_sample_offset(settings), all_bits = 0;

    for (uint32_t i = 0; i < frame->samples; i++) {
        uint32_t above_minval = (uint16_t)(samples[i] + offset);
        if (above_minval > settings->range)
            return 0;
        all_bits |= above_minval;
        row[i] = (uint16_t)(above_minval >> settings->shift);
    }
    return all_bits >> settings->shift << settings->shift == all_bits;
}

/* Most samples are their values. Copies them, and returns 1 if their bits alone prove that. */
static int copy_plain(const lec_frame *frame, const uint16_t *samples, uint16_t *row)
{
    uint32_t all_bits = 0, left = frame->samples;

    for (; left >= COPY_GROUP; left -= COPY_GROUP, samples += COPY_GROUP, row += COPY_GROUP) {
        LEC_UNROLL
        for (unsigned i = 0; i < COPY_GROUP; i++)
            all_bits |= row[i] = samples[i];
    }
    while (left--)
        all_bits |= *row++ = *samples++;
    return all_bits <= frame->settings.range;
}

static int take_row(const lec_frame *frame, const uint16_t *samples, uint16_t *row)
{
    int is_plain = !(frame->settings.is_signed | frame->settings.shift);
    if (!(is_plain && copy_plain(frame, samples, row)) && !convert(frame, samples, row))
        return 0;
    lec_extend_row(frame, row);
    return 1;
}

static void start_strip(lec_encoder *encoder)
{
    lec_frame *frame = &encoder->frame;

    lec_frame_start_strip(frame, encoder->rows_taken);
    for (unsigned layer = 0; layer < frame->settings.layer_count; layer++)
        lec_coder_start(&frame->planes[layer].coder, &encoder->writer.open[layer]);
}

static void run_step(lec_encoder *encoder)
{
    lec_frame *frame = &encoder->frame;

    for (unsigned layer = 0; layer < frame->settings.layer_count; layer++) {
        uint32_t y = encoder->step - lec_lag(frame, layer); /* wraps if the layer is yet to start */
        if (y < frame->rows)
            lec_code_row(frame, layer, y);
    }
    encoder->step++;
}

static void finish_strip(lec_encoder *encoder)
{
    lec_frame *frame = &encoder->frame;
    unsigned layer = frame->settings.layer_count;

    while (encoder->step < frame->rows + lec_lag(frame, layer - 1))
        run_step(encoder);
    while (layer--) {
        lec_coder_finish(&frame->planes[layer].coder);
        lec_writer_close(&encoder->writer.open[layer], 1);
    }
    encoder->step = 0;
}

lec_status lec_encoder_push(lec_encoder *encoder, const uint16_t *row)
{
    lec_frame *frame = &encoder->frame;

    if (encoder->rows_taken == frame->settings.height)
        return LEC_BAD_ARGUMENT;
    /* This overwrites only a row that no layer needs any more, so a bad row does no harm. */
    if (!take_row(frame, row, lec_row(frame, encoder->step)))
        return LEC_BAD_SAMPLE;
    if (encoder->step == 0)
        start_strip(encoder);
    encoder->rows_taken++;
    run_step(encoder);
    if (encoder->step == frame->rows)
        finish_strip(encoder);
    return status_of(encoder);
}

#endif
