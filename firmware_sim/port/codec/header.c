#include "lec_header.h"

#include "lec_integers.h"
#include "lec_settings.h"

#define MAGIC UINT32_C(0x43454C89)

enum {
    AT_VERSION = 4,
    AT_FLAGS = 5,
    AT_WIDTH = 6,
    AT_HEIGHT = 10,
    AT_STRIP_ROWS = 14,
    AT_CHUNK_SIZE = 18,
    AT_RANGE = 20,
    AT_DEPTH = 22,
    AT_SHIFT = 23,
    AT_CHANNELS = 24,
    AT_MOSAIC = 25,
    AT_LAYER_COUNT = 26,
    AT_LEVEL_COUNT = 27,
    AT_NAME_SIZE = 28,
    AT_PARAMETERS_SIZE = 29,
    AT_METADATA_SIZE = 31,
    AT_LEVELS = 33
};
enum { FLAG_SIGNED = 1, FLAG_CHANNEL_AXIS = 2, FLAG_PYRAMID = 4 };
enum { MAX_NAME_SIZE = 32, PYRAMID_ENTRY_SIZE = 3, CHECKSUM_SIZE = 4 };

#if LEC_WITH_ENCODER

int lec_header_write(const lec_settings *settings, const uint8_t *metadata, lec_write write,
                     void *user, uint32_t *checksum)
{
    uint8_t bytes[AT_LEVELS + 2 * LEC_MAX_LEVELS + MAX_NAME_SIZE + 2 * LEC_MAX_LEVELS];
    const char *name = lec_profile_name(settings->profile);
    size_t size = AT_LEVELS;
    int failed;

    lec_put32(bytes, MAGIC);
    bytes[AT_VERSION] = LEC_FORMAT_VERSION;
    bytes[AT_FLAGS] =
        (uint8_t)(settings->is_signed * FLAG_SIGNED | settings->channel_axis * FLAG_CHANNEL_AXIS);
    lec_put32(bytes + AT_WIDTH, settings->width);
    lec_put32(bytes + AT_HEIGHT, settings->height);
    lec_put32(bytes + AT_STRIP_ROWS, settings->strip_rows);
    lec_put16(bytes + AT_CHUNK_SIZE, settings->chunk_size);
    lec_put16(bytes + AT_RANGE, settings->range);
    bytes[AT_DEPTH] = settings->depth;
    bytes[AT_SHIFT] = settings->shift;
    bytes[AT_CHANNELS] = settings->channels;
    bytes[AT_MOSAIC] = settings->mosaic;
    bytes[AT_LAYER_COUNT] = settings->layer_count;
    bytes[AT_LEVEL_COUNT] = settings->level_count;
    lec_put16(bytes + AT_PARAMETERS_SIZE, 2 * lec_parameter_count(settings));
    lec_put16(bytes + AT_METADATA_SIZE, settings->metadata_size);
    for (unsigned i = 0; i < settings->level_count; i++, size += 2)
        lec_put16(bytes + size, settings->levels[i]);
    for (bytes[AT_NAME_SIZE] = 0; *name; bytes[AT_NAME_SIZE]++)
        bytes[size++] = (uint8_t)*name++;
    for (unsigned i = 0; i < lec_parameter_count(settings); i++, size += 2)
        lec_put16(bytes + size, settings->thresholds[i]);

    *checksum = lec_crc32(lec_crc32(0, bytes, size), metadata, settings->metadata_size);
    failed = write(user, 0, bytes, size);
    if (!failed & (settings->metadata_size > 0))
        failed = write(user, 0, metadata, settings->metadata_size);
    lec_put32(bytes, *checksum);
    return failed ? failed : write(user, 0, bytes, CHECKSUM_SIZE);
}

#endif
#if LEC_WITH_INSPECT

/* The lec_profile of that name, or a number that is none. */
static uint8_t find_profile(const uint8_t *name, unsigned size)
{
    uint8_t profile;
    for (profile = 0; profile <= LEC_LAST_PROFILE; profile++) {
        const char *known = lec_profile_name(profile);
        unsigned same = 0;
        if (!known)
            continue;
        while (same < size && known[same] && (uint8_t)known[same] == name[same])
            same++;
        if ((same == size) & !known[same])
            break;
    }
    return profile;
}

static void read_fields(const uint8_t *bytes, lec_settings *settings)
{
    settings->is_signed = (bytes[AT_FLAGS] & FLAG_SIGNED) != 0;
    settings->channel_axis = (bytes[AT_FLAGS] & FLAG_CHANNEL_AXIS) != 0;
    settings->width = lec_get32(bytes + AT_WIDTH);
    settings->height = lec_get32(bytes + AT_HEIGHT);
    settings->strip_rows = lec_get32(bytes + AT_STRIP_ROWS);
    settings->chunk_size = lec_get16(bytes + AT_CHUNK_SIZE);
    settings->range = lec_get16(bytes + AT_RANGE);
    settings->depth = bytes[AT_DEPTH];
    settings->shift = bytes[AT_SHIFT];
    settings->channels = bytes[AT_CHANNELS];
    settings->mosaic = bytes[AT_MOSAIC];
    settings->layer_count = bytes[AT_LAYER_COUNT];
    settings->level_count = bytes[AT_LEVEL_COUNT];
    settings->metadata_size = lec_get16(bytes + AT_METADATA_SIZE);
}

static void read_list(lec_input *input, uint32_t offset, uint16_t *list, unsigned count)
{
    uint8_t field[2];
    for (unsigned i = 0; i < count; i++) {
        lec_input_read(input, offset + 2 * i, field, sizeof field);
        list[i] = lec_get16(field);
    }
}

lec_status lec_header_read(lec_input *input, lec_info *info)
{
    lec_settings *settings = &info->settings;
    uint8_t bytes[AT_LEVELS], field[MAX_NAME_SIZE];
    uint32_t name_offset, name_size, parameters_size, checksum_offset;

    if (input->source.size < AT_LEVELS)
        return LEC_BAD_HEADER;
    lec_input_read(input, 0, bytes, AT_LEVELS);
    if (lec_get32(bytes) != MAGIC)
        return LEC_BAD_HEADER;
    if (bytes[AT_VERSION] != LEC_FORMAT_VERSION)
        return LEC_UNSUPPORTED;
    read_fields(bytes, settings);

    /* A pyramid is measured too, so that its profile is reported as missing, not as damage. */
    name_offset = AT_LEVELS + 2u * settings->level_count;
    if (bytes[AT_FLAGS] & FLAG_PYRAMID)
        name_offset += PYRAMID_ENTRY_SIZE * (uint32_t)settings->layer_count;
    name_size = bytes[AT_NAME_SIZE];
    parameters_size = lec_get16(bytes + AT_PARAMETERS_SIZE);
    info->metadata_offset = name_offset + name_size + parameters_size;
    checksum_offset = info->metadata_offset + settings->metadata_size;
    info->header_size = checksum_offset + CHECKSUM_SIZE;
    if (input->source.size < info->header_size)
        return LEC_BAD_HEADER;
    info->header_checksum = lec_input_crc32(input, 0, 0, checksum_offset);
    lec_input_read(input, checksum_offset, field, CHECKSUM_SIZE);
    if (lec_get32(field) != info->header_checksum)
        return LEC_BAD_HEADER;

    if (name_size - 1 >= MAX_NAME_SIZE || settings->level_count > LEC_MAX_LEVELS)
        return LEC_BAD_HEADER;
    lec_input_read(input, name_offset, field, name_size);
    settings->profile = find_profile(field, name_size);
    if (!lec_profile_name(settings->profile))
        return LEC_UNSUPPORTED;
    /* No profile of this port has a pyramid. */
    if (bytes[AT_FLAGS] >= FLAG_PYRAMID || parameters_size != 2 * lec_parameter_count(settings))
        return LEC_BAD_HEADER;
    read_list(input, AT_LEVELS, settings->levels, settings->level_count);
    read_list(input, name_offset + name_size, settings->thresholds, lec_parameter_count(settings));
    return lec_check_settings(settings) == LEC_OK ? LEC_OK : LEC_BAD_HEADER;
}

#endif
