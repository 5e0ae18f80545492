/* fast.md, "Passes", and the profile as a whole. */
#include "lec_fast.h"

#if LEC_WITH_FAST && LEC_WITH_MODELS

/* The layer's tables follow it. In the base, the scales follow those: `dy` rows of the base's own,
 * as u16, then a ring of u8 rows in which each layer replaces those of the layer before. */
typedef struct {
    int16_t weights[LEC_COLOURS][LEC_TAPS];
    uint32_t tables[];
} fast_state;

static uint32_t blocks_in_pass(const lec_frame *frame)
{
    return (frame->samples - 1) / (LEC_BLOCK * frame->dx) + 1;
}

static uint32_t scale_ring_rows(const lec_frame *frame)
{
    return lec_lag(frame, frame->settings.layer_count - 1u) - lec_lag(frame, 0) + 1;
}

static uint16_t *base_scales(const lec_frame *frame, uint32_t row, unsigned pass)
{
    fast_state *state = frame->planes[0].state;
    void *scales = (uint8_t *)state->tables + lec_fast_base_size();
    return (uint16_t *)scales + (row * frame->dx + pass) * blocks_in_pass(frame);
}

static uint8_t *shared_scales(const lec_frame *frame, uint32_t y, unsigned pass)
{
    uint8_t *ring = (uint8_t *)base_scales(frame, frame->dy, 0);
    return ring + ((y % scale_ring_rows(frame)) * frame->dx + pass) * blocks_in_pass(frame);
}

static uint32_t state_size(const lec_frame *frame, unsigned layer)
{
    uint32_t scales = frame->dx * blocks_in_pass(frame) * (2 * frame->dy + scale_ring_rows(frame));
    return (uint32_t)sizeof(fast_state) +
           (layer ? lec_fast_refinement_size() : lec_fast_base_size() + scales);
}

static void start_layer(lec_frame *frame, unsigned layer)
{
    fast_state *state = frame->planes[layer].state;

    lec_fast_start_weights(frame, layer, state->weights);
    if (layer)
        lec_fast_start_refinement(state->tables);
    else
        lec_fast_start_base(state->tables);
}

static void after_raw_row(lec_frame *frame, unsigned layer, uint32_t y)
{
    uint16_t *own = base_scales(frame, y % frame->dy, 0);
    uint8_t *shared = shared_scales(frame, y, 0);

    for (uint32_t block = 0; block < frame->dx * blocks_in_pass(frame); block++) {
        shared[block] = LEC_RAW_SCALE;
        if (layer == 0)
            own[block] = LEC_RAW_SCALE;
    }
}

static uint32_t offset_of(const lec_frame *frame, uint32_t y, unsigned pass)
{
    if (frame->settings.mosaic != LEC_NO_MOSAIC)
        return pass ^ lec_first_green(frame, y);
    return pass ^ ((frame->dx >= 3) & (pass < 2)); /* green and red change places */
}

static void code_pass(lec_pass *pass, uint32_t offset)
{
    const lec_frame *frame = pass->frame;
    fast_state *state = pass->plane->state;
    uint32_t y = pass->y;
    uint8_t *scales = shared_scales(frame, y, pass->number);

    /* A topmost row reads nothing above it, so any row will do there. */
    pass->row = lec_row(frame, y) + offset;
    pass->previous = lec_row(frame, y - 1) + offset;
    pass->above = lec_row(frame, y - frame->dy) + offset;
    pass->below = y + frame->dy < frame->rows ? lec_row(frame, y + frame->dy) + offset : pass->row;
    pass->weights = state->weights[pass->number + 2 * (y % frame->dy)];
    pass->at = 0;
    pass->left = (frame->samples - offset - 1) / frame->dx + 1;
    pass->length = pass->left < LEC_BLOCK ? pass->left : LEC_BLOCK;
    lec_fast_start_prediction(pass);
    if (pass->is_base)
        lec_fast_base_pass(pass, state->tables, base_scales(frame, y % frame->dy, pass->number),
                           scales);
    else
        lec_fast_refinement_pass(pass, state->tables, scales);
}

static void code_row(lec_frame *frame, unsigned layer, uint32_t y)
{
    lec_pass pass;

    pass.frame = frame;
    pass.plane = &frame->planes[layer];
    pass.y = y;
    pass.is_base = layer == 0;
    pass.is_topmost = y < frame->dy;
    for (pass.number = 0; pass.number < frame->dx; pass.number++) {
        uint32_t offset = offset_of(frame, y, pass.number);
        if (offset < frame->samples)
            code_pass(&pass, offset);
        if (LEC_DECODING(frame)) /* the next pass reads this one's borders */
            lec_extend_row(frame, lec_row(frame, y));
    }
}

const lec_model lec_fast = {
    .reach_sideways = 4, /* prediction runs up to three samples past a short block */
    .reach_up = 1,
    .reach_down = 1,
    .state_size = state_size,
    .start_layer = start_layer,
    .code_row = code_row,
    .after_raw_row = after_raw_row,
};

#endif
