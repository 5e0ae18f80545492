/* A job need hold neither its input nor its output. When the codec reads, the device asks the host
 * for those bytes; what the codec writes leaves with the next reply. The counter stops meanwhile.
 */
#include "lec_job.h"

#include "lec_generator.h"

#define INPUT_BYTES 8 /* a size and a tag start a job's request */
#define NEED_BYTES 6  /* an offset and a size start a PROGRESS */
#define CUT_BYTES 5
#define PAUSE_BYTES 4
#define FIXED_HEADER_BYTES 33
#define MAX_NAME_BYTES 32
#define PYRAMID_FLAG 4

/* A line of the cache. Block n of the input goes in line n modulo their number. */
typedef struct {
    uint32_t block;
    uint32_t size; /* less than a block at the input's end, and 0 if the line is empty */
    uint8_t bytes[LINK_MAX_REQUEST];
} cache_line;

static void start_counting(lec_job *self) { self->started = self->link.board->ticks(); }

static void stop_counting(lec_job *self)
{
    self->ticks += (uint32_t)(self->link.board->ticks() - self->started);
}

/* ---- Input and output. Each returns 0 on success, as the codec's callbacks do. ---- */

/* Sends the output that waits, and leaves `size` bytes of input in the request. */
static int exchange(lec_job *self, uint32_t offset, size_t size)
{
    lec_link *const link = &self->link;
    if (self->interrupted)
        return 1;
    lec_link_put(lec_link_put(link->reply + LINK_HEAD, 4, offset), 2, (uint32_t)size);
    lec_link_send(link, KIND_PROGRESS, NEED_BYTES + self->output_size);
    self->output_size = 0;
    lec_link_receive(link);
    self->interrupted = link->request[0] != KIND_DATA || link->request_size != size;
    return self->interrupted;
}

static int fetch(lec_job *self, uint32_t offset, uint8_t *bytes, size_t size)
{
    while (size > 0) {
        const size_t count = size < LINK_MAX_REQUEST ? size : LINK_MAX_REQUEST;
        size_t i;
        if (exchange(self, offset, count))
            return 1;
        for (i = 0; i < count; i++)
            *bytes++ = self->link.request[LINK_HEAD + i];
        offset += (uint32_t)count;
        size -= count;
    }
    return 0;
}

/* Adds a little-endian number of `size` bytes to the output. */
static int emit(lec_job *self, unsigned size, uint32_t value)
{
    if (NEED_BYTES + self->output_size + size > LINK_MAX_REPLY && exchange(self, 0, 0))
        return 1;
    lec_link_put(self->link.reply + LINK_HEAD + NEED_BYTES + self->output_size, size, value);
    self->output_size += size;
    return 0;
}

#if LEC_WITH_ENCODER || LEC_WITH_DECODER
/* Takes the next `size` bytes of the board's memory. They exist only if the job still `fits`. */
static uint8_t *take(lec_job *self, size_t size)
{
    const lec_board *const board = self->link.board;
    const uint64_t end = ((uint64_t)self->memory + size + 1) & ~(uint64_t)1; /* rows are even */
    const uint32_t start = self->memory;
    uint8_t *const memory = board->memory;
    uint32_t i;
    self->memory = end > UINT32_MAX ? UINT32_MAX : (uint32_t)end;
    if (self->memory > board->memory_size)
        return NULL;
    for (i = start; i < self->memory; i++)
        memory[i] = JOB_PAINT;
    return memory + start;
}

static int fits(const lec_job *self) { return self->memory <= self->link.board->memory_size; }
#endif

static uint32_t line_count(const lec_board *board)
{
    return board->cache_size / (uint32_t)sizeof(cache_line);
}

void lec_job_reset(lec_job *self)
{
    cache_line *const lines = self->link.board->cache;
    uint32_t i;
    for (i = 0; i < line_count(self->link.board); i++)
        lines[i].block = lines[i].size = 0;
    self->input_tag = 0;
}

/* ---- ENCODE ---- */

#if LEC_WITH_ENCODER
static int write_for_codec(void *user, unsigned layer, const uint8_t *bytes, size_t size)
{
    int failed = 0;
    (void)layer; /* each chunk names its own */
    stop_counting(user);
    while (size-- > 0 && !failed)
        failed = emit(user, 1, *bytes++);
    start_counting(user);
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
    if (fetch(self, 0, bytes, FIXED_HEADER_BYTES))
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
    if (fetch(self, FIXED_HEADER_BYTES, bytes, *offset - FIXED_HEADER_BYTES))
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
    arena = take(self, arena_size);
    e->row = (void *)take(self, 2 * e->samples);
    metadata = take(self, e->settings.metadata_size);
    if (!fits(self))
        return LEC_BAD_ARENA;
    if (fetch(self, e->offset, metadata, e->settings.metadata_size))
        return LEC_IO_FAILED;
    e->offset += e->settings.metadata_size + 4u; /* and the header's checksum */

    start_counting(self);
    status = lec_encoder_start(&e->encoder, arena, arena_size, &e->settings, metadata, write, user);
    stop_counting(self);
    return status;
}

static lec_status push_row(lec_job *self, const encoding *e)
{
    lec_status status;
    start_counting(self);
    status = lec_encoder_push(e->encoder, e->row);
    stop_counting(self);
    return status;
}

static lec_status encode(lec_job *self)
{
    encoding e;
    size_t i;
    uint32_t y;
    lec_status status = start_encoding(self, &e, write_for_codec, self);
    for (y = 0; status == LEC_OK && y < e.settings.height; y++) {
        uint8_t *const bytes = (uint8_t *)e.row;
        if (fetch(self, e.offset, bytes, 2 * e.samples))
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
    stop_counting(d->job);
    digest(d, 1 + layer, bytes, size);
    start_counting(d->job);
    return 0;
}

static lec_status self_check(lec_job *self)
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
        if (y > 0 && y % pause_rows == 0 && exchange(self, 0, 0))
            return LEC_IO_FAILED;
        lec_generate_row(&recipe, &e.settings, y, e.row);
        status = push_row(self, &e);
        for (i = 0; i < e.samples; i++)
            lec_link_put(bytes + 2 * i, 2, e.row[i]);
        digest(&d, 0, bytes, 2 * e.samples);
    }
    for (i = 0; status == LEC_OK && i <= e.settings.layer_count; i++)
        if (emit(self, 4, d.of[i].size) || emit(self, 4, d.of[i].checksum))
            status = LEC_IO_FAILED;
    return status;
}
#endif

/* ---- TRUNCATE and DECODE ---- */

#if LEC_WITH_INSPECT
/* A reader goes over a stream's chunk heads many times, a few bytes at once. */
static int fetch_cached(lec_job *self, uint32_t offset, uint8_t *bytes, size_t size)
{
    const lec_board *const board = self->link.board;
    if (line_count(board) == 0 || offset > self->input_size || size > self->input_size - offset)
        return fetch(self, offset, bytes, size); /* the host reports a read beyond the end */
    while (size > 0) {
        const uint32_t block = offset / LINK_MAX_REQUEST, start = block * LINK_MAX_REQUEST;
        cache_line *const line = (cache_line *)board->cache + block % line_count(board);
        if (line->block != block)
            line->size = 0;
        line->block = block;
        if (offset - start >= line->size) {
            const uint32_t left = self->input_size - start, have = line->size;
            const uint32_t want = left < LINK_MAX_REQUEST ? left : LINK_MAX_REQUEST;
            if (fetch(self, start + have, line->bytes + have, want - have))
                return 1;
            line->size = want;
        }
        for (; size > 0 && offset - start < line->size; size--)
            *bytes++ = line->bytes[offset++ - start];
    }
    return 0;
}

static int read_for_codec(void *user, uint64_t offset, uint8_t *bytes, size_t size)
{
    int failed;
    stop_counting(user);
    failed = fetch_cached(user, (uint32_t)offset, bytes, size);
    start_counting(user);
    return failed;
}

static lec_status inspect(lec_job *self, lec_source *source, lec_info *info)
{
    lec_status status;
    source->read = read_for_codec;
    source->user = self;
    source->size = self->input_size;
    start_counting(self);
    status = lec_inspect(source, info);
    stop_counting(self);
    if (status == LEC_OK) {
        self->state = info->state;
        self->max_error = info->max_error;
    }
    return status;
}

static lec_status find_cut(lec_job *self)
{
    /* Read at once: the first exchange replaces the request. */
    const uint8_t *const arguments = self->link.request + LINK_HEAD + INPUT_BYTES;
    const lec_cut rule = (lec_cut)arguments[0];
    const uint32_t amount = lec_link_get(arguments + 1, 4);
    lec_source source;
    lec_info info;
    lec_status status;
    uint64_t length;
    if (self->link.request_size < INPUT_BYTES + CUT_BYTES)
        return LEC_BAD_ARGUMENT;
    status = inspect(self, &source, &info);
    if (status != LEC_OK)
        return status;
    start_counting(self);
    status = lec_truncated_size(&source, &info, rule, amount, &length);
    stop_counting(self);
    return status == LEC_OK && emit(self, 4, (uint32_t)length) ? LEC_IO_FAILED : status;
}
#endif

#if LEC_WITH_DECODER
static lec_status decode(lec_job *self)
{
    lec_source source;
    lec_info info;
    lec_decoder *decoder;
    size_t arena_size, samples, i;
    uint8_t *arena;
    uint16_t *row, row_error;
    uint32_t y;
    lec_status status = inspect(self, &source, &info);
    if (status == LEC_OK)
        status = lec_decoder_size(&info.settings, &arena_size);
    if (status != LEC_OK)
        return status;

    samples = (size_t)info.settings.width * info.settings.channels;
    arena = take(self, arena_size);
    row = (void *)take(self, 2 * samples);
    if (!fits(self))
        return LEC_BAD_ARENA;

    start_counting(self);
    status = lec_decoder_start(&decoder, arena, arena_size, &source, &info, LEC_MAX_LAYERS);
    stop_counting(self);
    for (y = 0; y < info.settings.height && status == LEC_OK; y++) {
        start_counting(self);
        status = lec_decoder_pull(decoder, row, &row_error);
        stop_counting(self);
        for (i = 0; i < samples && status == LEC_OK; i++)
            if (emit(self, 2, row[i]))
                status = LEC_IO_FAILED;
    }
    return status;
}
#endif

/* Null for what this build does not do. */
static lec_status (*work_for(uint8_t kind))(lec_job *)
{
#if LEC_WITH_ENCODER
    if (kind == KIND_ENCODE)
        return encode;
    if (kind == KIND_SELF_CHECK)
        return self_check;
#endif
#if LEC_WITH_DECODER
    if (kind == KIND_DECODE)
        return decode;
#endif
#if LEC_WITH_INSPECT
    if (kind == KIND_TRUNCATE)
        return find_cut;
#endif
    return NULL;
}

lec_status lec_job_run(lec_job *self)
{
    const uint8_t *const request = self->link.request;
    lec_status (*const work)(lec_job *) = work_for(request[0]);
    lec_status status;
    uint32_t tag;
    self->output_size = 0;
    self->ticks = self->memory = self->max_error = self->state = 0;
    if (work == NULL)
        return LEC_UNSUPPORTED;
    if (self->link.request_size < INPUT_BYTES)
        return LEC_BAD_ARGUMENT;
    self->input_size = lec_link_get(request + LINK_HEAD, 4);
    tag = lec_link_get(request + LINK_HEAD + 4, 4);
    if (tag != self->input_tag)
        lec_job_reset(self);
    self->input_tag = tag;
    status = work(self);
    if (self->output_size > 0)
        exchange(self, 0, 0);
    return status;
}
