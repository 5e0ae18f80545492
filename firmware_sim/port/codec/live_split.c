/* live.md, "Lines" and "Modes": an encoder splits a row into lines, and chooses their modes. */
#include "lec_live.h"

#if LEC_WITH_LIVE && LEC_WITH_ENCODER

enum { TOO_BRIGHT = UINT8_MAX }; /* in place of a mode: a value is above `top` */

LEC_INLINE uint8_t mode_of(const lec_frame *frame, uint32_t least, uint32_t most)
{
    const uint16_t *thresholds = frame->settings.thresholds;
    unsigned mode = frame->settings.level_count;

    if (LEC_RARELY(most > frame->top))
        return TOO_BRIGHT;
    if (least == most)
        return LEC_FLAT;
    if (most == frame->top)
        return 0;
    while (mode > 0 && thresholds[mode - 1] > least)
        mode--;
    return (uint8_t)mode;
}

LEC_INLINE uint8_t scan(unsigned count, const lec_frame *frame, const uint16_t *values)
{
    uint16_t least = UINT16_MAX, most = 0;

    for (size_t i = 0; i < count; i++) {
        least = values[i] < least ? values[i] : least;
        most = values[i] > most ? values[i] : most;
    }
    return mode_of(frame, least, most);
}

static uint8_t choose_mode(const lec_frame *frame, const uint16_t *values, unsigned count)
{
    return LEC_FOR_COUNT(scan, count, frame, values);
}

#if LEC_PAIRED

/* The values' bits together stand in for `most`: they equal `least` only in a flat block. Only if
 * they are as much as `top` does `most` itself matter. */
LEC_INLINE uint8_t guess_mode(const lec_frame *frame, const uint16_t *values, uint32_t least,
                              uint32_t most)
{
    if (LEC_RARELY(most >= frame->top)) {
        const lec_pair *pairs = lec_pairs_at(values);
        most = 0;
        for (size_t i = 0; i < LEC_LIVE_BLOCK / 2; i++)
            most += lec_surpluses(pairs[i], most);
        most = (uint32_t)lec_max((int32_t)(most & UINT16_MAX), (int32_t)(most >> 16));
    }
    return mode_of(frame, least, most);
}

#endif

/* A whole block of both lines of a lone channel. */
LEC_INLINE void split_block(const lec_frame *frame, const uint16_t *row, uint16_t *restrict even,
                            uint16_t *restrict odd, uint8_t *even_mode, uint8_t *odd_mode)
{
#if LEC_PAIRED
    uint32_t least = UINT32_MAX, all_bits = 0; /* of the even line, and of the odd */
    const uint16_t *end = row + 2 * LEC_LIVE_BLOCK;
    lec_pair *even_pairs = lec_pairs_at(even), *odd_pairs = lec_pairs_at(odd);

    do {
        LEC_UNROLL
        for (size_t i = 0; i < LEC_HALF_BLOCK / 2; i++) {
            uint32_t left = lec_pair_at(row + 4 * i), right = lec_pair_at(row + 4 * i + 2);
            least -= lec_surpluses(least, left);
            least -= lec_surpluses(least, right);
            all_bits |= left | right;
            even_pairs[i] = lec_firsts(left, right);
            odd_pairs[i] = lec_seconds(left, right);
            LEC_AT_ONCE(all_bits);
        }
        LEC_ADVANCE(row, 2 * LEC_HALF_BLOCK);
        LEC_ADVANCE(even_pairs, LEC_HALF_BLOCK / 2);
        LEC_ADVANCE(odd_pairs, LEC_HALF_BLOCK / 2);
    } while (row < end);
    *even_mode = guess_mode(frame, even, least & UINT16_MAX, all_bits & UINT16_MAX);
    *odd_mode = guess_mode(frame, odd, least >> 16, all_bits >> 16);
#else
    for (size_t i = 0; i < LEC_LIVE_BLOCK; i++) {
        even[i] = row[2 * i];
        odd[i] = row[2 * i + 1];
    }
    *even_mode = choose_mode(frame, even, LEC_LIVE_BLOCK);
    *odd_mode = choose_mode(frame, odd, LEC_LIVE_BLOCK);
#endif
}

/* The first `blocks` blocks of a lone channel. Returns 0 if a value is above `top`. */
LEC_APART int split_blocks(const lec_live *live, const uint16_t *row, uint8_t *modes, size_t blocks)
{
    uint16_t *even = live->values;

    for (; blocks; blocks--, modes++, even += LEC_LIVE_BLOCK, row += 2 * LEC_LIVE_BLOCK) {
        split_block(live->frame, row, even, even + live->length, modes, modes + live->blocks);
        if ((modes[0] | modes[live->blocks]) == TOO_BRIGHT)
            return 0;
    }
    return 1;
}

/* Any line, from block `b` on, with its padding. Returns 0 if a value is above `top`. */
static int split_line(const lec_live *live, const uint16_t *row, unsigned place, uint8_t *modes,
                      uint32_t b)
{
    const lec_settings *settings = &live->frame->settings;
    const uint32_t parity = settings->width > 1 ? place % 2 : 0;
    const size_t last_real = (settings->width - 1 - parity) / 2, stride = 2u * settings->channels;
    uint16_t *values = lec_live_values(live, place);
    size_t i = LEC_LIVE_BLOCK * (size_t)b;

    row += parity * settings->channels + place / 2;
    for (; i <= last_real; i++)
        values[i] = row[stride * i];
    for (; i < live->length; i++)
        values[i] = row[stride * last_real];
    for (; b < live->blocks; b++) {
        modes[b] = choose_mode(live->frame, values + LEC_LIVE_BLOCK * b, lec_block_length(live, b));
        if (modes[b] == TOO_BRIGHT)
            return 0;
    }
    return 1;
}

int lec_live_take_row(lec_live *live, uint32_t y, const uint16_t *row)
{
    const lec_settings *settings = &live->frame->settings;
    uint32_t plain_blocks = settings->channels == 1 ? settings->width / (2 * LEC_LIVE_BLOCK) : 0;

    for (unsigned place = 0; place < live->lines; place++)
        if (!split_line(live, row, place, lec_live_modes(live, y, place), plain_blocks))
            return 0;
    return split_blocks(live, row, lec_live_modes(live, y, 0), plain_blocks);
}

#endif
