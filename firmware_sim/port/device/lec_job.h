/* Encoding, decoding and truncation for the host (serial.md, "Jobs"). Only lec_device.c uses it. */
#ifndef LEC_JOB_H
#define LEC_JOB_H

#include "lec_link.h"

#define JOB_PAINT 0xA5u /* fills the arena, since no port may count on zeros, and the free stack */

typedef struct {
    lec_link link;
    uint32_t input_size;
    uint32_t input_tag;
    size_t output_size; /* bytes that wait in the reply */
    int interrupted;    /* the link holds a request that ends this job, and has yet to be served */
    uint32_t started;   /* the counter, when the codec last got control */
    uint64_t ticks;
    uint32_t memory; /* taken from the board's; more than it has if the job does not fit */
    uint8_t state;
    uint16_t max_error;
} lec_job;

/* Forgets every input: at the start, and for a new host, which has tags of its own. */
void lec_job_reset(lec_job *self);

/* Does what the request in the link asks, and sends all of its output. DONE is left to send. */
lec_status lec_job_run(lec_job *self);

#endif
