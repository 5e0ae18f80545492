/* layers.md: what encoder, decoder and profiles share.
 *
 * All layers work in one ring of rows. It holds values, not cells: an encoder's are the true ones,
 * and a decoder's are cell[k] * step[k] for the finest layer k that has reached the sample. Either
 * way value / step[k] is cell[k] wherever a model may look, so a model reads both alike.
 */
#ifndef LEC_LAYERS_H
#define LEC_LAYERS_H

#include "lec_arena.h"
#include "lec_coder.h"
#include "lec_settings.h"

#define LEC_WITH_MODELS (LEC_WITH_ENCODER || LEC_WITH_DECODER)

typedef struct {
    lec_coder coder;
    int64_t credit;
    void *state; /* the model's own */
    uint32_t step;
    uint32_t top;   /* the largest cell */
    uint32_t level; /* 65536 in the base of a lone 16-bit layer */
    uint32_t rows_done;
    uint8_t bits;
} lec_plane;

typedef struct lec_model lec_model;

typedef struct {
    const lec_model *model;
    lec_plane *planes; /* for each layer */
    struct lec_live *live;
    uint16_t *ring;
    uint32_t margin;  /* values of border on each side of a row */
    uint32_t samples; /* N */
    uint32_t dx, dy;
    uint32_t top;
    uint32_t rows; /* of this strip */
    uint8_t ring_rows;
    uint8_t ahead;
    uint8_t decoding;
    uint8_t is_staggered;
    lec_settings settings; /* last: see lec_size_in_use */
} lec_frame;

/* A frame keeps only the thresholds that are in use, and ends the struct that holds it. So an arena
 * whose size was fixed for release 1.0, which had none, is still large enough. */
static inline size_t lec_size_in_use(const lec_settings *settings)
{
    return offsetof(lec_settings, thresholds) + lec_parameter_count(settings) * sizeof(uint16_t);
}

/* A constant, in a build that has only `live` or lacks it. */
#define LEC_IS_LIVE(frame) \
    (LEC_WITH_LIVE && (!LEC_WITH_RANGE_CODER || (frame)->settings.profile == LEC_LIVE))

/* What a profile adds. Distances count neighbours of the same colour: dx samples, or dy rows. */
struct lec_model {
    uint8_t reach_sideways, reach_up, reach_down;
    uint8_t is_staggered;
    /* The bytes of a plane's `state`. The frame has no planes yet. */
    uint32_t (*state_size)(const lec_frame *frame, unsigned layer);
    /* Sets the state as it is at the start of a strip. */
    void (*start_layer)(lec_frame *frame, unsigned layer);
    void (*code_row)(lec_frame *frame, unsigned layer, uint32_t y);
    /* Follows a row that went raw. It may be null. */
    void (*after_raw_row)(lec_frame *frame, unsigned layer, uint32_t y);
};

/* The model of a profile that this build has. */
const lec_model *lec_model_of(unsigned profile);

/* Lays a frame out in `arena`, for settings that have been checked. A frame of `live` gets no
 * model, planes or ring. */
void lec_frame_place(lec_frame *frame, lec_arena *arena, const lec_settings *settings,
                     int decoding);

/* The bytes of arena that `place` takes, if the settings are allowed. */
lec_status lec_measure(const lec_settings *settings,
                       void *(*place)(lec_frame *, lec_arena *, const lec_settings *),
                       size_t *size);

/* "Strips": starts budgets and model afresh. The caller starts the coders. */
void lec_frame_start_strip(lec_frame *frame, uint32_t first_row);

/* "Steps": lag[layer]. */
static inline uint32_t lec_lag(const lec_frame *frame, unsigned layer)
{
    return (uint32_t)frame->ahead * (frame->is_staggered ? layer : 1);
}

/* Row `y` of the strip. Its borders lie before and after it. */
static inline uint16_t *lec_row(const lec_frame *frame, uint32_t y)
{
    size_t stride = frame->samples + 2 * (size_t)frame->margin;
    return frame->ring + y % frame->ring_rows * stride + frame->margin;
}

/* "Rows and borders": fills in `border` samples beyond each end of a row, each of `words` u16. */
void lec_repeat_ends(const lec_frame *frame, uint16_t *row, uint32_t border, size_t words);

static inline void lec_extend_row(const lec_frame *frame, uint16_t *row)
{
    lec_repeat_ends(frame, row, frame->margin, 1);
}

/* The column, 0 or 1, of the first green sample in row `y` of a mosaic. */
static inline uint32_t lec_first_green(const lec_frame *frame, uint32_t y)
{
    unsigned mosaic = frame->settings.mosaic;
    return (y + (unsigned)((mosaic == LEC_RGGB) | (mosaic == LEC_BGGR))) & 1;
}

/* "Budget": code_row(). */
void lec_code_row(lec_frame *frame, unsigned layer, uint32_t y);

/* "Cells": the residual of an encoder's value. */
LEC_INLINE uint32_t lec_residual(const lec_plane *plane, uint32_t value)
{
    return value / plane->step % plane->level;
}

/* Ends a sample, and returns its residual. A decoder adds the residual to the value, or refuses it
 * and goes on with 0. So no model ever meets a cell out of range. */
LEC_INLINE uint32_t lec_settle(const lec_coding *c, const lec_frame *frame, const lec_plane *plane,
                               uint16_t *value, uint32_t residual)
{
    if (!LEC_DECODING(c))
        return residual;
    if (residual >= plane->level || *value + residual * plane->step > frame->top) {
        lec_refuse(c);
        return 0;
    }
    *value = (uint16_t)(*value + residual * plane->step);
    return residual;
}

#endif
