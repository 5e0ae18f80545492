/* container.md, "Reading": which chunks are proven, and the state of the stream.
 *
 * One walk checks every checksum. Then each layer is walked beside the layer before it, which
 * holds its receipts. So neither order needs a list of receipts, whose length has no bound.
 */
#include "lec_chunk.h"
#include "lec_header.h"
#include "lec_integers.h"
#include "lec_settings.h"

#if LEC_WITH_INSPECT

typedef struct {
    lec_input input;
    lec_info *info;
    uint64_t passed;    /* where the chunks that pass end */
    int is_torn;        /* 1 if the bytes end there or in the next chunk, 0 if that one is bad */
    uint64_t proven;    /* bytes, with the header */
    lec_chunk parent;   /* the chunk of the layer before, whose receipts are being used */
    unsigned used;      /* how many of them */
} stream_scan;

typedef enum { LAYER_WHOLE, LAYER_ABSENT, LAYER_PARTIAL, LAYER_DAMAGED } layer_state;

static uint32_t read_field(stream_scan *s, uint64_t offset)
{
    uint8_t bytes[LEC_FIELD_SIZE];
    lec_input_read(&s->input, offset, bytes, LEC_FIELD_SIZE);
    return lec_get32(bytes);
}

static uint32_t checksum_of(stream_scan *s, const lec_chunk *chunk)
{
    uint64_t start = chunk->offset + LEC_FIELD_SIZE;
    return lec_input_crc32(&s->input, s->info->header_checksum, start,
                           (uint32_t)(chunk->end - start));
}

static void check_chunks(stream_scan *s)
{
    lec_chunk chunk;
    lec_presence presence;

    chunk.end = s->info->header_size;
    do
        presence = lec_chunk_next(&s->input, &s->info->settings, &chunk, s->input.source.size);
    while (presence == LEC_CHUNK_PRESENT && chunk.checksum == checksum_of(s, &chunk));
    s->passed = chunk.offset;
    s->is_torn = presence == LEC_CHUNK_TORN;
}

/* Moves to the next chunk of the layer before `layer`, which is whole. */
static void next_parent(stream_scan *s, unsigned layer)
{
    if (!lec_chunk_next_in_layer(&s->input, &s->info->settings, &s->parent, layer - 1, s->passed))
        s->parent.is_last = 1; /* only after a failed read: this ends the callers' loops */
    s->used = 0;
}

/* Whether the next unused receipt for `layer` in this strip agrees with `checksum` in the bits of
 * `mask`. That uses it up. */
static int is_receipt_due(stream_scan *s, unsigned layer, uint32_t checksum, uint32_t mask)
{
    uint64_t receipts;
    while (s->used >= s->parent.receipts) {
        if (s->parent.is_last)
            return 0;
        next_parent(s, layer);
    }
    receipts = s->parent.offset + lec_overhead(&s->info->settings, layer - 1);
    return ((read_field(s, receipts + LEC_FIELD_SIZE * s->used++) ^ checksum) & mask) == 0;
}

/* Leaves the receipts of one strip for those of the next. */
static void next_strip(stream_scan *s, unsigned layer)
{
    while (!s->parent.is_last)
        next_parent(s, layer);
    s->parent.is_last = s->parent.receipts = 0;
}

static layer_state prove_layer(stream_scan *s, unsigned layer)
{
    lec_info *info = s->info;
    const lec_settings *settings = &info->settings;
    uint32_t link = info->header_checksum, strip_field = 0, row = 0;
    lec_chunk chunk;

    chunk.end = info->header_size;
    lec_clear(&s->parent, sizeof s->parent);
    s->parent.end = info->header_size;
    s->used = 0;
    while (lec_chunk_next_in_layer(&s->input, settings, &chunk, layer, s->passed)) {
        uint64_t receipts = chunk.offset + lec_overhead(settings, layer);
        if (layer ? !is_receipt_due(s, layer, chunk.checksum, UINT32_MAX)
                  : read_field(s, chunk.offset + LEC_HEAD_SIZE) != link)
            return LAYER_DAMAGED;
        if (settings->strip_rows && read_field(s, receipts - LEC_FIELD_SIZE) != strip_field)
            return LAYER_DAMAGED;
        link = chunk.checksum;
        strip_field |= 1;
        info->is_stored &= chunk.offset == s->proven;
        s->proven += chunk.end - chunk.offset;
        info->layer_end[layer] = chunk.end;
        if (chunk.end > info->size)
            info->size = chunk.end;
        if (chunk.is_last) {
            row += lec_strip_height(settings, row);
            if (row == settings->height)
                return LAYER_WHOLE;
            strip_field++;
            if (layer)
                next_strip(s, layer);
        }
    }
    return info->layer_end[layer] ? LAYER_PARTIAL : LAYER_ABSENT;
}

/* What there is of a torn chunk's checksum must match the receipt that is due. */
static int is_torn_chunk_due(stream_scan *s, unsigned layer)
{
    uint64_t left = s->input.source.size - s->passed;
    size_t size = left < LEC_FIELD_SIZE ? (size_t)left : LEC_FIELD_SIZE;
    uint8_t bytes[LEC_FIELD_SIZE];

    lec_put32(bytes, 0);
    lec_input_read(&s->input, s->passed, bytes, size);
    return is_receipt_due(s, layer, lec_get32(bytes), UINT32_MAX >> 8 * (LEC_FIELD_SIZE - size));
}

static lec_status prove_stream(stream_scan *s)
{
    lec_info *info = s->info;
    layer_state state;

    check_chunks(s);
    s->proven = info->header_size;
    info->is_stored = 1;
    while ((state = prove_layer(s, info->whole_layers)) == LAYER_WHOLE)
        if (++info->whole_layers == info->settings.layer_count) {
            info->state = LEC_COMPLETE;
            return s->proven == info->size ? LEC_OK : LEC_DAMAGED;
        }

    if (state == LAYER_DAMAGED || !s->is_torn)
        return LEC_DAMAGED;
    if (info->whole_layers == 0)
        return LEC_NO_BASE;
    if (s->proven != s->passed)
        return LEC_DAMAGED;
    info->state = state == LAYER_ABSENT ? LEC_CUT_AT_LAYER : LEC_CUT_INSIDE_LAYER;
    if (s->passed == s->input.source.size)
        return LEC_OK;
    info->state = LEC_CUT_INSIDE_LAYER;
    return is_torn_chunk_due(s, info->whole_layers) ? LEC_OK : LEC_DAMAGED;
}

lec_status lec_inspect(const lec_source *source, lec_info *info)
{
    stream_scan s;
    lec_status status;

    lec_clear(info, sizeof *info);
    lec_input_start(&s.input, source);
    s.info = info;
    status = lec_header_read(&s.input, info);
    if (status == LEC_OK)
        status = prove_stream(&s);
    if (status == LEC_OK)
        info->max_error = lec_error_bound(&info->settings, info->whole_layers);
    return lec_input_status(&s.input, status);
}

#endif
