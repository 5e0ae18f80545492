/* Reads a frame's files below FatFs, and finds which layers its own checksums prove. */
#include "lec_card.h"

/* Puts the files of `entry`'s frame in `parts`, and returns a bit for each. One that is missing is
 * empty. If any is read-only, so is `entry`. */
uint32_t lec_find_parts(lec_recorder *r, lec_entry *folder, lec_entry *entry)
{
    uint32_t found = 0;
    lec_entry other;

    lec_clear(r->parts, sizeof r->parts);
    other.end = 0;
    while (entry->kind == LEC_LAYER_FILE && lec_next_entry(r, folder, &other))
        if (other.kind == LEC_LAYER_FILE && other.number == entry->number &&
            other.is_protected == entry->is_protected && !((found >> other.layer) & 1)) {
            found |= 1u << other.layer;
            entry->is_read_only |= other.is_read_only;
            lec_copy(&r->parts[other.layer], &other.chain, sizeof other.chain);
        }
    lec_copy(&r->parts[entry->layer], &entry->chain, sizeof entry->chain);
    return found | (1u << entry->layer);
}

/* Reads `parts` as one stream. Beyond the end of a chain there are zeros. */
static int read_parts(void *user, uint64_t stream_offset, uint8_t *bytes, size_t size)
{
    lec_recorder *r = user;
    lec_chain *part = r->parts;
    uint32_t offset = (uint32_t)stream_offset;

    while (size) {
        uint32_t sector, count;
        while (offset >= part->size)
            offset -= part++->size;
        count = LEC_SECTOR - offset % LEC_SECTOR;
        count = count < part->size - offset ? count : part->size - offset;
        count = count < size ? count : (uint32_t)size;
        if ((sector = lec_sector_at(r, part, offset)))
            lec_copy(bytes, lec_load(r, &r->file_buffer, sector) + offset % LEC_SECTOR, count);
        else
            lec_clear(bytes, count);
        bytes += count;
        offset += count;
        size -= count;
    }
    return r->status != LEC_OK;
}

/* Joins the first `parts` files. `frame` gets the whole layers, or none unless LEC_PROVEN. */
lec_proof lec_prove(lec_recorder *r, const lec_entry *entry, unsigned parts,
                    lec_stored_frame *frame)
{
    lec_source source = {read_parts, r, 0};
    uint8_t tag[LEC_TAG_SIZE];
    lec_status status;
    lec_info info;

    r->state.frames_read++;
    lec_clear(frame, sizeof *frame);
    frame->number = entry->number;
    frame->is_protected = entry->is_protected;
    for (unsigned i = 0; i < parts && r->parts[i].size; i++)
        source.size += r->parts[i].size;
    if (source.size > UINT32_MAX)
        return LEC_UNPROVEN;
    status = lec_inspect(&source, &info);
    if (status == LEC_UNSUPPORTED)
        return LEC_ALIEN;
    if (status == LEC_BAD_HEADER)
        return source.size < LEC_SECTOR ? LEC_STUB : LEC_UNPROVEN;
    if (status == LEC_IO_FAILED || info.settings.metadata_size < LEC_TAG_SIZE || !info.is_stored)
        return LEC_UNPROVEN;
    read_parts(r, info.metadata_offset, tag, LEC_TAG_SIZE);
    if (lec_get32(tag) != frame->number || tag[4] != frame->is_protected)
        return LEC_UNPROVEN;

    /* The whole layers before any damage are proven all the same. */
    frame->layers = info.whole_layers;
    for (unsigned layer = 0; layer < frame->layers; layer++) {
        frame->sizes[layer] = (uint32_t)info.layer_end[layer] - lec_sum(frame->sizes, layer);
        frame->errors[layer] = lec_error_bound(&info.settings, layer + 1);
    }
    return frame->layers ? LEC_PROVEN : status == LEC_NO_BASE ? LEC_STUB : LEC_UNPROVEN;
}
