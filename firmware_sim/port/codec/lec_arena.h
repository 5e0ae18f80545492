/* Hands out the caller's memory. Without any it only adds up, so one function both sizes an arena
 * and lays it out, and the two cannot disagree. */
#ifndef LEC_ARENA_H
#define LEC_ARENA_H

#include "lec.h"

typedef struct {
    uint8_t *memory; /* null to measure */
    uint64_t used;   /* the widest frames need more than a 32-bit size_t holds */
} lec_arena;

static inline void *lec_take(lec_arena *arena, uint64_t size)
{
    uint64_t start = arena->used;
    arena->used += (size + LEC_ARENA_ALIGNMENT - 1) & ~(uint64_t)(LEC_ARENA_ALIGNMENT - 1);
    return arena->memory ? arena->memory + (size_t)start : NULL;
}

/* `status` if that is a failure already, else whether the caller's memory will do. */
static inline lec_status lec_check_arena(lec_status status, const void *memory, size_t size,
                                         size_t needed)
{
    int is_unfit = (size < needed) | ((uintptr_t)memory % LEC_ARENA_ALIGNMENT != 0);
    return (is_unfit & (status == LEC_OK)) ? LEC_BAD_ARENA : status;
}

#endif
