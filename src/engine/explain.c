/* Recording the SQL of a request, and PostgreSQL's plans for it. */
#include "engine/explain.h"

#include "base/escape.h"

#include <apr_strings.h>

xq_explanation *xq_explanation_new(apr_pool_t *pool, bool analyze)
{
    xq_explanation *explanation = XQ_NEW(pool, xq_explanation);

    explanation->analyze = analyze;
    explanation->statements = xq_buffer_make(pool);
    explanation->indexes = xq_list_new(pool);
    explanation->failure = xq_error_new(pool);
    return explanation;
}

static void put_text(xq_buffer *out, const char *before, const char *text)
{
    xq_put(out, before);
    if (text) {
        xq_put_json_string(out, text, strlen(text));
    }
    else {
        xq_put(out, "null");
    }
}

static void put_statement(xq_buffer *out, const xq_statement *statement, const xq_list *plan)
{
    put_text(out, out->length ? ",{\"sql\":" : "{\"sql\":", statement->sql);
    xq_put(out, ",\"parameters\":[");
    XQ_EACH (const char, value, statement->values) {
        put_text(out, value_index ? "," : "", value);
    }
    xq_put(out, "],\"plan\":[");
    XQ_EACH (const xq_list, row, plan) {
        put_text(out, row_index ? "," : "", xq_at(row, 0));
    }
    xq_put(out, "]}");
}

bool xq_explain_statement(xq_engine *engine, const xq_statement *statement)
{
    xq_explanation *explanation = engine->explanation;
    const char *command = explanation->analyze ? "EXPLAIN (ANALYZE, BUFFERS) " : "EXPLAIN ";
    xq_command explain;
    const xq_list *plan;

    if (++explanation->count > XQ_MAX_EXPLAINED) {
        return true;
    }
    explain = (xq_command){.sql = apr_pstrcat(engine->pool, command, statement->sql, NULL),
                           .values = statement->values,
                           .oids = statement->oids};
    plan =
        xq_session_send(engine->session, &explain, 1) ? xq_session_rows(engine->session, engine->pool) : NULL;
    if (plan) {
        put_statement(&explanation->statements, statement, plan);
    }
    return plan != NULL;
}

void xq_name_missing_indexes(const xq_query *query, xq_list *indexes)
{
    xq_advise(query, indexes);
}

void xq_put_explanation(xq_buffer *out, const xq_explanation *explanation)
{
    xq_put(out, "{\"statements\":[");
    xq_put_bytes(out, explanation->statements.data, explanation->statements.length);
    xq_put_char(out, ']');
    XQ_EACH (const char, index, explanation->indexes) {
        put_text(out, index_index ? "," : ",\"indexes\":[", index);
    }
    xq_put_if(out, xq_count(explanation->indexes) > 0, "]");
    if (explanation->count > XQ_MAX_EXPLAINED) {
        xq_printf(out, ",\"omitted\":%d", explanation->count - XQ_MAX_EXPLAINED);
    }
    xq_put_char(out, '}');
}
