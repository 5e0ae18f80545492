/* live.md, "Lines" and "Modes": an encoder splits a row into lines, and chooses their modes. */
#include "lec_live.h"

#if LEC_WITH_LIVE && LEC_WITH_ENCODER

typedef struct {
    uint16_t least, most;
} extremes;

LEC_INLINE extremes extremes_of(unsigned count, const uint16_t *values)
{
    uint16_t least = UINT16_MAX, most = 0;
    extremes found;

    for (size_t i = 0; i < count; i++) {
        least = values[i] < least ? values[i] : least;
        most = values[i] > most ? values[i] : most;
    }
    found.least = least;
    found.most = most;
    return found;
}

LEC_INLINE uint8_t mode_of(const lec_frame *frame, extremes block)
{
    unsigned mode = 0;

    if (block.least == block.most)
        return LEC_FLAT;
    if (block.most == frame->top)
        return 0;
    for (unsigned i = 0; i < frame->settings.level_count; i++)
        mode += frame->settings.thresholds[i] <= block.least;
    return (uint8_t)mode;
}

/* Fills a block of a line from the row. */
static void gather(const lec_line *line, const lec_block *block, const uint16_t *row)
{
    const lec_settings *settings = &line->live->frame->settings;
    uint32_t parity = settings->width > 1 ? line->parity : 0;
    uint32_t last_real = (settings->width - 1 - parity) / 2;
    size_t stride = 2u * settings->channels;

    row += parity * settings->channels + line->channel;
    for (uint32_t i = block->first; i < block->first + block->count; i++)
        line->values[i] = row[stride * (i < last_real ? i : last_real)];
}

int lec_live_take_row(lec_live *live, uint32_t y, const uint16_t *row)
{
    for (unsigned number = 0; number < live->lines; number++) {
        lec_line line;
        lec_live_find_line(live, y, number, &line);
        for (uint32_t b = 0; b < live->blocks; b++) {
            lec_block block = lec_block_of(&line, b);
            extremes found;
            gather(&line, &block, row);
            found = LEC_FOR_COUNT(extremes_of, block.count, line.values + block.first);
            if (found.most > live->frame->top)
                return 0;
            line.own.mode[b] = mode_of(live->frame, found);
        }
    }
    return 1;
}

#endif
