/* celik.md: what its base layer and its enhancement layers share. */
#ifndef LEC_CELIK_H
#define LEC_CELIK_H

#include "lec_layers.h"

/* "Counted symbols". A table of n symbols is this many u16: `wait`, the counts, the starts. */
#define LEC_TABLE_SIZE(symbols) (1 + 2 * (symbols))

/* Starts `count` tables that lie in a row. */
void lec_start_tables(uint16_t *tables, uint32_t count, uint32_t symbols);
uint32_t lec_counted(lec_coding *c, uint16_t *table, uint32_t symbols, uint32_t symbol);

/* A context's `sum` is 128 times its mean error, which forgets at 1/128. */
LEC_INLINE int32_t lec_bias(int32_t sum) { return lec_shift_down(sum, 7); }

/* "Base layer" */
uint32_t lec_calic_state_size(void);
void lec_calic_start(lec_plane *plane);
void lec_calic_code_row(lec_frame *frame, uint32_t y);

#endif
