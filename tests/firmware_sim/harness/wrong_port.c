/* Mistakes at known places, put between the device loop and the codec by the linker's --wrap.
 * A frame's depth chooses the mistake. */
#include "lec.h"

enum { ROW = 5, COLUMN = 7, WRONG_DEPTH = 12, CRASH_DEPTH = 10, HANG_DEPTH = 14 };

lec_status __real_lec_encoder_size(const lec_settings *settings, size_t *size);
lec_status __real_lec_decoder_size(const lec_settings *settings, size_t *size);
lec_status __real_lec_encoder_push(lec_encoder *encoder, const uint16_t *row);
lec_status __real_lec_decoder_pull(lec_decoder *decoder, uint16_t *row, uint16_t *max_error);

static unsigned y;
static volatile unsigned depth;

static void spoil(uint16_t *row)
{
    if (y++ != ROW) return;
    if (depth == WRONG_DEPTH) row[COLUMN] ^= 1;
    if (depth == CRASH_DEPTH) __builtin_trap();
    while (depth == HANG_DEPTH) continue;
}

lec_status __wrap_lec_encoder_size(const lec_settings *settings, size_t *size)
{
    y = 0;
    depth = settings->depth;
    return __real_lec_encoder_size(settings, size);
}

lec_status __wrap_lec_decoder_size(const lec_settings *settings, size_t *size)
{
    y = 0;
    depth = settings->depth;
    return __real_lec_decoder_size(settings, size);
}

lec_status __wrap_lec_encoder_push(lec_encoder *encoder, uint16_t *row)
{
    spoil(row);
    return __real_lec_encoder_push(encoder, row);
}

lec_status __wrap_lec_decoder_pull(lec_decoder *decoder, uint16_t *row, uint16_t *max_error)
{
    const lec_status status = __real_lec_decoder_pull(decoder, row, max_error);
    spoil(row);
    return status;
}
