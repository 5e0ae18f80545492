/* celik.md, "Counted symbols". */
#include "lec_celik.h"

#if LEC_WITH_CELIK && LEC_WITH_MODELS

enum { COUNT_STEP = 16, MAX_TOTAL = 60000 };

void lec_start_tables(uint16_t *tables, uint32_t count, uint32_t symbols)
{
    for (; count--; tables += LEC_TABLE_SIZE(symbols)) {
        tables[0] = 0;
        for (uint32_t j = 0; j < symbols; j++)
            tables[1 + j] = 1;
    }
}

/* Returns `wait`. */
static uint16_t rebuild(uint16_t *counts, uint16_t *starts, uint32_t symbols)
{
    uint32_t total = 0, below = 0, unit;

    for (uint32_t j = 0; j < symbols; j++)
        total += counts[j];
    if (total > MAX_TOTAL) {
        total = 0;
        for (uint32_t j = 0; j < symbols; j++) {
            counts[j] = (uint16_t)((counts[j] + 1u) >> 1);
            total += counts[j];
        }
    }
    unit = (UINT32_C(1) << 31) / total;
    for (uint32_t j = 0; j < symbols; j++) {
        starts[j] = (uint16_t)(below >> 15);
        below += counts[j] * unit;
    }
    return (uint16_t)((total >> 8) + 1);
}

uint32_t lec_counted(lec_coding *c, uint16_t *table, uint32_t symbols, uint32_t symbol)
{
    uint16_t *wait = table, *counts = table + 1, *starts = counts + symbols;

    if (*wait == 0)
        *wait = rebuild(counts, starts, symbols);
    --*wait;
    symbol = lec_symbol(c, starts, symbols, symbol);
    counts[symbol] = (uint16_t)(counts[symbol] + COUNT_STEP);
    return symbol;
}

#endif
