/* Knowing a statement that can neither write nor take long. */
#include "sql/plan.h"

/*
 * A policy or a view may call any function. A table with no addresses may have foreign ones among its parts,
 * and its heirs may lack its index.
 */
static bool reads_one_heap(const xq_scope *scope)
{
    const xq_binding *binding = xq_count(scope->bindings) == 1 ? xq_at(scope->bindings, 0) : NULL;
    const xq_source *source = binding && !binding->joins ? binding->source : NULL;

    return source && xq_is_stored(source) && source->table->storage->has_addresses
           && !source->table->storage->has_policies && !source->table->heir;
}

static bool are_plain(xq_writer *w, const xq_list *exprs, const xq_select *select)
{
    XQ_EACH (const xq_expr, expr, exprs) {
        if (!xq_is_plain(w, expr, select->sources)) {
            return false;
        }
    }
    return true;
}

bool xq_is_brief(xq_writer *w, const xq_scope *scope, const xq_list *outputs)
{
    const xq_select *select = scope->select;

    return !scope->has_many && reads_one_heap(scope) && xq_count(select->groups) == 0
           && (!select->limit || xq_is_fixed(w, select->limit)) && !select->offset
           && are_plain(w, select->filters, select) && xq_has_plain_order(w, select)
           && are_plain(w, outputs, select);
}
