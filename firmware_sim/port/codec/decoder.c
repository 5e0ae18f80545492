/* layers.md, "Decoding". `live` shares all but the steps themselves. */
#include "lec_layers.h"
#include "lec_live.h"
#include "lec_payload.h"
#include "lec_settings.h"

#if LEC_WITH_DECODER

struct lec_decoder {
    lec_input input;
    lec_payload *payloads; /* for each layer */
    uint32_t rows_given;   /* of the frame */
    uint32_t y;            /* the next row to give, in its strip */
    uint32_t step;         /* t */
    uint8_t layers;        /* those wanted and present */
    uint8_t flowing_layers; /* those of them that have not run dry in this strip */
    uint8_t is_damaged;
    lec_frame frame;
};

/* Returns the payloads. Their buffers follow them. */
static void *place(lec_frame *frame, lec_arena *arena, const lec_settings *settings)
{
    lec_take(arena, offsetof(lec_decoder, frame.settings) + lec_size_in_use(settings));
    lec_frame_place(frame, arena, settings, 1);
#if LEC_WITH_LIVE
    if (LEC_IS_LIVE(frame))
        lec_live_lay_out(frame, arena);
#endif
    return lec_take(arena, settings->layer_count * (sizeof(lec_payload) + settings->chunk_size));
}

lec_status lec_decoder_size(const lec_settings *settings, size_t *size)
{
    return lec_measure(settings, place, size);
}

lec_status lec_decoder_start(lec_decoder **result, void *memory, size_t memory_size,
                             const lec_source *source, const lec_info *info, unsigned layers)
{
    const lec_settings *settings = &info->settings;
    lec_decoder *decoder = memory;
    lec_arena arena = {memory, 0};
    unsigned present = info->whole_layers + (unsigned)(info->state == LEC_CUT_INSIDE_LAYER);
    uint8_t *buffer;
    size_t needed = 0;
    lec_status status = layers ? lec_decoder_size(settings, &needed) : LEC_BAD_ARGUMENT;

    status = lec_check_arena(status, memory, memory_size, needed);
    if (status != LEC_OK)
        return status;
    lec_clear(decoder, offsetof(lec_decoder, frame));
    lec_input_start(&decoder->input, source);
    decoder->payloads = place(&decoder->frame, &arena, settings);
    decoder->layers = (uint8_t)(layers < present ? layers : present);
    buffer = (uint8_t *)(decoder->payloads + settings->layer_count);
    for (uint8_t layer = 0; layer < decoder->layers; layer++, buffer += settings->chunk_size) {
        lec_payload *payload = &decoder->payloads[layer];
        lec_clear(payload, sizeof *payload);
        payload->input = &decoder->input;
        payload->settings = &decoder->frame.settings;
        payload->buffer = buffer;
        payload->layer = layer;
        /* In stored order, the earlier layers need not be walked through. */
        payload->chunk.end =
            info->is_stored && layer ? info->layer_end[layer - 1] : info->header_size;
        payload->limit = info->layer_end[layer];
    }
    *result = decoder;
    return LEC_OK;
}

static lec_status status_of(const lec_decoder *decoder)
{
    return lec_input_status(&decoder->input, decoder->is_damaged ? LEC_DAMAGED : LEC_OK);
}

#if LEC_WITH_RANGE_CODER

static void start_strip(lec_decoder *decoder)
{
    lec_frame *frame = &decoder->frame;

    lec_frame_start_strip(frame, decoder->rows_given);
    for (unsigned layer = 0; layer < decoder->layers; layer++) {
        lec_coder_start(&frame->planes[layer].coder, &decoder->payloads[layer]);
        lec_coder_prime(&frame->planes[layer].coder);
    }
    decoder->flowing_layers = decoder->layers;
}

static void decode_row(lec_decoder *decoder, unsigned layer, uint32_t y)
{
    lec_frame *frame = &decoder->frame;
    lec_plane *plane = &frame->planes[layer];
    uint16_t *row = lec_row(frame, y);

    if (layer == 0)
        lec_clear(row, frame->samples * sizeof *row);
    if (plane->coder.fault == LEC_NO_FAULT)
        lec_code_row(frame, layer, y);
    lec_extend_row(frame, row);
    if (plane->coder.fault == LEC_NO_FAULT) {
        plane->rows_done++;
        return;
    }
    /* Only a layer that lacks its last chunk may run dry. */
    decoder->flowing_layers = (uint8_t)layer;
    decoder->is_damaged |= (plane->coder.fault == LEC_INVALID) | (layer == 0) |
                           decoder->payloads[layer].chunk.is_last;
}

static void finish_strip(lec_decoder *decoder)
{
    for (unsigned layer = 0; layer < decoder->layers; layer++)
        decoder->is_damaged |= !lec_payload_finish(&decoder->payloads[layer]);
}

static void run_step(lec_decoder *decoder)
{
    for (unsigned layer = 0; layer < decoder->flowing_layers; layer++) {
        uint32_t y = decoder->step - lec_lag(&decoder->frame, layer); /* wraps before row 0 */
        if (y < decoder->frame.rows)
            decode_row(decoder, layer, y);
    }
    if (++decoder->step == decoder->frame.rows + lec_lag(&decoder->frame, decoder->layers - 1u))
        finish_strip(decoder);
}

/* "Cells": the samples of row `y`, from the layers that finished it. Returns their bound. */
static uint16_t give_row(const lec_decoder *decoder, uint32_t y, uint16_t *samples)
{
    const lec_frame *frame = &decoder->frame;
    const uint16_t *row = lec_row(frame, y);
    uint32_t offset = lec_sample_offset(&frame->settings), step;
    unsigned layers = 1;

    while (layers < decoder->layers && frame->planes[layers].rows_done > y)
        layers++;
    step = frame->planes[layers - 1].step;
    for (uint32_t i = 0; i < frame->samples; i++) {
        /* The remainder is what a lost row of the next layer has left behind. */
        uint32_t value = row[i] - row[i] % step + (step >> 1);
        value = value < frame->top ? value : frame->top;
        samples[i] = (uint16_t)((value << frame->settings.shift) - offset);
    }
    return lec_error_bound(&frame->settings, layers);
}

static void pull_range_coded(lec_decoder *decoder, uint16_t *row, uint16_t *max_error)
{
    if (decoder->step == 0)
        start_strip(decoder);
    while (decoder->step <= decoder->y + lec_lag(&decoder->frame, decoder->layers - 1u))
        run_step(decoder);
    if (status_of(decoder) == LEC_OK)
        *max_error = give_row(decoder, decoder->y, row);
}

#endif
#if LEC_WITH_LIVE

static void pull_live(lec_decoder *decoder, uint16_t *row, uint16_t *max_error)
{
    lec_frame *frame = &decoder->frame;
    unsigned layers;

    if (decoder->y == 0)
        frame->rows = lec_strip_height(&frame->settings, decoder->rows_given);
    layers = lec_live_decode_row(frame->live, decoder->y, decoder->payloads, decoder->layers);
    decoder->is_damaged = layers == 0;
    if (status_of(decoder) == LEC_OK) {
        lec_live_give_row(frame->live, decoder->y, layers, row);
        *max_error = lec_error_bound(&frame->settings, layers);
    }
}

#endif

lec_status lec_decoder_pull(lec_decoder *decoder, uint16_t *row, uint16_t *max_error)
{
    lec_frame *frame = &decoder->frame;

    if (decoder->rows_given == frame->settings.height)
        return LEC_BAD_ARGUMENT;
    if (status_of(decoder) != LEC_OK)
        return status_of(decoder);
#if LEC_WITH_LIVE
    if (LEC_IS_LIVE(frame))
        pull_live(decoder, row, max_error);
#endif
#if LEC_WITH_RANGE_CODER
    if (!LEC_IS_LIVE(frame))
        pull_range_coded(decoder, row, max_error);
#endif
    if (status_of(decoder) != LEC_OK)
        return status_of(decoder);
    decoder->rows_given++;
    if (++decoder->y == frame->rows)
        decoder->y = decoder->step = 0;
    return LEC_OK;
}

#endif
