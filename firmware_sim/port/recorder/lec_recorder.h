/* A camera's recorder: rows in, files on a FAT16, FAT32 or exFAT card out. It makes room by cutting
 * old frames, and recovers from a dead battery. docs/spec/card.md says what it leaves on the card.
 *
 * It is freestanding C99 over FatFs and its disk_* functions, with no heap and no globals. It needs
 * the codec's encoder and inspection, sectors of 512 bytes, and FF_FS_MINIMIZE 0.
 *
 * Besides the codec's own, any call may give these:
 *
 *   LEC_CARD_FULL   the policy allows no further cut. A frame that was begun is deleted.
 *   LEC_IO_FAILED   the card failed, or was pulled
 *   LEC_BAD_CARD    it has no FAT16, FAT32 or exFAT, or FatFs refused a call
 *
 * After either of the last two nothing more is written, and every call gives the same until the
 * next lec_recorder_mount. No finished frame is lost. There is nothing to unmount. Between frames
 * you may use FatFs for files of your own. If you delete or change a frame, mount again.
 */
#ifndef LEC_RECORDER_H
#define LEC_RECORDER_H

#include "ff.h"
#include "lec.h"

#ifdef __cplusplus
extern "C" {
#endif

#define LEC_CARD_VERSION 1
#define LEC_TAG_SIZE 5 /* a stream's metadata starts with its frame's number and protection */

typedef enum {
    LEC_OLDEST = 0,    /* the next layer to go is that of the oldest frame that can lose one, */
    LEC_EVENLY = 1,    /* or of the frame whose error will be the least, */
    LEC_BEST_VALUE = 2 /* or of the frame that frees the most for each unit of added error */
} lec_policy;

typedef enum { LEC_FILE_PER_FRAME = 0, LEC_FILE_PER_LAYER = 1 } lec_layout;

typedef struct {
    uint32_t number;                 /* 1 .. 9,999,999 */
    uint8_t is_protected;            /* from its start: its name begins with P */
    uint8_t is_read_only;            /* protected afterwards */
    uint8_t layers;                  /* that are left */
    uint32_t sizes[LEC_MAX_LAYERS];  /* of each, base first; the header is in the base */
    uint16_t errors[LEC_MAX_LAYERS]; /* the bound that holds after each */
} lec_stored_frame;

/* Fields that are 0 or null have their plainest meaning. No callback may call the recorder. */
typedef struct {
    uint32_t write_size; /* bytes in a write to the card: a multiple of 512, up to 2^24 */
    /* The frames that can wait to be cut, 1 .. 9,999,999. With more on the card the policy
     * chooses among so many, and when they are spent the folders and the index are read again. */
    uint32_t max_frames;
    uint16_t max_error; /* no cut takes a frame's bound above this */
    uint8_t policy;     /* a lec_policy */
    uint8_t layout;     /* a lec_layout. Frames in the other are left as they are. */
    uint8_t drive;      /* FatFs's logical drive, 0 .. 9 */
    uint8_t scrub;      /* 1 to read every frame when mounting: only that finds rot */

    /* Your own policy. It is asked about the loss of a frame's finest layer, which `frees` so many
     * bytes, unless the frame is protected or would pass max_error. Return 0 to forbid the cut.
     * The lowest `rank` goes first, and of equals the oldest frame's. It starts as `policy`'s. */
    int (*rank)(void *user, const lec_stored_frame *frame, uint32_t frees, int32_t *rank);
    /* Return 1 if time is running out, and the frame in hand sheds the finest of its `layers`. It
     * is asked at the frame's start, before each row, and as each layer is finished, but only if
     * the policy allows that loss. `waiting` bytes are encoded and not yet on the card. */
    int (*is_late)(void *user, unsigned layers, uint32_t waiting);
    /* Hears of each frame that mounting finds, and of a frame as it will be, before each cut. */
    void (*notify)(void *user, const lec_stored_frame *frame);
    void *user;
} lec_recorder_settings;

typedef enum {
    LEC_RECOVERING = 0,
    LEC_CAPTURING = 1, /* or idle */
    LEC_MAKING_ROOM = 2,
    LEC_INDEXING = 3
} lec_activity;

/* The counts start at mounting. */
typedef struct {
    uint32_t activity;    /* a lec_activity: what the card's I/O is for */
    uint32_t next_number; /* of a frame */
    uint32_t shed_layers; /* for lack of room */
    uint32_t late_layers; /* shed for lack of time */
    uint32_t stalls;      /* times that room was made in the middle of a frame */
    uint32_t sizes_repaired, files_removed, leaked_clusters, frames_read, records_rebuilt;
} lec_recorder_state;

typedef struct lec_recorder lec_recorder;

/* The least arena, as a constant expression. `encoder_size` is LEC_ENCODER_ARENA_SIZE(...). In any
 * more, finer layers wait for the base to end. Those that find no room there wait on the card. */
#define LEC_RECORDER_ARENA_SIZE(encoder_size, layer_count, write_size, max_frames) \
    ((3328 + sizeof(FATFS) + 2 * sizeof(FIL) + (encoder_size) + 12ull * (max_frames) + \
      (layer_count) * (sizeof(FIL) + 24ull) + ((layer_count) + 1ull) * ((write_size) + 4ull)) / \
     LEC_ARENA_ALIGNMENT * LEC_ARENA_ALIGNMENT)

/* Mounts the card, in place of f_mount, and recovers it. The arena need not be zeroed. It holds
 * FatFs's volume, so it must last for as long as any file on the card is in use. */
lec_status lec_recorder_mount(lec_recorder **recorder, void *arena, size_t arena_size,
                              const lec_recorder_settings *settings);

/* Makes room for a frame like the last few, and opens it. `number` is 0 for the next, or a higher
 * one. `metadata` is null, or settings->metadata_size bytes, of which this fills in the first
 * LEC_TAG_SIZE. A protected frame is never cut, and sheds nothing. */
lec_status lec_recorder_begin(lec_recorder *recorder, const lec_settings *settings,
                              uint8_t *metadata, uint32_t number, int is_protected);

/* As lec_encoder_push and lec_encoder_push_packed. A frame that outgrows its room sheds its finest
 * layers. If the policy forbids that, the call stalls to cut old frames. */
lec_status lec_recorder_push(lec_recorder *recorder, const uint16_t *row);
lec_status lec_recorder_push_packed(lec_recorder *recorder, const uint8_t *row,
                                    lec_packing packing);

/* After LEC_OK the frame survives any loss of power. `frame` may be null. Before the last row,
 * this deletes the frame and gives LEC_BAD_ARGUMENT. */
lec_status lec_recorder_finish(lec_recorder *recorder, lec_stored_frame *frame);

/* Keeps a finished frame as it now is, by making it read-only, as a computer can. It needs
 * FF_USE_CHMOD, or is LEC_UNSUPPORTED. With no such frame it is LEC_BAD_ARGUMENT. */
lec_status lec_recorder_protect(lec_recorder *recorder, uint32_t number);

/* Cuts old frames until so many bytes are free, say before a burst. Call it between frames. */
lec_status lec_recorder_make_room(lec_recorder *recorder, uint64_t bytes);

const lec_recorder_state *lec_recorder_get_state(const lec_recorder *recorder);

#ifdef __cplusplus
}
#endif

#endif
