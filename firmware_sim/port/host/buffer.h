/* Bytes in a host's memory, as the codec's source and sink. */
#ifndef BUFFER_H
#define BUFFER_H

#include <stdlib.h>
#include <string.h>

#include "lec.h"

typedef struct {
    uint8_t *bytes;
    size_t size, capacity;
} buffer;

/* Returns nonzero if memory has run out. */
static inline int buffer_append(buffer *to, const uint8_t *bytes, size_t size)
{
    if (size == 0)
        return 0;
    if (size > to->capacity - to->size) {
        size_t capacity = to->size + to->size / 2 + size;
        uint8_t *grown = capacity < size ? NULL : realloc(to->bytes, capacity);
        if (!grown)
            return 1;
        to->bytes = grown;
        to->capacity = capacity;
    }
    memcpy(to->bytes + to->size, bytes, size);
    to->size += size;
    return 0;
}

/* A lec_source's `read`. It holds the codec to its promise to ask for nothing beyond the end. */
static inline int buffer_read(void *user, uint64_t offset, uint8_t *bytes, size_t size)
{
    const buffer *from = user;
    if (offset + size > from->size)
        abort();
    memcpy(bytes, from->bytes + offset, size);
    return 0;
}

static inline lec_source buffer_source(buffer *from)
{
    lec_source source = {buffer_read, from, from->size};
    return source;
}

/* A lec_write that gives feed order. */
static inline int buffer_write(void *user, unsigned layer, const uint8_t *bytes, size_t size)
{
    (void)layer;
    return buffer_append(user, bytes, size);
}

#endif
