/* Running the changes of a write. */
#include "engine/batch.h"

#include "sql/translate.h"

#include <apr_strings.h>
#include <assert.h>

typedef struct {
    const xq_statement *statement;
    xq_action action;
    const xq_table *table;
    bool has_results;
    const xq_context *context;
    xq_outcome_fn *outcome;
    void *item;
} queued;

xq_batch *xq_batch_new(xq_engine *engine, const xq_binder *b, apr_hash_t *parameters)
{
    xq_batch *batch = XQ_NEW(engine->pool, xq_batch);

    *batch =
        (xq_batch){.b = *b, .engine = engine, .parameters = parameters, .waiting = xq_list_new(engine->pool)};
    apr_pool_create(&batch->b.pool, engine->pool);
    return batch;
}

bool xq_batch_add(xq_batch *batch, const xq_change *change, xq_outcome_fn *outcome, void *item)
{
    xq_binder *b = &batch->b;
    const xq_statement *statement =
        xq_failed(b->error) ? NULL : xq_translate_change(b->pool, change, batch->parameters, b->error);

    if (statement) {
        xq_push(batch->waiting,
                apr_pmemdup(b->pool,
                            &(queued){statement, change->action,
                                      change->action == XQ_LOOK ? NULL : change->row->type->table,
                                      change->action == XQ_LOOK || change->action == XQ_LOCK
                                          || xq_count(change->results) > 0,
                                      change->context, outcome, item},
                            sizeof(queued)));
    }
    return statement != NULL;
}

static bool receive(xq_batch *batch, const queued *change)
{
    static const char *const privileges[] = {[XQ_LOOK] = "SELECT",
                                             [XQ_LOCK] = "UPDATE",
                                             [XQ_INSERT] = "INSERT",
                                             [XQ_UPDATE] = "UPDATE",
                                             [XQ_DELETE] = "DELETE"};
    xq_error *error = batch->engine->error;
    const xq_list *rows = xq_session_rows(batch->engine->session, batch->b.pool);

    if (rows) {
        /* A rule may answer a write with the rows of a SELECT of its own. */
        return !change->outcome
               || change->outcome(change->item, change->has_results ? rows : xq_list_new(batch->b.pool));
    }
    batch->refused_table = change->table;
    batch->refused_action = change->action;
    error->privilege = error->privilege ? privileges[change->action] : NULL;
    xq_blame_literal(batch->engine, change->statement);
    if (change->action != XQ_LOOK && change->action != XQ_LOCK) {
        xq_blame_change(error);
    }
    if (change->context && error->sqlstate && xq_error_status(error) < 500) {
        xq_error_within(error, change->context->heading, change->context->text);
    }
    return false;
}

bool xq_batch_flush(xq_batch *batch)
{
    int count = xq_count(batch->waiting);
    xq_command *commands = apr_palloc(batch->b.pool, sizeof(xq_command) * (apr_size_t)count);
    bool done;

    XQ_EACH (const queued, change, batch->waiting) {
        commands[change_index] = (xq_command){.sql = change->statement->sql,
                                              .values = change->statement->values,
                                              .oids = change->statement->oids};
    }
    done = count == 0 || xq_session_send(batch->engine->session, commands, count);
    for (int i = 0; done && i < count; i++) {
        done = receive(batch, xq_at(batch->waiting, i));
    }
    if (!done) {
        xq_session_abandon(batch->engine->session);
    }
    apr_array_clear(batch->waiting);
    apr_pool_clear(batch->b.pool);
    return done;
}

bool xq_batch_offer(xq_batch *batch)
{
    return xq_count(batch->waiting) < XQ_BATCH_CHANGES || xq_batch_flush(batch);
}

const xq_list *xq_batch_fetch(xq_batch *batch, const char *sql, const xq_list *values)
{
    assert(xq_count(batch->waiting) == 0);
    return xq_session_fetch(batch->engine->session, batch->b.pool, sql, values);
}

void xq_batch_restart(xq_batch *batch)
{
    xq_session_reset(batch->engine->session);
    xq_session_begin(batch->engine->session, XQ_WRITING);
    xq_error_clear(batch->engine->error);
    apr_array_clear(batch->waiting);
    batch->refused_table = NULL;
}
