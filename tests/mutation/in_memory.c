/* The host tool as a function, with its files in memory: a process for each request would take a
 * hundred times as long as most requests do. */
#define _POSIX_C_SOURCE 200809L
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PAINT = 0xA5 }; /* so that reading what was never written gives the same in each run */

char *made, said[256]; /* the output file, and what was printed */
size_t made_size;

static jmp_buf ending;
static FILE *given;

static FILE *open_in_memory(const char *mode)
{
    return *mode == 'r' ? given : open_memstream(&made, &made_size);
}

static void *painted(size_t size)
{
    void *memory = malloc(size);
    return memory ? memset(memory, PAINT, size) : NULL;
}

#define main tool_main
#define exit(code) longjmp(ending, code)
#define fopen(path, mode) open_in_memory(mode)
#define malloc painted
#define printf(...) snprintf(said + strlen(said), sizeof said - strlen(said), __VA_ARGS__)
#define fprintf(...) ((void)0)
#include "tool.c"

/* Returns the exit code. */
int run_tool(int count, char **arguments, void *bytes, size_t size)
{
    int code;

    free(made);
    free(arena);
    free(row);
    arena = row = NULL;
    made = NULL;
    made_size = input.size = output.size = extra.size = said[0] = 0;
    for (unsigned layer = 0; layer < LEC_MAX_LAYERS; layer++)
        layers[layer].size = 0;
    given = fmemopen(bytes, size, "r");
    code = setjmp(ending);
    return code ? code : tool_main(count, arguments);
}
