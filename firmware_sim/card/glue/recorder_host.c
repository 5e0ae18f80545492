/* The C recorder as a process for c_process.py, so that a crash or a hang ends only this.
 *
 * It keeps its own copy of the card, and reports what it reads and writes. Commands come on
 * standard input and reports leave on standard output, as 32-bit words in the host's order.
 */
#define _XOPEN_SOURCE 700
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

#include "lec_recorder.h"

#include "diskio.h"

#ifndef FF_LBA64 /* before R0.14 */
typedef DWORD LBA_t;
#endif

enum { LOAD, MEASURE, MOUNT, SHOOT, PROTECT, MAKE_ROOM, BREAK_CARD }; /* commands */
enum { DONE, READ, WRITE, FRAME, RANK, SIZES };                       /* reports */
enum { SECTOR = 512, PAGE = 1 << 16, OWN_POLICY = LEC_BEST_VALUE + 1, EXIT_ENDLESS = 3 };

static FILE *reports;
static uint8_t **pages[PAGE]; /* of sectors; those that are null hold zeros */
static uint32_t sector_count, unreported_reads, reads_activity, writes_left;
static uint32_t writes_to_failure, failure_lasts, is_pulled;

static void *arena;
static uint32_t arena_size, wanted_layers;
static lec_recorder *recorder;

static void *allocate(size_t size)
{
    void *memory = calloc(size ? size : 1, 1);
    if (!memory) {
        fputs("the recorder's process has no more memory\n", stderr);
        exit(EXIT_FAILURE);
    }
    return memory;
}

static void take_bytes(void *bytes, size_t size)
{
    if (fread(bytes, 1, size, stdin) != size)
        _exit(EXIT_SUCCESS); /* the simulator has gone */
}

static uint32_t take(void)
{
    uint32_t word;
    take_bytes(&word, sizeof word);
    return word;
}

static void give(uint32_t word)
{
    fwrite(&word, sizeof word, 1, reports);
}

static uint32_t activity(void)
{
    return recorder ? lec_recorder_get_state(recorder)->activity : LEC_RECOVERING;
}

/* A report is its kind, an activity, a value, and the size of the bytes that follow. */
static void report(uint32_t kind, uint32_t value, const void *bytes, size_t size)
{
    if (unreported_reads) {
        give(READ), give(reads_activity), give(unreported_reads), give(0);
        unreported_reads = 0;
    }
    if (kind != READ) {
        give(kind), give(activity()), give(value), give((uint32_t)size);
        fwrite(bytes, 1, size, reports);
    }
}

static void report_frame(uint32_t kind, uint32_t value, const lec_stored_frame *frame)
{
    uint32_t words[3 + 2 * LEC_MAX_LAYERS] = {frame->number, frame->is_protected,
                                              frame->is_read_only};
    unsigned layers = frame->layers < LEC_MAX_LAYERS ? frame->layers : LEC_MAX_LAYERS;
    for (unsigned layer = 0; layer < layers; layer++) {
        words[3 + 2 * layer] = frame->sizes[layer];
        words[4 + 2 * layer] = frame->errors[layer];
    }
    report(kind, value, words, (3 + 2 * layers) * sizeof *words);
}

/* ---- The card ---- */

static uint8_t *make_sector(uint32_t sector)
{
    uint8_t ***page = &pages[sector / PAGE];
    if (!*page)
        *page = allocate(PAGE * sizeof **page);
    if (!(*page)[sector % PAGE])
        (*page)[sector % PAGE] = allocate(SECTOR);
    return (*page)[sector % PAGE];
}

DSTATUS disk_status(BYTE drive) { return drive || is_pulled ? STA_NOINIT : 0; }
DSTATUS disk_initialize(BYTE drive) { return disk_status(drive); }

static int can_move(BYTE drive, LBA_t sector, UINT count)
{
    return !disk_status(drive) && sector < sector_count && count <= sector_count - sector;
}

DRESULT disk_read(BYTE drive, BYTE *data, LBA_t sector, UINT count)
{
    if (!can_move(drive, sector, count))
        return RES_ERROR;
    if (reads_activity != activity())
        report(READ, 0, "", 0);
    reads_activity = activity();
    unreported_reads += count;
    for (; count--; sector++, data += SECTOR) {
        uint8_t **page = pages[sector / PAGE];
        if (page && page[sector % PAGE])
            memcpy(data, page[sector % PAGE], SECTOR);
        else
            memset(data, 0, SECTOR);
    }
    return RES_OK;
}

DRESULT disk_write(BYTE drive, const BYTE *data, LBA_t sector, UINT count)
{
    if (!can_move(drive, sector, count))
        return RES_ERROR;
    if (writes_to_failure && !--writes_to_failure) {
        is_pulled = failure_lasts;
        return RES_ERROR;
    }
    if (count > writes_left)
        _exit(EXIT_ENDLESS);
    writes_left -= count;
    report(WRITE, (uint32_t)sector, data, (size_t)count * SECTOR);
    for (; count--; sector++, data += SECTOR)
        memcpy(make_sector((uint32_t)sector), data, SECTOR);
    return RES_OK;
}

DRESULT disk_ioctl(BYTE drive, BYTE command, void *answer)
{
    if (command == GET_SECTOR_SIZE)
        *(WORD *)answer = SECTOR;
    return disk_status(drive) ? RES_NOTRDY : RES_OK;
}

/* ---- The recorder's callbacks ---- */

static int ask_rank(void *user, const lec_stored_frame *frame, uint32_t frees, int32_t *rank)
{
    uint32_t is_allowed;
    (void)user;
    report_frame(RANK, frees, frame);
    fflush(reports);
    is_allowed = take();
    *rank = (int32_t)take();
    return (int)is_allowed;
}

static int is_late(void *user, unsigned layers, uint32_t waiting)
{
    (void)user, (void)waiting;
    return layers > wanted_layers;
}

static void notify(void *user, const lec_stored_frame *frame)
{
    (void)user;
    report_frame(FRAME, 0, frame);
}

/* ---- Commands ---- */

static int read_header(void *header, uint64_t offset, uint8_t *bytes, size_t size)
{
    memcpy(bytes, (uint8_t *)header + offset, size);
    return 0;
}

/* Settings come as a stream's header, so this knows no profile's own. The caller frees it. */
static uint8_t *take_header(lec_info *info)
{
    lec_source source = {read_header, NULL, take()};
    source.user = allocate((size_t)source.size);
    take_bytes(source.user, (size_t)source.size);
    lec_inspect(&source, info);
    return source.user;
}

static lec_status measure(void)
{
    const uint32_t write_size = take();
    size_t encoder_size = 0;
    uint32_t sizes[2];
    lec_info info;
    lec_status status;

    free(take_header(&info));
    status = lec_encoder_size(&info.settings, &encoder_size);
    sizes[0] = (uint32_t)(encoder_size += LEC_ARENA_ALIGNMENT);
    sizes[1] = (uint32_t)LEC_RECORDER_ARENA_SIZE(encoder_size, info.settings.layer_count,
                                                 write_size, 0);
    report(SIZES, 0, sizes, sizeof sizes);
    return status;
}

static lec_status mount(void)
{
    lec_recorder_settings settings = {.is_late = is_late, .notify = notify};
    const uint32_t size = take();

    sector_count = take();
    settings.write_size = take();
    settings.max_frames = take();
    settings.max_error = (uint16_t)take();
    settings.policy = (uint8_t)take();
    settings.layout = (uint8_t)take();
    settings.scrub = (uint8_t)take();
    if (settings.policy == OWN_POLICY) {
        settings.policy = LEC_OLDEST;
        settings.rank = ask_rank;
    }
    recorder = NULL;
    if (size != arena_size) {
        f_mount(NULL, (const TCHAR[]){0}, 0); /* FatFs still points into the old arena */
        free(arena);
        arena = allocate(arena_size = size);
    }
    memset(arena, 0xA5, size); /* as RAM is after a loss of power: anything but zeros */
    return lec_recorder_mount(&recorder, arena, size, &settings);
}

static lec_status shoot(void)
{
    const uint32_t number = take(), is_protected = take();
    lec_stored_frame frame;
    lec_status status;
    lec_info info;
    uint8_t *header;
    uint16_t *samples;
    size_t row_samples;

    wanted_layers = take();
    header = take_header(&info);
    row_samples = (size_t)info.settings.width * info.settings.channels;
    samples = allocate(row_samples * info.settings.height * sizeof *samples);
    take_bytes(samples, row_samples * info.settings.height * sizeof *samples);
    status = lec_recorder_begin(recorder, &info.settings, header + info.metadata_offset, number,
                                (int)is_protected);
    for (uint32_t y = 0; y < info.settings.height && status == LEC_OK; y++)
        status = lec_recorder_push(recorder, samples + y * row_samples);
    if (status == LEC_OK && (status = lec_recorder_finish(recorder, &frame)) == LEC_OK)
        report_frame(FRAME, 0, &frame);
    free(samples);
    free(header);
    return status;
}

static lec_status obey(uint32_t command)
{
    switch (command) {
    case LOAD:
        for (uint32_t count = take(); count; count--)
            take_bytes(make_sector(take()), SECTOR);
        return LEC_OK;
    case MEASURE:
        return measure();
    case MOUNT:
        return mount();
    case SHOOT:
        return shoot();
    case PROTECT:
        return lec_recorder_protect(recorder, take());
    case MAKE_ROOM:
        return lec_recorder_make_room(recorder, take());
    default:
        writes_to_failure = take();
        failure_lasts = take();
        is_pulled = 0;
        return LEC_OK;
    }
}

int main(void)
{
    static const lec_recorder_state unmounted;

    reports = fdopen(dup(STDOUT_FILENO), "wb");
    dup2(STDERR_FILENO, STDOUT_FILENO); /* a team's printf must not pass for a report */
    for (;;) {
        const uint32_t command = take();
        struct itimerval limit = {.it_value = {.tv_sec = take()}}; /* of CPU time; it kills */
        lec_status status;

        writes_left = take();
        setitimer(ITIMER_PROF, &limit, NULL);
        status = obey(command);
        report(DONE, status, recorder ? lec_recorder_get_state(recorder) : &unmounted,
               sizeof unmounted);
        fflush(reports);
    }
}
