/* How tool.c ends when it cannot go on: with a message and an exit code. */
#ifndef FAILURE_H
#define FAILURE_H

#include <stdio.h>

#include "buffer.h"

enum { EXIT_USAGE = 64, EXIT_REFUSED = 65, EXIT_FILE = 74 };

static const struct {
    int code;
    const char *message;
} REFUSALS[] = {
    [LEC_BAD_ARGUMENT] = {68, "the format does not allow these settings"},
    [LEC_BAD_ARENA] = {77, "not enough memory for this frame"},
    [LEC_BAD_SAMPLE] = {68, "a sample is out of range, or has a bit set below the shift"},
    [LEC_IO_FAILED] = {77, "not enough memory for this stream"},
    [LEC_BAD_HEADER] = {66, "the stream has no valid header"},
    [LEC_UNSUPPORTED] = {77, "this build lacks that profile or format version"},
    [LEC_NO_BASE] = {67, "the stream ends before its base layer is whole"},
    [LEC_DAMAGED] = {65, "the stream is damaged"},
    [LEC_CANNOT_CUT] = {69, "no cut meets the request, or the stream is in feed order"},
};

static int tells_why; /* --why was given */

static void fail(int code, const char *subject, const char *message)
{
    fprintf(stderr, "lec: %s%s%s\n", subject, *subject ? ": " : "", message);
    exit(code);
}

static void check(lec_status status)
{
    int code = REFUSALS[status].code;
    if (status != LEC_OK)
        fail(tells_why || code > EXIT_FILE ? code : EXIT_REFUSED, "", REFUSALS[status].message);
}

static void *allocate(size_t size)
{
    void *memory = malloc(size);
    check(memory ? LEC_OK : LEC_BAD_ARENA);
    return memory;
}

static void append(buffer *to, const uint8_t *bytes, size_t size)
{
    check(buffer_append(to, bytes, size) ? LEC_IO_FAILED : LEC_OK);
}

#endif
