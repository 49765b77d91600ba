/* Making links, and those of foreign keys. */
#include "catalog/internal.h"

#include <apr_strings.h>
#include <assert.h>

static const xq_relation *relation_of(const xq_list *attributes)
{
    return ((const xq_attribute *)xq_at(attributes, 0))->relation;
}

/* Whether at most one row has any given values in `attributes`, which are visible. */
static bool is_unique(const xq_builder *b, const xq_list *attributes)
{
    const xq_relation *relation = relation_of(attributes);
    const xq_table *table = xq_made_from(b, relation);

    XQ_EACH (const xq_constraint, constraint, relation->constraints) {
        if (constraint->kind != 'f' && xq_is_within(constraint->columns, attributes)) {
            return true;
        }
    }
    return table->key && xq_is_within(table->key, xq_visible_columns(b, attributes));
}

static xq_link *find_twin(const xq_link *link)
{
    XQ_EACH (xq_link, other, link->origin->links) {
        bool same = other->is_first && other->target == link->target
                    && xq_count(other->origin_columns) == xq_count(link->origin_columns);

        for (int i = 0; same && i < xq_count(link->origin_columns); i++) {
            int at = xq_index_of(other->origin_columns, xq_at(link->origin_columns, i));

            same = at >= 0 && xq_at(other->target_columns, at) == xq_at(link->target_columns, i);
        }
        if (same) {
            return other;
        }
    }
    return NULL;
}

/* As xq_add_link, but the reverse direction is left for the caller to add, if `*is_new`. */
static xq_link *add_first(const xq_builder *b, const xq_constraint *key, xq_link_basis basis, bool *is_new)
{
    xq_link made = {.basis = basis,
                    .constraint = key->name,
                    .origin = xq_made_from(b, relation_of(key->columns)),
                    .target = xq_made_from(b, key->target),
                    .origin_columns = xq_visible_columns(b, key->columns),
                    .target_columns = xq_visible_columns(b, key->target_columns),
                    .by_period = key->by_period,
                    .enforced = basis == XQ_BY_FOREIGN_KEY};
    xq_link *link;
    xq_link *reverse;

    assert(xq_count(key->columns) == xq_count(key->target_columns));
    *is_new = false;
    if (!made.origin || !made.target || !made.origin_columns || !made.target_columns) {
        return NULL;
    }
    if ((link = find_twin(&made))) {
        return link;
    }
    *is_new = true;
    made.extra = made.enforced ? !xq_has_stated_key(made.target) : basis != XQ_BY_DIRECTIVE;
    link = apr_pmemdup(b->pool, &made, sizeof made);
    reverse = apr_pmemdup(b->pool, &made, sizeof made);

    link->reverse = reverse;
    link->is_first = true;
    link->plural = key->by_period || !(made.enforced || is_unique(b, key->target_columns));
    link->forward = !link->plural;
    link->total = link->forward && xq_none_is_nullable(link->origin_columns);
    link->may_dangle = !made.enforced || key->unchecked || key->target->row_security;

    reverse->reverse = link;
    reverse->origin = made.target;
    reverse->target = made.origin;
    reverse->origin_columns = made.target_columns;
    reverse->target_columns = made.origin_columns;
    reverse->plural = key->by_period || !is_unique(b, key->columns);
    reverse->extra |= made.enforced && !xq_has_stated_key(made.origin);
    xq_push(link->origin->links, link);
    return link;
}

xq_link *xq_add_link(const xq_builder *b, const xq_constraint *key, xq_link_basis basis)
{
    bool is_new;
    xq_link *link = add_first(b, key, basis, &is_new);

    if (is_new) {
        xq_push(link->target->links, link->reverse);
    }
    return link;
}

void xq_add_foreign_keys(const xq_builder *b)
{
    xq_list *added = xq_list_new(b->pool);

    XQ_EACH (const xq_relation, relation, b->catalog->schema->relations) {
        XQ_EACH (const xq_constraint, key, relation->constraints) {
            bool is_new = false;
            const xq_link *link =
                key->kind == 'f' && !key->of_partition ? add_first(b, key, XQ_BY_FOREIGN_KEY, &is_new) : NULL;

            if (is_new) {
                xq_push(added, link);
            }
        }
    }
    XQ_EACH (const xq_link, link, added) {
        xq_push(link->target->links, link->reverse);
    }
}

bool xq_types_can_link(const xq_type *a, const xq_type *b)
{
    /* Within these kinds, PostgreSQL compares any two types. */
    bool mixes = a->kind == XQ_INTEGER || a->kind == XQ_TEXT || a->kind == XQ_DECIMAL;

    return a->ordered && (a->oid == b->oid || (mixes && a->kind == b->kind));
}
