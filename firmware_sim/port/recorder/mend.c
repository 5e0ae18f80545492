/* card.md, "Mending the volume": recovery's first step, which makes the card safe for FatFs.
 *
 * Every folder is walked, and the clusters that it holds are marked in a window of bits. A card
 * with more clusters than the window has bits takes several walks.
 */
#include "lec_card.h"

/* Levels of folders. What lies deeper cannot be marked, so then no cluster is freed. */
enum { DEEPEST = 16 };

/* Keeps so many bytes, or all that the chain holds. Returns 0 if that is none. */
static int fit(lec_recorder *r, lec_entry *folder, lec_entry *entry, uint32_t size)
{
    lec_chain *chain = &entry->chain;
    uint32_t length = 0, last = 0, cluster;

    chain->most = lec_clusters_for(r, size);
    for (; (cluster = lec_cluster_at(r, chain, length)); length++)
        last = cluster;
    if (!length)
        return 0;
    if (length < chain->most)
        size = length << r->cluster_shift;
    if (size != chain->size || entry->has_bad_checksum) {
        lec_set_entry_size(r, folder, entry, size);
        r->state.sizes_repaired++;
    }
    lec_end_at(r, chain, last);
    chain->most = length;
    return 1;
}

static int mend_frame_file(lec_recorder *r, lec_entry *folder, lec_entry *entry)
{
    lec_chain *chain = &entry->chain;
    uint32_t length = 0, last = 0, cluster;
    int is_doubtful = entry->has_bad_checksum;
    lec_stored_frame *frame = &r->frame; /* none is in hand */

    for (; (cluster = lec_cluster_at(r, chain, length)); length++) {
        last = cluster;
        is_doubtful |= cluster == r->doubtful;
    }
    if (!length)
        return 0;
    if (length == chain->most && lec_ends_at(r, chain, last) && !is_doubtful)
        return 1;

    lec_find_parts(r, folder, entry);
    if (length < chain->most)
        r->parts[entry->layer].size = length << r->cluster_shift;
    if (lec_prove(r, entry, entry->layer + 1u, frame) == LEC_ALIEN)
        return fit(r, folder, entry, chain->size);
    return fit(r, folder, entry,
               entry->kind == LEC_LAYER_FILE ? frame->sizes[entry->layer]
                                             : lec_sum(frame->sizes, frame->layers));
}

/* A torn slot can point anywhere: even at another folder with the same parent. */
static int mend_folder(lec_recorder *r, lec_entry *parent, lec_entry *entry)
{
    if (LEC_IS_EXFAT(r))
        return fit(r, parent, entry, entry->chain.size);
    if (!lec_has_dots(r, entry, parent))
        return 0;
    return entry->chain.start != r->doubtful || !r->folder_is_at_doubtful++;
}

static int is_empty(lec_recorder *r, lec_entry *entry)
{
    const uint8_t *first = entry->is_folder ? lec_slot(r, entry, 0) : NULL;
    return entry->is_folder ? !first || !first[0] : !entry->chain.most;
}

/* Repairs an entry in one of the recorder's folders. Returns whether it is to stay. */
static int mend_entry(lec_recorder *r, lec_entry *folder, lec_entry *entry)
{
    const lec_chain *chain = &entry->chain;

    if (entry->is_junk || (entry->has_bad_checksum && is_empty(r, entry)))
        return 0;
    if (entry->kind < LEC_FOREIGN)
        return entry->is_folder ? mend_folder(r, folder, entry) : chain->most != 0;
    if (entry->kind == LEC_INDEX_FILE && (chain->start || chain->size))
        return chain->start != r->doubtful && fit(r, folder, entry, chain->size);
    if (entry->kind >= LEC_FRAME_FILE)
        return mend_frame_file(r, folder, entry);
    return entry->kind != LEC_STAGED_FILE;
}

/* FatFs links a folder's new cluster before it clears it. */
static void end_folder(lec_recorder *r, lec_entry *folder)
{
    const uint32_t in_a_cluster = (1u << r->cluster_shift) / LEC_SLOT;
    uint32_t n = 0;
    uint8_t *slot;

    while ((slot = lec_slot(r, folder, n)) && slot[0])
        n++;
    for (; n >= in_a_cluster && slot; slot = ++n % in_a_cluster ? lec_slot(r, folder, n) : NULL)
        if (slot[0]) {
            lec_clear(slot, LEC_SLOT);
            lec_store(r, &r->folder_buffer);
        }
    if (folder->chain.position) /* the cluster of the last slot that was read */
        lec_end_at(r, &folder->chain, folder->chain.cluster);
}

static void walk(lec_recorder *r, lec_entry *folder, unsigned depth)
{
    const int is_ours = folder->kind != LEC_FOREIGN;
    lec_entry entry;

    /* With more folders than clusters, they hold one another. */
    if (depth > DEEPEST || !r->folders_left) {
        r->is_walk_complete = 0;
        return;
    }
    r->folders_left--;
    if (is_ours && folder->chain.start && !folder->chain.size)
        end_folder(r, folder);
    lec_claim(r, &folder->chain);
    entry.end = 0;
    while (lec_next_entry(r, folder, &entry)) {
        if (is_ours && !mend_entry(r, folder, &entry)) {
            lec_remove_entry(r, folder, &entry);
            r->state.files_removed++;
        } else if (entry.is_folder) {
            walk(r, &entry, depth + 1);
        } else {
            lec_claim(r, &entry.chain);
        }
    }
}

void lec_mend(lec_recorder *r)
{
    /* What the bitmap's first bit, or the FAT's first entry, stands for. */
    const uint32_t lowest = LEC_IS_EXFAT(r) ? LEC_FIRST_CLUSTER : 0, end = r->volume.n_fatent;
    const size_t window_size = r->workspace_size / LEC_SECTOR * LEC_SECTOR;
    lec_entry root;

    for (r->window_start = lowest; r->window_start < end && r->status == LEC_OK;) {
        const size_t needed = (end - r->window_start + 7) / 8;
        r->window_end = needed <= window_size ? end : r->window_start + 8 * (uint32_t)window_size;
        lec_clear(r->workspace, needed <= window_size ? needed : window_size);
        r->shared = r->folder_is_at_doubtful = 0;
        r->is_walk_complete = 1;
        r->folders_left = end;
        lec_find_root(r, &root);
        walk(r, &root, 0);
        if (r->shared)
            r->doubtful = r->last_shared = r->shared;
        else
            lec_settle_window(r);
        r->window_start = r->window_end;
        if (r->doubtful) { /* the next walk reads the frames there, and may free any cluster */
            r->window_start = lowest;
            r->free_clusters = 0;
        }
    }
    lec_write_free_count(r);
}
