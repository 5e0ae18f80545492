/* fast.md: what its files share.
 *
 * A block is predicted first and coded afterwards, because either half fits a microcontroller's
 * registers and the two together do not. The one neighbour that a decoder lacks beforehand is W.
 * But the estimate is linear in W, so the first half leaves it out and the second adds it.
 */
#ifndef LEC_FAST_H
#define LEC_FAST_H

#include "layers.h"

enum { LEC_BLOCK = 16, LEC_TILE = 16, LEC_TAPS = 4, LEC_COLOURS = 4, LEC_RAW_SCALE = 255 };

/* "The cross tap": where it comes from. */
typedef enum { LEC_NO_CROSS, LEC_MOSAIC_GREEN, LEC_MOSAIC_OTHER, LEC_DETAIL } lec_cross;

typedef struct {
    int32_t partial; /* the estimate, were W 0 */
    int32_t cell;    /* X. Until a decoder has decoded it, its residual is 0. */
} lec_sample;

typedef struct lec_pass lec_pass;

struct lec_pass {
    lec_frame *frame;
    lec_plane *plane;
    uint32_t y;
    unsigned number;

    /* Rows y, y - 1, y - dy and y + dy, at the block's first sample. */
    uint16_t *row;
    const uint16_t *previous, *above, *below;
    uint32_t length; /* of the block */

    /* "Neighbours" and "Weights" */
    void (*predict)(lec_pass *pass);
    int is_base, is_topmost;
    int shift, coarse_shift; /* of step[k] and step[k - 1], or -1 unless both are powers of two */
    lec_cross cross;
    int p, q; /* how far the channels of detail() lie from this one */
    int16_t *weights;
    int32_t u[LEC_TAPS];
    int32_t on_west; /* what W adds to the estimate, for each cell */

    lec_sample samples[LEC_BLOCK];
    int32_t texture[LEC_BLOCK]; /* in the base: the neighbours' part of `s` */

    /* Handed on from block to block. */
    int32_t west;
    uint32_t recent;
};

/* "Weights": as at the start of a strip. */
void lec_fast_start_weights(const lec_frame *frame, unsigned layer, int16_t weights[][LEC_TAPS]);
/* Chooses the cross tap and `predict`, and sets `west`, for a pass at its first block. */
void lec_fast_start_prediction(lec_pass *pass);
void lec_fast_latch(lec_pass *pass);
/* Follows a modelled block, while `west` is still that of its first sample. */
void lec_fast_learn(lec_pass *pass);

/* "Base layer". `over` and the result are scales. */
uint32_t lec_fast_base_size(void);
void lec_fast_start_base(void *tables);
uint32_t lec_fast_base_block(lec_pass *pass, void *tables, uint32_t over);

/* "Refinement layers". Replaces the layer before's `scale` with its own. Returns 0 for a raw
 * block, which does not learn. */
uint32_t lec_fast_refinement_size(void);
void lec_fast_start_refinement(void *tables);
int lec_fast_refinement_block(lec_pass *pass, void *tables, uint32_t block, uint8_t *scale);

/* Ends a sample: see lec_settle. Returns its cell. */
LEC_INLINE int32_t lec_fast_settle(const lec_coding *c, lec_pass *pass, lec_sample *sample,
                                   int32_t residual)
{
    if (LEC_DECODING(c)) {
        uint16_t *value = pass->row + (size_t)(sample - pass->samples) * pass->frame->dx;
        sample->cell += (int32_t)lec_settle(c, pass->frame, pass->plane, value, (uint32_t)residual);
    }
    return sample->cell;
}

#endif
