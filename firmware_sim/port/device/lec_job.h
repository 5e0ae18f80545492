/* Encoding, decoding and truncation for the host (serial.md, "Jobs"). */
#ifndef LEC_JOB_H
#define LEC_JOB_H

#include "lec_link.h"

#define INPUT_BYTES 8 /* a size and a tag start a job's request */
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

/* ---- What lec_job.c and lec_job_encode.c share ---- */

lec_status lec_job_encode(lec_job *self);
lec_status lec_job_self_check(lec_job *self);

void lec_job_start_counting(lec_job *self);
void lec_job_stop_counting(lec_job *self);
int lec_job_exchange(lec_job *self, uint32_t offset, size_t size);
int lec_job_fetch(lec_job *self, uint32_t offset, uint8_t *bytes, size_t size);
int lec_job_emit(lec_job *self, unsigned size, uint32_t value);
uint8_t *lec_job_take(lec_job *self, size_t size);
int lec_job_fits(const lec_job *self);

#endif
