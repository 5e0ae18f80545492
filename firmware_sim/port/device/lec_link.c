#include "lec_link.h"

#define COBS_FULL_BLOCK 0xFFu /* the code of 254 bytes that no zero follows */

uint32_t lec_link_get(const uint8_t *bytes, unsigned size)
{
    uint32_t value = 0;
    while (size > 0)
        value = value << 8 | bytes[--size];
    return value;
}

uint8_t *lec_link_put(uint8_t *bytes, unsigned size, uint32_t value)
{
    for (; size > 0; size--, value >>= 8)
        *bytes++ = (uint8_t)value;
    return bytes;
}

/* Reads up to the next delimiter. Returns the size, or 0 if the buffer could not hold it. */
static size_t read_stuffed(lec_link *link)
{
    size_t size = 0;
    int overflowed = 0;
    uint8_t byte;
    while ((byte = link->board->read_byte()) != 0) {
        if (size < sizeof link->request)
            link->request[size++] = byte;
        else
            overflowed = 1;
    }
    return overflowed ? 0 : size;
}

/* Undoes COBS in place. Returns the size, or 0 if a block runs past the end. */
static size_t unstuff(uint8_t *bytes, size_t size)
{
    size_t from = 0, to = 0;
    while (from < size) {
        const size_t code = bytes[from], end = from + code;
        if (end > size)
            return 0;
        for (from++; from < end; from++)
            bytes[to++] = bytes[from];
        if (code != COBS_FULL_BLOCK && from < size)
            bytes[to++] = 0;
    }
    return to;
}

static void write_reply(const lec_link *link)
{
    void (*const write_byte)(uint8_t) = link->board->write_byte;
    const uint8_t *next = link->reply, *const end = next + link->reply_size;
    write_byte(0);
    for (;;) {
        unsigned code = 1, i;
        while (code < COBS_FULL_BLOCK && next + code <= end && next[code - 1] != 0)
            code++;
        write_byte((uint8_t)code);
        for (i = 1; i < code; i++)
            write_byte(*next++);
        if (next == end)
            break;
        if (code != COBS_FULL_BLOCK)
            next++; /* the zero that the code stands for */
    }
    write_byte(0);
}

void lec_link_receive(lec_link *link)
{
    const uint8_t *const request = link->request;
    for (;;) {
        size_t size = unstuff(link->request, read_stuffed(link));
        if (size < LINK_HEAD + LINK_CHECK)
            continue;
        size -= LINK_CHECK;
        if (lec_crc32(0, request, size) != lec_link_get(request + size, LINK_CHECK))
            continue;
        if (request[0] & KIND_REPLY)
            continue; /* our own, echoed */
        /* A new host may start on any number, so HELLO is never a repeat. */
        if (link->reply_size == 0 || request[0] == KIND_HELLO ||
            lec_link_get(request + 1, 2) != lec_link_get(link->reply + 1, 2)) {
            link->request_size = size - LINK_HEAD;
            return;
        }
        write_reply(link);
    }
}

void lec_link_send(lec_link *link, uint8_t kind, size_t size)
{
    uint8_t *const reply = link->reply;
    reply[0] = kind;
    reply[1] = link->request[1];
    reply[2] = link->request[2];
    size += LINK_HEAD;
    lec_link_put(reply + size, LINK_CHECK, lec_crc32(0, reply, size));
    link->reply_size = size + LINK_CHECK;
    write_reply(link);
}
