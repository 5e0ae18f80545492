/* The device's side of the serial test protocol (serial.md), in freestanding C99.
 *
 * Compile this folder's lec_*.c with the codec, describe your board in a lec_board, and
 * call lec_device_run. The LEC_WITH_ switches of lec.h decide what the greeting offers.
 */
#ifndef LEC_DEVICE_H
#define LEC_DEVICE_H

#include "lec.h"

/* The most bytes that the host sends before it waits for a reply: 64 .. 4096. Make it no larger
 * than the board's receive buffer. */
#ifndef LEC_DEVICE_WINDOW
#define LEC_DEVICE_WINDOW 256
#endif

/* Limits for the greeting. The host reports a case beyond them as unsupported, and skips it. */
#ifndef LEC_DEVICE_MAX_WIDTH
#define LEC_DEVICE_MAX_WIDTH 0x1000000
#endif
#ifndef LEC_DEVICE_MAX_DEPTH
#define LEC_DEVICE_MAX_DEPTH 16
#endif
#ifndef LEC_DEVICE_MAX_CHANNELS
#define LEC_DEVICE_MAX_CHANNELS 4
#endif
#ifndef LEC_DEVICE_MAX_LAYERS
#define LEC_DEVICE_MAX_LAYERS LEC_MAX_LAYERS
#endif

#ifdef __cplusplus
extern "C" {
#endif

typedef enum { LEC_TICKS = 0, LEC_CYCLES = 1, LEC_INSTRUCTIONS = 2, LEC_NANOSECONDS = 3 } lec_unit;

typedef struct {
    uint8_t (*read_byte)(void);       /* waits for as long as it takes */
    void (*write_byte)(uint8_t byte); /* likewise */
    uint32_t (*ticks)(void);          /* counts up, and may wrap once in a row of the image */
    lec_unit unit;                    /* what `ticks` counts */
    const char *name;                 /* for reports; cut to what the greeting holds */
    void *memory;                     /* for the arena and a row; aligned to LEC_ARENA_ALIGNMENT */
    uint32_t memory_size;
    void *cache; /* spare RAM, aligned likewise, to keep stream bytes in: it saves round trips */
    uint32_t cache_size; /* may be 0 */
    void *stack_limit; /* the lowest address of the caller's stack, or null not to measure it */
} lec_board;

/* Serves the host, and never returns. Its two frame buffers are on the stack. */
void lec_device_run(const lec_board *board);

#ifdef __cplusplus
}
#endif

#endif
