/* Making the statements of a write. */
#include "query/change.h"

#include "base/json.h"
#include "query/collation.h"
#include "query/compare.h"
#include "query/literal.h"
#include "query/logic.h"
#include "query/node.h"
#include "query/row.h"
#include "query/select.h"

#include <apr_strings.h>
#include <assert.h>

xq_change *xq_change_new(xq_binder *b, xq_action action, const xq_table *table)
{
    xq_change *change = XQ_NEW(b->pool, xq_change);

    change->action = action;
    change->select = xq_select_new(b->pool);
    change->row = xq_from_table(b, change->select, table);
    change->assignments = xq_list_new(b->pool);
    change->results = xq_list_new(b->pool);
    return change;
}

bool xq_assign(xq_binder *b, xq_change *change, const xq_column *column, const xq_expr *value)
{
    if (!value || column->generated) {
        return value != NULL;
    }
    XQ_EACH (xq_assignment, earlier, change->assignments) {
        if (earlier->column == column) {
            earlier->value = value;
            return true;
        }
    }
    xq_push(change->assignments,
            apr_pmemdup(b->pool, &(xq_assignment){column, value}, sizeof(xq_assignment)));
    return true;
}

const xq_expr *xq_default(xq_binder *b, const xq_type *type)
{
    return xq_with_nullable(xq_sql(b, type, "DEFAULT", xq_list_new(b->pool)), true);
}

const xq_column *xq_field_to_assign(apr_pool_t *pool, const xq_column *column, const xq_type_field *field)
{
    xq_column *part = XQ_NEW(pool, xq_column);
    xq_buffer sql = xq_buffer_make(pool);

    xq_printf(&sql, "%s.", column->sql);
    xq_put_quoted(&sql, field->name, strlen(field->name), '"');
    *part = (xq_column){.name = column->name,
                        .table = column->table,
                        .sql = xq_buffer_text(&sql),
                        .type = field->type,
                        .holds_name = field->holds_name,
                        .generated = column->generated};
    return part;
}

/* The settings of each transaction fix how values print. */
const xq_expr *xq_row_tag(xq_binder *b, const xq_expr *row)
{
    xq_list *args = XQ_LIST(b->pool, xq_row_exists(b, row));

    XQ_EACH (const xq_column, column, row ? row->type->table->columns : NULL) {
        xq_push(args, xq_column_of(b, row, column));
    }
    return xq_with_nullable(
        xq_sql(b, &xq_type_text,
               apr_psprintf(b->pool,
                            "(CASE WHEN $1 THEN 'W/\"' || to_hex(hashtextextended(ROW(%s)::text COLLATE "
                            "\"C\", 0)) || '\"' END COLLATE \"default\")",
                            xq_sql_arguments(b, 2, xq_count(args))),
               args),
        true);
}

const xq_expr *xq_may_read_tag(xq_binder *b, const xq_table *table)
{
    xq_list *names = xq_list_new(b->pool);

    XQ_EACH (const xq_column, column, table->columns) {
        xq_push(names, column->name.exact);
    }
    return xq_sql(b, &xq_type_boolean,
                  "(SELECT bool_and(has_column_privilege($1::oid, name, 'SELECT')) FROM unnest($2) name)",
                  XQ_LIST(b->pool, xq_integer(b, table->oid), xq_array_of_texts(b, &xq_type_text, names)));
}

const xq_expr *xq_assigned(const xq_list *assignments, const xq_column *column)
{
    XQ_EACH (const xq_assignment, assignment, assignments) {
        if (assignment->column == column) {
            return assignment->value;
        }
    }
    return NULL;
}

static const xq_list *printed(xq_binder *b, const xq_expr *value)
{
    xq_list *texts = value && value->type->kind == XQ_ROW
                         ? xq_list_copy(b->pool, xq_identity_leaves(b, value))
                         : XQ_LIST(b->pool, value);

    XQ_EACH (const xq_expr, leaf, texts) {
        xq_set(texts, leaf_index, xq_text_form(b, leaf));
    }
    return texts;
}

bool xq_give_back(xq_binder *b, xq_change *change, const xq_expr *value)
{
    apr_array_cat(change->results, printed(b, value));
    return !xq_failed(b->error);
}

/* One expression for each part of an identity: a leaf, or the identity of a link's target. */
static const xq_list *parts_of(xq_binder *b, const xq_expr *identity)
{
    xq_list *parts = xq_list_new(b->pool);
    int used = 0;

    XQ_EACH (const xq_identity_part, part, identity->type->table->identity) {
        int count = part->link ? xq_count(part->link->target->leaves) : 1;
        const xq_list *leaves =
            xq_list_from(b->pool, (const void *const *)identity->args->elts + used, count);

        xq_push(parts, part->link ? xq_row_identified_by(b, part->link->target, leaves) : xq_at(leaves, 0));
        used += count;
    }
    return parts;
}

/* A column of the row with that identity. It is looked up unless the identity itself holds it. */
static const xq_expr *column_for(xq_binder *b, const xq_expr *identity, const xq_column *column)
{
    const xq_table *table = identity->type->table;
    xq_select *select;
    const xq_expr *row;

    XQ_EACH (const xq_identity_part, part, table->identity) {
        if (part->column == column) {
            return xq_at(parts_of(b, identity), part_index);
        }
    }
    select = xq_select_new(b->pool);
    row = xq_from_own_rows(b, select, table);
    return xq_where(b, select, xq_has_identity(b, row, identity))
               ? xq_scalar(b, select, xq_column_of(b, row, column))
               : NULL;
}

const xq_expr *xq_has_key_after(xq_binder *b, const xq_expr *row, const xq_expr *identity,
                                const xq_list *assignments)
{
    const xq_list *parts = identity ? parts_of(b, identity) : NULL;
    xq_list *conditions = xq_list_new(b->pool);

    XQ_EACH (const xq_identity_part, part, row->type->table->identity) {
        const xq_list *columns = part->link ? part->link->origin_columns : XQ_LIST(b->pool, part->column);

        XQ_EACH (const xq_column, column, columns) {
            const xq_expr *value = xq_assigned(assignments, column);
            const xq_expr *own = xq_column_of(b, row, column);

            assert(value || parts);
            if (!value && part->link) {
                const xq_column *referenced = xq_at(part->link->target_columns, column_index);

                own = xq_as_referenced(b, own, referenced);
                value = column_for(b, xq_at(parts, part_index), referenced);
            }
            else if (!value) {
                value = xq_at(parts, part_index);
            }
            xq_push(conditions, xq_compare(b, XQ_EQ, own, value));
        }
    }
    return xq_all(b, conditions);
}

const xq_expr *xq_has_identity(xq_binder *b, const xq_expr *row, const xq_expr *identity)
{
    return row && identity ? xq_has_key_after(b, row, identity, NULL) : NULL;
}

static const xq_expr *system_column(xq_binder *b, const xq_expr *row, const char *name)
{
    xq_column *column = XQ_NEW(b->pool, xq_column);

    *column = (xq_column){
        .table = row->type->table, .sql = name, .type = &xq_type_text, .read_as = "text", .not_null = true};
    return xq_column_of(b, row, column);
}

const xq_expr *xq_row_version(xq_binder *b, const xq_expr *row, bool is_stored)
{
    xq_list *values = is_stored
                          ? XQ_LIST(b->pool, system_column(b, row, "tableoid"), system_column(b, row, "ctid"))
                          : xq_list_new(b->pool);

    XQ_EACH (const xq_column, column, is_stored ? NULL : row->type->table->columns) {
        xq_push(values, xq_column_of(b, row, column));
    }
    return xq_sql(b, &xq_type_text,
                  apr_psprintf(b->pool, "(ROW(%s)::text COLLATE \"default\")",
                               xq_sql_arguments(b, 1, xq_count(values))),
                  values);
}

/*
 * A trigger may write under a subtransaction's number, which is later than the transaction's. A row that can
 * be seen though its writer has not ended is this transaction's. Asking about a number that is not yet given
 * out is an error, and a frozen row may have any.
 */
const xq_expr *xq_is_fresh(xq_binder *b, const xq_expr *row)
{
    const xq_expr *writer = xq_sql(
        b, &xq_type_int8, "((($1::int8 - (SELECT txid_current())) & 4294967295) + (SELECT txid_current()))",
        XQ_LIST(b->pool, system_column(b, row, "xmin")));

    return xq_sql(b, &xq_type_boolean,
                  "CASE WHEN $1 < (SELECT txid_snapshot_xmax(txid_current_snapshot())) THEN txid_status($1) "
                  "= 'in progress'"
                  " ELSE $1 < (SELECT txid_snapshot_xmax(txid_current_snapshot()) + 1000000) END",
                  XQ_LIST(b->pool, writer));
}

const xq_expr *xq_written_at(xq_binder *b, const xq_expr *row)
{
    return xq_cast(b, system_column(b, row, "cmin"), &xq_type_int8);
}

/* It is a function's use of a column that makes the planner put it after the policies. */
const xq_expr *xq_leave_trace(xq_binder *b, const xq_expr *row, const xq_expr *condition)
{
    return xq_sql(b, &xq_type_boolean,
                  "CASE WHEN $1 THEN set_config('xquery.write.trace', concat('+', $2), true) <> '' END",
                  XQ_LIST(b->pool, condition, xq_column_of(b, row, xq_at(row->type->table->key, 0))));
}

/* xq_give_back would evaluate it twice. */
void xq_take_trace(xq_binder *b, xq_change *look)
{
    xq_push(look->results, xq_sql(b, &xq_type_text,
                                  "CASE WHEN current_setting('xquery.write.trace', true) <> ''"
                                  " THEN set_config('xquery.write.trace', '', true) END",
                                  xq_list_new(b->pool)));
}

static bool are_own_columns(const xq_list *leaves, const xq_expr *row)
{
    XQ_EACH (const xq_expr, leaf, leaves) {
        if (xq_at(leaf->args, 0) != row) {
            return false;
        }
    }
    return true;
}

const xq_expr *xq_own_identity(xq_binder *b, const xq_expr *row)
{
    xq_list *leaves = xq_list_new(b->pool);

    XQ_EACH (const xq_identity_part, part, row->type->table->identity) {
        const xq_list *more = part->link ? xq_identity_leaves(b, xq_follow(b, row, part->link))
                                         : XQ_LIST(b->pool, xq_column_of(b, row, part->column));

        if (!are_own_columns(more, row)) {
            xq_select *select = xq_select_new(b->pool);

            more = xq_identity_leaves(b, xq_scalar(b, select, xq_from_link(b, select, row, part->link)));
        }
        apr_array_cat(leaves, more);
    }
    return xq_row_identified_by(b, row->type->table, leaves);
}

/* The identities travel as one jsonb tree with a level for each leaf, in which a key is a binary search. */
const xq_expr *xq_is_among(xq_binder *b, const xq_expr *row, const xq_list *columns)
{
    xq_json *tree = xq_json_new(b->pool, XQ_JSON_OBJECT, NULL);
    xq_list *args;

    for (int i = 0; i < xq_count(xq_at(columns, 0)); i++) {
        xq_json *level = tree;

        XQ_EACH (const xq_list, labels, columns) {
            const char *label = xq_at(labels, i);

            if (!xq_json_get(level, label)) {
                xq_json_set(level, label, xq_json_new(b->pool, XQ_JSON_OBJECT, NULL));
            }
            level = xq_json_get(level, label);
        }
    }
    args = XQ_LIST(b->pool, xq_literal(b, &xq_type_jsonb, xq_json_text(b->pool, tree)));
    apr_array_cat(args, printed(b, row));
    return xq_sql(
        b, &xq_type_boolean,
        apr_psprintf(b->pool, "($1 #> ARRAY[%s] IS NOT NULL)", xq_sql_arguments(b, 2, xq_count(args))), args);
}

/* PostgreSQL 13 has no infinite decimals, and refuses their names. There NaN is given again. */
static const xq_expr *infinite(xq_binder *b, const xq_type *type, const char *name)
{
    if (type->kind != XQ_DECIMAL) {
        return xq_literal(b, type, name);
    }
    return xq_sql(
        b, type,
        "(CASE WHEN current_setting('server_version_num')::int4 < 140000 THEN 'NaN' ELSE $1 END)::numeric",
        XQ_LIST(b->pool, xq_literal(b, &xq_type_text, name)));
}

const xq_list *xq_non_finite(xq_binder *b, const xq_type *type)
{
    return XQ_LIST(b->pool, xq_literal(b, type, "NaN"), infinite(b, type, "Infinity"),
                   infinite(b, type, "-Infinity"));
}

const xq_expr *xq_array_as_shown(xq_binder *b, const xq_expr *array)
{
    const xq_type *type = array->type;
    const xq_list *unshown = type->element->kind == XQ_DECIMAL || type->element->kind == XQ_FLOAT
                                 ? xq_non_finite(b, type->element)
                                 : NULL;

    XQ_EACH (const xq_expr, value, unshown) {
        array = xq_sql(b, type, "array_replace($1, $2, NULL)", XQ_LIST(b->pool, array, value));
    }
    return xq_sql(b, type, "($1)[:]", XQ_LIST(b->pool, array));
}
