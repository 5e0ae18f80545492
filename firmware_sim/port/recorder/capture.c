/* card.md, "Capturing": a frame from its first row to its record. */
#include "lec_card.h"

enum { MARGIN = 32 }; /* the next frame is expected to be one part in this many larger */
#define LARGEST_FRAME 0x7FFFFFFFu

static void shed(lec_recorder *r)
{
    lec_discard_layer(r, --r->frame.layers);
}

/* Deletes the frame in hand. */
static void abandon(lec_recorder *r)
{
    while (r->frame.layers)
        shed(r);
    r->layers = NULL;
}

static int may_shed(lec_recorder *r)
{
    int32_t rank;
    return lec_may_cut(r, &r->frame, &rank);
}

/* The first `written` layers stay. */
static void shed_if_late(lec_recorder *r, unsigned written)
{
    while (r->settings.is_late && r->frame.layers > written && may_shed(r)) {
        uint32_t waiting = 0;
        for (unsigned layer = 0; layer < r->frame.layers; layer++)
            waiting += r->layers[layer].waiting;
        if (!r->settings.is_late(r->settings.user, r->frame.layers, waiting))
            return;
        shed(r);
        r->state.late_layers++;
    }
}

static int needs_staging(const lec_recorder *r, const uint32_t *sizes)
{
    return lec_sum(sizes + 1, r->frame.layers - 1u) > r->spare_ram;
}

/* The encoder's lec_write. Layers that were shed are still counted, for the next guess. */
static int take_chunk(void *user, unsigned layer, const uint8_t *bytes, size_t size)
{
    lec_recorder *r = user;
    lec_stored_frame *frame = &r->frame;
    int32_t lack, freed;

    frame->sizes[layer] += (uint32_t)size;
    r->is_staged |= needs_staging(r, frame->sizes);
    if (lec_sum(frame->sizes, LEC_MAX_LAYERS) > LARGEST_FRAME)
        return 1;
    while ((lack = lec_peak_clusters(r, frame->sizes, frame->layers, r->is_staged) - r->room) > 0) {
        if (may_shed(r)) {
            shed(r);
            r->state.shed_layers++;
        } else if ((freed = lec_free_room(r, lack))) {
            r->room += freed;
            r->state.stalls++;
        } else {
            return 1;
        }
    }
    if (layer < frame->layers)
        lec_put_bytes(r, layer, bytes, (uint32_t)size);
    return r->status != LEC_OK;
}

/* Gives the status of a call to the encoder. If take_chunk stopped it, the frame is lost. */
static lec_status conclude(lec_recorder *r, lec_status status)
{
    if (status == LEC_IO_FAILED) {
        abandon(r);
        status = LEC_CARD_FULL;
    }
    return r->status == LEC_OK ? status : r->status;
}

static int32_t expected_clusters(lec_recorder *r)
{
    uint32_t guess[LEC_MAX_LAYERS];
    int32_t most = 0;

    for (unsigned n = 0; n < LEC_RECENT_FRAMES; n++) {
        int32_t peak;
        for (unsigned layer = 0; layer < LEC_MAX_LAYERS; layer++)
            guess[layer] = r->recent[n][layer] + r->recent[n][layer] / MARGIN;
        peak = lec_peak_clusters(r, guess, r->frame.layers, needs_staging(r, guess));
        most = peak > most ? peak : most;
    }
    return most;
}

static void make_folders(lec_recorder *r)
{
    enum { OUTER_END = sizeof "0:/000" - 1, INNER_END = sizeof "0:/000/00" - 1 };
    const uint32_t folder = r->frame.number / LEC_FRAMES_IN_A_FOLDER(r);

    for (unsigned end = OUTER_END; folder != r->folder && end <= INNER_END;
         end += INNER_END - OUTER_END) {
        lec_name_frame(r, &r->frame, 0);
        r->path[end] = 0;
        lec_make_folder(r);
    }
    r->folder = folder;
}

lec_status lec_recorder_begin(lec_recorder *r, const lec_settings *given, uint8_t *metadata,
                              uint32_t number, int is_protected)
{
    lec_stored_frame *frame = &r->frame;
    uint8_t tag[LEC_TAG_SIZE];
    lec_settings settings;
    lec_status status;
    size_t encoder_size;

    lec_copy(&settings, given, sizeof settings);
    if (!metadata) {
        metadata = tag;
        settings.metadata_size = LEC_TAG_SIZE;
    }
    number = number ? number : r->state.next_number;
    if (r->status != LEC_OK)
        return r->status;
    if (r->layers || number < r->state.next_number || settings.metadata_size < LEC_TAG_SIZE)
        return LEC_BAD_ARGUMENT;
    if (number > LEC_LAST_NUMBER)
        return LEC_CARD_FULL;
    if ((status = lec_encoder_size(&settings, &encoder_size)) != LEC_OK)
        return status;
    if (!lec_lay_out_blocks(r, encoder_size, settings.layer_count))
        return LEC_BAD_ARENA;

    lec_clear(frame, sizeof *frame);
    frame->number = number;
    frame->is_protected = is_protected != 0;
    for (; frame->layers < settings.layer_count; frame->layers++)
        frame->errors[frame->layers] = lec_error_bound(&settings, frame->layers + 1u);
    lec_pack_tag(metadata, frame);
    r->rows_left = settings.height;
    r->is_staged = 0;
    shed_if_late(r, 1);

    r->room = lec_room(r) - (int32_t)lec_skipped_clusters(r, number);
    r->room += lec_free_room(r, expected_clusters(r) - r->room);
    if (r->room <= 0)
        return conclude(r, LEC_IO_FAILED);
    make_folders(r);
    for (unsigned layer = 0; layer < (LEC_HAS_LAYER_FILES(r) ? frame->layers : 1u); layer++)
        lec_open_layer_file(r, layer);
    return conclude(r, lec_encoder_start(&r->encoder, r->workspace, encoder_size, &settings,
                                         metadata, take_chunk, r));
}

/* `packing` is 0 for 16-bit samples. */
static lec_status push(lec_recorder *r, const void *row, unsigned packing)
{
    lec_status status = LEC_BAD_ARGUMENT;
    if (r->layers && r->status == LEC_OK) {
        shed_if_late(r, 1);
        status = packing ? lec_encoder_push_packed(r->encoder, row, (lec_packing)packing)
                         : lec_encoder_push(r->encoder, row);
        r->rows_left -= status == LEC_OK;
    }
    return conclude(r, status);
}

lec_status lec_recorder_push(lec_recorder *r, const uint16_t *row)
{
    return push(r, row, 0);
}

lec_status lec_recorder_push_packed(lec_recorder *r, const uint8_t *row, lec_packing packing)
{
    return packing ? push(r, row, packing) : LEC_BAD_ARGUMENT;
}

static void close_files(lec_recorder *r)
{
    for (unsigned layer = 0; layer < r->frame.layers; layer++) {
        if (LEC_HAS_LAYER_FILES(r))
            lec_close_layer_file(r, layer);
        else if (layer)
            lec_join_layer(r, layer);
        shed_if_late(r, layer + 1);
    }
    if (!LEC_HAS_LAYER_FILES(r))
        lec_close_layer_file(r, 0);
}

lec_status lec_recorder_finish(lec_recorder *r, lec_stored_frame *frame)
{
    uint32_t record_sector;

    if (r->layers && r->rows_left)
        abandon(r);
    if (!r->layers)
        return conclude(r, LEC_BAD_ARGUMENT);
    close_files(r);
    r->state.activity = LEC_INDEXING;
    record_sector = lec_write_record(r, &r->frame);
    r->state.activity = LEC_CAPTURING;
    r->state.next_number = r->frame.number + 1;
    r->layers = NULL;
    lec_remember_sizes(r, &r->frame, LEC_MAX_LAYERS);
    lec_offer(r, &r->frame, record_sector);
    if (frame)
        lec_copy(frame, &r->frame, sizeof *frame);
    return r->status;
}
