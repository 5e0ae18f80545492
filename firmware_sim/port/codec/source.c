#include "lec_source.h"

#include "lec_integers.h"

#if LEC_WITH_INSPECT

enum { BLOCK_SIZE = 256 }; /* of stack, for checksums */

void lec_input_start(lec_input *input, const lec_source *source)
{
    lec_copy(&input->source, source, sizeof *source);
    input->failed = 0;
}

void lec_input_read(lec_input *input, uint64_t offset, uint8_t *bytes, size_t size)
{
    if (input->source.read(input->source.user, offset, bytes, size)) {
        lec_clear(bytes, size);
        input->failed = 1;
    }
}

uint32_t lec_input_crc32(lec_input *input, uint32_t crc, uint64_t offset, uint32_t size)
{
    uint8_t block[BLOCK_SIZE];
    while (size) {
        uint32_t part = size < BLOCK_SIZE ? size : BLOCK_SIZE;
        lec_input_read(input, offset, block, part);
        crc = lec_crc32(crc, block, part);
        offset += part;
        size -= part;
    }
    return crc;
}

lec_status lec_input_status(const lec_input *input, lec_status status)
{
    return input->failed ? LEC_IO_FAILED : status;
}

#endif
