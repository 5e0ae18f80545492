/* fast.md: what its files share.
 *
 * A block is predicted first and coded afterwards, because either half fits a microcontroller's
 * registers and the two together do not. The one neighbour that a decoder lacks beforehand is W.
 * But the estimate is linear in W, so the first half leaves it out and the second adds it.
 */
#ifndef LEC_FAST_H
#define LEC_FAST_H

#include "lec_layers.h"

enum {
    LEC_BLOCK = 16,        /* samples that share a scale; their raw bits are one number() */
    LEC_TILE_BLOCKS = 16,  /* blocks that share latched weights */
    LEC_LESSON_PERIOD = 2, /* one block in so many teaches the weights, which is cheap and enough */
    LEC_TAPS = 4,
    LEC_COLOURS = 4,
    LEC_CELL = 256,     /* one cell, in the unit of estimates and errors */
    LEC_RAW_SCALE = 255 /* what raw samples leave: the most that a refinement looks at */
};

/* "The cross tap": where it comes from. */
typedef enum { LEC_NO_CROSS, LEC_MOSAIC_GREEN, LEC_MOSAIC_OTHER, LEC_DETAIL } lec_cross;

typedef struct {
    int32_t partial; /* the estimate, were W 0 */
    int32_t cell;    /* X. Until a decoder has decoded it, its residual is 0. */
    int32_t texture; /* in the base: half of the spec's `texture` */
} lec_sample;

typedef struct lec_pass lec_pass;

typedef struct {
    void (*predict)(lec_pass *pass); /* fills in the block's samples */
    void (*learn)(const lec_pass *pass);
} lec_predictor;

/* The latched weights, multiplied out: what the estimate gains for each cell of a neighbour. */
typedef struct {
    int32_t west, north, first, second, others;
} lec_gains;

struct lec_pass {
    lec_frame *frame;
    lec_plane *plane;
    uint32_t y;
    unsigned number;

    /* Rows y, y - 1, y - dy and y + dy, at the pass's first sample. */
    uint16_t *row;
    const uint16_t *previous, *above, *below;
    uint32_t at;     /* the block's first sample in them */
    uint32_t left;   /* samples from there on */
    uint32_t length; /* of the block */

    /* "Neighbours" and "Weights" */
    const lec_predictor *predictor;
    int is_base, is_topmost;
    int shift, coarse_shift; /* of step[k] and step[k - 1], or -1 unless both are powers of two */
    lec_cross cross;
    int p, q; /* how far the channels of detail() lie from this one */
    int16_t *weights;
    lec_gains on;

    lec_sample samples[LEC_BLOCK];

    /* Handed on from block to block. */
    int32_t west;
    uint32_t recent;
};

/* "Weights": as at the start of a strip. */
void lec_fast_start_weights(const lec_frame *frame, unsigned layer, int16_t weights[][LEC_TAPS]);
/* For a pass's first block: chooses the cross tap and the predictor, latches, and sets `west`. */
void lec_fast_start_prediction(lec_pass *pass);
void lec_fast_latch(lec_pass *pass);

/* "Base layer". `own` is its scales, from row y - dy before the call and row y after it. */
uint32_t lec_fast_base_size(void);
void lec_fast_start_base(void *tables);
void lec_fast_base_pass(lec_pass *pass, void *tables, uint16_t *own, uint8_t *scales);

/* "Refinement layers". It replaces the `scales` of the layer before with its own. */
uint32_t lec_fast_refinement_size(void);
void lec_fast_start_refinement(void *tables);
void lec_fast_refinement_pass(lec_pass *pass, void *tables, uint8_t *scales);

/* Goes on to block number `block`. Returns 0 if the pass is over. */
LEC_INLINE int lec_fast_next_block(lec_pass *pass, uint32_t block)
{
    if (LEC_RARELY(pass->left <= LEC_BLOCK * 2)) {
        if (pass->left <= LEC_BLOCK)
            return 0;
        pass->length = pass->left - LEC_BLOCK;
    }
    pass->left -= LEC_BLOCK;
    pass->at += LEC_BLOCK * pass->frame->dx;
    if (LEC_RARELY(block % LEC_TILE_BLOCKS == 0))
        lec_fast_latch(pass);
    return 1;
}

LEC_INLINE void lec_fast_end_modelled_block(lec_pass *pass, uint32_t block)
{
    if (block % LEC_LESSON_PERIOD == 0 && !pass->is_topmost)
        pass->predictor->learn(pass);
    pass->west = pass->samples[pass->length - 1].cell;
}

LEC_INLINE uint16_t *lec_fast_value(const lec_pass *pass, size_t j)
{
    return pass->row + pass->at + j * pass->frame->dx;
}

/* Ends a sample: see lec_settle. Returns its cell. */
LEC_INLINE int32_t lec_fast_settle(const lec_coding *c, const lec_pass *pass, lec_sample *sample,
                                   int32_t cell, int32_t residual)
{
    if (LEC_DECODING(c)) {
        uint16_t *value = lec_fast_value(pass, (size_t)(sample - pass->samples));
        cell += (int32_t)lec_settle(c, pass->frame, pass->plane, value, (uint32_t)residual);
        sample->cell = cell;
    }
    return cell;
}

#endif
