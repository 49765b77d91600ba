/* A recorded failure as MQL's message. */
#include "lang/mql/internal.h"

#include "base/text.h"

#include <apr_strings.h>

xq_mql_fault xq_mql_fault_of(const xq_mql *m)
{
    xq_error_kind kind = m->error->kind;
    int status = xq_error_status(m->error);

    /* The refusal of a role, or the loss of the database, may have replaced a failure of the query. */
    if (m->error->code == XQ_CODE_BAD_ROLE) {
        return (xq_mql_fault){.kind = XQ_MQL_ACCESS, .status = status};
    }
    if (m->fault.kind && kind != XQ_ERR_UNAVAILABLE) {
        return m->fault;
    }
    if (m->error->code == XQ_CODE_BAD_CURSOR) {
        return (xq_mql_fault){.kind = XQ_MQL_CURSOR};
    }
    switch (kind) {
    case XQ_ERR_TIMEOUT:
        return (xq_mql_fault){.kind = XQ_MQL_TIMEOUT};
    case XQ_ERR_DENIED:
        return (xq_mql_fault){.kind = XQ_MQL_ACCESS};
    case XQ_ERR_LIMIT:
        return (xq_mql_fault){.kind = XQ_MQL_RESULT};
    case XQ_ERR_TYPE:
    case XQ_ERR_VALUE:
    case XQ_ERR_DATA:
    case XQ_ERR_CONFLICT:
        return (xq_mql_fault){.kind = XQ_MQL_TYPE};
    case XQ_ERR_UNAVAILABLE:
        return (xq_mql_fault){.kind = "mql/connection", .status = status};
    case XQ_ERR_DEFINITION:
    case XQ_ERR_INTERNAL:
        return (xq_mql_fault){.kind = "mql/internal", .status = status};
    default:
        return (xq_mql_fault){.kind = XQ_MQL_INPUT, .status = status};
    }
}

static xq_json *string(apr_pool_t *pool, const char *text)
{
    return xq_json_new(pool, XQ_JSON_STRING, text);
}

/* The clause that a right side is, or is a list of; or NULL. */
static const xq_json *clause_in(const xq_json *side)
{
    if (xq_json_is(side, XQ_JSON_ARRAY) && xq_count(side->items) == 1) {
        side = xq_at(side->items, 0);
    }
    return side && xq_count(side->keys) > 0 ? side : NULL;
}

/* A copy of `side` with `error_inside` in the last clause that the keys from `depth` on lead to. */
static const xq_json *marked(apr_pool_t *pool, const xq_json *side, const xq_list *keys, int depth)
{
    const xq_json *clause = clause_in(side);
    const char *key = depth < xq_count(keys) ? xq_at(keys, depth) : ".";
    const xq_json *inner = xq_json_get(clause, key);
    xq_json *copy = xq_json_new(pool, XQ_JSON_OBJECT, NULL);
    xq_json *list = xq_json_new(pool, XQ_JSON_ARRAY, NULL);

    if (!clause) {
        return side;
    }
    XQ_EACH (const char, name, clause->keys) {
        xq_json_set(copy, name, xq_at(clause->items, name_index));
    }
    if (depth + 1 < xq_count(keys) && clause_in(inner)) {
        xq_json_set(copy, key, marked(pool, inner, keys, depth + 1));
    }
    else {
        xq_json_set(copy, "error_inside", string(pool, key));
    }
    xq_push(list->items, copy);
    return clause == side ? copy : list;
}

static xq_list *keys_of(apr_pool_t *pool, const xq_mql_path *path)
{
    xq_list *keys = path ? keys_of(pool, path->parent) : xq_list_new(pool);

    if (path) {
        xq_push(keys, path->key);
    }
    return keys;
}

void xq_mql_put_messages(const xq_mql *m, const xq_json *query, xq_buffer *out)
{
    apr_pool_t *pool = m->binder->pool;
    xq_mql_fault fault = xq_mql_fault_of(m);
    xq_json *message = xq_json_new(pool, XQ_JSON_OBJECT, NULL);

    xq_json_set(message, "code", string(pool, apr_pstrcat(pool, "/api/status/error/", fault.kind, NULL)));
    xq_json_set(message, "message", string(pool, xq_error_line(m->error)));
    xq_json_set(message, "info", fault.info ? fault.info : xq_json_new(pool, XQ_JSON_OBJECT, NULL));
    if (query
        && (xq_text_is(fault.kind, XQ_MQL_PARSE) || xq_text_is(fault.kind, XQ_MQL_TYPE)
            || xq_text_is(fault.kind, XQ_MQL_RESULT))) {
        const xq_list *keys = keys_of(pool, fault.path);

        xq_json_set(message, "path", string(pool, xq_join(pool, keys, ".")));
        xq_json_set(message, "query", marked(pool, query, keys, 0));
    }
    xq_put(out, "\"messages\":[");
    xq_put_json(out, message);
    xq_put_char(out, ']');
}
