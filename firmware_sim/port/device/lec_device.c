/* The device's loop, its greeting, and what it measures of a job (serial.md, "Messages"). */
#include "lec_job.h"

#define PROTOCOL_VERSION 1
#define PAINT_MARGIN 64u /* more than paint_stack's own frame */

/* Paints the free stack, and returns the address from which depth counts. */
static uintptr_t paint_stack(volatile uint8_t *limit)
{
    volatile uint8_t here = 0;
    const uintptr_t top = (uintptr_t)&here;
    while (limit != NULL && (uintptr_t)limit < top - PAINT_MARGIN)
        *limit++ = JOB_PAINT;
    return top;
}

static uint32_t stack_depth(const volatile uint8_t *limit, uintptr_t top)
{
    if (limit == NULL)
        return 0;
    while ((uintptr_t)limit < top && *limit == JOB_PAINT)
        limit++;
    return (uint32_t)(top - (uintptr_t)limit);
}

static void run_job(lec_job *self)
{
    lec_link *const link = &self->link;
    /* Volatile, so that neither is inlined: both must have their frames below this one. */
    uintptr_t (*const volatile paint)(volatile uint8_t *) = paint_stack;
    lec_status (*const volatile run)(lec_job *) = lec_job_run;
    const uintptr_t top = paint(link->board->stack_limit);
    const lec_status status = run(self);
    uint8_t *const body = link->reply + LINK_HEAD, *next = body;
    if (self->interrupted)
        return;

    next = lec_link_put(next, 1, (uint32_t)status);
    next = lec_link_put(next, 1, self->state);
    next = lec_link_put(next, 2, self->max_error);
    next = lec_link_put(next, 4, (uint32_t)self->ticks);
    next = lec_link_put(next, 4, (uint32_t)(self->ticks >> 32));
    next = lec_link_put(next, 4, self->memory);
    next = lec_link_put(next, 4, stack_depth(link->board->stack_limit, top));
    lec_link_send(link, KIND_DONE, (size_t)(next - body));
}

static uint8_t *put_text(uint8_t *next, const uint8_t *end, const char *text)
{
    while (*text != 0 && next < end)
        *next++ = (uint8_t)*text++;
    return next;
}

static void greet(lec_job *self)
{
    lec_link *const link = &self->link;
    const lec_board *const board = link->board;
    uint8_t *const body = link->reply + LINK_HEAD, *next = body;
    const uint8_t *const end = body + LINK_MAX_REPLY - 1, *profiles;
    unsigned profile;
    lec_job_reset(self);
    next = lec_link_put(next, 1, PROTOCOL_VERSION);
    next = lec_link_put(next, 1, LEC_FORMAT_VERSION);
    next = lec_link_put(next, 2, LEC_DEVICE_WINDOW);
    next = lec_link_put(next, 1, LEC_WITH_ENCODER | LEC_WITH_DECODER << 1 | LEC_WITH_INSPECT << 2);
    next = lec_link_put(next, 1, (uint32_t)board->unit);
    next = lec_link_put(next, 4, board->memory_size);
    next = lec_link_put(next, 4, LEC_DEVICE_MAX_WIDTH);
    next = lec_link_put(next, 1, LEC_DEVICE_MAX_DEPTH);
    next = lec_link_put(next, 1, LEC_DEVICE_MAX_CHANNELS);
    profiles = next = lec_link_put(next, 1, LEC_DEVICE_MAX_LAYERS);
    for (profile = 0; profile <= LEC_LIVE; profile++) {
        if (lec_profile_name(profile) == NULL)
            continue;
        if (next != profiles)
            *next++ = ',';
        next = put_text(next, end, lec_profile_name(profile));
    }
    *next++ = 0;
    next = put_text(next, end, board->name);
    *next++ = 0;
    lec_link_send(link, KIND_GREETING, (size_t)(next - body));
}

void lec_device_run(const lec_board *board)
{
    lec_job self;
    self.link.board = board;
    self.link.reply_size = 0;
    self.interrupted = 0;
    lec_job_reset(&self);
    for (;;) {
        if (!self.interrupted)
            lec_link_receive(&self.link);
        self.interrupted = 0;
        if (self.link.request[0] == KIND_HELLO)
            greet(&self);
        else if (self.link.request[0] == KIND_DATA)
            lec_link_send(&self.link, KIND_IDLE, 0);
        else
            run_job(&self);
    }
}
