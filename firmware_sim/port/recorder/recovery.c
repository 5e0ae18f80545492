/* Mounting, and card.md, "Finding the frames": the index is believed only where a frame's files
 * agree with it. Any other frame is read, and keeps the layers that its own checksums prove. */
#include "lec_card.h"

/* What LEC_RECORDER_ARENA_SIZE allows for. */
typedef char lec_recorder_fits[sizeof(lec_recorder) + 3 * LEC_ARENA_ALIGNMENT <=
                                       3328 + sizeof(FATFS) + 2 * sizeof(FIL)
                                   ? 1
                                   : -1];

/* Cuts a recorded frame to the layers that its files, `parts`, are exactly. Else returns 0. */
static int believe(lec_recorder *r, lec_stored_frame *record, uint32_t found)
{
    unsigned layers = 0;
    if (LEC_HAS_LAYER_FILES(r)) {
        while (layers < record->layers && r->parts[layers].size == record->sizes[layers])
            layers++;
        if (found >> layers)
            return 0;
    } else {
        while (lec_sum(record->sizes, layers) != r->parts[0].size)
            if (++layers > record->layers)
                return 0;
    }
    record->layers = (uint8_t)layers;
    return layers != 0;
}

/* Cuts or deletes what the frame's files hold beyond its proven layers. */
static void trim(lec_recorder *r, const lec_stored_frame *frame, uint32_t found)
{
    for (unsigned part = LEC_MAX_LAYERS; part--;) {
        const uint32_t size = LEC_HAS_LAYER_FILES(r) ? frame->sizes[part]
                                                     : lec_sum(frame->sizes, frame->layers);
        if (!((found >> part) & 1) || (size && r->parts[part].size <= size))
            continue;
        lec_name_frame(r, frame, part);
        if (size) {
            lec_truncate(r, size);
            r->state.sizes_repaired++;
        } else {
            lec_unlink(r);
            r->state.files_removed++;
        }
    }
    lec_forget_sectors(r);
}

static int starts_with(const lec_stored_frame *record, const lec_stored_frame *frame)
{
    for (unsigned layer = 0; layer < frame->layers; layer++)
        if (record->sizes[layer] != frame->sizes[layer])
            return 0;
    return 1;
}

/* Keeps what is good of a frame, and queues it. Returns whether anything is left of it. */
static int settle(lec_recorder *r, lec_entry *folder, lec_entry *entry, lec_chain *index)
{
    const int is_mounting = r->state.activity == LEC_RECOVERING;
    const uint32_t offset = (entry->number - 1) * LEC_RECORD;
    const uint32_t found = lec_find_parts(r, folder, entry);
    uint32_t sector = offset + LEC_RECORD <= index->size ? lec_sector_at(r, index, offset) : 0;
    lec_stored_frame record, *frame = &record;
    lec_proof recorded = lec_read_record(r, sector, entry->number, &record);

    if (recorded == LEC_ALIEN)
        return 1;
    if (record.is_protected != entry->is_protected)
        recorded = LEC_UNPROVEN;
    if (recorded != LEC_PROVEN || !believe(r, &record, found) ||
        (r->settings.scrub && is_mounting)) {
        lec_proof proof;
        if (!is_mounting)
            return 1;
        frame = &r->frame; /* none is in hand */
        proof = lec_prove(r, entry, LEC_MAX_LAYERS, frame);
        if (proof != LEC_PROVEN &&
            (proof != LEC_STUB || recorded == LEC_PROVEN || entry->is_read_only))
            return 1; /* some rows may be salvaged, or another build may read it */
        if (!entry->is_read_only)
            trim(r, frame, found);
        if (proof == LEC_STUB)
            return 0;
        if (recorded != LEC_PROVEN || !starts_with(&record, frame)) {
            if (lec_skipped_clusters(r, frame->number) >= lec_free_clusters(r))
                return 1;
            sector = lec_write_record(r, frame);
            r->state.records_rebuilt++;
        }
    }
    frame->is_read_only = entry->is_read_only;
    lec_offer(r, frame, sector);
    if (is_mounting) {
        lec_remember_sizes(r, frame, frame->layers);
        if (r->settings.notify)
            r->settings.notify(r->settings.user, frame);
    }
    return 1;
}

/* `place` counts the folders that come before this one. */
static void search(lec_recorder *r, lec_entry *folder, uint32_t place, lec_chain *index)
{
    const unsigned kind = LEC_HAS_LAYER_FILES(r) ? LEC_LAYER_FILE : LEC_FRAME_FILE;
    lec_entry entry;

    entry.end = 0;
    while (lec_next_entry(r, folder, &entry)) {
        const uint32_t own_place = (entry.number / LEC_FRAMES_IN_A_FOLDER(r)) %
                                   (LEC_OUTER_FOLDERS * LEC_FOLDERS_IN_A_FOLDER);
        if (entry.is_folder && (entry.kind == LEC_OUTER_FOLDER || entry.kind == LEC_INNER_FOLDER))
            search(r, &entry, place * LEC_FOLDERS_IN_A_FOLDER + entry.number, index);
        if (entry.kind < LEC_FRAME_FILE || entry.layer || !entry.number)
            continue;
        if (entry.kind == kind && own_place == place && folder->number < LEC_FOLDERS_IN_A_FOLDER &&
            !settle(r, folder, &entry, index))
            continue;
        if (entry.number >= r->state.next_number && !r->layers)
            r->state.next_number = entry.number + 1;
    }
}

/* Fills the queue. Outside recovery it takes only frames that it believes, and writes nothing. */
void lec_find_frames(lec_recorder *r)
{
    lec_entry root, index;

    lec_forget_sectors(r);
    lec_find_root(r, &root);
    lec_clear(&index, sizeof index);
    while (lec_next_entry(r, &root, &index) && index.kind != LEC_INDEX_FILE)
        continue;
    r->queue_overflowed = 0;
    search(r, &root, 0, &index.chain);
}

static void mount_volume(lec_recorder *r)
{
    lec_name(r, "", 0);
    if (r->status == LEC_OK)
        lec_check(r, f_mount(&r->volume, r->path, 1));
}

lec_status lec_recorder_mount(lec_recorder **recorder, void *arena, size_t arena_size,
                              const lec_recorder_settings *settings)
{
    const size_t used =
        LEC_ALIGNED(sizeof(lec_recorder) + settings->max_frames * sizeof(lec_queued_cut));
    lec_recorder *r = arena;

    if (!settings->write_size || settings->write_size % LEC_SECTOR ||
        settings->write_size > LEC_LARGEST_WRITE || !settings->max_frames ||
        settings->max_frames > LEC_LAST_NUMBER || settings->policy > LEC_BEST_VALUE ||
        settings->layout > LEC_FILE_PER_LAYER || settings->drive > 9)
        return LEC_BAD_ARGUMENT;
    if (used + LEC_SECTOR > arena_size || (uintptr_t)arena % LEC_ARENA_ALIGNMENT)
        return LEC_BAD_ARENA;
    *recorder = r;
    lec_clear(r, sizeof *r);
    lec_copy(&r->settings, settings, sizeof *settings);
    r->queue = (lec_queued_cut *)(r + 1);
    r->workspace = (uint8_t *)arena + used;
    r->workspace_size = arena_size - used;
    r->folder = UINT32_MAX;

    mount_volume(r);
#if FF_MAX_SS != FF_MIN_SS
    if (r->status == LEC_OK && r->volume.ssize != LEC_SECTOR)
        r->status = LEC_BAD_CARD;
#endif
    if (r->status == LEC_OK && r->volume.fs_type == FS_FAT12)
        r->status = LEC_BAD_CARD;
    if (r->status != LEC_OK)
        return r->status;
    while ((1u << r->cluster_shift) < (uint32_t)r->volume.csize * LEC_SECTOR)
        r->cluster_shift++;
    lec_mend(r);
    mount_volume(r); /* FatFs must forget what it has read */

    lec_name(r, "STAGE", 0);
    lec_make_folder(r);
    lec_name(r, "INDEX.DAT", 0);
    lec_open(r, &r->index, FA_OPEN_ALWAYS);
    LEC_CALL(r, f_sync(&r->index));
    r->state.next_number = (uint32_t)f_size(&r->index) / LEC_RECORD + 1;
    lec_find_frames(r);
    r->state.activity = LEC_CAPTURING;
    return r->status;
}

const lec_recorder_state *lec_recorder_get_state(const lec_recorder *recorder)
{
    return &recorder->state;
}
