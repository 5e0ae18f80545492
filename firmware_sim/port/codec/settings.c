#include "lec_settings.h"

#include "lec_integers.h"

#define MAX_WIDTH UINT32_C(0x1000000)
#define MAX_HEIGHT UINT32_C(0x7FFFFFFF)
enum { MIN_CHUNK_SIZE = 16, MAX_DEPTH = 16, MAX_CHANNELS = 4 };

void lec_default_settings(lec_settings *settings, uint32_t width, uint32_t height, uint8_t depth,
                          uint8_t planes)
{
    lec_clear(settings, sizeof *settings);
    settings->width = width;
    settings->height = height;
    settings->chunk_size = LEC_DEFAULT_CHUNK_SIZE;
    /* The mask keeps the shift defined for a depth that the check will refuse. */
    settings->range = (uint16_t)((UINT32_C(1) << (depth & 31)) - 1);
    settings->depth = depth;
    settings->channels = 1;
    settings->profile = LEC_FAST;
    settings->layer_count = (uint8_t)(planes + 1);
    settings->level_count = planes;
    for (unsigned i = 0; i < LEC_MAX_LEVELS; i++)
        settings->levels[i] = 2;
}

static int within(uint32_t value, uint32_t low, uint32_t high) { return value - low <= high - low; }

static int geometry_is_allowed(const lec_settings *settings)
{
    unsigned is_mosaic = settings->mosaic != LEC_NO_MOSAIC;
    return within(settings->width, 1, MAX_WIDTH) && within(settings->height, 1, MAX_HEIGHT) &&
           settings->strip_rows <= MAX_HEIGHT && !(settings->strip_rows & is_mosaic) &&
           settings->mosaic <= LEC_BGGR &&
           within(settings->channels, 1, is_mosaic | settings->channel_axis ? 1 : MAX_CHANNELS);
}

static int samples_are_allowed(const lec_settings *settings)
{
    return within(settings->depth, 1, MAX_DEPTH) &&
           settings->depth + settings->shift <= MAX_DEPTH &&
           within(lec_top(settings), 1, (UINT32_C(1) << settings->depth) - 1);
}

static int levels_are_allowed(const lec_settings *settings)
{
    uint32_t product = 1;
    if (settings->level_count > LEC_MAX_LEVELS)
        return 0;
    for (unsigned i = 0; i < settings->level_count; i++) {
        product *= settings->levels[i];
        if (settings->levels[i] < 2 || product > lec_top(settings))
            return 0;
    }
    return within(settings->layer_count, 1, settings->level_count + 1u);
}

/* live.md, "Header". */
static int thresholds_are_allowed(const lec_settings *settings)
{
    uint32_t before = 0;
    for (unsigned i = 0; i < lec_parameter_count(settings); before = settings->thresholds[i++])
        if (settings->levels[i] != 2 || !within(settings->thresholds[i], before, lec_top(settings)))
            return 0;
    return 1;
}

lec_status lec_check_settings(const lec_settings *settings)
{
    int flags_are_bits = (settings->is_signed | settings->channel_axis) <= 1;
    if (!(flags_are_bits & (settings->chunk_size >= MIN_CHUNK_SIZE)) ||
        !geometry_is_allowed(settings) || !samples_are_allowed(settings) ||
        !levels_are_allowed(settings) || !thresholds_are_allowed(settings))
        return LEC_BAD_ARGUMENT;
    return lec_profile_name(settings->profile) ? LEC_OK : LEC_UNSUPPORTED;
}

uint32_t lec_step(const lec_settings *settings, unsigned layer)
{
    uint32_t step = 1;
    for (unsigned i = 0; i + layer < settings->level_count; i++)
        step *= settings->levels[i];
    return step;
}

uint32_t lec_level(const lec_settings *settings, unsigned layer)
{
    return layer ? settings->levels[settings->level_count - layer]
                 : lec_top(settings) / lec_step(settings, 0) + 1;
}

uint16_t lec_error_bound(const lec_settings *settings, unsigned layers)
{
    return (uint16_t)(lec_step(settings, layers - 1) >> 1 << settings->shift);
}

uint32_t lec_strip_height(const lec_settings *settings, uint32_t first_row)
{
    uint32_t left = settings->height - first_row;
    return within(settings->strip_rows, 1, left) ? settings->strip_rows : left;
}
