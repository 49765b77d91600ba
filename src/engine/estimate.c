/* Asking PostgreSQL's planner how many rows there are. */
#include "engine/estimate.h"

#include "query/literal.h"

#include <apr_strings.h>

/* With the setting, PostgreSQL refuses to plan a statement to which a policy applies. It lasts one batch. */
static const xq_list *plan_without_policies(xq_engine *engine, const xq_statement *statement)
{
    const xq_command commands[] = {{.sql = "SELECT set_config('row_security', 'off', true)"},
                                   {.sql = apr_pstrcat(engine->pool, "EXPLAIN ", statement->sql, NULL),
                                    .values = statement->values,
                                    .oids = statement->oids}};

    if (!xq_session_send(engine->session, commands, XQ_LENGTH(commands))
        || !xq_session_rows(engine->session, engine->pool)) {
        return NULL;
    }
    return xq_session_rows(engine->session, engine->pool);
}

bool xq_estimate_rows(xq_engine *engine, const xq_select *select, apr_int64_t *rows)
{
    static const xq_style style = {.before_time = 'T', .utc = "Z"};
    apr_pool_t *pool = engine->pool;
    xq_query query = {.root = xq_field_list(pool, NULL, select, xq_field_value(pool, NULL, xq_boolean(true))),
                      .style = &style};
    const xq_plan *translated = xq_translate(pool, &query, engine->error);
    const xq_statement *statement = translated ? xq_at(translated->statements, 0) : NULL;
    const xq_list *plan = statement ? plan_without_policies(engine, statement) : NULL;

    *rows = xq_planned_rows(plan);
    if (plan || !statement) {
        return plan != NULL;
    }
    xq_session_abandon(engine->session);
    /* Any privilege that is truly missing is also missed by the query that counts instead. */
    if (engine->error->kind == XQ_ERR_DENIED) {
        xq_error_clear(engine->error);
        return true;
    }
    xq_blame_literal(engine, statement);
    return false;
}
