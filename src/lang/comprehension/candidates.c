/* The entities worth trying for `this`. Leaving the others out first keeps several `for`s over it cheap. */
#include "lang/comprehension/collection.h"

#include "lang/entity/entity.h"

static bool is_loop_of(const xq_node *clause, const char *variable)
{
    return clause->kind == XQ_PY_NODE_FOR && xq_py_target_has(xq_child(clause, 1), variable);
}

static bool binds(const xq_node *node, const char *variable)
{
    XQ_EACH (const xq_node, child, node->children) {
        if (is_loop_of(child, variable)) {
            return true;
        }
    }
    return false;
}

/* Keep the tables with each attribute that `node` plainly takes from `variable`. Fails if none is left. */
static bool narrow(xq_py_lowering *l, xq_list *tables, const char *variable, const xq_node *node)
{
    const xq_node *owner = node->kind == XQ_PY_NODE_ATTRIBUTE ? xq_child(node, 0) : NULL;
    xq_member member;
    int kept = 0;

    if (!xq_py_spend(l, 1) || node->kind == XQ_PY_NODE_LAMBDA || binds(node, variable)) {
        return !xq_failed(l->b->error);
    }
    if (!owner || owner->kind != XQ_NODE_NAME || strcmp(owner->text, variable) != 0) {
        XQ_EACH (const xq_node, child, node->children) {
            if (!narrow(l, tables, variable, child)) {
                return false;
            }
        }
        return true;
    }
    XQ_EACH (const xq_table, table, tables) {
        if (xq_find_member(l->b, table, node->text, XQ_LOOSELY, &member)) {
            xq_set(tables, kept++, table);
        }
    }
    if ((tables->nelts = kept) == 0) {
        xq_error_set(l->b->error, XQ_ERR_UNKNOWN_FIELD, "no entity has '%s' and the other attributes of '%s'",
                     node->text, variable);
        xq_error_locate(l->b->error, node->offset);
    }
    return kept > 0;
}

const xq_list *xq_py_candidates(xq_py_lowering *l, const xq_node *generator, int next, const char *variable)
{
    xq_list *tables;

    l->entities = l->entities ? l->entities : xq_searchable_tables(l->b);
    tables = xq_list_copy(l->pool, l->entities);
    if (!variable) {
        return tables;
    }
    for (int i = next; i < xq_count(generator->children); i++) {
        const xq_node *clause = xq_child(generator, i);

        if (!narrow(l, tables, variable, clause)) {
            return NULL;
        }
        if (is_loop_of(clause, variable)) {
            return tables;
        }
    }
    return narrow(l, tables, variable, xq_child(generator, 0)) ? tables : NULL;
}
