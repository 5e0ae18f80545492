/* card.md, "The index": a record for each frame, at a place that follows from its number. */
#include "lec_card.h"

enum {
    AT_PROTECTED = 4,
    AT_LAYERS = LEC_TAG_SIZE,
    AT_SIZES = AT_LAYERS + 1,
    AT_ERRORS = AT_SIZES + 4 * LEC_MAX_LAYERS,
    AT_VERSION = AT_ERRORS + 2 * LEC_MAX_LAYERS, /* less one */
    AT_CHECKSUM = LEC_RECORD - 4
};

uint32_t lec_sum(const uint32_t *sizes, unsigned count)
{
    uint32_t sum = 0;
    while (count)
        sum += sizes[--count];
    return sum;
}

void lec_pack_tag(uint8_t *bytes, const lec_stored_frame *frame)
{
    lec_put32(bytes, frame->number);
    bytes[AT_PROTECTED] = frame->is_protected;
}

static uint32_t offset_of(uint32_t number)
{
    return (number - 1) * LEC_RECORD;
}

/* `sector` is the one that holds this frame's record, or 0 if the index is shorter than that. */
lec_proof lec_read_record(lec_recorder *r, uint32_t sector, uint32_t number,
                          lec_stored_frame *frame)
{
    const uint8_t *record;

    lec_clear(frame, sizeof *frame);
    if (!sector)
        return LEC_UNPROVEN;
    record = lec_load(r, &r->file_buffer, sector) + offset_of(number) % LEC_SECTOR;
    if (lec_get32(record + AT_CHECKSUM) != lec_crc32(0, record, AT_CHECKSUM))
        return LEC_UNPROVEN;
    if (record[AT_VERSION] != LEC_CARD_VERSION - 1)
        return LEC_ALIEN;
    if (lec_get32(record) != number || !record[AT_LAYERS] || record[AT_LAYERS] > LEC_MAX_LAYERS)
        return LEC_UNPROVEN;
    frame->number = number;
    frame->is_protected = record[AT_PROTECTED];
    frame->layers = record[AT_LAYERS];
    for (unsigned layer = 0; layer < frame->layers; layer++) {
        frame->sizes[layer] = lec_get32(record + AT_SIZES + 4 * layer);
        frame->errors[layer] = lec_get16(record + AT_ERRORS + 2 * layer);
    }
    return LEC_PROVEN;
}

/* What the index must grow by for the numbers before this one that have no frame. */
uint32_t lec_skipped_clusters(lec_recorder *r, uint32_t number)
{
    const uint32_t size = (uint32_t)f_size(&r->index), offset = offset_of(number);
    return offset > size ? lec_clusters_for(r, offset - size) : 0;
}

/* Once this returns, the frame is finished. Returns the record's sector. */
uint32_t lec_write_record(lec_recorder *r, const lec_stored_frame *frame)
{
    uint8_t record[LEC_RECORD];

    lec_clear(record, sizeof record);
    lec_pack_tag(record, frame);
    record[AT_LAYERS] = frame->layers;
    for (unsigned layer = 0; layer < frame->layers; layer++) {
        lec_put32(record + AT_SIZES + 4 * layer, frame->sizes[layer]);
        lec_put16(record + AT_ERRORS + 2 * layer, frame->errors[layer]);
    }
    lec_put32(record + AT_CHECKSUM, lec_crc32(0, record, AT_CHECKSUM));
    LEC_CALL(r, f_lseek(&r->index, offset_of(frame->number)));
    lec_append(r, &r->index, record, LEC_RECORD);
    LEC_CALL(r, f_sync(&r->index));
    lec_forget_sectors(r);
    return (uint32_t)r->index.sect;
}
