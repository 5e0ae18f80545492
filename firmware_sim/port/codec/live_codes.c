/* live.md, "Codes". */
#include "lec_live.h"

#if LEC_WITH_LIVE && LEC_WITH_MODELS

/* For each table and left_head, the codes' lengths: a digit for each right_head. */
static const uint32_t LENGTHS[LEC_TABLES][LEC_HEADS] = {
    {0x145789A8, 0x34579AAA, 0x55699AAA, 0x7799AAAA,
     0x899AAAAA, 0x9AAAAAAA, 0xAAAAAA9A, 0x8AAAAAA7},
    {0x234689AA, 0x335689AA, 0x45578AAA, 0x66789AAA,
     0x7889AAAA, 0x99AAAAAA, 0xAAAAAAAA, 0xAAAAAAAA},
    {0x33457899, 0x3445789A, 0x445679AA, 0x556789AA,
     0x77789AAA, 0x8899AAAA, 0x99AAAAAA, 0x9AAAAAA9},
    {0x34456789, 0x34556799, 0x44567899, 0x55667899,
     0x667789AA, 0x778899AA, 0x8899AAAA, 0x99999AA8},
    {0x34456788, 0x44556788, 0x44567788, 0x55667898,
     0x66677898, 0x77788999, 0x88899999, 0x88888997},
    {0x34556787, 0x44556787, 0x55566787, 0x55666787,
     0x66667888, 0x77778898, 0x78888898, 0x77778886},
    {0x44556777, 0x44556777, 0x55566787, 0x55666787,
     0x66667787, 0x77777887, 0x77888887, 0x77777775},
    {0x45556776, 0x55566776, 0x55566776, 0x56666786,
     0x66667786, 0x77777787, 0x77778887, 0x66666774},
};

static unsigned length_of(unsigned table, unsigned symbol)
{
    return (LENGTHS[table][symbol / LEC_HEADS] >> (4 * (LEC_HEADS - 1 - symbol % LEC_HEADS))) & 15;
}

static void enter(uint16_t *lookup, int decoding, unsigned table, unsigned symbol, unsigned code)
{
    unsigned length = length_of(table, symbol), spare_bits = LEC_LONGEST_CODE - length;

    if (LEC_WITH_DECODER && decoding) {
        uint16_t *entries = lookup + (table << LEC_LONGEST_CODE) + (code << spare_bits);
        for (unsigned i = 0; i < (1u << spare_bits); i++)
            entries[i] = (uint16_t)((symbol << LEC_LENGTH_BITS) | length);
    } else {
        lookup[table * LEC_SYMBOLS + symbol] = (uint16_t)((code << LEC_LENGTH_BITS) | length);
    }
}

void lec_live_fill_lookup(uint16_t *lookup, int decoding)
{
    for (unsigned table = 0; table < LEC_TABLES; table++) {
        unsigned code = 0;
        for (unsigned length = 1; length <= LEC_LONGEST_CODE; length++, code <<= 1)
            for (unsigned symbol = 0; symbol < LEC_SYMBOLS; symbol++)
                if (length_of(table, symbol) == length)
                    enter(lookup, decoding, table, symbol, code++);
    }
}

#endif
