/* Holding an answer back. */
#include "base/output.h"

void xq_output_hold(xq_output *output)
{
    if (!output->held) {
        output->held = XQ_NEW(output->buffer.pool, xq_spool);
        *output->held = xq_spool_make(output->buffer.pool);
    }
}

bool xq_output_pass(xq_output *output)
{
    apr_size_t length = output->buffer.length;

    if (!output->held) {
        return output->drain(output);
    }
    if (output->before_keeping) {
        output->before_keeping(output);
    }
    output->buffer.length = 0;
    return xq_spool_write(output->held, output->buffer.data, length, output->error);
}

bool xq_output_keep(xq_output *output)
{
    /* A small answer is all in the buffer, and stays there. */
    return !output->held || output->held->count == 0 || output->buffer.length == 0 || xq_output_pass(output);
}

bool xq_output_release(xq_output *output)
{
    xq_spool *held = output->held;
    bool sound = xq_output_keep(output);

    output->held = NULL;
    while (sound && held && held->count > 0) {
        sound = xq_spool_read(held, &output->buffer, output->error) && xq_output_offer(output);
    }
    return sound;
}

void xq_output_discard(xq_output *output)
{
    output->buffer.length = 0;
    output->held = NULL;
}
