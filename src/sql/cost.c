/*
 * Refusing a statement that would take the server's memory. A short query can, and XQueryTimeout comes too
 * late: the planner copies a sub-query once for each level around it, and plans some in two ways at each
 * level.
 */
#include "sql/writer.h"

#include <apr_strings.h>

enum {
    /* What visiting one node costs, in the units of xq_writer_spend. */
    NODE_EFFORT = 48,

    /* The planner takes about 140 bytes for each byte of SQL that it copies. */
    MOST_COPIED = XQ_MAX_SQL / 4,

    /* Its memory to flatten a union grows with the square of the branches: 2 GB for 1,300 tables. */
    MOST_FLAT_BRANCHES = 64
};

const char *xq_new_alias(xq_writer *w, char letter)
{
    w->planned += w->planned <= XQ_MAX_SOURCES ? 1 << w->doublings : 0;
    if (w->planned > XQ_MAX_SOURCES) {
        xq_error_set(w->binder.error, XQ_ERR_LIMIT,
                     "The query is too large: it has more than %d tables and sub-queries%s", XQ_MAX_SOURCES,
                     w->planned > w->aliases + 1 ? ", counted twice for each test of existence around them"
                                                 : "");
    }
    return apr_pstrcat(w->binder.pool, (char[]){letter, '\0'}, apr_itoa(w->binder.pool, ++w->aliases), NULL);
}

bool xq_count_node(xq_writer *w, const xq_expr *expr)
{
    w->bulk.bytes += expr->bulk.bytes;
    w->bulk.growths += expr->bulk.growths;
    if (!xq_failed(w->binder.error) && (w->nodes += 1 << w->doublings) > XQ_MAX_NODES) {
        xq_error_set(w->binder.error, XQ_ERR_LIMIT,
                     "The query is too large: it has more than %d operators and operands", XQ_MAX_NODES);
    }
    return xq_writer_spend(w, NODE_EFFORT);
}

void xq_enter_subquery(xq_writer *w, xq_subquery_kind kind)
{
    w->nested++;
    w->correlated += kind != XQ_JOINED;
    w->doublings += kind == XQ_PLANNED_TWICE;
    if (w->correlated > XQ_MAX_CORRELATED) {
        xq_error_set(w->binder.error, XQ_ERR_LIMIT,
                     "The query is too deep: it has more than %d levels of sub-queries", XQ_MAX_CORRELATED);
    }
}

void xq_leave_subquery(xq_writer *w, xq_subquery_kind kind, apr_size_t length)
{
    w->nested--;
    w->correlated -= kind != XQ_JOINED;
    w->doublings -= kind == XQ_PLANNED_TWICE;
    w->copied += w->nested > 0 ? length << w->doublings : 0;
    if (w->copied > MOST_COPIED) {
        xq_error_set(
            w->binder.error, XQ_ERR_LIMIT,
            "The query is too deep: its inner sub-queries pass %d bytes of SQL, counted anew at each level",
            MOST_COPIED);
    }
}

bool xq_is_wide_union(const xq_block *block)
{
    return xq_count(block->branches) > MOST_FLAT_BRANCHES;
}

void xq_share_out_growth(xq_writer *w)
{
    double share = (XQ_MAX_COMPUTED - w->bulk.bytes) / (w->bulk.growths > 1 ? w->bulk.growths : 1);
    int at = xq_index_of(w->statement->literals, w->growth_limit);

    if (share < 1) {
        xq_error_set(w->binder.error, XQ_ERR_LIMIT,
                     "The query is too large: one row could compute more than %d bytes of text",
                     XQ_MAX_COMPUTED);
    }
    else if (at >= 0) {
        xq_set(w->statement->values, at,
               apr_itoa(w->binder.pool, share < XQ_MAX_STRING ? (int)share : XQ_MAX_STRING));
    }
}
