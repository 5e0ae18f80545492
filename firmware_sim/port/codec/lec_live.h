/* live.md: what its encoder and decoder share. */
#ifndef LEC_LIVE_H
#define LEC_LIVE_H

#include "lec_bits.h"
#include "lec_layers.h"
#include "lec_live_codes.h"
#include "lec_pairs.h"

enum { LEC_LIVE_BLOCK = 32, LEC_GROUP = 4 };
enum { LEC_FLAT = 16 }; /* a mode; its low four bits are its noise_bits, as in any other */
enum { LEC_HALF_BLOCK = LEC_LIVE_BLOCK / 2 }; /* as far as paired loops unroll, for code size */
/* "Modes": the codes. The first has one bit, and the others three. */
enum { LEC_SAME_MODE = 0, LEC_ONE_MORE = 4, LEC_ONE_LESS, LEC_OTHER_MODE, LEC_FLAT_VALUE };
enum { LEC_MODE_BITS = 4, LEC_SPAN_BITS = 5 };
enum { LEC_MAX_LINES = 8 };
enum { LEC_MAX_ESTIMATE = (1 << 17) - 1, LEC_MAX_RANK = (1 << 17) - 1 };

typedef struct {
    int32_t side, bend, cross;
} lec_taps;

typedef struct lec_live {
    const lec_frame *frame;
    uint32_t length, blocks, lines;
    unsigned bits;
    uint64_t noise_spent; /* the part of `spent` that is not in the base */
    /* Rings of dy + 1 rows. Here and in `values`, a row's lines go by channel, then by parity. */
    uint16_t *seen;
    uint8_t *modes;
    uint16_t *activity; /* a ring of lines, in the order in which they are coded */
    uint16_t *values;  /* of one row; a decoder's have the bits that it knows so far */
    int32_t *surprise; /* for each parity; null with one channel */
    uint16_t *lookup;
    lec_bit_writer *writers; /* for each layer, in an encoder */
    lec_bit_reader *readers; /* likewise, in a decoder */
    uint8_t *spill;          /* the writers take turns with it */
    uint8_t flowing_layers;  /* those that have not run dry in this strip */
    uint8_t is_invalid;      /* a decoder carries on to the row's end with harmless values */
    lec_taps weights[LEC_MAX_LINES];
} lec_live;

/* "What a line leaves". */
typedef struct {
    uint8_t *mode;
    uint16_t *seen, *activity;
} lec_left;

/* A line at work. */
typedef struct {
    lec_live *live;
    uint16_t *values;
    lec_left own, above, beside;
    /* side = flank[0] + flank[1] - flank_above[0] - flank_above[1], each from sample i on. In a
     * first line, both of `flank_above` are `north`. */
    const uint16_t *flank, *flank_above[2];
    const int32_t *cross; /* null in the leading channel */
    int32_t *surprise;    /* null unless this is the leading channel of several */
    lec_taps *weight, votes;
    int is_second;
    int is_narrow; /* its whole blocks may try live_narrow.c */
} lec_line;

/* A block at work. */
typedef struct {
    uint32_t first; /* its first sample's i */
    unsigned count;
    unsigned noise_bits;
} lec_block;

/* Its activity saturates like that of any greater rank, and 1 more still fits 16 bits. */
enum { LEC_RANK_CAP = UINT16_MAX - 1 };

/* A block's ranks. Hardly one needs its 17th bit, and a register holds a pair that does not. */
typedef struct {
    uint16_t capped[LEC_LIVE_BLOCK]; /* min(rank, LEC_RANK_CAP) */
    uint32_t whole[LEC_LIVE_BLOCK];  /* set at least where the cap is reached */
} lec_ranks;

LEC_INLINE uint32_t lec_rank_at(const lec_ranks *ranks, size_t i)
{
    return ranks->capped[i] < LEC_RANK_CAP ? ranks->capped[i] : ranks->whole[i];
}

LEC_INLINE void lec_set_rank(lec_ranks *ranks, size_t i, uint32_t rank)
{
    ranks->capped[i] = (uint16_t)lec_min((int32_t)rank, LEC_RANK_CAP);
    ranks->whole[i] = rank;
}

/* ---- live.c ---- */

/* Lays out the frame's `live`. */
void lec_live_lay_out(lec_frame *frame, lec_arena *arena);

void lec_live_start_strip(lec_live *live);

/* "Steps": `packed`, given the bits in the base so far. */
int lec_live_is_packed(const lec_live *live, uint32_t y, uint64_t base_bits);

/* Of the line that is coded after `number` others in row `y`: 2 * its channel + its parity. */
unsigned lec_live_place_of(const lec_live *live, uint32_t y, unsigned number);

/* The modes of the line at `place` in row `y`. */
uint8_t *lec_live_modes(const lec_live *live, uint32_t y, unsigned place);

LEC_INLINE uint16_t *lec_live_values(const lec_live *live, unsigned place)
{
    return live->values + (size_t)place * live->length;
}

/* The line of row `y` that is coded after `number` others. */
void lec_live_find_line(lec_live *live, uint32_t y, unsigned number, lec_line *line);

/* "Learning": learn. Also repeats the line's ends. */
void lec_live_finish_line(lec_line *line);

/* Room for a row of samples that is free until row `y` is coded: where its `seen` will go. */
uint16_t *lec_live_spare_row(const lec_live *live, uint32_t y);

/* What such blocks leave. Their `values` are in place, but for any noise bits. */
void lec_live_leave_flat(lec_line *line, const lec_block *block);
void lec_live_leave_packed(lec_line *line, const lec_block *block, unsigned span);

LEC_INLINE unsigned lec_noise_bits(unsigned mode) { return mode % LEC_FLAT; }

LEC_INLINE unsigned lec_block_length(const lec_live *live, uint32_t b)
{
    uint32_t left = live->length - LEC_LIVE_BLOCK * b;
    return left < LEC_LIVE_BLOCK ? left : LEC_LIVE_BLOCK;
}

LEC_INLINE lec_block lec_block_of(const lec_line *line, uint32_t b)
{
    lec_block block = {LEC_LIVE_BLOCK * b, lec_block_length(line->live, b),
                       lec_noise_bits(line->own.mode[b])};
    return block;
}

/* Calls an inline function whose first argument is a block's `count`. A compiler vectorises the
 * copy in which that is a constant. */
#define LEC_FOR_COUNT(function, count, ...) \
    (LEC_64_BIT && (count) == LEC_LIVE_BLOCK ? function(LEC_LIVE_BLOCK, __VA_ARGS__) \
                                             : function(count, __VA_ARGS__))

/* ---- live_model.c: "Modelled blocks", but for their codes ---- */

/* Each finds the block's estimates, casts its votes, and leaves `seen`, `activity` and `surprise`.
 * The first turns values into ranks. The second turns ranks into floors, in `values`. */
void lec_live_rank(lec_line *line, const lec_block *block, lec_ranks *ranks);
void lec_live_unrank(lec_line *line, const lec_block *block, const lec_ranks *ranks);

/* "Ranks", backwards. A cell below 0 comes out as 2^31 less its size. */
LEC_INLINE uint32_t lec_cell_of(uint32_t rank, uint32_t halves)
{
    uint32_t is_odd = (rank + halves) % 2;
    return (halves + (rank ^ (0 - is_odd))) >> 1; /* -rank - 1 is the complement of rank */
}

LEC_INLINE uint32_t lec_sum_of_group(const uint16_t *ranks)
{
    return (uint32_t)ranks[0] + ranks[1] + ranks[2] + ranks[3];
}

/* "What it leaves". A cap on the ranks makes no difference. */
LEC_INLINE uint16_t lec_activity(uint32_t sum_of_ranks, unsigned noise_bits)
{
    return (uint16_t)lec_saturated((sum_of_ranks + 1) << noise_bits);
}

/* ---- live_narrow.c, or else live_paired.c ---- */

enum { LEC_NARROW_BITS = 14 }; /* so that a tap fits an i16 */
enum { LEC_MAX_NARROW = INT16_MAX, LEC_TOO_WIDE = -1 };

/* As those above, but without the votes. Each returns the first estimate, or LEC_TOO_WIDE. */
int32_t lec_live_rank_narrow(lec_line *line, const lec_block *block, lec_ranks *ranks);
int32_t lec_live_unrank_narrow(lec_line *line, const lec_block *block, const lec_ranks *ranks);

/* ---- live_split.c, live_encode.c and live_decode.c ---- */

/* "Lines" and "Modes": splits row `y`'s values, and chooses its modes. Returns 0 if a value is
 * above `top`, and then has changed nothing that matters. */
int lec_live_take_row(lec_live *live, uint32_t y, const uint16_t *values);

/* "Steps", for the row that was taken. The strip's last row also finishes the layers. */
void lec_live_encode_row(lec_live *live, uint32_t y, lec_open_chunk *chunks);

/* "Decoding", of at most `layers` layers. Returns how many the row has, or 0 to refuse it. */
unsigned lec_live_decode_row(lec_live *live, uint32_t y, lec_payload *payloads, unsigned layers);

/* The samples of the row that was decoded. */
void lec_live_give_row(lec_live *live, uint32_t y, unsigned layers, uint16_t *samples);

#endif
