/* A volume's sectors, FAT and chains of clusters, as recovery reads them below FatFs. */
#include "lec_card.h"

enum {
    END_MARKS = 8, /* this many of the highest values all end a chain; the bad mark is next */
    LOW_BYTE = 0xFF
};

uint8_t *lec_load(lec_recorder *r, lec_sector *buffer, uint32_t sector)
{
    if (buffer->sector != sector) {
        buffer->sector = sector;
        if (lec_is_working(r) && disk_read(r->volume.pdrv, buffer->bytes, sector, 1) != RES_OK)
            r->status = LEC_IO_FAILED;
        if (r->status != LEC_OK)
            lec_clear(buffer->bytes, LEC_SECTOR);
    }
    return buffer->bytes;
}

/* Recovery's writes count on their order, so none may wait in the driver. */
void lec_store(lec_recorder *r, lec_sector *buffer)
{
    if (lec_is_working(r) &&
        (disk_write(r->volume.pdrv, buffer->bytes, buffer->sector, 1) != RES_OK ||
         disk_ioctl(r->volume.pdrv, CTRL_SYNC, NULL) != RES_OK))
        r->status = LEC_IO_FAILED;
}

void lec_forget_sectors(lec_recorder *r)
{
    r->fat_buffer.sector = r->folder_buffer.sector = r->file_buffer.sector = 0;
}

uint32_t lec_clusters_for(const lec_recorder *r, uint32_t size)
{
    return size ? ((size - 1) >> r->cluster_shift) + 1 : 0;
}

static int is_fat16(const lec_recorder *r)
{
    return r->volume.fs_type == FS_FAT16;
}

static uint32_t end_mark(const lec_recorder *r)
{
    return is_fat16(r) ? 0xFFFF : LEC_IS_EXFAT(r) ? 0xFFFFFFFF : 0x0FFFFFFF;
}

uint32_t lec_bad_mark(const lec_recorder *r)
{
    return end_mark(r) - END_MARKS;
}

static uint32_t entries_in_a_sector(const lec_recorder *r)
{
    return is_fat16(r) ? LEC_SECTOR / 2 : LEC_SECTOR / 4;
}

/* `copy` is 0 for the first FAT, and 1 for the last. */
uint32_t lec_fat_sector(const lec_recorder *r, unsigned copy, uint32_t cluster)
{
    uint32_t before = copy * (r->volume.n_fats - 1u) * r->volume.fsize;
    return (uint32_t)r->volume.fatbase + before + cluster / entries_in_a_sector(r);
}

static uint8_t *find_entry(lec_recorder *r, lec_sector *buffer, unsigned copy, uint32_t cluster)
{
    uint8_t *bytes = lec_load(r, buffer, lec_fat_sector(r, copy, cluster));
    return bytes + (cluster * (is_fat16(r) ? 2 : 4)) % LEC_SECTOR;
}

uint32_t lec_fat_entry(lec_recorder *r, lec_sector *buffer, unsigned copy, uint32_t cluster)
{
    const uint8_t *entry = find_entry(r, buffer, copy, cluster);
    return is_fat16(r) ? lec_get16(entry) : lec_get32(entry) & end_mark(r);
}

/* Changes the first FAT in `fat_buffer`, which the caller stores. */
void lec_put_fat_entry(lec_recorder *r, uint32_t cluster, uint32_t value)
{
    uint8_t *entry = find_entry(r, &r->fat_buffer, 0, cluster);
    lec_put16(entry, value);
    if (!is_fat16(r))
        lec_put16(entry + 2, value >> 16);
}

/* An end mark that was torn on its way to being a link has all its high bits set. It can pass for
 * a cluster's number or a bad mark, so the second FAT decides. */
static uint32_t link_of(lec_recorder *r, uint32_t cluster)
{
    uint32_t value = lec_fat_entry(r, &r->fat_buffer, 0, cluster);
    if ((value | LOW_BYTE) == end_mark(r) && value <= lec_bad_mark(r) &&
        lec_fat_entry(r, &r->fat_buffer, 1, cluster) > lec_bad_mark(r))
        return end_mark(r);
    return value;
}

/* On exFAT the FAT does not say, and any cluster may be. */
int lec_is_allocated(lec_recorder *r, uint32_t cluster)
{
    uint32_t link;
    if (cluster < LEC_FIRST_CLUSTER || cluster >= r->volume.n_fatent)
        return 0;
    if (LEC_IS_EXFAT(r))
        return 1;
    link = link_of(r, cluster);
    return link != 0 && link != lec_bad_mark(r);
}

/* `position` counts from 0. Returns 0 beyond the chain's end. Going back costs a walk. */
uint32_t lec_cluster_at(lec_recorder *r, lec_chain *chain, uint32_t position)
{
    if (position >= chain->most || position >= r->volume.n_fatent)
        return 0;
    if (chain->position > position + 1)
        chain->position = 0;
    while (chain->position <= position) {
        uint32_t next = !chain->position        ? chain->start
                        : chain->is_contiguous ? chain->cluster + 1
                                               : link_of(r, chain->cluster);
        if (!lec_is_allocated(r, next))
            return 0;
        chain->cluster = next;
        chain->position++;
    }
    return chain->cluster;
}

uint32_t lec_sector_at(lec_recorder *r, lec_chain *chain, uint32_t offset)
{
    uint32_t cluster = lec_cluster_at(r, chain, offset >> r->cluster_shift);
    uint32_t within = (offset / LEC_SECTOR) & (r->volume.csize - 1u);
    if (!cluster)
        return 0;
    return (uint32_t)r->volume.database + (cluster - LEC_FIRST_CLUSTER) * r->volume.csize + within;
}

int lec_ends_at(lec_recorder *r, const lec_chain *chain, uint32_t cluster)
{
    return chain->is_contiguous || lec_fat_entry(r, &r->fat_buffer, 0, cluster) > lec_bad_mark(r);
}

void lec_end_at(lec_recorder *r, const lec_chain *chain, uint32_t cluster)
{
    if (!lec_ends_at(r, chain, cluster)) {
        lec_put_fat_entry(r, cluster, end_mark(r));
        lec_store(r, &r->fat_buffer);
    }
}

void lec_find_root(const lec_recorder *r, lec_entry *root)
{
    lec_clear(root, sizeof *root);
    root->kind = LEC_ROOT_FOLDER;
    root->chain.start = is_fat16(r) ? 0 : (uint32_t)r->volume.dirbase;
    root->chain.most = UINT32_MAX;
}
