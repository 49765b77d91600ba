/* The presence of a document's key. */
#include "query/presence.h"

#include "query/containment.h"
#include "query/document.h"
#include "query/logic.h"
#include "query/node.h"

const xq_expr *xq_where_present(xq_binder *b, const xq_expr *member, const xq_expr *test)
{
    xq_list *keys = xq_list_new(b->pool);
    const xq_expr *root = xq_member_root(member, keys);
    const xq_expr *key = xq_count(keys) > 0 ? xq_at(keys, xq_count(keys) - 1) : NULL;

    if (!key || !xq_is_fixed(key) || root->kind != XQ_EXPR_COLUMN || root->type != &xq_type_jsonb) {
        return test;
    }
    return xq_and(b, xq_definite(b, xq_sql(b, &xq_type_boolean, "($1 ? $2)", XQ_LIST(b->pool, root, key))),
                  test);
}
