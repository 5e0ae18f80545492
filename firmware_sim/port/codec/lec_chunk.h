/* container.md, "Chunks": the layout of one, and how to read it. */
#ifndef LEC_CHUNK_H
#define LEC_CHUNK_H

#include "lec_source.h"

enum { LEC_AT_KIND = 4, LEC_AT_LENGTH = 5, LEC_AT_GUARD = 7, LEC_HEAD_SIZE = 8 };
enum { LEC_KIND_LAYER = 15, LEC_KIND_LAST = 16, LEC_KIND_RECEIPTS_SHIFT = 5 };
enum { LEC_MAX_RECEIPTS = 7, LEC_GUARD = 0xA5 };
enum { LEC_FIELD_SIZE = 4 }; /* a checksum, a link, a strip field or a receipt */

static inline uint8_t lec_guard(const uint8_t *head)
{
    return (uint8_t)(LEC_GUARD ^ head[LEC_AT_KIND] ^ head[LEC_AT_LENGTH] ^ head[LEC_AT_LENGTH + 1]);
}

/* The bytes before a chunk's receipts: its head, links and strip field. */
static inline unsigned lec_overhead(const lec_settings *settings, unsigned layer)
{
    unsigned has_strips = settings->strip_rows != 0;
    return LEC_HEAD_SIZE + LEC_FIELD_SIZE * ((layer == 0) * (1 + has_strips) + has_strips);
}

/* A place in a stream, and the head of the chunk there. */
typedef struct {
    uint64_t offset;
    uint64_t end;
    uint32_t checksum;
    uint16_t length;
    uint8_t layer;
    uint8_t is_last;
    uint8_t receipts;
} lec_chunk;

typedef enum { LEC_CHUNK_PRESENT, LEC_CHUNK_TORN, LEC_CHUNK_INVALID } lec_presence;

/* Reads the head at chunk->end, and makes `chunk` that chunk. It is torn if it does not end by
 * `limit`, be it with no bytes at all. The checksum is not checked. */
lec_presence lec_chunk_next(lec_input *input, const lec_settings *settings, lec_chunk *chunk,
                            uint64_t limit);

/* Moves on to the next chunk of `layer`. Returns 0 if there is none before `limit`. */
int lec_chunk_next_in_layer(lec_input *input, const lec_settings *settings, lec_chunk *chunk,
                            unsigned layer, uint64_t limit);

#endif
