/* Where to cut a stored stream. container.md, "Writing": any cut after the base layer is valid. */
#include "lec_chunk.h"

#if LEC_WITH_INSPECT

static lec_status drop_layers(const lec_info *info, uint64_t count, uint64_t *size)
{
    /* A part of a layer counts as one. */
    unsigned present = info->whole_layers;
    present += info->size > info->layer_end[present - 1];
    if (count >= present)
        return LEC_CANNOT_CUT;
    *size = info->layer_end[present - 1 - (unsigned)count];
    return LEC_OK;
}

static lec_status meet_bound(const lec_info *info, uint64_t max_error, uint64_t *size)
{
    for (unsigned layers = 1; layers <= info->whole_layers; layers++)
        if (lec_error_bound(&info->settings, layers) <= max_error) {
            *size = info->layer_end[layers - 1];
            return LEC_OK;
        }
    return LEC_CANNOT_CUT;
}

static lec_status fit_chunks(const lec_source *source, const lec_info *info, uint64_t max_bytes,
                             uint64_t *size)
{
    uint64_t limit = max_bytes < info->size ? max_bytes : info->size;
    lec_input input;
    lec_chunk chunk;

    if (max_bytes < info->layer_end[0])
        return LEC_CANNOT_CUT;
    lec_input_start(&input, source);
    chunk.end = info->layer_end[0];
    while (lec_chunk_next(&input, &info->settings, &chunk, limit) == LEC_CHUNK_PRESENT)
        continue;
    *size = chunk.offset;
    return lec_input_status(&input, LEC_OK);
}

lec_status lec_truncated_size(const lec_source *source, const lec_info *info, lec_cut cut,
                              uint64_t amount, uint64_t *size)
{
    if (!info->is_stored)
        return LEC_CANNOT_CUT;
    switch (cut) {
    case LEC_DROP:
        return drop_layers(info, amount, size);
    case LEC_MAX_ERROR:
        return meet_bound(info, amount, size);
    case LEC_MAX_BYTES:
        return fit_chunks(source, info, amount, size);
    }
    return LEC_BAD_ARGUMENT;
}

#endif
