/* A job need hold neither its input nor its output. When the codec reads, the device asks the host
 * for those bytes; what the codec writes leaves with the next reply. The counter stops meanwhile.
 */
#include "lec_job.h"

#define NEED_BYTES 6  /* an offset and a size start a PROGRESS */
#define CUT_BYTES 5

/* A line of the cache. Block n of the input goes in line n modulo their number. */
typedef struct {
    uint32_t block;
    uint32_t size; /* less than a block at the input's end, and 0 if the line is empty */
    uint8_t bytes[LINK_MAX_REQUEST];
} cache_line;

void lec_job_start_counting(lec_job *self) { self->started = self->link.board->ticks(); }

void lec_job_stop_counting(lec_job *self)
{
    self->ticks += (uint32_t)(self->link.board->ticks() - self->started);
}

/* ---- Input and output. Each returns 0 on success, as the codec's callbacks do. ---- */

/* Sends the output that waits, and leaves `size` bytes of input in the request. */
int lec_job_exchange(lec_job *self, uint32_t offset, size_t size)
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

int lec_job_fetch(lec_job *self, uint32_t offset, uint8_t *bytes, size_t size)
{
    while (size > 0) {
        const size_t count = size < LINK_MAX_REQUEST ? size : LINK_MAX_REQUEST;
        size_t i;
        if (lec_job_exchange(self, offset, count))
            return 1;
        for (i = 0; i < count; i++)
            *bytes++ = self->link.request[LINK_HEAD + i];
        offset += (uint32_t)count;
        size -= count;
    }
    return 0;
}

/* Adds a little-endian number of `size` bytes to the output. */
int lec_job_emit(lec_job *self, unsigned size, uint32_t value)
{
    if (NEED_BYTES + self->output_size + size > LINK_MAX_REPLY && lec_job_exchange(self, 0, 0))
        return 1;
    lec_link_put(self->link.reply + LINK_HEAD + NEED_BYTES + self->output_size, size, value);
    self->output_size += size;
    return 0;
}

#if LEC_WITH_ENCODER || LEC_WITH_DECODER
/* Takes the next `size` bytes of the board's memory. They exist only if the job still `fits`. */
uint8_t *lec_job_take(lec_job *self, size_t size)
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

int lec_job_fits(const lec_job *self) { return self->memory <= self->link.board->memory_size; }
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

/* ---- TRUNCATE and DECODE ---- */

#if LEC_WITH_INSPECT
/* A reader goes over a stream's chunk heads many times, a few bytes at once. */
static int fetch_cached(lec_job *self, uint32_t offset, uint8_t *bytes, size_t size)
{
    const lec_board *const board = self->link.board;
    if (line_count(board) == 0 || offset > self->input_size || size > self->input_size - offset)
        return lec_job_fetch(self, offset, bytes, size); /* the host reports a read too far */
    while (size > 0) {
        const uint32_t block = offset / LINK_MAX_REQUEST, start = block * LINK_MAX_REQUEST;
        cache_line *const line = (cache_line *)board->cache + block % line_count(board);
        if (line->block != block)
            line->size = 0;
        line->block = block;
        if (offset - start >= line->size) {
            const uint32_t left = self->input_size - start, have = line->size;
            const uint32_t want = left < LINK_MAX_REQUEST ? left : LINK_MAX_REQUEST;
            if (lec_job_fetch(self, start + have, line->bytes + have, want - have))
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
    lec_job_stop_counting(user);
    failed = fetch_cached(user, (uint32_t)offset, bytes, size);
    lec_job_start_counting(user);
    return failed;
}

static lec_status inspect(lec_job *self, lec_source *source, lec_info *info)
{
    lec_status status;
    source->read = read_for_codec;
    source->user = self;
    source->size = self->input_size;
    lec_job_start_counting(self);
    status = lec_inspect(source, info);
    lec_job_stop_counting(self);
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
    lec_job_start_counting(self);
    status = lec_truncated_size(&source, &info, rule, amount, &length);
    lec_job_stop_counting(self);
    return status == LEC_OK && lec_job_emit(self, 4, (uint32_t)length) ? LEC_IO_FAILED : status;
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
    arena = lec_job_take(self, arena_size);
    row = (void *)lec_job_take(self, 2 * samples);
    if (!lec_job_fits(self))
        return LEC_BAD_ARENA;

    lec_job_start_counting(self);
    status = lec_decoder_start(&decoder, arena, arena_size, &source, &info, LEC_MAX_LAYERS);
    lec_job_stop_counting(self);
    for (y = 0; y < info.settings.height && status == LEC_OK; y++) {
        lec_job_start_counting(self);
        status = lec_decoder_pull(decoder, row, &row_error);
        lec_job_stop_counting(self);
        for (i = 0; i < samples && status == LEC_OK; i++)
            if (lec_job_emit(self, 2, row[i]))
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
        return lec_job_encode;
    if (kind == KIND_SELF_CHECK)
        return lec_job_self_check;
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
        lec_job_exchange(self, 0, 0);
    return status;
}
