/* Every read of a stream goes through here. */
#ifndef LEC_SOURCE_H
#define LEC_SOURCE_H

#include "lec.h"

/* A failed read gives zeros, which pass for no header and no chunk. So callers carry on without a
 * check of their own, and lec_input_status puts the blame where it belongs. */
typedef struct {
    lec_source source;
    uint8_t failed;
} lec_input;

void lec_input_start(lec_input *input, const lec_source *source);

void lec_input_read(lec_input *input, uint64_t offset, uint8_t *bytes, size_t size);

/* Carries `crc` on over `size` bytes of the stream. */
uint32_t lec_input_crc32(lec_input *input, uint32_t crc, uint64_t offset, uint32_t size);

/* `status`, unless a read has failed. */
lec_status lec_input_status(const lec_input *input, lec_status status);

#endif
