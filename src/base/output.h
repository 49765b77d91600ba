/* Where an answer is written. It streams, unless it is held because a failure may yet come. */
#ifndef XQ_BASE_OUTPUT_H
#define XQ_BASE_OUTPUT_H

#include "base/spool.h"

/* Nothing leaves until XQ_HOLD_BACK bytes are waiting. */
typedef struct xq_output {
    xq_buffer buffer;
    /* Pass the buffer on and empty it; false if that failed. With NULL everything stays in the buffer. */
    bool (*drain)(struct xq_output *output);
    /* Sees the buffer each time before it goes to `held`; or NULL. */
    void (*before_keeping)(struct xq_output *output);
    void *context;
    xq_error *error;
    bool started;   /* bytes have left, and cannot be taken back */
    xq_spool *held; /* what came before `buffer`, while the answer is held; else NULL */
} xq_output;

/* From here on let nothing leave until xq_output_release. A large answer waits in a temporary file. */
void xq_output_hold(xq_output *output);

/* Empty the buffer, into the spool or through `drain`. Writers use xq_output_offer. */
bool xq_output_pass(xq_output *output);

/* Pass the buffer on if enough is waiting. Writers call it between rows, and stop on false. */
static inline bool xq_output_offer(xq_output *output)
{
    return output->buffer.length < XQ_HOLD_BACK || !output->drain || xq_output_pass(output);
}

/* Put away all that a held answer has so far, so that a full disk shows now rather than later. */
bool xq_output_keep(xq_output *output);

/* Stop holding, and drain what was held. The last of it stays in the buffer. Fails if the disk or `drain`
 * does. */
bool xq_output_release(xq_output *output);

/* Drop all that has not left, and stop holding. */
void xq_output_discard(xq_output *output);

#endif
