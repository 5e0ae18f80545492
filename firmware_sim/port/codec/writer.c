#include "lec_writer.h"

#include "lec_chunk.h"
#include "lec_header.h"
#include "lec_integers.h"

#if LEC_WITH_ENCODER

static uint32_t head_room(const lec_settings *settings)
{
    return lec_overhead(settings, 0) + LEC_MAX_RECEIPTS * LEC_FIELD_SIZE;
}

uint32_t lec_writer_size(const lec_settings *settings)
{
    uint32_t each = (uint32_t)sizeof(lec_open_chunk) + head_room(settings) + settings->chunk_size;
    return settings->layer_count * each;
}

void lec_writer_start(lec_writer *writer, void *memory, const lec_settings *settings,
                      const uint8_t *metadata, lec_write write, void *user)
{
    uint8_t *buffer = (uint8_t *)memory + settings->layer_count * sizeof(lec_open_chunk);

    writer->settings = settings;
    writer->write = write;
    writer->user = user;
    writer->open = memory;
    writer->strip = 0;
    for (uint8_t layer = 0; layer < settings->layer_count; layer++) {
        lec_open_chunk *chunk = &writer->open[layer];
        chunk->writer = writer;
        chunk->next = buffer + head_room(settings);
        chunk->end = buffer = chunk->next + settings->chunk_size;
        chunk->layer = layer;
        chunk->receipts = chunk->goes_on = 0;
    }
    writer->failed = lec_header_write(settings, metadata, write, user, &writer->header_checksum);
    writer->links[0] = writer->links[1] = writer->header_checksum;
}

static uint8_t *payload_of(const lec_open_chunk *chunk)
{
    return chunk->end - chunk->writer->settings->chunk_size;
}

/* Writes the chunk out, empties it, and returns its checksum. */
static uint32_t emit(lec_open_chunk *chunk, unsigned is_last)
{
    lec_writer *writer = chunk->writer;
    const lec_settings *settings = writer->settings;
    uint8_t *payload = payload_of(chunk), *receipts = payload - chunk->receipts * LEC_FIELD_SIZE;
    uint8_t *head = receipts - lec_overhead(settings, chunk->layer);
    size_t size = (size_t)(chunk->next - head);
    uint32_t checksum;

    head[LEC_AT_KIND] = (uint8_t)(chunk->layer | is_last * LEC_KIND_LAST |
                                  (unsigned)chunk->receipts << LEC_KIND_RECEIPTS_SHIFT);
    lec_put16(head + LEC_AT_LENGTH, (uint32_t)(chunk->next - payload));
    head[LEC_AT_GUARD] = lec_guard(head);
    if (chunk->layer == 0) {
        lec_put32(head + LEC_HEAD_SIZE, writer->links[0]);
        if (settings->strip_rows)
            lec_put32(head + LEC_HEAD_SIZE + LEC_FIELD_SIZE, writer->links[1]);
    }
    if (settings->strip_rows)
        lec_put32(receipts - LEC_FIELD_SIZE, 2 * writer->strip + chunk->goes_on);
    checksum = lec_crc32(writer->header_checksum, head + LEC_FIELD_SIZE, size - LEC_FIELD_SIZE);
    lec_put32(head, checksum);
    if (!writer->failed)
        writer->failed = writer->write(writer->user, chunk->layer, head, size);

    chunk->next = payload;
    chunk->receipts = 0;
    chunk->goes_on = !is_last;
    return checksum;
}

/* Receipts end where the payload starts, so the earlier ones move down. */
static void add_receipt(lec_open_chunk *chunk, uint32_t checksum)
{
    uint8_t *payload = payload_of(chunk), *field = payload - ++chunk->receipts * LEC_FIELD_SIZE;
    for (; field + LEC_FIELD_SIZE < payload; field += LEC_FIELD_SIZE)
        lec_put32(field, lec_get32(field + LEC_FIELD_SIZE));
    lec_put32(field, checksum);
}

void lec_writer_close(lec_open_chunk *chunk, unsigned is_last)
{
    lec_writer *writer = chunk->writer;
    uint32_t checksum = emit(chunk, is_last);

    while (chunk->layer > 0) {
        add_receipt(--chunk, checksum);
        if (chunk->receipts < LEC_MAX_RECEIPTS)
            return;
        is_last = 0;
        checksum = emit(chunk, is_last);
    }
    writer->links[1] = writer->links[0];
    writer->links[0] = checksum;
    writer->strip += is_last; /* the base closes a strip */
}

void lec_writer_put_byte(lec_open_chunk *chunk, uint32_t byte)
{
    *chunk->next++ = (uint8_t)byte;
    if (chunk->next == chunk->end)
        lec_writer_close(chunk, 0);
}

#endif
