/* Makes the FATs, or exFAT's bitmap, agree with the clusters that files and folders hold.
 * The workspace is a window: a bit for each of a range of clusters. */
#include "lec_card.h"

enum { INFO_SECTOR = 1, INFO_FREE_COUNT = 488 }; /* FAT32's */
#define INFO_SIGNATURE 0x41615252u

static int is_held(const lec_recorder *r, uint32_t cluster)
{
    uint32_t bit = cluster - r->window_start;
    return (r->workspace[bit / 8] >> (bit % 8)) & 1;
}

/* Marks a chain's clusters, and notes the first that another chain has claimed. */
void lec_claim(lec_recorder *r, lec_chain *chain)
{
    uint32_t cluster, shared = 0;

    if (!LEC_IS_EXFAT(r))
        chain->most = UINT32_MAX; /* another program's file may hold more than its size needs */
    for (uint32_t i = 0; (cluster = lec_cluster_at(r, chain, i)); i++)
        if (cluster >= r->window_start && cluster < r->window_end) {
            uint32_t bit = cluster - r->window_start;
            if (!shared && is_held(r, cluster))
                shared = cluster;
            r->workspace[bit / 8] |= (uint8_t)(1u << (bit % 8));
        }
    if (shared > r->last_shared && (!r->shared || shared < r->shared))
        r->shared = shared;
}

/* A held cluster whose allocation was being changed. */
static void doubt(lec_recorder *r, uint32_t cluster)
{
    if (!r->doubtful)
        r->doubtful = cluster;
}

/* Each of these settles the sector that starts with `cluster`, and returns the next one's first. */

static uint32_t settle_fat_sector(lec_recorder *r, uint32_t cluster)
{
    const uint32_t sector = lec_fat_sector(r, 0, cluster), bad = lec_bad_mark(r);
    const uint32_t leaked = r->state.leaked_clusters;
    int copies_differ = 0;

    for (; cluster < r->window_end && lec_fat_sector(r, 0, cluster) == sector; cluster++) {
        uint32_t first = lec_fat_entry(r, &r->fat_buffer, 0, cluster);
        uint32_t second = lec_fat_entry(r, &r->file_buffer, 1, cluster);
        copies_differ |= first != second;
        if (is_held(r, cluster)) {
            if (first != second)
                doubt(r, cluster);
        } else if ((first | second) && (first != bad || second != bad) && r->is_walk_complete &&
                   cluster >= LEC_FIRST_CLUSTER) {
            lec_put_fat_entry(r, cluster, first = 0);
            r->state.leaked_clusters++;
        }
        r->free_clusters += !first;
    }
    if (leaked != r->state.leaked_clusters)
        lec_store(r, &r->fat_buffer);
    if (leaked != r->state.leaked_clusters || copies_differ) {
        lec_copy(r->file_buffer.bytes, r->fat_buffer.bytes, LEC_SECTOR);
        lec_store(r, &r->file_buffer);
    }
    return cluster;
}

#if FF_FS_EXFAT
static uint32_t settle_bitmap_sector(lec_recorder *r, uint32_t cluster)
{
    const uint32_t number = (cluster - LEC_FIRST_CLUSTER) / (8 * LEC_SECTOR);
    uint8_t *bitmap = lec_load(r, &r->file_buffer, (uint32_t)r->volume.bitbase + number);
    int is_changed = 0;

    for (uint32_t bit = 0; bit < 8 * LEC_SECTOR && cluster < r->window_end; bit++, cluster++) {
        const int is_used = (bitmap[bit / 8] >> (bit % 8)) & 1;
        if (is_used == is_held(r, cluster))
            continue;
        if (!is_used)
            doubt(r, cluster);
        else if (r->is_walk_complete &&
                 lec_fat_entry(r, &r->fat_buffer, 0, cluster) != lec_bad_mark(r))
            r->state.leaked_clusters++;
        else
            continue;
        bitmap[bit / 8] ^= (uint8_t)(1u << (bit % 8));
        is_changed = 1;
    }
    if (is_changed)
        lec_store(r, &r->file_buffer);
    return cluster;
}
#else
#define settle_bitmap_sector settle_fat_sector
#endif

void lec_settle_window(lec_recorder *r)
{
    uint32_t cluster = r->window_start;
    r->doubtful = 0;
    while (cluster < r->window_end && r->status == LEC_OK)
        cluster =
            LEC_IS_EXFAT(r) ? settle_bitmap_sector(r, cluster) : settle_fat_sector(r, cluster);
    lec_forget_sectors(r);
}

void lec_write_free_count(lec_recorder *r)
{
    uint8_t *info;
    if (r->volume.fs_type != FS_FAT32)
        return;
    info = lec_load(r, &r->file_buffer, (uint32_t)r->volume.volbase + INFO_SECTOR);
    if (lec_get32(info) == INFO_SIGNATURE &&
        lec_get32(info + INFO_FREE_COUNT) != r->free_clusters) {
        lec_put32(info + INFO_FREE_COUNT, r->free_clusters);
        lec_store(r, &r->file_buffer);
    }
}
