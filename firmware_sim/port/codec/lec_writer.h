/* container.md, "Writing": an open chunk for each layer. */
#ifndef LEC_WRITER_H
#define LEC_WRITER_H

#include "lec.h"

typedef struct lec_writer lec_writer;

typedef struct {
    lec_writer *writer;
    uint8_t *next; /* where the payload goes on */
    uint8_t *end;  /* of a full payload. The head is built just before the payload. */
    uint8_t layer;
    uint8_t receipts;
    uint8_t goes_on; /* 1 unless this is the layer's first chunk in the strip */
} lec_open_chunk;

struct lec_writer {
    const lec_settings *settings;
    lec_write write;
    void *user;
    lec_open_chunk *open; /* for each layer */
    uint32_t header_checksum;
    uint32_t links[2];
    uint32_t strip;
    int failed;
};

/* The bytes of memory that lec_writer_start needs. */
uint32_t lec_writer_size(const lec_settings *settings);

/* Writes the header. `settings` must outlive the writer. */
void lec_writer_start(lec_writer *writer, void *memory, const lec_settings *settings,
                      const uint8_t *metadata, lec_write write, void *user);

void lec_writer_close(lec_open_chunk *chunk, unsigned is_last);

void lec_writer_put_byte(lec_open_chunk *chunk, uint32_t byte);

#endif
