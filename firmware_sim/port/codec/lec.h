/* lecstream in freestanding C99: the whole public interface.
 *
 * The codec has no heap, no floats, no mutable globals and no libc. An encoder or a decoder lives
 * in one arena of the caller's, so any number can run at once, and none needs to be closed.
 *
 * Every part is built unless it is switched off with -D, alike for all sources:
 *
 *   LEC_WITH_FAST=0  LEC_WITH_DENSE=0  LEC_WITH_CELIK=0    a profile
 *   LEC_WITH_LIVE=0                                        likewise, but see below
 *   LEC_WITH_ENCODER=0  LEC_WITH_DECODER=0                 a direction
 *   LEC_WITH_INSPECT=0                                     inspection and truncation, on which
 *                                                          the decoder depends
 *
 * A build that picks one or two of the first three profiles has `live` only with LEC_WITH_LIVE=1.
 *
 * A row is width * channels samples, interleaved. Signed samples are int16_t, passed as uint16_t.
 * No pointer may be null unless its comment says so.
 */
#ifndef LEC_H
#define LEC_H

#include <stddef.h>
#include <stdint.h>

#ifndef LEC_WITH_FAST
#define LEC_WITH_FAST 1
#endif
#ifndef LEC_WITH_DENSE
#define LEC_WITH_DENSE 1
#endif
#ifndef LEC_WITH_CELIK
#define LEC_WITH_CELIK 1
#endif
#ifndef LEC_WITH_LIVE
#define LEC_WITH_LIVE (!LEC_WITH_FAST == !LEC_WITH_DENSE && !LEC_WITH_FAST == !LEC_WITH_CELIK)
#endif
#ifndef LEC_WITH_ENCODER
#define LEC_WITH_ENCODER 1
#endif
#ifndef LEC_WITH_DECODER
#define LEC_WITH_DECODER 1
#endif
#ifndef LEC_WITH_INSPECT
#define LEC_WITH_INSPECT 1
#endif

#if LEC_WITH_DECODER && !LEC_WITH_INSPECT
#error "LEC_WITH_DECODER needs LEC_WITH_INSPECT"
#endif

#ifdef __cplusplus
extern "C" {
#endif

#define LEC_FORMAT_VERSION 1
#define LEC_MAX_LEVELS 15 /* each is at least 2, and their product is below 2^16 */
#define LEC_MAX_LAYERS (LEC_MAX_LEVELS + 1)
#define LEC_DEFAULT_CHUNK_SIZE 6144
#define LEC_ARENA_ALIGNMENT 8

typedef enum {
    LEC_OK = 0,
    LEC_BAD_ARGUMENT = 1, /* settings that the format forbids, or a row after the last */
    LEC_BAD_ARENA = 2,    /* too small, or not aligned to LEC_ARENA_ALIGNMENT */
    LEC_BAD_SAMPLE = 3,   /* outside minval .. maxval, or with a bit set below `shift` */
    LEC_IO_FAILED = 4,    /* the caller's read or write function said so */
    LEC_BAD_HEADER = 5,   /* no lecstream header, or a cut, damaged or forbidden one */
    LEC_UNSUPPORTED = 6,  /* another format version, or a profile that this build lacks */
    LEC_NO_BASE = 7,      /* the stream ends before its base layer is whole */
    LEC_DAMAGED = 8,      /* a chunk is not this frame's, or a payload does not decode */
    LEC_CANNOT_CUT = 9,   /* no cut meets the request, or the stream is in feed order */
    LEC_CARD_FULL = 10,   /* these two are the recorder's: see lec_recorder.h */
    LEC_BAD_CARD = 11
} lec_status;

/* ---- Settings: the fields of the header (container.md, "Header") ---- */

typedef enum { LEC_FAST = 0, LEC_DENSE = 1, LEC_CELIK = 2, LEC_LIVE = 3 } lec_profile;
typedef enum { LEC_NO_MOSAIC = 0, LEC_RGGB, LEC_GRBG, LEC_GBRG, LEC_BGGR } lec_mosaic;

typedef struct {
    uint32_t width;       /* 1 .. 2^24 */
    uint32_t height;      /* 1 .. 2^31 - 1 */
    uint32_t strip_rows;  /* 0 for no strips, else up to 2^31 - 1; even in a mosaic */
    uint16_t chunk_size;  /* at least 16; each layer holds one chunk in RAM */
    uint16_t range;       /* maxval - minval: 2^shift .. 2^(depth + shift) - 1 */
    uint8_t depth;        /* 1 .. 16 */
    uint8_t shift;        /* low bits that are zero in every sample: 0 .. 16 - depth */
    uint8_t channels;     /* 1 .. 4; 1 in a mosaic */
    uint8_t mosaic;       /* a lec_mosaic */
    uint8_t is_signed;    /* 0, or 1 for minval = -2^(depth + shift - 1) */
    uint8_t channel_axis; /* 0, or 1 if the only channel is to have an array axis of its own */
    uint8_t profile;      /* a lec_profile */
    uint8_t layer_count;  /* level_count + 1 for lossless; down to 1 for near-lossless */
    uint8_t level_count;
    uint16_t levels[LEC_MAX_LEVELS]; /* finest first, each >= 2, product <= range >> shift */
    uint16_t metadata_size;
    /* Only for `live`, whose levels are all 2. For each level, the least value from which one more
     * low bit is noise: sorted, and at most range >> shift. `lecstream fit` measures them. */
    uint16_t thresholds[LEC_MAX_LEVELS];
} lec_settings;

/* Settings for a lossless `fast` stream of one unsigned channel, with `planes` levels of 2. Change
 * any field afterwards. Nothing is checked until the settings are used. */
void lec_default_settings(lec_settings *settings, uint32_t width, uint32_t height, uint8_t depth,
                          uint8_t planes);

/* The profile's name in a header, or null if this build lacks it. */
const char *lec_profile_name(unsigned profile);

/* The CRC-32 of zlib and PNG. Pass 0 to start, or the last result to go on. */
uint32_t lec_crc32(uint32_t crc, const uint8_t *bytes, size_t size);

/* ---- Encoding: rows in, chunks out ---- */

/* Takes the next bytes of the stream in feed order, and returns 0 on success. The header arrives
 * in a few pieces, as layer 0; each later call is one whole chunk. To get stored order, keep each
 * layer's bytes apart and join them. `bytes` is valid only during the call. */
typedef int (*lec_write)(void *user, unsigned layer, const uint8_t *bytes, size_t size);

typedef struct lec_encoder lec_encoder;

/* The bytes of arena that an encoder needs. The height does not matter. */
lec_status lec_encoder_size(const lec_settings *settings, size_t *size);

/* Builds an encoder in `arena`, which need not be zeroed, and writes the header. `metadata` is
 * settings->metadata_size bytes, or null if there are none. Only the arena and `user` must
 * outlive the call. */
lec_status lec_encoder_start(lec_encoder **encoder, void *arena, size_t arena_size,
                             const lec_settings *settings, const uint8_t *metadata,
                             lec_write write, void *user);

/* Takes the next row, and writes the chunks that it fills. The last row ends the stream. After
 * LEC_BAD_SAMPLE the encoder still waits for that row. LEC_IO_FAILED is final. */
lec_status lec_encoder_push(lec_encoder *encoder, const uint16_t *row);

/* Rows as MIPI CSI-2 sends them. Each value is the bits in a sample. */
typedef enum {
    LEC_RAW8 = 8,   /* a byte a sample */
    LEC_RAW10 = 10, /* the high bytes of 4 samples, then their low 2 bits, the first's lowest */
    LEC_RAW12 = 12  /* the high bytes of 2 samples, then their low 4 bits, the first's lowest */
} lec_packing;

/* As lec_encoder_push, and with the same stream, for a packed row at any alignment. It must hold
 * whole groups; the spare samples of the last are ignored. Signed settings are LEC_BAD_ARGUMENT. */
lec_status lec_encoder_push_packed(lec_encoder *encoder, const uint8_t *row, lec_packing packing);

/* ---- Inspection and truncation: these need no arena, and decode nothing ---- */

/* A stream in either order. Only bytes below `size` are asked for. */
typedef struct {
    /* Copies `size` bytes from `offset` to `bytes`, and returns 0 on success. */
    int (*read)(void *user, uint64_t offset, uint8_t *bytes, size_t size);
    void *user;
    uint64_t size;
} lec_source;

typedef enum { LEC_COMPLETE = 0, LEC_CUT_AT_LAYER = 1, LEC_CUT_INSIDE_LAYER = 2 } lec_state;

typedef struct {
    lec_settings settings;
    uint32_t metadata_offset;
    uint32_t header_size;
    uint32_t header_checksum;
    uint8_t state;        /* a lec_state */
    uint8_t is_stored;    /* 1 if the chunks are sorted by layer, so that a cut is of use */
    uint8_t whole_layers; /* 1 .. settings.layer_count */
    uint16_t max_error;   /* the bound that holds for every sample */
    uint64_t size;        /* where the last proven chunk ends */
    uint64_t layer_end[LEC_MAX_LAYERS]; /* where each layer's last proven chunk ends, or 0 */
} lec_info;

/* Checks the header and proves every chunk. Damage is LEC_DAMAGED, and a cut before the end of the
 * base layer LEC_NO_BASE. */
lec_status lec_inspect(const lec_source *source, lec_info *info);

/* The error bound of a sample of which `layers` layers are known, 1 .. settings->layer_count. */
uint16_t lec_error_bound(const lec_settings *settings, unsigned layers);

typedef enum {
    LEC_DROP = 0,      /* drop this many of the finest layers left, whole or not */
    LEC_MAX_ERROR = 1, /* the shortest cut at a layer whose bound is at most this */
    LEC_MAX_BYTES = 2  /* keep every whole chunk that fits in this many bytes */
} lec_cut;

/* The length to which to cut an inspected stream. The cut itself is the file system's truncate. */
lec_status lec_truncated_size(const lec_source *source, const lec_info *info, lec_cut cut,
                              uint64_t amount, uint64_t *size);

/* ---- Decoding: inspect, then pull rows ---- */

typedef struct lec_decoder lec_decoder;

/* The bytes of arena that a decoder needs. The height does not matter. */
lec_status lec_decoder_size(const lec_settings *settings, size_t *size);

/* Builds a decoder in `arena`, which need not be zeroed. `info` is what lec_inspect gave for this
 * source. It decodes at most `layers` layers: pass LEC_MAX_LAYERS for all that are there. Only the
 * arena and source->user must outlive the call. */
lec_status lec_decoder_start(lec_decoder **decoder, void *arena, size_t arena_size,
                             const lec_source *source, const lec_info *info, unsigned layers);

/* Gives the next row, and the bound on its samples' errors. LEC_DAMAGED and LEC_IO_FAILED are
 * final. */
lec_status lec_decoder_pull(lec_decoder *decoder, uint16_t *row, uint16_t *max_error);

/* ---- Arenas whose size is known when compiling ---- */

/* Constant expressions that are never less than lec_encoder_size and lec_decoder_size, and are
 * multiples of LEC_ARENA_ALIGNMENT. The arguments are fields of lec_settings. The bound holds for
 * any other fields, and for any smaller width, channels, layer_count or chunk_size:
 *
 *   static uint64_t arena[LEC_ENCODER_ARENA_SIZE(LEC_FAST, 4096, 1, LEC_RGGB, 5, 6144) / 8];
 */
#define LEC_ENCODER_ARENA_SIZE(profile, width, channels, mosaic, layer_count, chunk_size) \
    LEC_ARENA_(profile, LEC_ROW_(width, channels), LEC_DY_(mosaic), LEC_DY_(mosaic), \
               (0ull + (layer_count)), (0ull + (chunk_size)), \
               LEC_LIVE_ARENA_(width, channels, LEC_DY_(mosaic), 1024))
#define LEC_DECODER_ARENA_SIZE(profile, width, channels, mosaic, layer_count, chunk_size) \
    LEC_ARENA_(profile, LEC_ROW_(width, channels), LEC_DY_(mosaic), \
               (LEC_DY_(mosaic) * ((layer_count) - 1ull)), (0ull + (layer_count)), \
               (0ull + (chunk_size)), LEC_LIVE_ARENA_(width, channels, LEC_DY_(mosaic), 16384))

/* Names that end in _ are private. `row` counts samples, with 16 of border at each end. `dy` and
 * `lag`, that of the last layer, are as in layers.md. */
#define LEC_ROW_(width, channels) (1ull * (width) * (channels) + 32)
#define LEC_DY_(mosaic) ((int)(mosaic) == LEC_NO_MOSAIC ? 1ull : 2ull)

/* The codec's own struct; for each layer a chunk, its head and a coder; and the profile's part. */
#define LEC_ARENA_(profile, row, dy, lag, layers, chunk_size, live) \
    ((192 + 16 * sizeof(void *) + layers * (chunk_size + 112 + 8 * sizeof(void *)) + \
      ((int)(profile) == LEC_FAST    ? LEC_FAST_ARENA_(row, dy, lag, layers) \
       : (int)(profile) == LEC_LIVE  ? live \
       : (int)(profile) == LEC_DENSE ? LEC_DENSE_ARENA_(row, dy, layers) \
                                     : LEC_CELIK_ARENA_(row, dy, lag, layers))) / \
     LEC_ARENA_ALIGNMENT * LEC_ARENA_ALIGNMENT)

/* Each is the ring of 16-bit rows, then what grows with a row (`fast`'s scale for each block,
 * `dense`'s canvas), then the tables. */
#define LEC_FAST_ARENA_(row, dy, lag, layers) \
    (2 * row * (lag + dy + 1) + (row / 16 + 2) * (lag + 2 * dy + 1) + layers * 2216)
#define LEC_DENSE_ARENA_(row, dy, layers) \
    (2 * row * (dy * (layers - 1) + 1) + layers * 8 * row * (2 * dy + 1) + layers * 55456 + 1536)
#define LEC_CELIK_ARENA_(row, dy, lag, layers) \
    (2 * row * (lag + 2 * dy + 1) + 7152 + (layers - 1) * 5264)

/* live.md, "Size and RAM". A line's `length` is at most half the width, + 4. */
#define LEC_LIVE_ARENA_(width, channels, dy, lookup) \
    (((width) / 2ull + 4) * ((channels) * ((dy + 1) * 81 + 56) + ((channels) > 1) * 128) / 16 + \
     (dy + 1) * 18 * (channels) + lookup + 384)

#ifdef __cplusplus
}
#endif

#endif
