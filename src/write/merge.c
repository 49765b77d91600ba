/*
 * Merging a graph of entries, level by level: first the rows that a level refers to, then its own, and then
 * those that refer to it. It recurses as deep as the request nests, which its parser bounds.
 */
#include "write/internal.h"

#include "query/row.h"
#include "query/select.h"

static bool merge_level(xq_merge *merge, const xq_list *entries);

bool xq_link_is_in_key(const xq_link *link)
{
    XQ_EACH (const xq_column, column, link->origin_columns) {
        if (xq_index_of(link->origin->key, column) < 0) {
            return false;
        }
    }
    return true;
}

bool xq_can_merge_along(const xq_link *link)
{
    if (!link->origin->key || !link->target->key || link->by_period) {
        return false;
    }
    if (link->steps[0]) {
        return xq_can_merge_along(link->steps[0]) && xq_can_merge_along(link->steps[1]);
    }
    return xq_link_is_writable(link) && (link->forward ? link->origin : link->target)->writable;
}

/* The links that any of the entries says something of, in the order of their first mention. */
static const xq_list *links_of(const xq_list *entries)
{
    xq_list *links = xq_list_new(entries->pool);

    XQ_EACH (const xq_entry, entry, entries) {
        XQ_EACH (const xq_relation_edit, relation, entry->relations) {
            if (xq_index_of(links, relation->link) < 0) {
                xq_push(links, relation->link);
            }
        }
    }
    return links;
}

static const xq_relation_edit *relation_along(const xq_entry *entry, const xq_link *link)
{
    XQ_EACH (const xq_relation_edit, relation, entry->relations) {
        if (relation->link == link) {
            return relation;
        }
    }
    return NULL;
}

static bool has_row(const xq_merge *merge, const xq_entry *entry)
{
    return entry->key
           || xq_fail_detail(merge->set->batch->b.error, XQ_ERR_INPUT, "Failed to fetch", "%s", entry->place);
}

bool xq_is_only_named(const xq_entry *entry)
{
    return entry->presence == XQ_OLD_ROW && !entry->values && !entry->resets && !entry->relations
           && !entry->tag;
}

static bool set_forward_link(xq_merge *merge, const xq_list *entries, const xq_link *link)
{
    xq_list *targets = xq_list_new(entries->pool);

    XQ_EACH (const xq_entry, entry, entries) {
        const xq_relation_edit *relation = relation_along(entry, link);

        XQ_EACH (const xq_entry, target, relation ? relation->entries : NULL) {
            /* Setting the link will look for its row. */
            if (!xq_is_only_named(target)) {
                xq_push(targets, target);
            }
        }
    }
    if (!xq_merge_entries(merge, targets)) {
        return false;
    }
    XQ_EACH (xq_entry, entry, entries) {
        const xq_relation_edit *relation = relation_along(entry, link);
        const xq_entry *target =
            relation && xq_count(relation->entries) > 0 ? xq_at(relation->entries, 0) : NULL;

        if (relation
            && ((target && !has_row(merge, target))
                || !xq_set_link(merge, entries->pool, entry, link, target ? target->key : NULL))) {
            return false;
        }
    }
    return true;
}

/*
 * The rows that hold a link from `parent`: its targets or, across a join table, that table's. A row of the
 * results has the holder's key, and then the target's.
 */
static xq_search *search_holders(xq_binder *b, const xq_entry *parent, const xq_link *link)
{
    xq_select *select = xq_select_new(b->pool);
    const xq_expr *origin = xq_from_key(b, select, link->origin, parent->key);
    const xq_expr *holder = xq_from_link(b, select, origin, link->steps[0] ? link->steps[0] : link);
    const xq_expr *target = link->steps[0] ? xq_from_link(b, select, holder, link->steps[1]) : holder;

    return apr_pmemdup(b->pool, &(xq_search){select, holder, false, XQ_LIST(b->pool, target), NULL},
                       sizeof(xq_search));
}

/* Add the keys of the holders that a relation does away with. */
static void add_leavers(xq_list *keys, const xq_relation_edit *relation, const xq_search *holders)
{
    const xq_table *table = relation->link->target;
    int width = xq_count(holders->row->type->table->key);
    xq_list *listed[] = {[XQ_LINKED] = xq_list_new(keys->pool),
                         [XQ_UNLINKED] = xq_list_new(keys->pool),
                         [XQ_DELETED] = xq_list_new(keys->pool)};
    apr_hash_t *staying;
    apr_hash_t *leaving;

    XQ_EACH (const xq_entry, entry, relation->entries) {
        if (entry->is_found) {
            /* A row is deleted with its link, unless a join table holds that. */
            xq_push(listed[entry->fate == XQ_DELETED && relation->link->steps[0] ? XQ_UNLINKED : entry->fate],
                    entry->key);
        }
    }
    staying = xq_index_keys(table, listed[XQ_LINKED]);
    leaving = xq_index_keys(table, listed[XQ_UNLINKED]);
    XQ_EACH (const xq_list, row, holders->rows) {
        const xq_list *key =
            xq_list_from(keys->pool, (const void *const *)row->elts + width, xq_count(table->key));

        if (relation->is_whole ? !xq_has_key(staying, table, key) : xq_has_key(leaving, table, key)) {
            xq_push(keys, row);
        }
    }
}

static bool takes_any_away(const xq_relation_edit *relation)
{
    bool takes = relation->is_whole;

    XQ_EACH (const xq_entry, entry, relation->entries) {
        takes |= entry->fate != XQ_LINKED;
    }
    return takes;
}

/* `link` is the forward one, from the rows with those keys. */
static bool unlink_rows(xq_merge *merge, const xq_link *link, const xq_list *keys, const char *place)
{
    xq_list *entries = xq_list_new(keys->pool);

    XQ_EACH (const xq_list, key, keys) {
        xq_entry *entry = XQ_NEW(keys->pool, xq_entry);

        *entry = (xq_entry){.table = link->origin, .place = place, .key = key, .is_found = true};
        xq_set_link(merge, keys->pool, entry, link, NULL);
        xq_push(entries, entry);
    }
    return xq_save_entries(merge, entries);
}

/* Unlink what the entries' relations along a link leave out or take away. */
static bool unlink_leavers(xq_merge *merge, const xq_list *entries, const xq_link *link)
{
    xq_binder b = merge->set->batch->b;
    const xq_link *back = link->steps[0] ? link->steps[0]->reverse : link->reverse;
    xq_list *searches = xq_list_new(entries->pool);
    xq_list *relations = xq_list_new(entries->pool);
    xq_list *keys = xq_list_new(entries->pool);
    const char *place = apr_pstrcat(entries->pool, "an unlinked row of ", back->origin->name.exact, NULL);

    b.pool = entries->pool;
    XQ_EACH (const xq_entry, entry, entries) {
        const xq_relation_edit *relation = relation_along(entry, link);

        if (relation && entry->is_found && takes_any_away(relation)) {
            xq_push(relations, relation);
            xq_push(searches, search_holders(&b, entry, link));
        }
    }
    if (!xq_run_searches(merge, searches)) {
        return false;
    }
    XQ_EACH (const xq_relation_edit, relation, relations) {
        add_leavers(keys, relation, xq_at(searches, relation_index));
    }
    return link->steps[0] || xq_link_is_in_key(back) ? xq_delete_rows(merge, back->origin, keys, place)
                                                     : unlink_rows(merge, back, keys, place);
}

static bool delete_listed(xq_merge *merge, const xq_list *children, const xq_link *link)
{
    xq_list *keys = xq_list_new(children->pool);

    XQ_EACH (const xq_entry, child, children) {
        if (child->fate == XQ_DELETED) {
            xq_push(keys, child->key);
        }
    }
    return xq_delete_rows(merge, link->target, keys,
                          apr_pstrcat(keys->pool, "a removed row of ", link->target->name.exact, NULL));
}

/* Whether an entry's own fields could lead its row away from its parent. */
static bool may_stray(const xq_entry *child, const xq_link *back)
{
    XQ_EACH (const xq_given, given, child->values) {
        if (xq_index_of(back->origin_columns, given->input->column) >= 0
            && xq_index_of(child->table->key, given->input->column) < 0) {
            return true;
        }
    }
    return relation_along(child, back) != NULL;
}

static bool add_join_rows(xq_merge *merge, const xq_list *children, const xq_link *link)
{
    xq_list *joins = xq_list_new(children->pool);

    XQ_EACH (const xq_entry, child, children) {
        xq_entry *join = XQ_NEW(joins->pool, xq_entry);

        if (child->is_linked) {
            continue;
        }
        if (!has_row(merge, child)) {
            return false;
        }
        *join = (xq_entry){.table = link->steps[0]->target, .place = child->place};
        xq_set_link(merge, joins->pool, join, link->steps[0]->reverse, child->parent->key);
        xq_set_link(merge, joins->pool, join, link->steps[1], child->key);
        xq_push(joins, join);
    }
    return xq_save_entries(merge, joins);
}

static const xq_list *children_along(const xq_merge *merge, const xq_list *entries, const xq_link *link)
{
    xq_list *children = xq_list_new(entries->pool);

    XQ_EACH (const xq_entry, entry, entries) {
        const xq_relation_edit *relation = relation_along(entry, link);

        XQ_EACH (xq_entry, child, relation ? relation->entries : NULL) {
            if (!has_row(merge, entry)) {
                return NULL;
            }
            child->parent = entry;
            xq_push(children, child);
        }
    }
    return children;
}

/* Rows leave before others come, as they may hold a unique value that those need. */
static bool fill_reverse_link(xq_merge *merge, const xq_list *entries, const xq_link *link)
{
    const xq_list *children = children_along(merge, entries, link);
    xq_list *staying = xq_list_new(entries->pool);

    if (!children || !xq_look_up_entries(merge, children, link)) {
        return false;
    }
    XQ_EACH (xq_entry, child, children) {
        if (child->fate != XQ_LINKED && !child->is_linked) {
            return xq_fail_detail(merge->set->batch->b.error, XQ_ERR_INPUT, "Got a row that is not linked",
                                  "%s", child->place);
        }
        if (child->fate != XQ_LINKED) {
            continue;
        }
        xq_push(staying, child);
        if (!link->steps[0] && (!child->is_linked || may_stray(child, link->reverse))) {
            xq_set_link(merge, entries->pool, child, link->reverse, child->parent->key);
        }
    }
    return unlink_leavers(merge, entries, link) && delete_listed(merge, children, link)
           && merge_level(merge, staying) && (!link->steps[0] || add_join_rows(merge, staying, link));
}

/* The entries have been looked up. */
static bool merge_level(xq_merge *merge, const xq_list *entries)
{
    const xq_list *links = links_of(entries);

    XQ_EACH (const xq_link, link, links) {
        if (link->forward && !set_forward_link(merge, entries, link)) {
            return false;
        }
    }
    if (!xq_save_entries(merge, entries)) {
        return false;
    }
    XQ_EACH (const xq_link, link, links) {
        if (!link->forward && !fill_reverse_link(merge, entries, link)) {
            return false;
        }
    }
    return true;
}

bool xq_merge_entries(xq_merge *merge, const xq_list *entries)
{
    return xq_look_up_entries(merge, entries, NULL) && merge_level(merge, entries);
}
