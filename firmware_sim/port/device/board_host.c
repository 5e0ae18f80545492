/* A POSIX process as a board: its serial line is standard input and output. */
#define _POSIX_C_SOURCE 200809L

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "lec_device.h"

#ifndef BOARD_MEMORY
#define BOARD_MEMORY (64 << 20)
#endif
#ifndef BOARD_CACHE
#define BOARD_CACHE (32 << 10)
#endif

static uint64_t memory[BOARD_MEMORY / sizeof(uint64_t)];
static uint64_t cache[BOARD_CACHE / sizeof(uint64_t) + 1];
static char **command;

static uint8_t read_byte(void)
{
    int byte;
    fflush(stdout);
    byte = getchar();
    if (byte == EOF)
        exit(EXIT_SUCCESS); /* the host has gone */
    return (uint8_t)byte;
}

static void write_byte(uint8_t byte) { putchar(byte); }

static uint32_t ticks(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (uint32_t)now.tv_sec * 1000000000u + (uint32_t)now.tv_nsec;
}

/* As a board's fault handler would: say so, and reset. */
static void fault(int number)
{
    static const char message[] = "fault: the codec crashed\n";
    (void)number;
    if (write(STDOUT_FILENO, message, sizeof message - 1) > 0)
        execv(command[0], command);
    _exit(EXIT_FAILURE);
}

int main(int count, char **arguments)
{
    static const int faults[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGTRAP};
    static const lec_board board = {
        .read_byte = read_byte,
        .write_byte = write_byte,
        .ticks = ticks,
        .unit = LEC_NANOSECONDS,
        .name = "C port on the host",
        .memory = memory,
        .memory_size = sizeof memory,
        .cache = cache,
        .cache_size = BOARD_CACHE,
    };
    struct sigaction action = {.sa_handler = fault, .sa_flags = SA_NODEFER};
    size_t i;
    (void)count;
    command = arguments;
    sigemptyset(&action.sa_mask);
    for (i = 0; i < sizeof faults / sizeof *faults; i++)
        sigaction(faults[i], &action, NULL);
    setvbuf(stdout, NULL, _IOFBF, BUFSIZ);
    fputs("host board: ready\n", stdout);
    lec_device_run(&board);
    return EXIT_FAILURE;
}
