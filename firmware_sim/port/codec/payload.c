#include "lec_payload.h"

#if LEC_WITH_DECODER

/* Makes sure of a byte in the buffer. Returns 0 if the strip has none left. */
static int fill(lec_payload *payload)
{
    lec_chunk *chunk = &payload->chunk;
    while (payload->left == 0) {
        if (chunk->is_last || !lec_chunk_next_in_layer(payload->input, payload->settings, chunk,
                                                       payload->layer, payload->limit))
            return 0;
        payload->left = chunk->length;
        if (payload->left)
            lec_input_read(payload->input, chunk->end - payload->left, payload->buffer,
                           payload->left);
    }
    return 1;
}

int lec_payload_next(lec_payload *payload)
{
    return fill(payload) ? payload->buffer[payload->chunk.length - payload->left--] : LEC_NO_BYTE;
}

#if LEC_WITH_LIVE
size_t lec_payload_take(lec_payload *payload, const uint8_t **bytes)
{
    size_t size;
    if (!fill(payload))
        return 0;
    size = payload->left;
    *bytes = payload->buffer + (payload->chunk.length - size);
    payload->left = 0;
    return size;
}
#endif

int lec_payload_finish(lec_payload *payload)
{
    int has_spare_bytes = 0, was_whole;
    for (; fill(payload); payload->left = 0)
        has_spare_bytes = 1;
    was_whole = payload->chunk.is_last;
    payload->chunk.is_last = 0;
    return !(has_spare_bytes & was_whole);
}

#endif
