/* The bytes of one layer's proven chunks, strip by strip, for its decoder. */
#ifndef LEC_PAYLOAD_H
#define LEC_PAYLOAD_H

#include "lec_chunk.h"

typedef struct {
    lec_input *input;
    const lec_settings *settings;
    uint8_t *buffer; /* chunk_size bytes */
    lec_chunk chunk; /* the one in the buffer; `is_last` says that the strip has no more */
    uint64_t limit;  /* where the layer's last proven chunk ends */
    uint16_t left;   /* bytes of the buffer not yet read */
    uint8_t layer;
} lec_payload;

enum { LEC_NO_BYTE = -1 };

/* The strip's next byte, or LEC_NO_BYTE. */
int lec_payload_next(lec_payload *payload);

/* Takes the strip's next bytes, as many as are in the buffer. Returns 0 if there are none. */
size_t lec_payload_take(lec_payload *payload, const uint8_t **bytes);

/* Whether the layer has a chunk after the one in the buffer. */
static inline int lec_payload_goes_on(const lec_payload *payload)
{
    return payload->chunk.end < payload->limit;
}

/* Goes on to the next strip. Returns 0 if this one has a last chunk, and bytes left over. */
int lec_payload_finish(lec_payload *payload);

#endif
