/* FatFs for fatfs.py: calls whose types do not depend on ffconf.h, and a disk that calls back.
 * A loaded copy of this library has one volume, drive 0. */
#include <stddef.h>
#include <stdint.h>

#include "ff.h"

#include "diskio.h"

#if FF_FS_READONLY || FF_FS_MINIMIZE
#error the camera needs FF_FS_READONLY 0 and FF_FS_MINIMIZE 0 in ffconf.h
#endif
#if FF_MIN_SS != 512
#error the card has sectors of 512 bytes, and needs FF_MIN_SS 512 in ffconf.h
#endif
#ifndef FF_LBA64 /* before R0.14 */
typedef DWORD LBA_t;
#endif

#define EXPORT __attribute__((visibility("default")))
#define SECTOR 512
#define LONGEST_PATH 1024

/* `data` is null for sectors that are only counted. */
typedef void (*transfer_call)(int writing, uint64_t sector, unsigned count, const void *data);
typedef void (*entry_call)(const char *name, uint64_t size, int is_folder);

/* Set before a transfer, and cleared by one that goes well. An exception leaves it set. */
EXPORT int sim_transfer_failed;
EXPORT const int sim_has_exfat = FF_FS_EXFAT;
EXPORT const int sim_file_size = sizeof(FIL);

static FATFS volume;
static transfer_call transfer;
static uint64_t sector_count;

/* A hollow call's buffer, and the run of its sectors that has not been reported yet. FatFs moves
 * a cluster at a time, and a call to Python for each would be most of an estimate's time. */
static struct {
    uintptr_t start, size;
    int writing;
    uint64_t sector;
    unsigned count;
} hollow;

static DRESULT call_back(int writing, uint64_t sector, unsigned count, const void *data)
{
    sim_transfer_failed = 1;
    transfer(writing, sector, count, data);
    return sim_transfer_failed ? RES_ERROR : RES_OK;
}

static DRESULT report_hollow_run(void)
{
    unsigned count = hollow.count;
    hollow.count = 0;
    return count ? call_back(hollow.writing, hollow.sector, count, NULL) : RES_OK;
}

static DRESULT move(int writing, uint64_t sector, unsigned count, const BYTE *data)
{
    int is_hollow = (uintptr_t)data - hollow.start < hollow.size;
    if (!is_hollow || sector != hollow.sector + hollow.count) {
        if (report_hollow_run() != RES_OK) return RES_ERROR;
    }
    if (!is_hollow) return call_back(writing, sector, count, data);
    if (!hollow.count) {
        hollow.writing = writing;
        hollow.sector = sector;
    }
    hollow.count += count;
    return RES_OK;
}

DSTATUS disk_initialize(BYTE drive) { return drive ? STA_NOINIT : 0; }
DSTATUS disk_status(BYTE drive) { return drive ? STA_NOINIT : 0; }

DRESULT disk_read(BYTE drive, BYTE *data, LBA_t sector, UINT count)
{
    return drive ? RES_PARERR : move(0, sector, count, data);
}

DRESULT disk_write(BYTE drive, const BYTE *data, LBA_t sector, UINT count)
{
    return drive ? RES_PARERR : move(1, sector, count, data);
}

DRESULT disk_ioctl(BYTE drive, BYTE command, void *answer)
{
    if (command == GET_SECTOR_COUNT) *(LBA_t *)answer = (LBA_t)sector_count;
    if (command == GET_SECTOR_SIZE) *(WORD *)answer = SECTOR;
    if (command == GET_BLOCK_SIZE) *(DWORD *)answer = 1;
    return drive ? RES_PARERR : RES_OK;
}

/* Paths are ASCII, and TCHAR may be wider. */
static const TCHAR *widen(const char *path, TCHAR *wide)
{
    size_t i;
    for (i = 0; path[i] && i < LONGEST_PATH - 1; i++) wide[i] = (TCHAR)path[i];
    wide[i] = 0;
    return wide;
}
#define WIDE(path) widen(path, (TCHAR[LONGEST_PATH]){0})

EXPORT int sim_mount(transfer_call call, uint64_t sectors)
{
    static const FATFS unused;
    volume = unused;
    transfer = call;
    sector_count = sectors;
    return f_mount(&volume, WIDE(""), 1);
}

EXPORT int sim_unmount(void) { return f_mount(NULL, WIDE(""), 0); }
EXPORT int sim_mkdir(const char *path) { return f_mkdir(WIDE(path)); }
EXPORT int sim_unlink(const char *path) { return f_unlink(WIDE(path)); }
EXPORT int sim_truncate(FIL *file) { return f_truncate(file); }
EXPORT int sim_sync(FIL *file) { return f_sync(file); }
EXPORT int sim_close(FIL *file) { return f_close(file); }
EXPORT int sim_lseek(FIL *file, uint64_t offset) { return f_lseek(file, (FSIZE_t)offset); }

EXPORT int sim_open(FIL *file, const char *path, int mode)
{
    return f_open(file, WIDE(path), (BYTE)mode);
}

/* Read or write. With `is_hollow`, whole sectors are counted and not moved. */
EXPORT int sim_move(FIL *file, int writing, int is_hollow, void *data, UINT size, UINT *moved)
{
    FRESULT result;
    hollow.start = (uintptr_t)data;
    hollow.size = is_hollow ? size : 0;
    result = writing ? f_write(file, data, size, moved) : f_read(file, data, size, moved);
    hollow.size = 0;
    return report_hollow_run() == RES_OK ? (int)result : FR_DISK_ERR;
}

EXPORT int sim_list(const char *path, entry_call call)
{
    DIR folder;
    FILINFO entry;
    FRESULT result = f_opendir(&folder, WIDE(path));
    if (result != FR_OK) return result;
    while ((result = f_readdir(&folder, &entry)) == FR_OK && entry.fname[0]) {
        char name[sizeof entry.fname];
        size_t i;
        for (i = 0; entry.fname[i]; i++) {
            name[i] = (entry.fname[i] & ~0x7F) ? '?' : (char)entry.fname[i];
        }
        name[i] = 0;
        call(name, entry.fsize, (entry.fattrib & AM_DIR) != 0);
    }
    f_closedir(&folder);
    return result;
}
