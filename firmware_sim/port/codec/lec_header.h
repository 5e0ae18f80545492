/* container.md, "Header": its bytes. */
#ifndef LEC_HEADER_H
#define LEC_HEADER_H

#include "lec_source.h"

/* Writes the header of checked settings. Returns nonzero if `write` failed. */
int lec_header_write(const lec_settings *settings, const uint8_t *metadata, lec_write write,
                     void *user, uint32_t *checksum);

/* Fills in the settings and the header's fields of `info`. */
lec_status lec_header_read(lec_input *input, lec_info *info);

#endif
