/* SELECTs: opening them, passing columns out of them, and putting them together. */
#include "sql/plan.h"

#include "query/collation.h"

#include <apr_strings.h>
#include <assert.h>

/* Text is copied once for each sub-select around it, so allow several times the limit on the result. */
enum {
    MOST_EFFORT = 8 * XQ_MAX_SQL
};

xq_writer xq_writer_make(apr_pool_t *pool, apr_hash_t *parameters, xq_error *error)
{
    xq_statement *statement = XQ_NEW(pool, xq_statement);

    statement->values = xq_list_new(pool);
    statement->literals = xq_list_new(pool);
    statement->oids = apr_array_make(pool, 4, sizeof(xq_oid));
    statement->types = xq_list_new(pool);
    return (xq_writer){
        .binder = xq_binder_make(pool, NULL, error), .parameters = parameters, .statement = statement};
}

bool xq_writer_spend(xq_writer *w, apr_size_t effort)
{
    w->effort += effort;
    if (w->effort > MOST_EFFORT || w->depth > 4 * XQ_MAX_HEIGHT) {
        xq_error_set(w->binder.error, XQ_ERR_LIMIT,
                     "The query is too large: its SQL would pass %d bytes or %d levels", XQ_MAX_SQL,
                     4 * XQ_MAX_HEIGHT);
    }
    return !xq_failed(w->binder.error);
}

static bool may_have_many(xq_writer *w, const xq_scope *scope, const xq_binding *binding)
{
    const xq_scope *branch = binding->block ? xq_at(binding->block->branches, 0) : NULL;
    xq_list *known;

    if (!xq_is_stored(binding->source)) {
        return !branch || branch->has_many || xq_count(binding->block->branches) > 1;
    }
    known = xq_fixed_columns(w, scope->select->filters, binding->source);
    apr_array_cat(known, xq_tied_columns(w, binding->ties));
    return !xq_index_singles_out(binding->source->table, known);
}

static void add_condition(xq_scope *scope, const char *sql)
{
    if (sql) {
        xq_put(&scope->clauses, scope->clauses.length ? " AND " : " WHERE ");
        xq_put(&scope->clauses, sql);
    }
}

static const char *table_sql(xq_writer *w, xq_scope *scope, xq_binding *binding)
{
    const xq_source *source = binding->source;
    const char *lookup = NULL;

    if ((w->plans || w->advice) && xq_is_stored(source)) {
        binding->ties = xq_driving_ties(w, scope, source);
        if (w->advice) {
            xq_advise_on(w, scope, binding);
        }
        else {
            lookup = xq_lookup_sql(w, scope, binding);
            add_condition(scope, xq_lookup_condition(w, scope, binding));
        }
    }
    return lookup ? lookup : source->call ? xq_expr_sql(w, scope, source->call) : source->table->sql;
}

static void bind_source(xq_writer *w, xq_scope *scope, const xq_source *source)
{
    xq_binding *binding = XQ_NEW(w->binder.pool, xq_binding);

    assert(!!source->table + !!source->branches + !!source->array == 1);
    binding->source = source;
    binding->scope = scope;
    binding->sql = xq_buffer_make(w->binder.pool);
    if (source->branches) {
        binding->block = xq_open_block(w, scope, source->branches, NULL);
    }
    else if (source->table) {
        binding->alias = xq_new_alias(w, 't');
        xq_put(&binding->sql, source->only ? "ONLY " : "");
        xq_put(&binding->sql, table_sql(w, scope, binding));
        xq_put_char(&binding->sql, ' ');
        xq_put(&binding->sql, binding->alias);
    }
    else {
        /* In FROM, unnest would spread a composite over several columns. */
        bool is_composite = source->array->type->element->kind == XQ_COMPOSITE;

        binding->alias = xq_new_alias(w, 'a');
        xq_put(&binding->sql,
               is_composite
                   ? "LATERAL (SELECT unnest(a), generate_series(1::int8, cardinality(a)) FROM (SELECT "
                   : "unnest(");
        xq_put_expr(w, &binding->sql, scope, source->array);
        xq_printf(&binding->sql, "%s %s(element, place)", is_composite ? ") whole(a))" : ") WITH ORDINALITY",
                  binding->alias);
    }
    scope->has_many = scope->has_many || (w->plans && may_have_many(w, scope, binding));
    xq_push(scope->bindings, binding);
}

static xq_scope *new_scope(xq_writer *w, const xq_scope *outer)
{
    xq_scope *scope = XQ_NEW(w->binder.pool, xq_scope);

    *scope = (xq_scope){.outer = outer,
                        .bindings = xq_list_new(w->binder.pool),
                        .clauses = xq_buffer_make(w->binder.pool),
                        .repeats = outer && outer->has_many,
                        .has_many = outer && outer->has_many};
    return scope;
}

/* Give a scope the select to write, and note what is known of its rows. */
static const xq_select *choose_select(xq_writer *w, xq_scope *scope, const xq_select *select, bool may_split)
{
    /* The first source of a select is needed as far as that select is. */
    const xq_scope *around = scope->outer && xq_count(scope->outer->bindings) == 0 ? scope->outer : NULL;

    if (w->plans || w->advice) {
        select = xq_improve_filters(w, select);
    }
    if (w->plans) {
        select = may_split ? xq_split_select(w, scope, select) : select;
        scope->is_paged = xq_count(select->groups) == 0 && (select->limit || (around && around->is_paged));
        scope->is_filtered_outside =
            around && (around->is_filtered_outside || xq_count(around->select->filters) > 0);
    }
    scope->is_sliced = select->limit || select->offset;
    return scope->select = select;
}

static xq_scope *open_scope(xq_writer *w, xq_scope *scope, const xq_select *wanted, const xq_list *conditions,
                            bool may_split)
{
    const xq_select *select = choose_select(w, scope, wanted, may_split);
    xq_buffer *out = &scope->clauses;
    int semijoins = w->semijoins;
    xq_purpose purpose = w->purpose;

    if (!xq_writer_spend(w, 64)) {
        return scope;
    }
    w->depth++;
    w->semijoins = 0;
    XQ_EACH (const xq_source, source, select->sources) {
        bind_source(w, scope, source);
    }
    w->purpose = XQ_TO_FILTER;
    XQ_EACH (const char, condition, conditions) {
        add_condition(scope, condition);
    }
    XQ_EACH (const xq_expr, filter, select->filters) {
        xq_put(out, out->length ? " AND " : " WHERE ");
        xq_put_filter(w, out, scope, filter);
    }
    XQ_EACH (const xq_expr, group, select->groups) {
        xq_put(out, group_index ? ", " : " GROUP BY ");
        xq_put_expr(w, out, scope, group);
    }
    w->purpose = XQ_TO_SORT;
    xq_put_order(w, out, scope, select->order);
    w->purpose = purpose;
    if (select->limit) {
        xq_put(out, " LIMIT ");
        xq_put_expr(w, out, scope, select->limit);
    }
    if (select->offset) {
        xq_put(out, " OFFSET ");
        xq_put_expr(w, out, scope, select->offset);
    }
    w->semijoins = semijoins;
    w->depth--;
    return scope;
}

xq_scope *xq_open_scope(xq_writer *w, const xq_scope *outer, const xq_select *select,
                        const xq_list *conditions)
{
    return open_scope(w, new_scope(w, outer), select, conditions, true);
}

xq_scope *xq_open_joined_scope(xq_writer *w, const xq_scope *outer, const xq_select *select)
{
    xq_scope *scope = new_scope(w, outer);

    scope->repeats = outer->repeats;
    return open_scope(w, scope, select, NULL, false);
}

xq_scope *xq_open_whole_scope(xq_writer *w, const xq_select *select)
{
    return open_scope(w, new_scope(w, NULL), select, NULL, false);
}

xq_block *xq_open_block(xq_writer *w, const xq_scope *outer, const xq_list *selects,
                        const xq_list *conditions)
{
    xq_block *block = XQ_NEW(w->binder.pool, xq_block);

    *block = (xq_block){xq_new_alias(w, 's'), xq_list_new(w->binder.pool), xq_list_new(w->binder.pool), NULL};
    XQ_EACH (const xq_select, select, selects) {
        xq_push(block->branches, xq_open_scope(w, outer, select, conditions));
    }
    return block;
}

/* Whether a slot has `sql` already or, if `or_has_room`, could take it. */
static bool slot_serves(const xq_slot *slot, const char *const *sql, int branches, bool or_has_room)
{
    for (int i = 0; i < branches; i++) {
        if (sql[i] && (slot->sql[i] ? strcmp(slot->sql[i], sql[i]) != 0 : !or_has_room)) {
            return false;
        }
    }
    return true;
}

static xq_slot *find_slot(const xq_block *block, const xq_type *type, xq_collation collation,
                          const char *const *sql, bool or_has_room)
{
    XQ_EACH (xq_slot, slot, block->slots) {
        if (xq_type_is(type, slot->type) && xq_collation_is(collation, slot->collation)
            && slot_serves(slot, sql, xq_count(block->branches), or_has_room)) {
            return slot;
        }
    }
    return NULL;
}

const xq_slot *xq_export(xq_writer *w, xq_block *block, const xq_type *type, xq_collation collation,
                         const char *const *sql)
{
    apr_pool_t *pool = w->binder.pool;
    int branches = xq_count(block->branches);
    xq_slot *slot = find_slot(block, type, collation, sql, false);

    if (!slot && branches > 1) {
        slot = find_slot(block, type, collation, sql, true);
    }
    if (!slot) {
        slot = XQ_NEW(pool, xq_slot);
        slot->type = type;
        slot->collation = collation;
        slot->sql = apr_pcalloc(pool, sizeof(char *) * (apr_size_t)branches);
        xq_push(block->slots, slot);
        slot->reference = apr_pstrcat(pool, block->alias, ".c", apr_itoa(pool, xq_count(block->slots)), NULL);
    }
    if (xq_count(block->slots) > XQ_MAX_COLUMNS) {
        xq_error_set(w->binder.error, XQ_ERR_LIMIT, "The query is too large: it needs more than %d columns",
                     XQ_MAX_COLUMNS);
    }
    for (int i = 0; i < branches; i++) {
        slot->sql[i] = sql[i] ? sql[i] : slot->sql[i];
    }
    return slot;
}

static void put_aliased_block(xq_writer *w, xq_buffer *out, const char *before, const xq_block *block)
{
    xq_put(out, before);
    xq_put_block(w, out, block);
    xq_put(out, ") ");
    xq_put(out, block->alias);
}

static void put_binding(xq_writer *w, xq_buffer *out, const xq_binding *binding)
{
    if (binding->block) {
        put_aliased_block(w, out, "LATERAL (", binding->block);
    }
    xq_put_bytes(out, binding->sql.data, binding->sql.length);
    XQ_EACH (const xq_binding, join, binding->scope->groupings > 0 ? binding->scope->bindings : NULL) {
        if (join->parent == binding) {
            put_aliased_block(w, out, " LEFT JOIN (", join->block);
            xq_put_bytes(out, join->sql.data, join->sql.length);
        }
    }
}

void xq_put_scope(xq_writer *w, xq_buffer *out, xq_scope *scope, const char *columns)
{
    apr_size_t start = out->length;

    xq_put(out, "SELECT ");
    xq_put(out, columns);
    XQ_EACH (const xq_binding, binding, scope->bindings) {
        if (!binding->parent) {
            xq_put(out, binding_index ? ", " : " FROM ");
            put_binding(w, out, binding);
        }
    }
    xq_put_bytes(out, scope->clauses.data, scope->clauses.length);
    xq_writer_spend(w, (out->length - start) / 4);
}

static const char *select_list(xq_writer *w, const xq_block *block, int branch)
{
    xq_buffer list = xq_buffer_make(w->binder.pool);

    XQ_EACH (const xq_slot, slot, block->slots) {
        xq_put(&list, slot_index ? ", " : "");
        xq_put(&list, slot->sql[branch] ? slot->sql[branch] : xq_null_sql(w, slot->type));
        xq_put(&list, " AS c");
        xq_put_integer(&list, slot_index + 1);
    }
    return xq_buffer_text(&list);
}

void xq_put_block(xq_writer *w, xq_buffer *out, const xq_block *block)
{
    bool is_union = xq_count(block->branches) > 1;

    XQ_EACH (xq_scope, branch, block->branches) {
        if (!xq_writer_spend(w, 1)) {
            return;
        }
        xq_put(out, branch_index ? " UNION ALL " : "");
        xq_put_if(out, is_union, "(");
        xq_put_scope(w, out, branch, select_list(w, block, branch_index));
        xq_put_if(out, xq_is_wide_union(block) && !branch->is_sliced, " OFFSET 0");
        xq_put_if(out, is_union, ")");
    }
}
