/* Requests in and replies out (serial.md, "Frames" and "Exchanges"). */
#ifndef LEC_LINK_H
#define LEC_LINK_H

#include "lec_device.h"

#if LEC_DEVICE_WINDOW < 64 || LEC_DEVICE_WINDOW > 4096
#error "LEC_DEVICE_WINDOW must be from 64 to 4096"
#endif

#define LINK_HEAD 3  /* kind and sequence number */
#define LINK_CHECK 4 /* CRC-32 */
/* The longest body in so many bytes, after two delimiters and what COBS adds. */
#define LINK_CAPACITY(window) ((window) - 2 - LINK_HEAD - LINK_CHECK - 1 - (window) / 254)
#define LINK_MAX_REQUEST LINK_CAPACITY(LEC_DEVICE_WINDOW)
#define LINK_MAX_REPLY LINK_CAPACITY(LEC_DEVICE_WINDOW < 256 ? 256 : LEC_DEVICE_WINDOW)

enum {
    KIND_HELLO = 0x01,
    KIND_ENCODE = 0x02,
    KIND_DECODE = 0x03,
    KIND_TRUNCATE = 0x04,
    KIND_DATA = 0x05,
    KIND_SELF_CHECK = 0x06,
    KIND_REPLY = 0x80, /* set in all that follow */
    KIND_GREETING = 0x81,
    KIND_PROGRESS = 0x82,
    KIND_DONE = 0x83,
    KIND_IDLE = 0x84
};

typedef struct {
    const lec_board *board;
    size_t request_size; /* of its body */
    size_t reply_size;   /* with head and check; 0 until the first reply */
    uint8_t request[LEC_DEVICE_WINDOW - 2];
    uint8_t reply[LINK_HEAD + LINK_MAX_REPLY + LINK_CHECK];
} lec_link;

/* Waits for a new request, and meanwhile answers repeats of the last one. */
void lec_link_receive(lec_link *link);

/* Answers the request with the `size` bytes that follow LINK_HEAD in link->reply. They must stay
 * as they are until lec_link_receive has returned. */
void lec_link_send(lec_link *link, uint8_t kind, size_t size);

/* Little-endian numbers of 1 to 4 bytes. lec_link_put returns the place after its number. */
uint32_t lec_link_get(const uint8_t *bytes, unsigned size);
uint8_t *lec_link_put(uint8_t *bytes, unsigned size, uint32_t value);

#endif
