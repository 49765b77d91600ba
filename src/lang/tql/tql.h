/* TQL, as a request to the collections uses it; see docs/tql.md. A failure has the position at fault. */
#ifndef XQ_LANG_TQL_TQL_H
#define XQ_LANG_TQL_TQL_H

#include "lang/entity/entity.h"
#include "render/format.h"
#include "syntax/parser.h"

/* A parsed query. Any part may be absent, and the last two are never both there. */
typedef struct {
    const xq_node *condition;
    const xq_node *order;
    const xq_node *aggregates;
} xq_tql;

bool xq_tql_parse(apr_pool_t *pool, const char *text, xq_tql *tql, xq_error *error);

/* Put the condition to each entity, before they are gathered. */
bool xq_tql_narrow(xq_rows *rows, const xq_tql *tql);

/* Add the keys of ORDER BY, over the gathered rows, to a list of xq_order. */
bool xq_tql_order(xq_rows *rows, const xq_tql *tql, xq_list *order);

typedef struct {
    xq_output *output;
    const xq_format *format;
    const char *base; /* as in xq_item_form */
    /* The order of the outermost groups, or NULL. Only with one are they paged. */
    const xq_context *orderby;
    apr_int64_t skip;
    apr_int64_t top; /* negative for all */
} xq_tql_output;

/* Fill in the query for the aggregates, which is one statement, and return the sink that writes its answer.
 */
xq_sink *xq_tql_aggregate(xq_rows *rows, const xq_tql *tql, const xq_tql_output *output, xq_query *query);

#endif
