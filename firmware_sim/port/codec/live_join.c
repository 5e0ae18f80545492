/* live.md, "Decoding": a decoder fills in the planes that it lacks, and joins lines into a row. */
#include "lec_live.h"
#include "lec_settings.h"

#if LEC_WITH_LIVE && LEC_WITH_DECODER

/* Puts the middle of what is left open in place of the bits below `step`. `square` is the colour, 0
 * or 1, of the first value's square on the chessboard. */
LEC_INLINE void fill(unsigned count, unsigned step, unsigned square, uint16_t top,
                     uint16_t *restrict values)
{
    const uint16_t known = (uint16_t)~(step - 1);
    const uint16_t even = (uint16_t)((step - square) >> 1);
    const uint16_t odd = (uint16_t)((step - (1 - square)) >> 1);

    for (size_t i = 0; i < count; i += 2) {
        uint16_t left = (values[i] & known) | even, right = (values[i + 1] & known) | odd;
        values[i] = left < top ? left : top;
        values[i + 1] = right < top ? right : top;
    }
}

static void fill_row(lec_live *live, uint32_t y, unsigned cut)
{
    const lec_frame *frame = live->frame;

    for (unsigned place = 0; place < live->lines; place++) {
        const uint8_t *modes = lec_live_modes(live, y, place);
        for (uint32_t b = 0; b < live->blocks; b++) {
            unsigned step = 1u << lec_min((int32_t)lec_noise_bits(modes[b]), (int32_t)cut);
            LEC_FOR_COUNT(fill, lec_block_length(live, b), step, (y / frame->dy) % 2,
                          (uint16_t)frame->top, lec_live_values(live, place) + LEC_LIVE_BLOCK * b);
        }
    }
}

/* A block of each of the two lines of a lone channel. */
LEC_INLINE void interleave(const uint16_t *even, const uint16_t *odd, uint16_t *restrict samples)
{
    for (size_t i = 0; i < LEC_LIVE_BLOCK; i++) {
        samples[2 * i] = even[i];
        samples[2 * i + 1] = odd[i];
    }
}

void lec_live_give_row(lec_live *live, uint32_t y, unsigned layers, uint16_t *samples)
{
    const lec_settings *settings = &live->frame->settings;
    const unsigned channels = settings->channels, shift = settings->shift;
    const unsigned cut = settings->level_count + 1u - layers;
    const uint32_t offset = lec_sample_offset(settings), width = settings->width;
    const size_t length = live->length;
    const uint16_t *values = live->values;
    size_t done = 0; /* columns */

    if (cut > 0)
        fill_row(live, y, cut);
    if (channels == 1 && shift == 0 && offset == 0)
        for (; done + 2 * LEC_LIVE_BLOCK <= width; done += 2 * LEC_LIVE_BLOCK)
            interleave(values + done / 2, values + length + done / 2, samples + done);
    for (unsigned channel = 0; channel < channels; channel++, values += 2 * length) {
        for (size_t x = done; x < width; x++) {
            uint32_t value = values[x % 2 * length + x / 2];
            samples[x * channels + channel] = (uint16_t)((value << shift) - offset);
        }
    }
}

#endif
