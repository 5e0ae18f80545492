/* dense.md: what its files share. */
#ifndef LEC_DENSE_H
#define LEC_DENSE_H

#include "lec_layers.h"

enum { LEC_NEIGHBOURS = 8, LEC_PAIRS = 8, LEC_WEIGHTS = LEC_NEIGHBOURS + LEC_PAIRS };
enum { LEC_CHANNELS = 4, LEC_SLOTS = 4096, LEC_SLOTS_A_CHANNEL = 1025, LEC_ZEROS = 768 };
enum { LEC_KINDS = 5, LEC_CLASSES = 24, LEC_PASTS = 32, LEC_PATTERNS = 256 };
#define LEC_FULL_REACH INT32_C(196608) /* reach times scale */

/* "The canvas". An entry is three u16, or four where an estimate needs more than 16 bits. */
enum { LEC_MISS, LEC_REACH, LEC_ESTIMATE, LEC_ESTIMATE_HIGH };
enum { LEC_MISS_BIAS = 32768 }; /* added to a miss, to store it unsigned */

typedef struct {
    int32_t w[LEC_WEIGHTS];
    uint32_t lessons;
} lec_filter;

/* A layer's state. Its canvas follows, and in the base `zeros` comes after that. */
typedef struct {
    int32_t shape_odds[LEC_KINDS * LEC_CLASSES * LEC_CLASSES];
    int32_t slot_odds[LEC_SLOTS];
    int32_t history_odds[LEC_KINDS * LEC_PASTS];
    int32_t pattern_odds[2 * LEC_KINDS * LEC_PATTERNS];
    uint32_t asked;
    lec_filter filters[LEC_CHANNELS];
    uint16_t noise_zero[LEC_SLOTS];
    uint8_t noise_count[LEC_SLOTS];
    uint8_t past[LEC_SLOTS];
    uint16_t canvas[];
} lec_dense_state;

typedef struct {
    lec_coding c;
    const lec_frame *frame;
    const lec_plane *plane;
    lec_dense_state *state;
    const uint16_t *zeros;
    unsigned layer, number, channel;
    uint32_t y;
    int is_mosaic;
    int32_t size;
    size_t words; /* in an entry */

    /* "Neighbours", as seen from sample 0 of the row */
    uint16_t *row;
    const uint16_t *n[LEC_NEIGHBOURS], *companion, *pairs[LEC_PAIRS][2];

    /* The sample in hand */
    size_t at; /* its entry's distance from that of sample 0 */
    int32_t scale, reach, prediction;
    int32_t taps[LEC_WEIGHTS];
} lec_dense_pass;

/* `entry` is as seen from sample 0; the result is for the sample in hand. */
LEC_INLINE int32_t lec_estimate(const lec_dense_pass *pass, const uint16_t *entry)
{
    int32_t low = entry[pass->at + LEC_ESTIMATE];
    if (pass->words <= LEC_ESTIMATE_HIGH)
        return low;
    return low | (entry[pass->at + LEC_ESTIMATE_HIGH] << 16);
}

LEC_INLINE int32_t lec_miss(const lec_dense_pass *pass, const uint16_t *entry)
{
    return entry[pass->at + LEC_MISS] - LEC_MISS_BIAS;
}

/* Row `y` of a layer's canvas, at sample 0. */
uint16_t *lec_canvas_row(const lec_dense_pass *pass, unsigned layer, uint32_t y);

/* "Neighbours", "Scale", "Prediction" and "Learning" */
void lec_dense_find_neighbours(lec_dense_pass *pass);
void lec_dense_predict(lec_dense_pass *pass);
void lec_dense_learn(lec_dense_pass *pass, int32_t miss);

/* "Noisy samples" and "Decisions". Each takes a cell whose residual a decoder does not know yet,
 * and returns the residual. */
void lec_dense_start_odds(lec_dense_state *state);
void lec_dense_build_zeros(uint16_t *zeros);
uint32_t lec_dense_code_noisy(lec_dense_pass *pass, int32_t cell);
uint32_t lec_dense_find(lec_dense_pass *pass, int32_t cell);

#endif
