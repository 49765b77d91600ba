/*
 * An index that a statement builds for itself, where a table would otherwise be scanned once for each parent.
 *
 * One scan gives the key and the address of each row that can be reached, sorted by key, as two arrays. For
 * each parent, width_bucket() searches the keys by halves, and the rows are fetched by address. No join could
 * do this for a list inside a lateral union, and nothing else about the sub-query has to change. Its filters
 * stay as they are, so rows that only share a hash do no harm.
 *
 * Where `ctid` cannot be read, a column with a unique index serves as the address.
 *
 * The arrays are in the backend's memory. Past XQ_MAX_LOOKUP_ROWS they are not built, and a second branch
 * scans the table as before.
 */
#include "sql/plan.h"

#include "query/literal.h"
#include "query/logic.h"
#include "query/select.h"

#include <apr_strings.h>

/* One side of the ties as an int8 from which 1 can be taken. An integer keeps its order, and so its locality.
 */
static const char *key_sql(xq_writer *w, const xq_scope *scope, const xq_list *ties, bool is_own)
{
    xq_buffer sql = xq_buffer_make(w->binder.pool);

    XQ_EACH (const xq_tie, tie, ties) {
        const char *value = xq_expr_sql(w, scope, is_own ? tie->own : tie->other);
        bool is_integer = xq_is_machine_integer(tie->own->type) && xq_is_machine_integer(tie->other->type);
        const char *cast = is_integer ? "::int8" : xq_is_exact_number(tie->own->type) ? "::numeric" : "";

        if (is_integer && xq_count(ties) == 1) {
            return apr_psprintf(w->binder.pool, "(%s::int8 & %" APR_INT64_T_FMT ")", value, APR_INT64_MAX);
        }
        xq_printf(&sql, "%shash_array(ARRAY[%s%s])::int8 * %d", tie_index > 0 ? " + " : "(", value, cast,
                  1 + 1000 * (tie_index % 1000));
    }
    xq_put_char(&sql, ')');
    return xq_buffer_text(&sql);
}

/* What decides which rows a lookup has. */
typedef struct {
    const char *name;
    const xq_list *ties;
    const xq_binding *parent;
    const char *address; /* the SQL of that column's name */
    bool is_of_page;
    bool is_filtered;
} lookup;

/* Whether a lookup that has been made has all the rows that another would. */
static bool serves(xq_writer *w, const lookup *made, const lookup *wanted)
{
    if (made->is_filtered || made->is_of_page != wanted->is_of_page || made->parent != wanted->parent
        || made->address != wanted->address || !(made->parent || made->is_of_page)
        || xq_count(made->ties) != xq_count(wanted->ties)) {
        return false;
    }
    XQ_EACH (const xq_tie, tie, wanted->ties) {
        const xq_tie *its = xq_at(made->ties, tie_index);

        if (tie->own->column != its->own->column || !xq_are_alike(w, tie->other, its->other)) {
            return false;
        }
    }
    return true;
}

static bool has_indexed_filter(xq_writer *w, const xq_select *rows)
{
    XQ_EACH (const xq_expr, filter, rows->filters) {
        const xq_expr *column = xq_tested_column(w, filter);

        if (column && xq_leads_index(column->column)) {
            return true;
        }
    }
    return false;
}

static void add_lookup(xq_writer *w, const xq_scope *scope, const xq_binding *binding, lookup *added)
{
    xq_binder *b = &w->binder;
    xq_select *rows = xq_select_loosely(w, binding->source, scope->select->filters);
    const xq_expr *restriction = xq_restriction(w, scope, binding->ties, false);
    xq_buffer sql = xq_buffer_make(b->pool);
    xq_scope *opened;

    /* The children of a page are few. Without its own filters, the lookup can serve other lists of them. */
    if (added->is_of_page && !has_indexed_filter(w, rows)) {
        apr_array_clear(rows->filters);
    }
    added->name = xq_new_alias(w, 'l');
    added->is_filtered = xq_count(rows->filters) > 0;
    XQ_EACH (const xq_tie, tie, binding->ties) {
        xq_where(b, rows, tie->own->nullable ? xq_is_not_null(b, tie->own) : xq_boolean(true));
    }
    xq_where(b, rows, restriction ? restriction : xq_boolean(true));
    opened = xq_open_whole_scope(w, rows);
    if (xq_failed(b->error)) {
        return;
    }
    xq_printf(&sql, "%s(key, address) AS MATERIALIZED (", added->name);
    xq_put_scope(w, &sql, opened,
                 apr_psprintf(b->pool, "%s, %s.%s", key_sql(w, opened, binding->ties, true),
                              ((const xq_binding *)xq_at(opened->bindings, 0))->alias, added->address));
    xq_printf(&sql, " ORDER BY 1 LIMIT %d)", XQ_MAX_LOOKUP_ROWS + 1);
    w->with = w->with ? w->with : xq_list_new(b->pool);
    xq_push(w->with, xq_buffer_text(&sql));
}

/* The name of a lookup for a source, which is added to the statement unless that has one. */
static const char *find_lookup(xq_writer *w, const xq_scope *scope, const xq_binding *binding,
                               const char *address)
{
    xq_home home = xq_home_of(scope, xq_source_of(((const xq_tie *)xq_at(binding->ties, 0))->other));
    lookup *wanted = XQ_NEW(w->binder.pool, lookup);

    *wanted = (lookup){.ties = binding->ties,
                       .parent = home.binding,
                       .address = address,
                       .is_of_page = home.seen_from == w->outermost_rows};
    w->lookups = w->lookups ? w->lookups : xq_list_new(w->binder.pool);
    XQ_EACH (const lookup, made, w->lookups) {
        if (!wanted->name && serves(w, made, wanted)) {
            *wanted = *made;
        }
    }
    if (!wanted->name) {
        add_lookup(w, scope, binding, wanted);
    }
    xq_push(w->lookups, wanted);
    return wanted->name;
}

/* The start of a SELECT of the tied rows. */
static const char *select_tied(xq_writer *w, const xq_scope *scope, const xq_binding *binding,
                               const char *columns)
{
    const xq_scope inside = {.outer = scope, .bindings = XQ_LIST(w->binder.pool, binding)};
    xq_buffer sql = xq_buffer_make(w->binder.pool);

    xq_printf(&sql, "SELECT %s FROM %s %s", columns, binding->source->table->sql, binding->alias);
    XQ_EACH (const xq_tie, tie, binding->ties) {
        xq_put(&sql, tie_index > 0 ? " AND " : " WHERE ");
        xq_put_filter(w, &sql, &inside, tie->filter);
    }
    return xq_buffer_text(&sql);
}

/*
 * The same, with all their columns. With an OFFSET, its ties are parameters. That keeps it from being given
 * to workers, which would be started anew for each parent.
 */
static const char *tied_rows(xq_writer *w, const xq_scope *scope, const xq_binding *binding)
{
    return select_tied(w, scope, binding, binding->source->table->heir ? "*, tableoid" : "*");
}

/* The array of one parent's addresses. Each ARRAY() is computed once, and the slice once for each parent. */
static const char *addresses_sql(xq_writer *w, const xq_scope *scope, const xq_binding *binding,
                                 const char *name)
{
    const char *key = key_sql(w, scope, binding->ties, false);

    return apr_psprintf(
        w->binder.pool,
        "(SELECT (ARRAY(SELECT address FROM %s))[width_bucket(%s - 1, ARRAY(SELECT key FROM %s)) + 1"
        " : width_bucket(%s, ARRAY(SELECT key FROM %s))])",
        name, key, name, key, name);
}

static const char *through_lookup(xq_writer *w, const xq_scope *scope, const xq_binding *binding)
{
    static const char address[] = "ctid";
    const char *name = find_lookup(w, scope, binding, address);
    const char *addresses = addresses_sql(w, scope, binding, name);
    const char *rows = tied_rows(w, scope, binding);
    xq_buffer sql = xq_buffer_make(w->binder.pool);

    xq_printf(&sql, "LATERAL ((%s AND (SELECT count(*) <= %d FROM %s)", rows, XQ_MAX_LOOKUP_ROWS, name);
    xq_printf(&sql, " AND ctid = ANY(%s::tid[]) OFFSET 0)", addresses);
    xq_printf(&sql, " UNION ALL (%s AND (SELECT count(*) > %d FROM %s) OFFSET 0))", rows, XQ_MAX_LOOKUP_ROWS,
              name);
    return xq_buffer_text(&sql);
}

/*
 * The one row that an earlier source of the same select leads to, or NULL. The planner would rather scan and
 * hash a table of some thousand rows, since it does not reckon with the select being run again.
 */
static const char *through_key(xq_writer *w, const xq_scope *scope, const xq_binding *binding)
{
    XQ_EACH (const xq_tie, tie, binding->ties) {
        if (xq_home_of(scope, xq_source_of(tie->other)).seen_from != scope) {
            return NULL;
        }
    }
    return xq_index_singles_out(binding->source->table, xq_tied_columns(w, binding->ties))
               ? apr_pstrcat(w->binder.pool, "LATERAL (", tied_rows(w, scope, binding), " OFFSET 0)", NULL)
               : NULL;
}

/*
 * Whether a table is tested for each child of one row, in an EXISTS that could be a join. The planner would
 * hash all of the table for those few.
 */
static bool is_tested_for_few(const xq_scope *scope, const xq_binding *binding)
{
    const xq_binding *parent =
        xq_home_of(scope, xq_source_of(((const xq_tie *)xq_at(binding->ties, 0))->other)).binding;

    return parent && parent->scope == scope->outer && parent->scope->has_many && xq_count(parent->ties) > 0
           && parent->scope->outer && !parent->scope->outer->has_many
           && xq_count(parent->scope->bindings) == 1;
}

const char *xq_lookup_sql(xq_writer *w, const xq_scope *scope, const xq_binding *binding)
{
    const xq_table *table = binding->source->table;

    if (xq_count(binding->ties) == 0 || !table->storage->has_addresses || binding->source->only
        || !(scope->repeats || is_tested_for_few(scope, binding))) {
        return NULL;
    }
    if (xq_ties_are_indexed(w, scope->select, binding->ties)) {
        return scope->repeats ? through_key(w, scope, binding) : NULL;
    }
    return xq_count(w->lookups) < XQ_MAX_LOOKUPS ? through_lookup(w, scope, binding) : NULL;
}

static bool is_sorted_by(const xq_select *select, const xq_source *source, const xq_column *column)
{
    XQ_EACH (const xq_order, entry, select->order) {
        if (xq_own_column(entry->key, source) == column) {
            return true;
        }
    }
    return false;
}

/*
 * A column to fetch rows by, or NULL. An array finds its elements at once only if they have one size. Under
 * grants on columns, a role is sure to be allowed only what the query reads anyway.
 */
static const xq_column *address_column(const xq_select *select, const xq_source *source)
{
    XQ_EACH (const xq_column, column, source->table->heir ? NULL : source->table->columns) {
        if ((xq_is_machine_integer(column->type) || column->type == &xq_type_uuid)
            && xq_is_indexed_key(column)
            && (!source->table->has_column_grants || is_sorted_by(select, source, column))) {
            return column;
        }
    }
    return NULL;
}

const char *xq_lookup_condition(xq_writer *w, const xq_scope *scope, const xq_binding *binding)
{
    const xq_column *address;
    const char *name;
    xq_buffer sql;

    if (!scope->repeats || xq_count(binding->ties) == 0 || binding->source->table->storage->has_addresses
        || xq_count(w->lookups) >= XQ_MAX_LOOKUPS || xq_ties_are_indexed(w, scope->select, binding->ties)
        || !(address = address_column(scope->select, binding->source))) {
        return NULL;
    }
    name = find_lookup(w, scope, binding, address->sql);
    sql = xq_buffer_make(w->binder.pool);
    xq_printf(&sql, "%s.%s = ANY(CASE WHEN (SELECT count(*) <= %d FROM %s)", binding->alias, address->sql,
              XQ_MAX_LOOKUP_ROWS, name);
    xq_printf(&sql, " THEN %s", addresses_sql(w, scope, binding, name));
    xq_printf(&sql, " ELSE ARRAY(%s) END::%s[])", select_tied(w, scope, binding, address->sql),
              address->type->sql);
    return xq_buffer_text(&sql);
}
