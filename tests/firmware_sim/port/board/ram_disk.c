/* A board for the camera of docs/porting.md, on QEMU's Cortex-M4. QEMU loads a card and the sensor's
 * rows into its RAM. It shoots until the card is full, losing power once in the middle of a frame,
 * and saves the card and a report through semihosting. */
#include <string.h>

#include "lec_recorder.h"

#include "diskio.h"

#define CARD ((uint8_t *)CARD_ADDRESS)
#define UNUSED_STACK 0xA5A5A5A5u
enum { SECTOR = 512, SYS_OPEN = 0x01, SYS_WRITE = 0x05, SYS_EXIT = 0x18, WRITE_BINARY = 5 };
enum { EXIT_NORMALLY = 0x20026, EXIT_WITH_ERROR = 0x20023, WRITES_TO_THE_CUT = 4 };

extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[];
extern uint32_t stack_limit[], stack_top[];
lec_status power_on(void), take_photograph(int is_protected);
void reset(void);

static const uint8_t *row;
static int writes_left = -1;

void *memcpy(void *to, const void *from, size_t size)
{
    while (size--)
        ((uint8_t *)to)[size] = ((const uint8_t *)from)[size];
    return to;
}

void *memset(void *memory, int value, size_t size)
{
    while (size--)
        ((uint8_t *)memory)[size] = (uint8_t)value;
    return memory;
}

int memcmp(const void *a, const void *b, size_t size)
{
    const uint8_t *left = a, *right = b;
    for (; size--; left++, right++)
        if (*left != *right)
            return *left - *right;
    return 0;
}

char *strchr(const char *text, int letter)
{
    for (; *text != letter; text++)
        if (!*text)
            return NULL;
    return (char *)text;
}

DWORD get_fattime(void) { return (40ul << 25) | (1ul << 21) | (1ul << 16); }
DSTATUS disk_status(BYTE drive) { return drive ? STA_NOINIT : 0; }
DSTATUS disk_initialize(BYTE drive) { return disk_status(drive); }

DRESULT disk_ioctl(BYTE drive, BYTE command, void *answer)
{
    (void)answer;
    return !drive && command == CTRL_SYNC ? RES_OK : RES_PARERR;
}

DRESULT disk_read(BYTE drive, BYTE *data, LBA_t sector, UINT count)
{
    memcpy(data, CARD + sector * SECTOR, count * SECTOR);
    return drive ? RES_PARERR : RES_OK;
}

DRESULT disk_write(BYTE drive, const BYTE *data, LBA_t sector, UINT count)
{
    if (drive || !writes_left)
        return RES_ERROR;
    writes_left -= writes_left > 0;
    memcpy(CARD + sector * SECTOR, data, count * SECTOR);
    return RES_OK;
}

const uint8_t *next_sensor_row(void)
{
    row += ROW_BYTES;
    return row - ROW_BYTES;
}

int sensor_rows_waiting(void) { return 0; }

static uint32_t call_host(uint32_t operation, const void *argument)
{
    register uint32_t r0 __asm__("r0") = operation;
    register const void *r1 __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(r0) : "r"(r1) : "memory");
    return r0;
}

static void save(const char *name, const void *bytes, uint32_t size)
{
    uint32_t opening[] = {(uint32_t)name, WRITE_BINARY, (uint32_t)(strchr(name, 0) - name)};
    uint32_t writing[] = {call_host(SYS_OPEN, opening), (uint32_t)bytes, size};
    call_host(SYS_WRITE, writing);
}

static lec_status shoot(int is_protected)
{
    row = (const uint8_t *)ROWS_ADDRESS;
    return take_photograph(is_protected);
}

void reset(void)
{
    struct { uint32_t first, cut, frames, last, stack; } report = {0};
    uint32_t *word;

    memcpy(data_start, data_image, (size_t)(data_end - data_start) * sizeof *word);
    memset(bss_start, 0, (size_t)(bss_end - bss_start) * sizeof *word);
    memset(stack_limit, UNUSED_STACK & 0xFF, (size_t)(stack_top - stack_limit - 64) * sizeof *word);

    report.first = power_on() | shoot(1);
    writes_left = WRITES_TO_THE_CUT;
    report.cut = shoot(0);
    writes_left = -1;
    for (report.last = power_on(); report.last == LEC_OK; report.frames++)
        report.last = shoot(0);

    for (word = stack_limit; *word == UNUSED_STACK; word++)
        continue;
    report.stack = (uint32_t)(stack_top - word) * sizeof *word;
    save("report.bin", &report, sizeof report);
    save("after.img", CARD, CARD_BYTES);
    call_host(SYS_EXIT, (void *)EXIT_NORMALLY);
}

static void fault(void)
{
    call_host(SYS_EXIT, (void *)EXIT_WITH_ERROR);
}

static const struct {
    uint32_t *stack;
    void (*reset)(void), (*non_maskable)(void), (*hard_fault)(void);
} vectors __attribute__((section(".vectors"), used)) = {stack_top, reset, fault, fault};
