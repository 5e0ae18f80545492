/* Arm's MPS2 with the AN386 image, a Cortex-M4, as QEMU emulates it: start-up code, UART 0 and
 * timer 0. Link it with board_mps2_an386.ld, and run QEMU with -icount shift=7. */
#include "lec_device.h"

#ifndef BOARD_MEMORY
#define BOARD_MEMORY (4000 << 10)
#endif
#ifndef BOARD_CACHE
#define BOARD_CACHE (32 << 10)
#endif

#define REGISTER(address) (*(volatile uint32_t *)(address))

#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_INTERRUPT_CLEAR REGISTER(0x4000400C)
#define UART_DIVIDER REGISTER(0x40004010)
#define UART_TX 1u /* in STATE, full; in CONTROL, enabled */
#define UART_RX 2u /* likewise; in INTERRUPT_CLEAR, its interrupt */
#define UART_RX_INTERRUPT_ENABLE 8u
#define UART_RX_IRQ 1u /* the bit of interrupt 0 in the NVIC */
#define BAUD 115200u

#define TIMER_CONTROL REGISTER(0x40000000)
#define TIMER_VALUE REGISTER(0x40000004)
#define TIMER_RELOAD REGISTER(0x40000008)
#define TIMER_ENABLE 1u

#define NVIC_ENABLE REGISTER(0xE000E100)
#define NVIC_CLEAR_PENDING REGISTER(0xE000E280)
#define RESET_CONTROL REGISTER(0xE000ED0C)
#define RESET_REQUEST 0x05FA0004u

#define CLOCK_HZ 25000000u
#define TICK_NANOSECONDS (1000000000u / CLOCK_HZ)
#define INSTRUCTION_NANOSECONDS 128u /* 2 to the power of -icount's shift */

/* From the linker script. */
extern uint32_t data_image[], data_start[], data_end[], bss_start[], bss_end[];
extern uint32_t stack_limit[], stack_top[];

void reset(void);

static uint64_t memory[BOARD_MEMORY / sizeof(uint64_t)] __attribute__((section(".noinit")));
static uint64_t cache[BOARD_CACHE / sizeof(uint64_t) + 1];

static uint8_t read_byte(void)
{
    /* Interrupts are masked, but a pending one still ends wfi. Polling would starve QEMU's I/O. */
    while (!(UART_STATE & UART_RX)) {
        __asm__ volatile("wfi");
        UART_INTERRUPT_CLEAR = UART_RX;
        NVIC_CLEAR_PENDING = UART_RX_IRQ;
    }
    return (uint8_t)UART_DATA;
}

static void write_byte(uint8_t byte)
{
    while (UART_STATE & UART_TX)
        continue;
    UART_DATA = byte;
}

/* QEMU has no cycle counter, but under -icount its clock is a count of instructions. One lasts 3.2
 * ticks, so rounding the time since the last call gives their exact number, whatever the phase of
 * the timer was. That phase depends on how long the board has waited for the line. */
static uint32_t instructions(void)
{
    static uint32_t last, count;
    const uint32_t now = TIMER_VALUE; /* it counts down */
    const uint64_t nanoseconds = (uint64_t)(last - now) * TICK_NANOSECONDS;
    last = now;
    count += (uint32_t)((nanoseconds + INSTRUCTION_NANOSECONDS / 2) / INSTRUCTION_NANOSECONDS);
    return count;
}

static void print(const char *text)
{
    while (*text != 0)
        write_byte((uint8_t)*text++);
}

static void fault(void)
{
    print("fault: the codec crashed\n");
    RESET_CONTROL = RESET_REQUEST;
    for (;;)
        __asm__ volatile("wfi");
}

void reset(void)
{
    static const lec_board board = {
        .read_byte = read_byte,
        .write_byte = write_byte,
        .ticks = instructions,
        .unit = LEC_INSTRUCTIONS,
        .name = "C port on an emulated Cortex-M4",
        .memory = memory,
        .memory_size = sizeof memory,
        .cache = cache,
        .cache_size = BOARD_CACHE,
        .stack_limit = stack_limit,
    };
    const uint32_t *from = data_image;
    volatile uint32_t *to; /* or the compiler calls memcpy and memset, which nothing provides */
    for (to = data_start; to < data_end; to++)
        *to = *from++;
    for (to = bss_start; to < bss_end; to++)
        *to = 0;

    __asm__ volatile("cpsid i");
    TIMER_RELOAD = TIMER_VALUE = UINT32_MAX;
    TIMER_CONTROL = TIMER_ENABLE;
    UART_DIVIDER = CLOCK_HZ / BAUD;
    UART_CONTROL = UART_TX | UART_RX | UART_RX_INTERRUPT_ENABLE;
    NVIC_ENABLE = UART_RX_IRQ;
    (void)UART_DATA; /* only a read makes QEMU look for bytes that came before the UART was on */
    print("mps2-an386: ready\n");
    lec_device_run(&board);
}

/* With interrupts masked, every fault becomes the hard fault. */
static const struct {
    uint32_t *stack;
    void (*reset)(void), (*non_maskable)(void), (*hard_fault)(void);
} vectors __attribute__((section(".vectors"), used)) = {stack_top, reset, fault, fault};
