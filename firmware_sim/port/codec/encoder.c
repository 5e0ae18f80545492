/* layers.md, "Steps", for an encoder. `live` shares all but the steps themselves. */
#include "lec_layers.h"
#include "lec_live.h"
#include "lec_settings.h"
#include "lec_writer.h"

#if LEC_WITH_ENCODER

enum { COPY_GROUP = 8 };

struct lec_encoder {
    lec_writer writer;
    uint32_t rows_taken; /* of the frame */
    uint32_t step;       /* t; in `live`, y */
    lec_frame frame;
};


/* Returns the writer's memory. */
static void *place(lec_frame *frame, lec_arena *arena, const lec_settings *settings)
{
    lec_take(arena, offsetof(lec_encoder, frame.settings) + lec_size_in_use(settings));
    lec_frame_place(frame, arena, settings, 0);
#if LEC_WITH_LIVE
    if (LEC_IS_LIVE(frame))
        lec_live_lay_out(frame, arena);
#endif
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

static int samples_are_values(const lec_settings *settings)
{
    return !(settings->is_signed | settings->shift);
}

LEC_INLINE uint16_t packed_sample(unsigned high, unsigned lows, unsigned low_bits, unsigned i)
{
    return (uint16_t)((high << low_bits) | ((lows >> (i * low_bits)) & ((1u << low_bits) - 1)));
}

/* A group is the high byte of each of its samples, then a byte with the `low_bits` of them all. */
LEC_INLINE void unpack(const uint8_t *bytes, unsigned low_bits, uint16_t *row, uint32_t left)
{
    const unsigned group = 8 / low_bits;

    for (; left >= group; left -= group, bytes += group + 1, row += group) {
        unsigned lows = bytes[group];
        LEC_UNROLL
        for (unsigned i = 0; i < group; i++)
            row[i] = packed_sample(bytes[i], lows, low_bits, i);
    }
    for (unsigned i = 0; i < left; i++)
        row[i] = packed_sample(bytes[i], bytes[group], low_bits, i);
}

#if LEC_WITH_RANGE_CODER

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

/* Returns 0 if a sample is not allowed. `samples` may be `row` itself. */
static int take_row(const lec_frame *frame, const uint16_t *samples, uint16_t *row)
{
    return (samples_are_values(&frame->settings) && copy_plain(frame, samples, row)) ||
           convert(frame, samples, row);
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

static lec_status code_next_row(lec_encoder *encoder)
{
    lec_extend_row(&encoder->frame, lec_row(&encoder->frame, encoder->step));
    if (encoder->step == 0)
        start_strip(encoder);
    encoder->rows_taken++;
    run_step(encoder);
    if (encoder->step == encoder->frame.rows)
        finish_strip(encoder);
    return status_of(encoder);
}

#endif

/* Where the next row goes: over one that no layer needs any more, so a bad row does no harm. */
static uint16_t *next_row(const lec_encoder *encoder)
{
#if LEC_WITH_LIVE
    if (LEC_IS_LIVE(&encoder->frame))
        return lec_live_spare_row(encoder->frame.live, encoder->step);
#endif
    return lec_row(&encoder->frame, encoder->step);
}

#if LEC_WITH_LIVE
static lec_status push_live(lec_encoder *encoder, const uint16_t *row)
{
    lec_frame *frame = &encoder->frame;

    if (!samples_are_values(&frame->settings)) {
        if (!convert(frame, row, next_row(encoder)))
            return LEC_BAD_SAMPLE;
        row = next_row(encoder);
    }
    if (!lec_live_take_row(frame->live, encoder->step, row))
        return LEC_BAD_SAMPLE;
    if (encoder->step == 0)
        frame->rows = lec_strip_height(&frame->settings, encoder->rows_taken);
    encoder->rows_taken++;
    lec_live_encode_row(frame->live, encoder->step, encoder->writer.open);
    if (++encoder->step == frame->rows)
        encoder->step = 0;
    return status_of(encoder);
}
#endif

lec_status lec_encoder_push(lec_encoder *encoder, const uint16_t *row)
{
    if (encoder->rows_taken == encoder->frame.settings.height)
        return LEC_BAD_ARGUMENT;
#if LEC_WITH_LIVE
    if (LEC_IS_LIVE(&encoder->frame))
        return push_live(encoder, row);
#endif
#if LEC_WITH_RANGE_CODER
    if (take_row(&encoder->frame, row, next_row(encoder)))
        return code_next_row(encoder);
#endif
    return LEC_BAD_SAMPLE;
}

lec_status lec_encoder_push_packed(lec_encoder *encoder, const uint8_t *bytes, lec_packing packing)
{
    const lec_settings *settings = &encoder->frame.settings;
    uint32_t samples = encoder->frame.samples;
    uint16_t *row = next_row(encoder);

    if (encoder->rows_taken == settings->height || settings->is_signed)
        return LEC_BAD_ARGUMENT;
    if (packing == LEC_RAW8) {
        for (uint32_t i = 0; i < samples; i++)
            row[i] = bytes[i];
    } else if (packing == LEC_RAW10) {
        unpack(bytes, 2, row, samples);
    } else if (packing == LEC_RAW12) {
        unpack(bytes, 4, row, samples);
    } else {
        return LEC_BAD_ARGUMENT;
    }
#if LEC_WITH_RANGE_CODER
    /* Most often the settings allow whatever the packing can hold, and nothing needs checking. */
    if (!LEC_IS_LIVE(&encoder->frame) && settings->shift == 0 &&
        settings->range >= (1u << packing) - 1)
        return code_next_row(encoder);
#endif
    return lec_encoder_push(encoder, row);
}

#endif
