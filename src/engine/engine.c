/* Running a query object into a sink. */
#include "engine/engine.h"

#include "engine/explain.h"
#include "engine/internal.h"
#include "query/function/refusal.h"
#include "query/select.h"

#include <apr_strings.h>

/* A function of ours has failed on purpose. Its reason is in the text that PostgreSQL quotes. */
static void unwrap_refusal(xq_error *error)
{
    const char *reason =
        error->kind == XQ_ERR_DATA && error->parameter == 0 ? strstr(error->detail, XQ_REFUSAL_MARK) : NULL;

    if (reason) {
        reason += strlen(XQ_REFUSAL_MARK);
        error->kind = XQ_ERR_LIMIT;
        error->message = apr_pstrndup(error->pool, reason, strcspn(reason, "\""));
        error->detail = error->cause = NULL;
    }
}

static const xq_list *types_of(apr_pool_t *pool, const xq_list *literals)
{
    xq_list *types = xq_list_new(pool);

    XQ_EACH (const xq_expr, literal, literals) {
        xq_push(types, literal->type);
    }
    return types;
}

void xq_blame_literal(xq_engine *engine, const xq_statement *statement)
{
    xq_error *error = engine->error;
    const xq_expr *literal;
    const xq_type *type;

    xq_session_find_parameter(engine->session, statement->values,
                              types_of(engine->pool, statement->literals));
    unwrap_refusal(error);

    if (error->parameter < 1 || error->parameter > xq_count(statement->literals)) {
        return;
    }
    literal = xq_at(statement->literals, error->parameter - 1);
    type = literal->type;
    error->kind = XQ_ERR_VALUE;
    error->transient = false;
    error->message =
        apr_pstrcat(error->pool, "Failed to convert value to ", xq_type_describe(error->pool, type), NULL);
    error->detail = apr_psprintf(error->pool, "invalid %s literal: %s", xq_type_describe(error->pool, type),
                                 error->cause);
    error->offset = literal->offset;
    if (literal->context) {
        xq_error_within(error, literal->context->heading, literal->context->text);
    }
}

/* Whether the plan is to be run as well as explained. */
static bool explain(xq_engine *engine, const xq_query *query, const xq_plan *plan)
{
    xq_name_missing_indexes(query, engine->explanation->indexes);
    XQ_EACH (const xq_statement, statement, plan->statements) {
        if (!xq_explain_statement(engine, statement)) {
            xq_blame_literal(engine, statement);
            xq_error_copy(engine->explanation->failure, engine->error);
            return false;
        }
    }
    return engine->explanation->analyze || xq_count(plan->statements) == 0
           || xq_fail(engine->error, XQ_ANSWERED, "The query was explained, and not run");
}

/* Whether a list is all the rows of its sources, or very many of them. */
static bool is_whole(const xq_field *list)
{
    const xq_select *select = list->select;

    return !list->single && xq_count(select->filters) == 0 && xq_count(select->groups) == 0
           && (!select->limit || xq_known_count(select->limit) >= XQ_MANY_ROWS);
}

/* Fill in a read for each statement at or below `reading`, and return where the next one goes. */
static xq_read *list_reads(apr_pool_t *pool, const xq_reading *reading, xq_read *next)
{
    const xq_statement *statement = reading->statement;

    if (statement) {
        *next = (xq_read){{statement->sql, statement->values, statement->oids, statement->is_brief},
                          types_of(pool, statement->literals),
                          is_whole(reading->field)};
        return next + 1;
    }
    XQ_EACH (const xq_reading, part, reading->parts) {
        next = list_reads(pool, part, next);
    }
    return next;
}

static xq_stream *open_stream(const xq_engine *engine, const xq_plan *plan)
{
    xq_read *reads = apr_palloc(engine->pool, sizeof *reads * (apr_size_t)xq_count(plan->statements));

    return xq_stream_open(engine->session, reads, (int)(list_reads(engine->pool, plan->root, reads) - reads));
}

static bool run(xq_engine *engine, const xq_query *query, xq_sink *sink)
{
    const xq_plan *plan = xq_translate(engine->pool, query, engine->error);
    const xq_statement *failed = NULL;
    xq_stream *stream;
    bool is_read;

    if (!plan || (engine->explanation && !explain(engine, query, plan))) {
        return false;
    }
    if (sink->output && plan->may_pass_cap && !engine->explanation) {
        xq_output_hold(sink->output);
    }
    if (sink->output && sink->output->held) {
        xq_session_ignore_client(engine->session);
    }
    if (!(stream = open_stream(engine, plan))) {
        return false;
    }
    is_read = xq_read_answer(engine, stream, plan, query, sink, &failed);
    xq_stream_close(stream);
    if (failed) {
        xq_blame_literal(engine, failed);
    }
    return is_read;
}

bool xq_run(xq_engine *engine, const xq_query *query, xq_sink *sink)
{
    apr_interval_time_t cut = query->deadline ? xq_session_shorten(engine->session, query->deadline) : 0;
    bool ran = run(engine, query, sink);

    xq_session_extend(engine->session, cut);
    return ran;
}

bool xq_engine_check_role(xq_engine *engine)
{
    return xq_session_check_role(engine->session);
}

void xq_engine_share_snapshot(xq_engine *engine)
{
    xq_session_begin(engine->session, XQ_READING);
}

void xq_engine_release(xq_engine *engine)
{
    xq_session_release(engine->session);
}

void xq_engine_discount(xq_engine *engine, apr_interval_time_t interval)
{
    xq_session_extend(engine->session, interval);
}

bool xq_check_query(xq_engine *engine, const xq_query *query)
{
    return xq_translate(engine->pool, query, engine->error) != NULL;
}

bool xq_check_plans(xq_engine *engine, const xq_query *query)
{
    const xq_plan *plan = xq_translate(engine->pool, query, engine->error);
    xq_engine explaining = *engine;

    if (!plan) {
        return false;
    }
    XQ_EACH (const xq_statement, statement, plan->statements) {
        explaining.explanation = xq_explanation_new(engine->pool, false);
        if (!xq_explain_statement(&explaining, statement)) {
            return false;
        }
    }
    return true;
}
