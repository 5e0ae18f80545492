/* generator.md. Unsigned arithmetic wraps, as it does there. */
#include "lec_generator.h"

enum { FOR_PATCH, FOR_GRAIN, FOR_NOISE }; /* what a draw is for */

/* Added before a shift and taken off after it, as C99 does not say how a negative number shifts. */
#define ERROR_BIAS (INT32_C(1) << 28)

int lec_read_recipe(lec_recipe *recipe, const uint8_t *bytes)
{
    recipe->seed = bytes[0] | ((uint32_t)bytes[1] << 8) | ((uint32_t)bytes[2] << 16) |
                   ((uint32_t)bytes[3] << 24);
    recipe->black = (uint16_t)(bytes[4] | ((unsigned)bytes[5] << 8));
    recipe->exposure = bytes[6];
    recipe->stops = bytes[7];
    recipe->patch_bits = bytes[8];
    recipe->texture = bytes[9];
    recipe->read_noise = bytes[10];
    recipe->shot_noise = bytes[11];
    recipe->gain = bytes[12];
    recipe->defects = bytes[13];
    return recipe->stops <= LEC_MAX_STOPS && recipe->patch_bits <= LEC_MAX_PATCH_BITS;
}

/* Each bit of the result depends on every bit of `a`. The constants are MurmurHash3's. */
static uint32_t mix(uint32_t a)
{
    a = (a ^ (a >> 16)) * UINT32_C(0x85EBCA6B);
    a = (a ^ (a >> 13)) * UINT32_C(0xC2B2AE35);
    return a ^ (a >> 16);
}

static uint32_t draw(const lec_recipe *recipe, uint32_t purpose, uint32_t across, uint32_t down)
{
    return mix(mix(4 * down + purpose + recipe->seed) + across);
}

/* "Light" and "Texture" */
static uint32_t light_at(const lec_recipe *recipe, uint32_t top, uint32_t x, uint32_t y,
                         uint32_t colour)
{
    const uint32_t patch = draw(recipe, FOR_PATCH, (x + (y >> 1)) >> recipe->patch_bits,
                                (y + (x >> 3)) >> recipe->patch_bits);
    const uint32_t wave = mix(patch), contrast = (uint32_t)recipe->texture >> ((patch >> 23) & 7);
    uint32_t light = (((top * recipe->exposure) >> 6) * (128 + (patch & 127))) >> 8, phase, shade;

    light >>= (((patch >> 7) & 255) * recipe->stops) >> 8;
    light = (light * (8 - ((patch >> (15 + 2 * colour)) & 3))) >> 3;

    phase = x * ((wave & 255) >> ((wave >> 16) & 7)) - y * (((wave >> 8) & 255) >> (wave >> 29));
    phase &= 511;
    shade = (phase < 256 ? phase : 512 - phase) + (draw(recipe, FOR_GRAIN, x >> 1, y >> 1) >> 26);
    return light - ((((light * contrast) >> 8) * shade) >> 9);
}

/* "The sensor" */
static uint32_t sensed(const lec_recipe *recipe, uint32_t top, uint32_t light, uint32_t noise)
{
    const uint32_t bell = (noise & 255) + ((noise >> 8) & 255) + ((noise >> 16) & 255) +
                          (noise >> 24);
    const uint32_t defect = mix(noise), gain = 16u + recipe->gain;
    int32_t spread = recipe->shot_noise, error, level;
    uint32_t rest, value;

    if ((defect >> 16) < recipe->defects)
        return (defect & 1) * top;
    for (rest = light >> 1; rest != 0; rest >>= 2) /* bit_length(light) >> 1 times */
        spread *= 2;
    spread += recipe->read_noise;
    error = ((((int32_t)bell - 510) * spread + 1024 + ERROR_BIAS) >> 11) - (ERROR_BIAS >> 11);
    level = recipe->black + (int32_t)light + error;
    value = level < 0 ? 0 : (uint32_t)level;
    if (value > top)
        value = top;
    return ((16 * value / gain) * gain) >> 4;
}

void lec_generate_row(const lec_recipe *recipe, const lec_settings *settings, uint32_t y,
                      uint16_t *row)
{
    const uint32_t top = (uint32_t)settings->range >> settings->shift;
    const uint32_t green = settings->mosaic == LEC_RGGB || settings->mosaic == LEC_BGGR;
    const uint32_t below_zero = (uint32_t)settings->is_signed
                                << (settings->depth + settings->shift - 1);
    uint32_t x, channel, i = 0;

    for (x = 0; x < settings->width; x++)
        for (channel = 0; channel < settings->channels; channel++, i++) {
            uint32_t colour = channel, value;
            if (settings->mosaic != LEC_NO_MOSAIC)
                colour = ((x + y) & 1) == green ? 1 : 2 * (y & 1);
            value = sensed(recipe, top, light_at(recipe, top, x, y, colour),
                           draw(recipe, FOR_NOISE, i, y));
            row[i] = (uint16_t)((value << settings->shift) - below_zero);
        }
}
