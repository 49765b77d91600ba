/* Answering a write, but only once it is committed. */
#include "http/commit.h"

#include "base/spool.h"
#include "http/access.h"

typedef struct {
    xq_spool spool;
    xq_error *error;
} held_answer;

static bool hold(xq_output *output)
{
    held_answer *held = output->context;
    bool is_held = xq_spool_write(&held->spool, output->buffer.data, output->buffer.length, held->error);

    output->buffer.length = 0;
    return is_held;
}

static bool send_held(xq_output *output, held_answer *held)
{
    while (held->spool.count > 0) {
        if (!xq_spool_read(&held->spool, &output->buffer, held->error) || !xq_output_offer(output)) {
            return false;
        }
    }
    return true;
}

bool xq_write_and_commit(xq_exchange *x, xq_write_fn *write, void *context)
{
    const xq_output to_client = x->output;
    held_answer held = {xq_spool_make(x->r->pool), x->error};
    bool committed;

    x->output.drain = hold;
    x->output.context = &held;
    xq_session_begin(x->engine.session, XQ_WRITING);
    committed = write(x, context) && (held.spool.count == 0 || hold(&x->output))
                && xq_session_commit(x->engine.session);
    x->output.drain = to_client.drain;
    x->output.context = to_client.context;
    /* A slow reader need not keep the connection. */
    xq_session_release(x->engine.session);
    xq_access_conceal(x);
    return committed && send_held(&x->output, &held);
}
