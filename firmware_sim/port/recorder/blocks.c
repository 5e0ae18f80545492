/* The bytes of the frame in hand, on their way to its files.
 *
 * They gather in blocks of `write_size`, so every write but a file's last is whole, aligned
 * sectors. The base leaves as each block fills. Finer layers wait while there are blocks, so that
 * with a file per frame they are written once, and with a file per layer each lies in one piece.
 */
#include "lec_card.h"

enum {
    BASE_BLOCK,  /* the base's own. As a link, it means that there is no block. */
    SPARE_BLOCK, /* a staged layer passes through it */
    FIRST_SHARED_BLOCK
};
#define MOST_BYTES 0x7FFFFFFFu /* of blocks; a frame is no larger */

static uint8_t *bytes_of(const lec_recorder *r, uint32_t block)
{
    return r->blocks + (size_t)block * r->settings.write_size;
}

/* Shares out the workspace: the encoder, the layers, blocks, and their links. Returns 0 if it is
 * too small. */
int lec_lay_out_blocks(lec_recorder *r, size_t encoder_size, unsigned layers)
{
    const size_t layers_at = LEC_ALIGNED(encoder_size);
    const size_t blocks_at = layers_at + layers * sizeof(lec_open_layer);
    size_t left = r->workspace_size > blocks_at ? r->workspace_size - blocks_at : 0;
    uint32_t count;

    left = left < MOST_BYTES ? left : MOST_BYTES;
    count = (uint32_t)(left / (r->settings.write_size + sizeof *r->next_block));
    if (count <= layers)
        return 0;
    r->layers = (void *)(r->workspace + layers_at);
    lec_clear(r->layers, blocks_at - layers_at);
    r->blocks = r->workspace + blocks_at;
    r->next_block = (void *)bytes_of(r, count);
    /* Each finer layer's last block may be all but empty. */
    r->spare_ram = (count - layers - 1) * r->settings.write_size;
    for (r->free_block = BASE_BLOCK; count-- > FIRST_SHARED_BLOCK; r->free_block = count)
        r->next_block[count] = r->free_block;
    return 1;
}

void lec_open_layer_file(lec_recorder *r, unsigned layer)
{
    if (!r->layers[layer].is_open) {
        r->layers[layer].is_open = 1;
        lec_name_frame(r, &r->frame, layer);
        lec_open(r, &r->layers[layer].file, FA_CREATE_NEW);
    }
}

/* Takes a layer's first block, and returns its bytes. They last until a block is next filled. */
static const uint8_t *take_block(lec_recorder *r, lec_open_layer *layer, uint32_t *size)
{
    const uint32_t block = layer->first_block;
    *size = layer->waiting < r->settings.write_size ? layer->waiting : r->settings.write_size;
    layer->waiting -= *size;
    if (block != BASE_BLOCK) {
        layer->first_block = r->next_block[block];
        r->next_block[block] = r->free_block;
        r->free_block = block;
    }
    return bytes_of(r, block);
}

/* Writes a layer's blocks to its own file, for as long as `least` bytes wait. */
static void write_blocks(lec_recorder *r, unsigned layer, uint32_t least)
{
    uint32_t size;
    while (r->layers[layer].waiting >= least) {
        const uint8_t *bytes = take_block(r, &r->layers[layer], &size);
        lec_open_layer_file(r, layer);
        lec_append(r, &r->layers[layer].file, bytes, size);
    }
}

static void add_block(lec_recorder *r, lec_open_layer *layer)
{
    uint32_t block;
    if (r->free_block == BASE_BLOCK) {
        unsigned fullest = 1;
        for (unsigned other = 2; other < r->frame.layers; other++)
            if (r->layers[other].waiting > r->layers[fullest].waiting)
                fullest = other;
        write_blocks(r, fullest, r->settings.write_size);
    }
    block = r->free_block;
    r->free_block = r->next_block[block];
    if (layer->waiting)
        r->next_block[layer->last_block] = block;
    else
        layer->first_block = block;
    layer->last_block = block;
}

void lec_put_bytes(lec_recorder *r, unsigned number, const uint8_t *bytes, uint32_t size)
{
    lec_open_layer *layer = &r->layers[number];
    while (size) {
        const uint32_t filled = layer->waiting % r->settings.write_size;
        const uint32_t left = r->settings.write_size - filled, count = size < left ? size : left;
        if (number && !filled)
            add_block(r, layer);
        lec_copy(bytes_of(r, layer->last_block) + filled, bytes, count);
        layer->waiting += count;
        bytes += count;
        size -= count;
        write_blocks(r, 0, r->settings.write_size);
    }
}

void lec_discard_layer(lec_recorder *r, unsigned number)
{
    lec_open_layer *layer = &r->layers[number];
    uint32_t size;
    while (layer->waiting)
        take_block(r, layer, &size);
    if (layer->is_open) {
        lec_close(r, &layer->file);
        lec_name_frame(r, &r->frame, number);
        lec_unlink(r);
    }
}

/* Appends a finer layer to the base: first what is staged, then what is in blocks. */
void lec_join_layer(lec_recorder *r, unsigned number)
{
    lec_open_layer *layer = &r->layers[number];
    uint8_t *spare = bytes_of(r, SPARE_BLOCK);
    uint32_t size;

    if (layer->is_open) {
        UINT count;
        LEC_CALL(r, f_lseek(&layer->file, 0));
        do {
            count = 0;
            LEC_CALL(r, f_read(&layer->file, spare, r->settings.write_size, &count));
            lec_put_bytes(r, 0, spare, count);
        } while (count);
    }
    while (layer->waiting) {
        const uint8_t *bytes = take_block(r, layer, &size);
        lec_put_bytes(r, 0, bytes, size);
    }
    lec_discard_layer(r, number);
}

void lec_close_layer_file(lec_recorder *r, unsigned layer)
{
    write_blocks(r, layer, 1);
    lec_close(r, &r->layers[layer].file);
}
