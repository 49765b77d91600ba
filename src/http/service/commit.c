/* Answering a write, but only once it is committed. */
#include "http/service/services.h"

#include "http/access.h"

bool xq_write_and_commit(xq_exchange *x, xq_write_fn *write, void *context)
{
    bool committed;

    xq_output_hold(&x->output);
    xq_session_ignore_client(x->engine.session);
    xq_session_begin(x->engine.session, XQ_WRITING);
    committed = write(x, context) && xq_output_keep(&x->output) && xq_session_commit(x->engine.session);
    xq_session_release(x->engine.session);
    xq_access_conceal(x);
    return committed;
}
