/* live.md, "Lines" and "Budget", and what flat and packed blocks leave. */
#include "lec_live.h"

#if LEC_WITH_LIVE && LEC_WITH_MODELS

enum { MAX_WEIGHT = 1023, LONGEST_MODE = 7 };
enum { SEEN_MARGIN = 2 }; /* one sample is read; the other keeps a pair aligned to 4 bytes */

/* By whether the frame is a mosaic, then for a first line and a second. */
static const int16_t FIRST_WEIGHTS[2][2][3] = {
    {{80, 32, 384}, {224, 48, 384}},
    {{160, 64, 0}, {96, 128, 0}},
};

static size_t seen_stride(const lec_live *live) { return live->length + 2 * SEEN_MARGIN; }

static size_t groups(const lec_live *live) { return live->length / LEC_GROUP; }

/* A line's activity is last read by the line below it, which is coded dy * lines later. */
static uint32_t activity_lines(const lec_live *live) { return live->frame->dy * live->lines + 1; }

/* This and the find_ functions stand apart, for code size. */
LEC_APART void *take(lec_arena *arena, uint32_t count, size_t size)
{
    return lec_take(arena, (uint64_t)count * size);
}

void lec_live_lay_out(lec_frame *frame, lec_arena *arena)
{
    const lec_settings *settings = &frame->settings;
    lec_live measured, *placed = take(arena, 1, sizeof *placed);
    lec_live *live = placed ? placed : &measured;
    uint32_t entries = LEC_TABLES * (LEC_DECODING(frame) ? 1u << LEC_LONGEST_CODE : LEC_SYMBOLS);
    uint32_t ring_lines;

    frame->live = placed;
    live->frame = frame;
    live->length = (settings->width + 7) / 8 * LEC_GROUP;
    live->blocks = (live->length + LEC_LIVE_BLOCK - 1) / LEC_LIVE_BLOCK;
    live->lines = 2u * settings->channels;
    live->bits = lec_bit_length(frame->top);
    live->is_invalid = 0;
    ring_lines = (frame->dy + 1) * live->lines;
    live->seen = take(arena, ring_lines, seen_stride(live) * sizeof(uint16_t));
    live->activity = take(arena, activity_lines(live), groups(live) * sizeof(uint16_t));
    live->modes = take(arena, ring_lines, live->blocks);
    live->values = take(arena, live->lines, live->length * sizeof(uint16_t));
    live->surprise = settings->channels > 1 ? take(arena, 2, live->length * sizeof(int32_t)) : NULL;
    live->lookup = take(arena, entries, sizeof(uint16_t));
    if (LEC_DECODING(frame)) {
        live->readers = take(arena, settings->layer_count, sizeof(lec_bit_reader));
    } else {
        live->writers = take(arena, settings->layer_count, sizeof(lec_bit_writer));
        live->spill = take(arena, 1, LEC_ROOM);
    }
    if (placed)
        lec_live_fill_lookup(live->lookup, LEC_DECODING(frame));
}

/* Where a line of row `y - up` is in `seen` and `modes`. Above the strip: their last `dy` rows. */
static size_t ring_index(const lec_live *live, uint32_t y, uint32_t up, unsigned place)
{
    uint32_t ring_rows = live->frame->dy + 1;
    return (y + ring_rows - up) % ring_rows * live->lines + place;
}

uint8_t *lec_live_modes(const lec_live *live, uint32_t y, unsigned place)
{
    return live->modes + ring_index(live, y, 0, place) * live->blocks;
}

LEC_APART void find_left(const lec_live *live, uint32_t y, uint32_t up, unsigned place,
                         lec_left *left)
{
    size_t index = ring_index(live, y, up, place);

    left->mode = live->modes + index * live->blocks;
    left->seen = live->seen + index * seen_stride(live) + SEEN_MARGIN;
}

/* The activity of the line that is coded `back` lines before line `number` of row `y`. */
LEC_APART uint16_t *find_activity(const lec_live *live, uint32_t y, unsigned number, uint32_t back)
{
    uint32_t kept = activity_lines(live);
    return live->activity + (y % kept * live->lines + number + kept - back) % kept * groups(live);
}

uint16_t *lec_live_spare_row(const lec_live *live, uint32_t y)
{
    lec_left left;
    find_left(live, y, 0, 0, &left);
    return left.seen;
}

void lec_live_start_strip(lec_live *live)
{
    uint32_t dy = live->frame->dy;
    size_t lines_above = dy * live->lines;
    lec_left above;

    find_left(live, 0, dy, 0, &above);
    lec_clear(above.mode, lines_above * live->blocks);
    lec_clear(live->activity, activity_lines(live) * groups(live) * sizeof(uint16_t));
    for (unsigned set = 0; set < LEC_MAX_LINES; set++) {
        const int16_t *first = FIRST_WEIGHTS[dy - 1][set % 2];
        live->weights[set].side = first[0];
        live->weights[set].bend = first[1];
        live->weights[set].cross = first[2];
    }
    live->noise_spent = 0;
}

int lec_live_is_packed(const lec_live *live, uint32_t y, uint64_t base_bits)
{
    uint32_t for_each_block = LONGEST_MODE + live->bits + LEC_SPAN_BITS;
    uint32_t allowance = live->lines * (live->length * live->bits + live->blocks * for_each_block);
    return y < live->frame->dy || base_bits + live->noise_spent > (uint64_t)y * allowance;
}

unsigned lec_live_place_of(const lec_live *live, uint32_t y, unsigned number)
{
    const lec_frame *frame = live->frame;

    if (frame->settings.mosaic != LEC_NO_MOSAIC)
        return number ^ lec_first_green(frame, y);
    return frame->settings.channels >= 3 && number < 4 ? number ^ 2 : number; /* green leads */
}

void lec_live_find_line(lec_live *live, uint32_t y, unsigned number, lec_line *line)
{
    const lec_frame *frame = live->frame;
    const unsigned place = lec_live_place_of(live, y, number), other = place ^ 1;
    const unsigned parity = place % 2;
    const int is_second = number % 2, is_leading = number < 2;
    const int is_mosaic = frame->settings.mosaic != LEC_NO_MOSAIC;
    int32_t *surprise = live->surprise ? live->surprise + parity * live->length : NULL;
    lec_left beside_above;

    line->live = live;
    line->is_second = is_second;
    line->is_narrow = live->bits <= LEC_NARROW_BITS && frame->settings.channels == 1;
    line->values = lec_live_values(live, place);
    find_left(live, y, 0, place, &line->own);
    find_left(live, y, frame->dy, place, &line->above);
    find_left(live, y, is_second ? 0 : 1, other, &line->beside);
    find_left(live, y, frame->dy, other, &beside_above);
    line->own.activity = find_activity(live, y, number, 0);
    line->above.activity = find_activity(live, y, number, frame->dy * live->lines);
    /* Beside a first line is a first line of the row before in a mosaic, and else a second one. */
    line->beside.activity =
        find_activity(live, y, number, is_second ? 1 : live->lines - !is_mosaic);
    line->flank = line->beside.seen + parity - 1;
    line->flank_above[0] = is_second ? beside_above.seen + parity - 1 : line->above.seen;
    line->flank_above[1] = line->flank_above[0] + is_second;
    line->surprise = is_leading ? surprise : NULL;
    line->cross = is_leading ? NULL : surprise;
    line->weight = &live->weights[number + 2 * (y % frame->dy)];
    line->votes.side = line->votes.bend = line->votes.cross = 0;
}

void lec_live_finish_line(lec_line *line)
{
    lec_taps *weight = line->weight;
    uint16_t *seen = line->own.seen, *end = seen + line->live->length;

    weight->side = lec_clamp(weight->side + line->votes.side, -MAX_WEIGHT, MAX_WEIGHT);
    weight->bend = lec_clamp(weight->bend + line->votes.bend, -MAX_WEIGHT, MAX_WEIGHT);
    weight->cross = lec_clamp(weight->cross + line->votes.cross, -MAX_WEIGHT, MAX_WEIGHT);
    seen[-1] = seen[0];
    end[0] = end[-1];
}

void lec_live_leave_flat(lec_line *line, const lec_block *block)
{
    uint32_t end = block->first + block->count;
    uint16_t value = line->values[block->first];

    for (uint32_t i = block->first; i < end; i++)
        line->own.seen[i] = value;
    for (uint32_t g = block->first / LEC_GROUP; g < end / LEC_GROUP; g++)
        line->own.activity[g] = line->above.activity[g];
    if (line->surprise)
        lec_clear(line->surprise + block->first, block->count * sizeof(int32_t));
}

void lec_live_leave_packed(lec_line *line, const lec_block *block, unsigned span)
{
    uint32_t end = block->first + block->count, step = UINT32_C(1) << block->noise_bits;

    for (uint32_t i = block->first; i < end; i++)
        line->own.seen[i] = (uint16_t)((line->values[i] & ~(step - 1)) + (step >> 1));
    for (uint32_t g = block->first / LEC_GROUP; g < end / LEC_GROUP; g++)
        line->own.activity[g] = (uint16_t)lec_min((int32_t)(step << span), UINT16_MAX);
}

#endif
