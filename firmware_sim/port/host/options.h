/* The KEY=VALUE options of tool.c. Each is struck off as it is read, so those left are unknown. */
#ifndef OPTIONS_H
#define OPTIONS_H

#include "failure.h"

static char **options;
static int option_count;

static const char *text_option(const char *key, const char *fallback)
{
    size_t size = strlen(key);
    for (int i = 0; i < option_count; i++) {
        char *option = options[i];
        if (!strncmp(option, key, size) && option[size] == '=') {
            options[i] = options[--option_count];
            return option + size + 1;
        }
    }
    return fallback;
}

static void refuse_other_options(void)
{
    if (option_count)
        fail(EXIT_USAGE, options[0], "unknown or repeated option");
}

/* Reads a number, and moves `text` past it and past `separator`. */
static int64_t parse_number(const char *key, const char **text, char separator)
{
    char *end;
    int64_t number = strtoll(*text, &end, 10);
    if (end == *text || (*end && *end != separator))
        fail(EXIT_USAGE, key, "not a whole number");
    *text = end + (*end != 0);
    return number;
}

static int64_t number_option(const char *key, int64_t fallback)
{
    const char *text = text_option(key, NULL);
    return text ? parse_number(key, &text, 0) : fallback;
}

/* Refuses what a field of the settings cannot even hold. The codec checks the rest. */
static uint32_t fit(int64_t number, uint32_t largest)
{
    check(number < 0 || number > largest ? LEC_BAD_ARGUMENT : LEC_OK);
    return (uint32_t)number;
}

static uint8_t byte_option(const char *key, int fallback)
{
    return (uint8_t)fit(number_option(key, fallback), UINT8_MAX);
}

static uint8_t choice_option(const char *key, const char *const *choices)
{
    const char *text = text_option(key, choices[0]);
    uint8_t choice = 0;
    while (strcmp(choices[choice], text))
        if (!choices[++choice])
            fail(EXIT_USAGE, key, "no such choice");
    return choice;
}

static uint8_t profile_option(void)
{
    const char *name = text_option("profile", "fast");
    uint8_t profile = 0;
    while (!lec_profile_name(profile) || strcmp(lec_profile_name(profile), name))
        check(++profile > LEC_LIVE ? LEC_UNSUPPORTED : LEC_OK);
    return profile;
}

/* Returns the length of the list, or `fallback` if the option is absent. */
static uint8_t list_option(const char *key, uint16_t *list, uint8_t fallback)
{
    const char *text = text_option(key, NULL);
    uint8_t count = text ? 0 : fallback;
    while (text && *text) {
        uint32_t index = fit(count++, LEC_MAX_LEVELS - 1);
        list[index] = (uint16_t)fit(parse_number(key, &text, ','), UINT16_MAX);
    }
    return count;
}

static void read_levels(lec_settings *settings)
{
    enum { ABSENT = LEC_MAX_LEVELS + 1 };
    uint8_t thresholds = list_option("thresholds", settings->thresholds, ABSENT);

    if (settings->profile == LEC_LIVE) {
        settings->level_count = list_option("levels", settings->levels, thresholds);
        if (thresholds == ABSENT && settings->level_count > 0)
            fail(EXIT_USAGE, "thresholds", "live needs them; `lecstream fit` measures them");
        if (thresholds != ABSENT && thresholds != settings->level_count)
            fail(EXIT_USAGE, "thresholds", "give one for each level");
    } else {
        settings->level_count = list_option("levels", settings->levels, settings->level_count);
        if (thresholds != ABSENT)
            fail(EXIT_USAGE, "thresholds", "only live has them in this port");
    }
    settings->layer_count = byte_option("layer_count", settings->level_count + 1);
}

static void read_metadata(buffer *metadata)
{
    for (const char *text = text_option("metadata", ""); *text; text += 2) {
        char digits[3] = {text[0], text[1], 0};
        uint8_t byte = (uint8_t)strtoul(digits, NULL, 16);
        if (strspn(digits, "0123456789abcdefABCDEF") != 2)
            fail(EXIT_USAGE, "metadata", "not pairs of hexadecimal digits");
        append(metadata, &byte, 1);
    }
}

static void read_settings(lec_settings *settings, buffer *metadata)
{
    static const char *const MOSAICS[] = {"none", "RGGB", "GRBG", "GBRG", "BGGR", NULL};
    uint8_t profile = profile_option(), depth = byte_option("depth", 0);
    uint32_t width = fit(number_option("width", 0), UINT32_MAX);
    uint32_t height = fit(number_option("height", 0), UINT32_MAX);
    int64_t values, minval, maxval;

    lec_default_settings(settings, width, height, depth, depth / 3);
    settings->profile = profile;
    settings->channels = byte_option("channels", 1);
    settings->channel_axis = byte_option("channel_axis", 0);
    settings->is_signed = byte_option("signed", 0);
    settings->shift = byte_option("shift", 0);
    settings->mosaic = choice_option("cfa", MOSAICS);
    settings->strip_rows = fit(number_option("strip_rows", 0), UINT32_MAX);
    settings->chunk_size =
        (uint16_t)fit(number_option("chunk_size", settings->chunk_size), UINT16_MAX);
    values = INT64_C(1) << fit(depth + settings->shift, 16);
    minval = settings->is_signed ? -values / 2 : 0;
    maxval = number_option("maxval", minval + values - 1);
    settings->range = (uint16_t)fit(maxval < values ? maxval - minval : -1, UINT16_MAX);
    read_levels(settings);
    read_metadata(metadata);
    settings->metadata_size = (uint16_t)fit((int64_t)metadata->size, UINT16_MAX);
}

#endif
