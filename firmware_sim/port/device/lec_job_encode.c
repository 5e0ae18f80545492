/* The jobs that run an encoder: on the host's rows, or on the generator's. */
#include "lec_generator.h"
#include "lec_job.h"

#define PAUSE_BYTES 4
#define FIXED_HEADER_BYTES 33
#define MAX_NAME_BYTES 32
#define PYRAMID_FLAG 4

#if LEC_WITH_ENCODER

/* ---- ENCODE ---- */

static int write_for_codec(void *user, unsigned layer, const uint8_t *bytes, size_t size)
{
    int failed = 0;
    (void)layer; /* each chunk names its own */
    lec_job_stop_counting(user);
    while (size-- > 0 && !failed)
        failed = lec_job_emit(user, 1, *bytes++);
    lec_job_start_counting(user);
    return failed;
}

static lec_status find_profile(const uint8_t *name, size_t size, uint8_t *profile)
{
    for (*profile = 0; *profile <= LEC_LIVE; ++*profile) {
        const char *const known = lec_profile_name(*profile);
        size_t i = 0;
        if (known == NULL)
            continue;
        while (i < size && known[i] != 0 && (uint8_t)known[i] == name[i])
            i++;
        if (i == size && known[i] == 0)
            return LEC_OK;
    }
    return LEC_UNSUPPORTED;
}

static void get_list(const uint8_t *bytes, uint32_t size, uint16_t *list)
{
    uint32_t i;
    for (i = 0; i < LEC_MAX_LEVELS; i++)
        list[i] = (uint16_t)(2 * i + 1 < size ? lec_link_get(bytes + 2 * i, 2) : 0);
}

/* The settings come as a header (container.md, "Header"). Gives the offset of its metadata. */
static lec_status fetch_settings(lec_job *self, lec_settings *settings, uint32_t *offset)
{
    uint8_t bytes[2 * LEC_MAX_LEVELS + MAX_NAME_BYTES + 2 * LEC_MAX_LEVELS];
    uint32_t level_bytes, name_bytes, parameter_bytes;
    lec_status status;
    if (lec_job_fetch(self, 0, bytes, FIXED_HEADER_BYTES))
        return LEC_IO_FAILED;
    settings->is_signed = bytes[5] & 1;
    settings->channel_axis = bytes[5] >> 1 & 1;
    settings->width = lec_link_get(bytes + 6, 4);
    settings->height = lec_link_get(bytes + 10, 4);
    settings->strip_rows = lec_link_get(bytes + 14, 4);
    settings->chunk_size = (uint16_t)lec_link_get(bytes + 18, 2);
    settings->range = (uint16_t)lec_link_get(bytes + 20, 2);
    settings->depth = bytes[22];
    settings->shift = bytes[23];
    settings->channels = bytes[24];
    settings->mosaic = bytes[25];
    settings->layer_count = bytes[26];
    settings->level_count = bytes[27];
    name_bytes = bytes[28];
    parameter_bytes = lec_link_get(bytes + 29, 2);
    settings->metadata_size = (uint16_t)lec_link_get(bytes + 31, 2);
    if (bytes[5] & PYRAMID_FLAG || parameter_bytes > 2 * LEC_MAX_LEVELS)
        return LEC_UNSUPPORTED;
    if (settings->level_count > LEC_MAX_LEVELS || name_bytes > MAX_NAME_BYTES)
        return LEC_BAD_HEADER;

    level_bytes = 2u * settings->level_count;
    *offset = FIXED_HEADER_BYTES + level_bytes + name_bytes + parameter_bytes;
    if (lec_job_fetch(self, FIXED_HEADER_BYTES, bytes, *offset - FIXED_HEADER_BYTES))
        return LEC_IO_FAILED;
    get_list(bytes, level_bytes, settings->levels);
    get_list(bytes + level_bytes + name_bytes, parameter_bytes, settings->thresholds);
    status = find_profile(bytes + level_bytes, name_bytes, &settings->profile);
    if (status == LEC_OK && parameter_bytes != (settings->profile == LEC_LIVE ? level_bytes : 0))
        return LEC_BAD_HEADER;
    return status;
}

/* An encoder for the header that starts the input, and a row for it. */
typedef struct {
    lec_settings settings;
    lec_encoder *encoder;
    uint16_t *row;
    size_t samples;  /* in a row */
    uint32_t offset; /* of the input after the header */
} encoding;

static lec_status start_encoding(lec_job *self, encoding *e, lec_write write, void *user)
{
    size_t arena_size;
    uint8_t *arena, *metadata;
    lec_status status = fetch_settings(self, &e->settings, &e->offset);
    if (status == LEC_OK)
        status = lec_encoder_size(&e->settings, &arena_size);
    if (status != LEC_OK)
        return status;

    e->samples = (size_t)e->settings.width * e->settings.channels;
    arena = lec_job_take(self, arena_size);
    e->row = (void *)lec_job_take(self, 2 * e->samples);
    metadata = lec_job_take(self, e->settings.metadata_size);
    if (!lec_job_fits(self))
        return LEC_BAD_ARENA;
    if (lec_job_fetch(self, e->offset, metadata, e->settings.metadata_size))
        return LEC_IO_FAILED;
    e->offset += e->settings.metadata_size + 4u; /* and the header's checksum */

    lec_job_start_counting(self);
    status = lec_encoder_start(&e->encoder, arena, arena_size, &e->settings, metadata, write, user);
    lec_job_stop_counting(self);
    return status;
}

static lec_status push_row(lec_job *self, const encoding *e)
{
    lec_status status;
    lec_job_start_counting(self);
    status = lec_encoder_push(e->encoder, e->row);
    lec_job_stop_counting(self);
    return status;
}

lec_status lec_job_encode(lec_job *self)
{
    encoding e;
    size_t i;
    uint32_t y;
    lec_status status = start_encoding(self, &e, write_for_codec, self);
    for (y = 0; status == LEC_OK && y < e.settings.height; y++) {
        uint8_t *const bytes = (uint8_t *)e.row;
        if (lec_job_fetch(self, e.offset, bytes, 2 * e.samples))
            return LEC_IO_FAILED;
        e.offset += (uint32_t)(2 * e.samples);
        for (i = 0; i < e.samples; i++)
            e.row[i] = (uint16_t)lec_link_get(bytes + 2 * i, 2);
        status = push_row(self, &e);
    }
    return status;
}

/* ---- SELF_CHECK ---- */

typedef struct {
    lec_job *job;
    struct {
        uint32_t size, checksum;
    } of[1 + LEC_MAX_LAYERS]; /* the samples, then each layer */
} digests;

static void digest(digests *d, unsigned index, const uint8_t *bytes, size_t size)
{
    d->of[index].size += (uint32_t)size;
    d->of[index].checksum = lec_crc32(d->of[index].checksum, bytes, size);
}

static int digest_for_codec(void *user, unsigned layer, const uint8_t *bytes, size_t size)
{
    digests *const d = user;
    lec_job_stop_counting(d->job);
    digest(d, 1 + layer, bytes, size);
    lec_job_start_counting(d->job);
    return 0;
}

lec_status lec_job_self_check(lec_job *self)
{
    /* Read at once: the first exchange replaces the request. */
    const uint8_t *const arguments = self->link.request + LINK_HEAD + INPUT_BYTES;
    const uint32_t pause_rows = lec_link_get(arguments, PAUSE_BYTES);
    lec_recipe recipe;
    encoding e;
    digests d;
    size_t i;
    uint32_t y;
    lec_status status;
    if (self->link.request_size < INPUT_BYTES + PAUSE_BYTES + LEC_RECIPE_SIZE || pause_rows == 0 ||
        !lec_read_recipe(&recipe, arguments + PAUSE_BYTES))
        return LEC_BAD_ARGUMENT;
    d.job = self;
    for (i = 0; i <= LEC_MAX_LAYERS; i++) /* volatile, lest a compiler call memset */
        *(volatile uint32_t *)&d.of[i].size = d.of[i].checksum = 0;

    status = start_encoding(self, &e, digest_for_codec, &d);
    for (y = 0; status == LEC_OK && y < e.settings.height; y++) {
        uint8_t *const bytes = (uint8_t *)e.row;
        if (y > 0 && y % pause_rows == 0 && lec_job_exchange(self, 0, 0))
            return LEC_IO_FAILED;
        lec_generate_row(&recipe, &e.settings, y, e.row);
        status = push_row(self, &e);
        for (i = 0; i < e.samples; i++)
            lec_link_put(bytes + 2 * i, 2, e.row[i]);
        digest(&d, 0, bytes, 2 * e.samples);
    }
    for (i = 0; status == LEC_OK && i <= e.settings.layer_count; i++)
        if (lec_job_emit(self, 4, d.of[i].size) || lec_job_emit(self, 4, d.of[i].checksum))
            status = LEC_IO_FAILED;
    return status;
}
#endif
