/* Making room: the policy's queue of cuts, and the cuts themselves. No stream is read. */
#include "lec_card.h"

/* Kept free for what one shot can add besides its frame: two new folders, and a cluster each for
 * the root, the outer folder, the staging folder and the index, and two for the frame's folder. */
enum { RESERVED_CLUSTERS = 8 };

static uint32_t clusters_of(const lec_recorder *r, const uint32_t *sizes, unsigned layers)
{
    uint32_t clusters = 0;
    if (!LEC_HAS_LAYER_FILES(r))
        return lec_clusters_for(r, lec_sum(sizes, layers));
    while (layers)
        clusters += lec_clusters_for(r, sizes[--layers]);
    return clusters;
}

static uint32_t freed_by_cut(const lec_recorder *r, const lec_stored_frame *frame)
{
    return clusters_of(r, frame->sizes, frame->layers) -
           clusters_of(r, frame->sizes, frame->layers - 1u);
}

/* Bounds the clusters in use while a frame is written. A staged layer is on the card twice until
 * its copy is done. */
int32_t lec_peak_clusters(const lec_recorder *r, const uint32_t *sizes, unsigned layers,
                          int is_staged)
{
    uint32_t peak = clusters_of(r, sizes, layers), staged = 0;
    for (; is_staged && !LEC_HAS_LAYER_FILES(r) && layers > 1; layers--) {
        uint32_t both = clusters_of(r, sizes, layers);
        staged += lec_clusters_for(r, sizes[layers - 1]);
        both += staged;
        peak = both > peak ? both : peak;
    }
    return (int32_t)peak;
}

/* Whether the policy lets a frame lose its finest layer. */
int lec_may_cut(lec_recorder *r, const lec_stored_frame *frame, int32_t *rank)
{
    uint32_t before, after, frees;

    if (frame->layers < 2 || frame->is_protected || frame->is_read_only)
        return 0;
    before = frame->errors[frame->layers - 1];
    after = frame->errors[frame->layers - 2];
    if (after > r->settings.max_error || after <= before)
        return 0;
    frees = freed_by_cut(r, frame) << r->cluster_shift;
    if (r->settings.policy == LEC_BEST_VALUE)
        *rank = -(int32_t)((frees / (after - before)) & INT32_MAX);
    else
        *rank = (int32_t)(r->settings.policy == LEC_EVENLY ? after : frame->number);
    return !r->settings.rank || r->settings.rank(r->settings.user, frame, frees, rank);
}

static int goes_before(const lec_queued_cut *a, const lec_queued_cut *b)
{
    return a->rank != b->rank ? a->rank < b->rank : a->number_and_layers < b->number_and_layers;
}

/* Puts `cut` in the heap, which has a hole at `at`. */
static void place_in_heap(lec_recorder *r, uint32_t at, lec_queued_cut cut)
{
    lec_queued_cut *heap = r->queue;
    uint32_t next;

    for (; at && goes_before(&cut, &heap[next = (at - 1) / 2]); at = next)
        heap[at] = heap[next];
    for (; (next = 2 * at + 1) < r->queued; at = next) {
        if (next + 1 < r->queued && goes_before(&heap[next + 1], &heap[next]))
            next++;
        if (!goes_before(&heap[next], &cut))
            break;
        heap[at] = heap[next];
    }
    heap[at] = cut;
}

static void take_from_heap(lec_recorder *r, uint32_t at)
{
    if (at != --r->queued)
        place_in_heap(r, at, r->queue[r->queued]);
}

void lec_offer(lec_recorder *r, const lec_stored_frame *frame, uint32_t record_sector)
{
    lec_queued_cut cut = {0, (frame->number << 8) | frame->layers, record_sector};
    if (!lec_may_cut(r, frame, &cut.rank))
        return;
    if (r->queued == r->settings.max_frames)
        r->queue_overflowed = 1;
    else
        place_in_heap(r, r->queued++, cut);
}

void lec_remember_sizes(lec_recorder *r, const lec_stored_frame *frame, unsigned layers)
{
    uint32_t *sizes = r->recent[r->recent_count++ % LEC_RECENT_FRAMES];
    lec_clear(sizes, sizeof *r->recent);
    lec_copy(sizes, frame->sizes, layers * sizeof *sizes);
}

/* card.md, "Cutting". The index needs no change. */
static void cut_files(lec_recorder *r, const lec_stored_frame *frame, unsigned old_layers)
{
    if (r->settings.notify && r->status == LEC_OK)
        r->settings.notify(r->settings.user, frame);
    if (!LEC_HAS_LAYER_FILES(r)) {
        lec_name_frame(r, frame, 0);
        lec_truncate(r, lec_sum(frame->sizes, frame->layers));
        return;
    }
    while (old_layers > frame->layers) {
        lec_name_frame(r, frame, --old_layers);
        lec_unlink(r);
    }
}

/* Takes the queue's first cut, and those of the same frame that follow it, so that the frame is
 * opened once. Returns the clusters freed. */
static int32_t cut_next_frame(lec_recorder *r, int32_t wanted)
{
    const uint32_t number = r->queue->number_and_layers >> 8, sector = r->queue->record_sector;
    const uint8_t old_layers = (uint8_t)r->queue->number_and_layers;
    lec_stored_frame frame;
    int32_t freed = 0;

    if (lec_read_record(r, sector, number, &frame) != LEC_PROVEN) {
        take_from_heap(r, 0); /* it has rotted since mounting, and the next will rebuild it */
        return 0;
    }
    frame.layers = old_layers;
    while (freed < wanted && r->queued && (r->queue->number_and_layers >> 8) == number) {
        take_from_heap(r, 0);
        freed += (int32_t)freed_by_cut(r, &frame);
        frame.layers--;
        lec_offer(r, &frame, sector);
    }
    cut_files(r, &frame, old_layers);
    return freed;
}

int32_t lec_room(lec_recorder *r)
{
    return (int32_t)(lec_free_clusters(r) & INT32_MAX) - RESERVED_CLUSTERS;
}

/* Frees so many clusters, or as many as may be freed, and returns how many. */
int32_t lec_free_room(lec_recorder *r, int32_t clusters)
{
    int32_t freed = 0;

    r->state.activity = LEC_MAKING_ROOM;
    while (freed < clusters && r->status == LEC_OK && (r->queued || r->queue_overflowed)) {
        if (r->queued)
            freed += cut_next_frame(r, clusters - freed);
        else
            lec_find_frames(r);
    }
    r->state.activity = LEC_CAPTURING;
    return freed;
}

lec_status lec_recorder_make_room(lec_recorder *r, uint64_t bytes)
{
    enum { MOST_CLUSTERS = 1 << 30 }; /* more than any card has */
    int32_t lack;

    if (r->layers)
        return LEC_BAD_ARGUMENT;
    for (uint32_t i = 0; i < r->cluster_shift; i++)
        bytes = (bytes >> 1) + (bytes & 1);
    lack = (bytes < MOST_CLUSTERS ? (int32_t)bytes : MOST_CLUSTERS) - lec_room(r);
    lack -= lec_free_room(r, lack);
    return r->status == LEC_OK && lack > 0 ? LEC_CARD_FULL : r->status;
}

lec_status lec_recorder_protect(lec_recorder *r, uint32_t number)
{
#if FF_USE_CHMOD
    FRESULT result = FR_NO_FILE;
    lec_stored_frame frame;

    if (number >= r->state.next_number)
        return LEC_BAD_ARGUMENT;
    frame.number = number;
    for (frame.is_protected = 0; frame.is_protected < 2; frame.is_protected++) {
        lec_name_frame(r, &frame, 0);
        if (result == FR_NO_FILE && lec_is_working(r))
            result = f_chmod(r->path, AM_RDO, AM_RDO);
    }
    if (r->status == LEC_OK && (result == FR_NO_FILE || result == FR_NO_PATH))
        return LEC_BAD_ARGUMENT;
    LEC_CALL(r, result);
    for (uint32_t at = 0; at < r->queued; at++)
        if ((r->queue[at].number_and_layers >> 8) == number)
            take_from_heap(r, at);
    return r->status;
#else
    (void)r;
    (void)number;
    return LEC_UNSUPPORTED;
#endif
}
