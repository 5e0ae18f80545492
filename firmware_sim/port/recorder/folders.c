/* The entries of a FAT or exFAT folder, read and changed below FatFs. No slot is trusted. */
#include "lec_card.h"

enum {
    END = 0x00, /* as a slot's first byte: nothing follows */
    LONGEST_NAME = sizeof "F0000000.LEC" - 1,
    MOST_SLOTS = (256 << 20) / LEC_SLOT /* in an exFAT folder */
};

/* FAT: where a slot's fields lie, and what they can hold. */
enum { STEM_SIZE = 8, ATTRIBUTES = 11, CLUSTER_HIGH = 20, CLUSTER_LOW = 26, SHORT_SIZE = 28 };
enum { DELETED = 0xE5, STANDS_FOR_DELETED = 0x05, LONG_NAME = 0x0F, RESERVED_ATTRIBUTES = 0xC0 };

/* exFAT: a set of a file slot, a stream slot and name slots. */
enum { IN_USE = 0x80, SECONDARY = 0xC0 }; /* bits of a slot's type */
enum { BITMAP = 0x81, UP_CASE = 0x82, FILE_SLOT = 0x85, STREAM = 0xC0, NAME = 0xC1 };
enum { VENDOR_ALLOCATION = 0xE1, NO_FAT_CHAIN = 0x02 };
enum { FOLLOWING = 1, CHECKSUM = 2, SET_ATTRIBUTES = 4 };               /* in a file slot */
enum { FLAGS = 1, NAME_LENGTH = 3, VALID_SIZE = 8, START = 20, SIZE = 24 }; /* in a stream slot */
enum { LETTERS = 2 };                                                   /* in a name slot */

/* In a pattern, # is a digit and ? is F or P. */
static const struct {
    uint8_t parent, kind;
    char pattern[LONGEST_NAME + 1];
} NAMES[] = {
    {LEC_ROOT_FOLDER, LEC_STAGING_FOLDER, "STAGE"},
    {LEC_ROOT_FOLDER, LEC_OUTER_FOLDER, "###"},
    {LEC_ROOT_FOLDER, LEC_INDEX_FILE, "INDEX.DAT"},
    {LEC_OUTER_FOLDER, LEC_INNER_FOLDER, "##"},
    {LEC_STAGING_FOLDER, LEC_STAGED_FILE, "#.TMP"},
    {LEC_STAGING_FOLDER, LEC_STAGED_FILE, "##.TMP"},
    {LEC_INNER_FOLDER, LEC_FRAME_FILE, "?#######.LEC"},
    {LEC_INNER_FOLDER, LEC_LAYER_FILE, "?#######.L##"},
};

/* `number` takes all the digits, as one number. */
static int matches(const uint8_t *name, const char *pattern, uint32_t *number)
{
    for (*number = 0; *pattern; name++, pattern++) {
        if (*pattern == '#' && *name >= '0' && *name <= '9')
            *number = *number * 10 + (uint32_t)(*name - '0');
        else if (*pattern == '?' ? *name != 'F' && *name != 'P'
                                 : *pattern == '#' || *name != (uint8_t)*pattern)
            return 0;
    }
    return !*name;
}

static void classify(lec_entry *entry, const uint8_t *name, unsigned parent)
{
    for (size_t i = 0; i < sizeof NAMES / sizeof *NAMES; i++)
        if (NAMES[i].parent == parent && matches(name, NAMES[i].pattern, &entry->number)) {
            entry->kind = NAMES[i].kind;
            break;
        }
    entry->is_protected = name[0] == 'P';
    if (entry->kind == LEC_LAYER_FILE) {
        entry->layer = (uint8_t)(entry->number % 100);
        entry->number /= 100;
    }
    if (entry->layer >= LEC_MAX_LAYERS || (entry->is_folder && entry->kind > LEC_FOREIGN))
        entry->kind = LEC_FOREIGN;
}

/* Null beyond the folder's last cluster. It is good until the next call. */
uint8_t *lec_slot(lec_recorder *r, lec_entry *folder, uint32_t slot)
{
    uint32_t offset = slot * LEC_SLOT, sector = lec_sector_at(r, &folder->chain, offset);
    if (folder->kind == LEC_ROOT_FOLDER && slot < r->volume.n_rootdir && !folder->chain.start)
        sector = (uint32_t)r->volume.dirbase + offset / LEC_SECTOR;
    if (!sector || slot >= MOST_SLOTS)
        return NULL;
    return lec_load(r, &r->folder_buffer, sector) + offset % LEC_SECTOR;
}

static void set_attributes(lec_entry *entry, unsigned attributes)
{
    entry->is_folder = (attributes & AM_DIR) != 0;
    entry->is_read_only = (attributes & AM_RDO) != 0;
}

static uint32_t short_start(const uint8_t *slot)
{
    return ((uint32_t)lec_get16(slot + CLUSTER_HIGH) << 16) | lec_get16(slot + CLUSTER_LOW);
}

static int is_dot(const uint8_t *slot)
{
    return slot[0] == '.' && (slot[1] == '.' || slot[1] == ' ') && slot[2] == ' ';
}

/* Returns 0 for a slot that is no entry. */
static int read_short_entry(lec_recorder *r, const uint8_t *slot, lec_entry *entry, uint8_t *name)
{
    lec_chain *chain = &entry->chain;
    if (slot[0] == DELETED || is_dot(slot) ||
        (slot[ATTRIBUTES] == LONG_NAME && !lec_get16(slot + CLUSTER_LOW)))
        return 0;
    for (unsigned i = 0; i < ATTRIBUTES; i++) {
        entry->is_junk |= slot[i] < ' ' && (i || slot[i] != STANDS_FOR_DELETED);
        if (i == STEM_SIZE && slot[i] != ' ')
            *name++ = '.';
        if (slot[i] != ' ')
            *name++ = slot[i];
    }
    set_attributes(entry, slot[ATTRIBUTES]);
    chain->start = short_start(slot);
    chain->size = entry->is_folder ? 0 : lec_get32(slot + SHORT_SIZE);
    chain->most = entry->is_folder ? UINT32_MAX : lec_clusters_for(r, chain->size);
    entry->is_junk |= (slot[ATTRIBUTES] & RESERVED_ATTRIBUTES) ||
                      ((chain->start || chain->most) && !lec_is_allocated(r, chain->start));
    return 1;
}

/* Takes the size at `bytes`, unless the chain's is larger already. */
static void take_long_size(const lec_recorder *r, lec_chain *chain, const uint8_t *bytes)
{
    uint32_t low = lec_get32(bytes), high = lec_get32(bytes + 4);
    uint32_t most = (high << (32 - r->cluster_shift)) + lec_clusters_for(r, low);
    if (most > chain->most || low > chain->size) {
        chain->size = low;
        chain->most = most;
    }
}

/* Of a set whose slots are all there: rotate right by one bit, and add each byte but its own. */
static uint16_t set_checksum(lec_recorder *r, lec_entry *folder, const lec_entry *entry)
{
    uint32_t sum = 0;
    for (uint32_t n = entry->slot; n < entry->end; n++) {
        const uint8_t *slot = lec_slot(r, folder, n);
        for (unsigned i = 0; slot && i < LEC_SLOT; i++)
            if (n != entry->slot || (i != CHECKSUM && i != CHECKSUM + 1))
                sum = (((sum << 15) | (sum >> 1)) + slot[i]) & 0xFFFF;
    }
    return (uint16_t)sum;
}

/* Returns 0 for a slot that starts no entry. */
static int read_entry_set(lec_recorder *r, lec_entry *folder, const uint8_t *slot,
                          lec_entry *entry, uint8_t *name)
{
    const unsigned type = slot[0], following = slot[FOLLOWING];
    const uint16_t checksum = lec_get16(slot + CHECKSUM);
    uint8_t stream[LEC_SLOT];

    lec_copy(stream, slot, LEC_SLOT);
    if (type == FILE_SLOT) {
        set_attributes(entry, slot[SET_ATTRIBUTES]);
        for (unsigned n = 0; n < following; n++, entry->end++) {
            slot = lec_slot(r, folder, entry->end);
            if (!slot || (slot[0] & SECONDARY) != SECONDARY)
                break;
            if (slot[0] >= VENDOR_ALLOCATION)
                r->is_walk_complete = 0; /* only that vendor can follow its clusters */
            if (n == 0)
                lec_copy(stream, slot, LEC_SLOT);
            if (n == 1 && stream[NAME_LENGTH] <= LONGEST_NAME)
                for (unsigned i = 0; i < stream[NAME_LENGTH]; i++)
                    name[i] = slot[LETTERS + 2 * i + 1] ? '*' : slot[LETTERS + 2 * i];
        }
        entry->is_junk =
            following < 2 || entry->end - entry->slot <= following || stream[0] != STREAM;
        entry->has_bad_checksum = checksum != set_checksum(r, folder, entry);
        entry->chain.is_contiguous = (stream[FLAGS] & NO_FAT_CHAIN) != 0;
        /* Only one of the two sizes can be torn, and the other is either the old or the new. */
        if (entry->has_bad_checksum)
            take_long_size(r, &entry->chain, stream + VALID_SIZE);
    } else if (type == STREAM || type == NAME) {
        entry->is_junk = 1;
    } else if (type != BITMAP && type != UP_CASE) {
        return 0;
    }
    if (!entry->is_junk)
        entry->chain.start = lec_get32(stream + START);
    take_long_size(r, &entry->chain, stream + SIZE);
    return 1;
}

/* Reads the entry at or after slot `entry->end`, which is 0 at first. Returns 0 at the end. */
int lec_next_entry(lec_recorder *r, lec_entry *folder, lec_entry *entry)
{
    uint8_t name[LONGEST_NAME + 1];
    const uint8_t *slot;

    while ((slot = lec_slot(r, folder, entry->end)) && slot[0] != END) {
        uint32_t first = entry->end;
        lec_clear(entry, sizeof *entry);
        lec_clear(name, sizeof name);
        entry->slot = first;
        entry->end = first + 1;
        entry->kind = LEC_FOREIGN;
        if (LEC_IS_EXFAT(r) ? read_entry_set(r, folder, slot, entry, name)
                            : read_short_entry(r, slot, entry, name)) {
            if (!entry->is_junk)
                classify(entry, name, folder->kind);
            return r->status == LEC_OK;
        }
    }
    return 0;
}

/* Whether a FAT folder starts with itself and its parent. The root may go by the number 0. */
int lec_has_dots(lec_recorder *r, lec_entry *folder, const lec_entry *parent)
{
    const uint8_t *own = lec_slot(r, folder, 0);
    uint32_t up;
    if (!own || !is_dot(own) || !is_dot(own + LEC_SLOT) || short_start(own) != folder->chain.start)
        return 0;
    up = short_start(own + LEC_SLOT);
    return up == parent->chain.start || (!up && parent->kind == LEC_ROOT_FOLDER);
}

void lec_remove_entry(lec_recorder *r, lec_entry *folder, const lec_entry *entry)
{
    uint8_t *slot;
    for (uint32_t n = entry->slot; n < entry->end && (slot = lec_slot(r, folder, n)); n++) {
        slot[0] = LEC_IS_EXFAT(r) ? (uint8_t)(slot[0] & ~IN_USE) : DELETED;
        lec_clear(slot + 1, LEC_SLOT - 1);
        lec_store(r, &r->folder_buffer);
    }
}

/* Changes the entry, and not its chain. On exFAT, this also gives it a right checksum. */
void lec_set_entry_size(lec_recorder *r, lec_entry *folder, const lec_entry *entry, uint32_t size)
{
    uint8_t *slot = lec_slot(r, folder, entry->slot + (LEC_IS_EXFAT(r) ? 1 : 0));
    if (slot && LEC_IS_EXFAT(r)) {
        uint16_t checksum;
        for (unsigned at = VALID_SIZE; at <= SIZE; at += SIZE - VALID_SIZE) {
            lec_put32(slot + at, size);
            lec_put32(slot + at + 4, 0);
        }
        lec_store(r, &r->folder_buffer);
        checksum = set_checksum(r, folder, entry);
        if ((slot = lec_slot(r, folder, entry->slot)))
            lec_put16(slot + CHECKSUM, checksum);
    } else if (slot) {
        lec_put32(slot + SHORT_SIZE, size);
    }
    lec_store(r, &r->folder_buffer);
}
