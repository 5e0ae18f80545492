/* A libFuzzer harness for inspection, truncation and decoding. Seed it with any .lec files.
 *
 * Each input is tried twice: as it is, and with its checksums, guards, links and receipts
 * repaired. Without the repair, hardly a mutation would get as far as a model.
 */
#include "buffer.h"
#include "lec_chunk.h"
#include "lec_header.h"
#include "lec_integers.h"

enum { MAX_ARENA = 1 << 22, MAX_SAMPLES = 1 << 13 }; /* so that no input takes long */

static void require(int holds)
{
    if (!holds)
        abort();
}

static void try_cuts(const lec_source *source, const lec_info *info)
{
    const uint64_t amounts[] = {1, info->max_error + 1u, info->size - 1};

    for (unsigned cut = LEC_DROP; cut <= LEC_MAX_BYTES; cut++) {
        lec_source shorter = *source;
        lec_info left;
        if (lec_truncated_size(source, info, (lec_cut)cut, amounts[cut], &shorter.size) != LEC_OK)
            continue;
        require(shorter.size <= info->size && lec_inspect(&shorter, &left) == LEC_OK);
        require(left.size == shorter.size && left.max_error >= info->max_error);
    }
}

static void try_stream(buffer *stream)
{
    lec_source source = buffer_source(stream);
    lec_info info;
    lec_decoder *decoder;
    size_t size, samples;
    uint16_t *row, bound;
    void *arena;

    if (lec_inspect(&source, &info) != LEC_OK)
        return;
    try_cuts(&source, &info);
    samples = (size_t)info.settings.width * info.settings.channels;
    if (lec_decoder_size(&info.settings, &size) != LEC_OK || size > MAX_ARENA ||
        samples > MAX_SAMPLES)
        return;
    arena = malloc(size);
    row = malloc(samples * sizeof *row);
    require(lec_decoder_start(&decoder, arena, size, &source, &info, LEC_MAX_LAYERS) == LEC_OK);
    for (size_t done = 0; done < MAX_SAMPLES; done += samples) {
        if (lec_decoder_pull(decoder, row, &bound) != LEC_OK)
            break;
        require(bound <= info.max_error);
        for (size_t i = 0; i < samples && !info.settings.is_signed; i++)
            require(row[i] <= info.settings.range);
    }
    free(row);
    free(arena);
}

/* Goes from the finest layer to the base, because a checksum covers the next layer's. */
static void repair_chunks(lec_input *input, const lec_info *info, uint8_t *bytes)
{
    const lec_settings *settings = &info->settings;
    uint64_t size = input->source.size;
    lec_chunk chunk, finer;

    chunk.end = info->header_size;
    while (chunk.end + LEC_HEAD_SIZE <= size) {
        bytes[chunk.end + LEC_AT_GUARD] = lec_guard(bytes + chunk.end);
        if (lec_chunk_next(input, settings, &chunk, size) != LEC_CHUNK_PRESENT)
            break;
    }
    for (unsigned layer = settings->layer_count; layer--;) {
        uint32_t link = info->header_checksum;
        chunk.end = finer.end = info->header_size;
        while (lec_chunk_next_in_layer(input, settings, &chunk, layer, size)) {
            uint8_t *head = bytes + chunk.offset, *field = head + lec_overhead(settings, layer);
            for (unsigned i = 0; i < chunk.receipts; i++, field += LEC_FIELD_SIZE)
                if (lec_chunk_next_in_layer(input, settings, &finer, layer + 1, size))
                    lec_put32(field, finer.checksum);
            if (layer == 0)
                lec_put32(head + LEC_HEAD_SIZE, link);
            link = lec_crc32(info->header_checksum, head + LEC_FIELD_SIZE,
                             (size_t)(chunk.end - chunk.offset) - LEC_FIELD_SIZE);
            lec_put32(head, link);
        }
    }
}

static void repair(buffer *stream)
{
    lec_source source = buffer_source(stream);
    lec_input input;
    lec_info info;

    lec_clear(&info, sizeof info);
    lec_input_start(&input, &source);
    lec_header_read(&input, &info); /* for the size and the checksum that it works out */
    if (info.header_size == 0 || info.header_size > stream->size)
        return;
    lec_put32(stream->bytes + info.header_size - LEC_FIELD_SIZE, info.header_checksum);
    if (lec_header_read(&input, &info) == LEC_OK)
        repair_chunks(&input, &info, stream->bytes);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    buffer stream = {NULL, 0, 0};

    require(!buffer_append(&stream, bytes, size));
    try_stream(&stream);
    repair(&stream);
    if (size && memcmp(stream.bytes, bytes, size))
        try_stream(&stream);
    free(stream.bytes);
    return 0;
}
