/* What the recorder's files share. None of it is public.
 *
 * The first failure stays in `status`. From then on reads give zeros and nothing is written, so
 * most callers need not check.
 */
#ifndef LEC_CARD_H
#define LEC_CARD_H

#include "lec_integers.h"
#include "lec_recorder.h"

#include "diskio.h"

#if FF_FS_READONLY || FF_FS_MINIMIZE || FF_MIN_SS != 512
#error "the recorder needs FF_FS_READONLY 0, FF_FS_MINIMIZE 0 and FF_MIN_SS 512 in ffconf.h"
#endif
#if !LEC_WITH_ENCODER || !LEC_WITH_INSPECT
#error "the recorder needs LEC_WITH_ENCODER and LEC_WITH_INSPECT"
#endif

enum {
    LEC_SECTOR = 512,
    LEC_SLOT = 32, /* of a folder */
    LEC_FIRST_CLUSTER = 2,
    LEC_RECORD = 128,
    LEC_LARGEST_WRITE = 1 << 24,
    LEC_LAST_NUMBER = 9999999,
    LEC_RECENT_FRAMES = 8, /* the next is expected to be as large as the largest of these */
    LEC_FOLDERS_IN_A_FOLDER = 32,
    LEC_OUTER_FOLDERS = 1000
};

#define LEC_ALIGNED(size) (((size) + LEC_ARENA_ALIGNMENT - 1) & ~(size_t)(LEC_ARENA_ALIGNMENT - 1))
#define LEC_IS_EXFAT(r) (FF_FS_EXFAT && (r)->volume.fs_type == FS_EXFAT)
#define LEC_HAS_LAYER_FILES(r) ((r)->settings.layout == LEC_FILE_PER_LAYER)
/* FatFs searches a folder from its start, so small folders keep each open cheap. */
#define LEC_FRAMES_IN_A_FOLDER(r) (LEC_HAS_LAYER_FILES(r) ? 8u : 32u)

typedef struct {
    uint32_t sector; /* 0 if it holds none */
    uint8_t bytes[LEC_SECTOR];
} lec_sector;

/* The clusters of a file or a folder, and the last one that was looked up. */
typedef struct {
    uint32_t start;    /* 0 for none, and for FAT16's root */
    uint32_t size;     /* its low 32 bits. FAT's folders and exFAT's root have none, and say 0. */
    uint32_t most;     /* clusters */
    uint32_t position; /* of `cluster`, counting from 1; 0 before the first look-up */
    uint32_t cluster;
    uint8_t is_contiguous; /* exFAT's: the FAT says nothing of it */
} lec_chain;

/* What an entry's name and place make it to the recorder. */
typedef enum {
    LEC_ROOT_FOLDER,
    LEC_STAGING_FOLDER,
    LEC_OUTER_FOLDER,
    LEC_INNER_FOLDER,
    LEC_FOREIGN, /* a file or a folder. Nothing in it is ever changed. */
    LEC_INDEX_FILE,
    LEC_STAGED_FILE,
    LEC_FRAME_FILE,
    LEC_LAYER_FILE
} lec_kind;

typedef struct {
    lec_chain chain;
    uint32_t slot, end; /* its first in the folder, and the one after its last */
    uint32_t number;    /* in its name */
    uint8_t kind;       /* a lec_kind */
    uint8_t layer, is_protected;
    uint8_t is_folder, is_read_only;
    uint8_t is_junk; /* no file system would have left it so */
    uint8_t has_bad_checksum;
} lec_entry;

typedef enum {
    LEC_PROVEN,
    LEC_STUB,  /* it ends before its base does */
    LEC_ALIEN, /* another release or build may be able to read it */
    LEC_UNPROVEN
} lec_proof;

/* A frame that can be cut. Its layers' sizes stay in the index, a sector's read away. */
typedef struct {
    int32_t rank;
    uint32_t number_and_layers; /* the layers that are left are its low byte */
    uint32_t record_sector;
} lec_queued_cut;

/* A layer of the frame in hand. Its bytes wait in a list of blocks of `write_size`. */
typedef struct {
    uint32_t waiting, first_block, last_block, is_open;
    FIL file;
} lec_open_layer;

struct lec_recorder {
    lec_status status;
    uint32_t cluster_shift; /* of its bytes */
    lec_recorder_settings settings;
    uint8_t *workspace;     /* the rest of the arena: recovery's window, or the frame in hand's */
    size_t workspace_size;

    /* mend.c and allocation.c */
    uint32_t window_start, window_end; /* clusters */
    uint32_t doubtful;                 /* the frames that hold this cluster are read */
    uint32_t shared, last_shared;      /* clusters at which two chains meet */
    uint32_t folders_left, free_clusters;
    uint8_t is_walk_complete, folder_is_at_doubtful;

    /* room.c */
    uint8_t queue_overflowed;
    uint32_t queued;
    lec_queued_cut *queue; /* a heap */

    /* capture.c and blocks.c */
    lec_encoder *encoder;
    lec_open_layer *layers; /* null between frames */
    uint8_t *blocks;
    uint32_t *next_block, free_block;
    uint32_t spare_ram; /* so many bytes of finer layers are sure to find blocks */
    uint32_t rows_left, folder, recent_count;
    int is_staged;
    int32_t room; /* in clusters */
    lec_stored_frame frame;

    lec_recorder_state state;
    TCHAR path[sizeof "0:/000/00/F0000000.LEC"];
    uint32_t recent[LEC_RECENT_FRAMES][LEC_MAX_LAYERS];
    lec_chain parts[LEC_MAX_LAYERS]; /* the files of a frame that is being recovered */
    FATFS volume;
    FIL index, cut_file;
    lec_sector fat_buffer, folder_buffer, file_buffer;
};

/* tables.c: sectors, the FAT and chains, below FatFs */
uint8_t *lec_load(lec_recorder *r, lec_sector *buffer, uint32_t sector);
void lec_store(lec_recorder *r, lec_sector *buffer);
void lec_forget_sectors(lec_recorder *r);
uint32_t lec_clusters_for(const lec_recorder *r, uint32_t size);
uint32_t lec_bad_mark(const lec_recorder *r);
uint32_t lec_fat_sector(const lec_recorder *r, unsigned copy, uint32_t cluster);
uint32_t lec_fat_entry(lec_recorder *r, lec_sector *buffer, unsigned copy, uint32_t cluster);
void lec_put_fat_entry(lec_recorder *r, uint32_t cluster, uint32_t value);
int lec_is_allocated(lec_recorder *r, uint32_t cluster);
uint32_t lec_cluster_at(lec_recorder *r, lec_chain *chain, uint32_t position);
uint32_t lec_sector_at(lec_recorder *r, lec_chain *chain, uint32_t offset);
int lec_ends_at(lec_recorder *r, const lec_chain *chain, uint32_t cluster);
void lec_end_at(lec_recorder *r, const lec_chain *chain, uint32_t cluster);
void lec_find_root(const lec_recorder *r, lec_entry *root);

/* folders.c: entries, below FatFs */
uint8_t *lec_slot(lec_recorder *r, lec_entry *folder, uint32_t slot);
int lec_next_entry(lec_recorder *r, lec_entry *folder, lec_entry *entry);
int lec_has_dots(lec_recorder *r, lec_entry *folder, const lec_entry *parent);
void lec_remove_entry(lec_recorder *r, lec_entry *folder, const lec_entry *entry);
void lec_set_entry_size(lec_recorder *r, lec_entry *folder, const lec_entry *entry, uint32_t size);

/* proof.c */
uint32_t lec_find_parts(lec_recorder *r, lec_entry *folder, lec_entry *entry);
lec_proof lec_prove(lec_recorder *r, const lec_entry *entry, unsigned parts,
                    lec_stored_frame *frame);

/* allocation.c and mend.c */
void lec_claim(lec_recorder *r, lec_chain *chain);
void lec_settle_window(lec_recorder *r);
void lec_write_free_count(lec_recorder *r);
void lec_mend(lec_recorder *r);

/* files.c: names, and FatFs's calls. Those that take no name use the last that was made. */
int lec_is_working(lec_recorder *r);
void lec_check(lec_recorder *r, FRESULT result);
#define LEC_CALL(r, call) (lec_is_working(r) ? lec_check(r, call) : (void)0)
void lec_name(lec_recorder *r, const char *pattern, uint32_t number);
void lec_name_frame(lec_recorder *r, const lec_stored_frame *frame, unsigned layer);
void lec_open(lec_recorder *r, FIL *file, unsigned mode);
void lec_append(lec_recorder *r, FIL *file, const uint8_t *bytes, uint32_t size);
void lec_close(lec_recorder *r, FIL *file);
void lec_truncate(lec_recorder *r, uint32_t size);
void lec_unlink(lec_recorder *r);
void lec_make_folder(lec_recorder *r);
uint32_t lec_free_clusters(lec_recorder *r);

/* index.c */
uint32_t lec_sum(const uint32_t *sizes, unsigned count);
void lec_pack_tag(uint8_t *bytes, const lec_stored_frame *frame);
lec_proof lec_read_record(lec_recorder *r, uint32_t sector, uint32_t number,
                          lec_stored_frame *frame);
uint32_t lec_skipped_clusters(lec_recorder *r, uint32_t number);
uint32_t lec_write_record(lec_recorder *r, const lec_stored_frame *frame);

/* recovery.c */
void lec_find_frames(lec_recorder *r);

/* room.c */
int32_t lec_peak_clusters(const lec_recorder *r, const uint32_t *sizes, unsigned layers,
                          int is_staged);
int lec_may_cut(lec_recorder *r, const lec_stored_frame *frame, int32_t *rank);
void lec_offer(lec_recorder *r, const lec_stored_frame *frame, uint32_t record_sector);
void lec_remember_sizes(lec_recorder *r, const lec_stored_frame *frame, unsigned layers);
int32_t lec_room(lec_recorder *r);
int32_t lec_free_room(lec_recorder *r, int32_t clusters);

/* blocks.c */
int lec_lay_out_blocks(lec_recorder *r, size_t encoder_size, unsigned layers);
void lec_open_layer_file(lec_recorder *r, unsigned layer);
void lec_put_bytes(lec_recorder *r, unsigned layer, const uint8_t *bytes, uint32_t size);
void lec_discard_layer(lec_recorder *r, unsigned layer);
void lec_join_layer(lec_recorder *r, unsigned layer);
void lec_close_layer_file(lec_recorder *r, unsigned layer);

#endif
