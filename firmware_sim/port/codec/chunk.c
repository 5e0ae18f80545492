#include "lec_chunk.h"

#include "lec_integers.h"

#if LEC_WITH_INSPECT

lec_presence lec_chunk_next(lec_input *input, const lec_settings *settings, lec_chunk *chunk,
                            uint64_t limit)
{
    uint8_t head[LEC_HEAD_SIZE];

    chunk->offset = chunk->end;
    if (chunk->offset + LEC_HEAD_SIZE > limit)
        return LEC_CHUNK_TORN;
    lec_input_read(input, chunk->offset, head, LEC_HEAD_SIZE);
    chunk->checksum = lec_get32(head);
    chunk->length = lec_get16(head + LEC_AT_LENGTH);
    chunk->layer = head[LEC_AT_KIND] & LEC_KIND_LAYER;
    chunk->is_last = (head[LEC_AT_KIND] & LEC_KIND_LAST) != 0;
    chunk->receipts = head[LEC_AT_KIND] >> LEC_KIND_RECEIPTS_SHIFT;
    if (head[LEC_AT_GUARD] != lec_guard(head) || chunk->length > settings->chunk_size ||
        chunk->layer + (chunk->receipts > 0) >= settings->layer_count)
        return LEC_CHUNK_INVALID;
    chunk->end += lec_overhead(settings, chunk->layer) +
                  LEC_FIELD_SIZE * (uint32_t)chunk->receipts + chunk->length;
    return chunk->end > limit ? LEC_CHUNK_TORN : LEC_CHUNK_PRESENT;
}

int lec_chunk_next_in_layer(lec_input *input, const lec_settings *settings, lec_chunk *chunk,
                            unsigned layer, uint64_t limit)
{
    while (lec_chunk_next(input, settings, chunk, limit) == LEC_CHUNK_PRESENT)
        if (chunk->layer == layer)
            return 1;
    return 0;
}

#endif
